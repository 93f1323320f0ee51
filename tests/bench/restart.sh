#!/usr/bin/env bash
# How soon a PostgreSQL server with four times its memory in data and a scattered hot set is back at 90% of its
# warm throughput. Run as root: build/slow_disk 4G remote tests/bench/restart.sh
set -euo pipefail
# shellcheck source=tests/bench/postgres.sh
source "$(dirname "$0")/postgres.sh"
echo 256M >"$cgroup/$limit"

# Runs the server from cold, with the arguments as its options, and prints the seconds until it is warm.
recovery() {
  make_cold
  local began=$EPOCHREALTIME
  start_capped -c shared_buffers=64MB "$@"
  "$bin/pgbench" -n -M prepared -c 4 -T "${BENCH_SECONDS:-14}" -f "$scratch/hot.sql" --random-seed rand \
    -l --sampling-rate 0.1 --log-prefix "$scratch/times" >/dev/null 2>&1
  stop
  # Warm is the mean of the last three seconds, and the rate is taken over half a second.
  awk -v began="$began" '{ slot = int(($5 + $6 / 1e6 - began) * 10); count[slot]++; if (slot > last) last = slot }
    END { for (i = last - 30; i < last; i++) warm += count[i] / 30
          for (i = 0; count[i - 2] + count[i - 1] + count[i] + count[i + 1] + count[i + 2] < 4.5 * warm; i++) {}
          printf "%.1f s to 90%% of %d a second\n", (i + 0.5) / 10, 100 * warm }' "$scratch"/times.*
  rm "$scratch"/times.*
}

start
"$bin/pgbench" -q -i -s 68 -I dtgvp 2>/dev/null
stop
printf '%s\n' '\set key random(1, 5000) * 2654435761 % 6800000 + 1' \
  'select abalance from pgbench_accounts where aid = :key' >"$scratch/hot.sql"

echo "the kernel: $(recovery)"
recovery -c shared_preload_libraries=pg_prewarm >/dev/null
echo "autoprewarm: $(recovery -c shared_preload_libraries=pg_prewarm)"
echo "steered, the first time: $(steered recovery)"
echo "steered, with its profile: $(steered recovery)"

name=$("$pagecast" profile list --json | jq -r '.[0].name')
"$pagecast" profile export "$name" -o "$scratch/exported"
"$pagecast" profile forget --all
cp -a "$data" copy
rm -r "$data"
"$pagecast" profile import "$scratch/exported" --name "$name" --map "$data=$BENCH_DIR/copy" >/dev/null
data=$BENCH_DIR/copy
echo "steered, a copy with the exported profile: $(steered recovery)"
