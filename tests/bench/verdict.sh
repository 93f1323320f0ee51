#!/usr/bin/env bash
# Watches real programs from cold, follows the advice, and sets the measured gain beside the promised one.
# Where the advice names no command it measures `run`, which should then gain little. A program
# that is not installed is skipped. Run as root: build/slow_disk 3G cloud tests/bench/verdict.sh [NAME...]
# shellcheck disable=SC2016
set -euo pipefail
: "${BENCH_DIR:?run this inside build/slow_disk}"
pagecast=$(realpath "$(dirname "$0")/../../build/pagecast")
SCRATCH=$(mktemp -d)
disk=$(findmnt -no SOURCE "$BENCH_DIR")
# shellcheck source=tests/bench/memory_cap.sh
source "$(dirname "$0")/memory_cap.sh"
CAP=$cgroup
trap 'rmdir "$CAP"; rm -rf "$SCRATCH"' EXIT
chmod 777 "$SCRATCH"
PG="setpriv --reuid nobody --regid nogroup --clear-groups $(printf '%s\n' /usr/lib/postgresql/*/bin | tail -n 1)"
export SCRATCH CAP PG PAGECAST_STATE_DIR=$SCRATCH/state PAGECAST_SOCKET=$SCRATCH/none

names=()
declare -A prepare work
define() { names+=("$1") prepare[$1]=$2 work[$1]=$3; }

table() { echo "sqlite3 db 'create table t(k, v); insert into t select random(), randomblob(900) from generate_series(1, $1); create index i on t(k)'"; }
query() { echo "sqlite3 db 'select sum(length(substr(v, 9))) from (select v from t indexed by i order by k limit $1)'"; }
postgres() {
  echo '$PG/pg_ctl -s -w -D pg -l $SCRATCH/log -o "-k $SCRATCH -c listen_addresses= -c fsync=off -c autovacuum=off" start
    $PG/pgbench -h $SCRATCH '"$1"' postgres; $PG/pg_ctl -s -w -D pg stop'
}
mariadb() {
  echo 'mariadbd --no-defaults -u root --datadir=$PWD/m --socket=$SCRATCH/m --skip-networking --innodb-buffer-pool-load-at-startup=0 \
      --innodb-buffer-pool-size=16M --innodb-log-file-size=8M --innodb-flush-method='"$1"' &
    until mariadb-admin --no-defaults -S $SCRATCH/m ping; do kill -0 $!; sleep 0.02; done
    mariadb --no-defaults -S $SCRATCH/m -e "'"$2"'"; kill $!; wait'
}
python='/usr/bin/python3 -B -c'
tree='cp -r /usr/lib/python3.11 /usr/include/linux /usr/include/c++ .'
rows='mariadb-install-db --no-defaults --user=root --datadir=$PWD/m --innodb-log-file-size=8M; '$(mariadb fsync \
  'use test; create table t(i int primary key, v blob); insert into t select seq, repeat(md5(seq), 30) from seq_1_to_100000')
lookups='use test; select sum(length(v)) from seq_1_to_8000 straight_join t on i = seq * seq % 99991'

define pgbench '$PG/initdb -N pg; '"$(postgres '-i -s 10')" "$(postgres '-n -S -M prepared -c 2 -t 6000 --random-seed 1')"
define sqlite "$(table 100000)" "$(query 6000)"
define few-rows "$(table 400000)" "$(query 600)"
define lmdb "$python 'import lmdb, os
with lmdb.open(\"l\", 1 << 30).begin(write=True) as t:
  for k in range(100000): t.put(b\"%06d\" % k, os.urandom(900), append=True)'" "$python 'import lmdb
t = lmdb.open(\"l\", readonly=True, readahead=False).begin()
for k in range(6000): t.get(b\"%06d\" % (k ** 3 % 99991))'"
define grep "$tree" 'grep -rc zzzz . || true'
define tar "$tree" 'tar c . | cat'
define rsync "$tree" 'rsync -a . $(mktemp -d -p $SCRATCH)'
define find-name "$tree" 'find . -name "*.h" -size +40k -exec head -c 10 {} +'
define du 'mkdir -p {1..30}/{1..40}; touch {1..30}/{1..40}/{1..4}' 'du -s .'
define scan 'head -c 300M /dev/zero >f' 'cat f | cat'
define weights 'head -c 300M /dev/zero >f' "$python 'import mmap, os
m = mmap.mmap(os.open(\"f\", 0), 0, prot=mmap.PROT_READ)
for k in range(150): at = k * 67 % 150 << 21; m[at:at + (2 << 20)]'"
define python 'mkdir lib; cp -a /usr/lib/python3.11 lib' \
  "PYTHONHOME=\$PWD $python 'import asyncio, email.mime.text, http.server, multiprocessing.pool, pydoc, unittest.mock'"
define javac 'cp -aL $(dirname $(realpath $(which javac)))/.. jdk || test -e jdk/bin/javac; echo "class A {}" >A.java' 'jdk/bin/javac -d $SCRATCH A.java'
define compile 'mkdir usr; cp -a /usr/include/c++ /usr/include/$(uname -m)-* usr; printf "#include <%s>\n" iostream regex future >a.cpp' \
  'g++ -nostdinc++ $(printf -- "-I %s " usr/c++/* usr/*/c++/*) -E a.cpp'
define duckdb "duckdb -c \"copy (select hash(i) a, hash(i, 1) b, hash(i, 2) c, hash(i, 3) d from range(12000000) t(i)) to 'p.parquet'\"" \
  "echo \$\$ >\$CAP/cgroup.procs; for _ in 1 2 3; do duckdb -c \"set memory_limit = '48M'; select sum(a % 7), sum(c % 7) from 'p.parquet'\"; done"
define mariadb "$rows" "$(mariadb fsync "$lookups")"
define mariadb-direct "$rows" "$(mariadb O_DIRECT "$lookups")"

make_cold() {
  cd /
  sync
  until umount "$BENCH_DIR" 2>/dev/null; do sleep 0.1; done
  blockdev --flushbufs "$disk"
  mount -o noatime "$disk" "$BENCH_DIR"
  cd "$BENCH_DIR/data"
}

# Prints the seconds that the work takes from cold, with the arguments before it.
timed() {
  local began=$EPOCHREALTIME
  "$@" bash -ec "${work[$name]}" >/dev/null 2>"$SCRATCH/errors" || { cat "$SCRATCH/errors" >&2 && return 1; }
  awk "BEGIN { print $EPOCHREALTIME - $began }"
}

printf '%-15s%-9s%-12s%9s%9s%15s%9s\n' program advice bottleneck promised measured 'next: promised' measured
(($# > 0)) || set -- "${names[@]}"
prepared=
for name; do
  if [[ $prepared != "${prepare[$name]}" ]]; then
    cd /
    rm -rf "$BENCH_DIR/data"
    mkdir -m 777 "$BENCH_DIR/data"
    cd "$BENCH_DIR/data"
    prepared=
    # The work is done once, so that its programs are not read from another disk later.
    echo 1G >"$CAP/$limit"
    bash -ec "${prepare[$name]}; ${work[$name]}" >"$SCRATCH/errors" 2>&1 || { echo "$name SKIPPED: $(tail -n 1 "$SCRATCH/errors")" && continue; }
    prepared=${prepare[$name]}
  fi
  rm -rf "$PAGECAST_STATE_DIR"
  echo 160M >"$CAP/$limit"
  make_cold
  "$pagecast" attach --json --interval 1h -- bash -ec "{ ${work[$name]}; } >/dev/null 2>&1" >"$SCRATCH/verdict"
  [[ -z ${BENCH_VERBOSE:-} ]] || jq -r '.verdict[]' "$SCRATCH/verdict"
  read -r action bottleneck promised next size < <(jq -r \
    '[.advice.action, .bottleneck, .advice.overall_speedup, .advice.next_speedup, .advice.size] | @tsv' "$SCRATCH/verdict")
  make_cold
  alone=$(timed)
  case $action in
    steer) command=("$pagecast" attach --steer --) ;;
    memory) command=(env) && echo "$size" >"$CAP/$limit" ;;
    *) command=("$pagecast" run -q --) ;;
  esac
  make_cold
  first=$(timed "${command[@]}")
  make_cold
  second=$(timed "${command[@]}")
  awk "BEGIN { printf \"%-15s%-9s%-12s%9.2f%9.2f%15.2f%9.2f\n\", \"$name\", \"$action\", \"$bottleneck\", $promised, $alone / $first, $next, $alone / $second }"
done
