#!/usr/bin/env bash
# A busy PostgreSQL server with other work in its memory limit, alone and steered. Run as root:
#   build/slow_disk 3G remote tests/bench/server.sh report    an index scan that is repeated beside pgbench
#   build/slow_disk 3G cloud tests/bench/server.sh backup     pgbench's latency beside a tar
set -euo pipefail
[[ ${1:-} =~ ^(report|backup)$ ]] || { echo "usage: server.sh report|backup" >&2 && exit 2; }
# shellcheck source=tests/bench/postgres.sh
source "$(dirname "$0")/postgres.sh"

prepare_report() {
  echo 160M >"$cgroup/$limit"
  "$bin/pgbench" -q -i -s 50 -I dtgp 2>/dev/null
  "$bin/psql" -qc "create table r as select random() k, repeat(md5(i::text), 30) v from generate_series(1, 300000) i;
    create index on r(k)" -c vacuum
}

report() {
  start_capped -c shared_buffers=16MB -c enable_bitmapscan=off -c enable_seqscan=off -c enable_sort=off
  "$bin/pgbench" -n -S -M prepared -c 16 -T 32 >"$scratch/pgbench" &
  local load=$! began
  for _ in 1 2 3; do
    # pgbench meanwhile pushes the report's pages out.
    sleep 4
    began=$EPOCHREALTIME
    "$bin/psql" -qc 'select sum(length(v)) from (select v from r order by k limit 2500) s' >/dev/null
    awk "BEGIN { printf \"%.2f s, \", $EPOCHREALTIME - $began }"
  done
  wait $load
  awk '$1 == "tps" { printf "and pgbench %d a second\n", $3 }' "$scratch/pgbench"
  stop
}

prepare_backup() {
  echo 400M >"$cgroup/$limit"
  "$bin/pgbench" -q -i -s 16 2>/dev/null
  mkdir old
  for name in {1..100}; do head -c 15M /dev/zero >"old/$name"; done
}

backup() {
  start_capped -c shared_buffers=16MB
  "$bin/psql" -qc 'select count(filler) from pgbench_accounts' >/dev/null
  "$bin/pgbench" -n -S -M prepared -c 2 -T 4 >/dev/null
  (echo $BASHPID >"$cgroup/cgroup.procs" && tar c old | cat >/dev/null) &
  local copy=$!
  "$bin/pgbench" -n -S -M prepared -c 2 -T 10 -l --log-prefix "$scratch/times" >/dev/null
  wait $copy
  stop
  cut -d ' ' -f 3 "$scratch"/times.* | sort -n |
    awk '{ times[NR] = $1 } END { printf "%d a second, 99th percentile %d us\n", NR / 10, times[int(0.99 * NR)] }'
  rm "$scratch"/times.*
}

start
"prepare_$1"
stop
make_cold
echo "the kernel: $("$1")"
make_cold
echo "steered: $(steered "$1")"
