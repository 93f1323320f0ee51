# Makes an empty PostgreSQL cluster in $data, on the slow disk, and a memory cgroup for it.
# shellcheck shell=bash

: "${BENCH_DIR:?run this inside build/slow_disk}"
pagecast=$(realpath "$(dirname "$0")/../../build/pagecast")
bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | tail -n 1)
scratch=$(mktemp -d)
# shellcheck source=tests/bench/memory_cap.sh
source "$(dirname "$0")/memory_cap.sh"
trap 'rmdir "$cgroup"; rm -rf "$scratch"' EXIT
chmod 777 "$scratch" "$BENCH_DIR"
cd "$BENCH_DIR" || exit
export PGHOST=$scratch PGUSER=nobody PGDATABASE=postgres PAGECAST_STEER_DIR=$scratch/steer
export PAGECAST_STATE_DIR=$scratch/state
data=$BENCH_DIR/pg

as_user() { setpriv --reuid nobody --regid nogroup --clear-groups "$@"; }
stop() { as_user "$bin/pg_ctl" -s -w -D "$data" stop; }
start() {
  as_user "$bin/pg_ctl" -s -w -D "$data" -l "$scratch/log" start \
    -o "-k $scratch -c listen_addresses= -c fsync=off -c autovacuum=off $*"
}

start_capped() { (echo $BASHPID >"$cgroup/cgroup.procs" && start "$@"); }
make_cold() { sync -f "$data" && vmtouch -qe -m 2G "$BENCH_DIR"; }

# Runs a command while a steering service that has just been started watches the cgroup.
steered() {
  echo "steer.cgroup = ['$cgroup']" >"$scratch/config"
  "$pagecast" steer --config "$scratch/config" 2>"$scratch/steer.log" &
  local service=$!
  until [[ -e $PAGECAST_STEER_DIR/status.json ]]; do kill -0 $service && sleep 0.1; done
  "$@"
  kill $service
  wait $service
}

as_user "$bin/initdb" -A trust -N "$data" >/dev/null
