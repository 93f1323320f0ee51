#!/usr/bin/env bash
# Runs examples/epoch.c over a cold file, through the kernel, unchanged under `pagecast run`, and with
# hints through a daemon.
set -euo pipefail
cd "$(dirname "$0")/.."
export LC_ALL=C

mebibytes=${DEMO_MIB:-256}
cache=64MiB
data=$(mktemp -d "${DEMO_DIR:-build}/demo.XXXXXX")
run=$(mktemp -d)
daemon=
clean_up() {
  [[ -z $daemon ]] || { kill "$daemon" && wait "$daemon"; } || true
  rm -rf "$data" "$run"
}
trap clean_up EXIT

# Turns the example's percentages into a bar: redrawn on a terminal, and printed once elsewhere.
show_progress() {
  local line bar='##############################'
  while IFS= read -r -d $'\r' line; do
    [[ -t 2 ]] || continue
    line=${line//[^0-9]/}
    printf '\r%-9s[%-30s] %3d%%' "$1" "${bar:0:line * 30 / 100}" "$line" >&2
  done
  [[ ! -t 2 ]] || printf '\r' >&2
  printf '%-9s[%s] 100%%\n%s' "$1" "$bar" "$line" >&2
}

# Prints the seconds that one cold epoch took, and then the example's own output.
epoch() {
  local name=$1 start result
  shift
  dd if="$data/records" iflag=nocache count=0 status=none
  start=$EPOCHREALTIME
  result=$({ "$@" 2>&1 >&3 | show_progress "$name"; } 3>&1) || return
  echo "$name $start $EPOCHREALTIME $result"
}

echo "One shuffled epoch over a cold $mebibytes MiB file, in 4 KiB records: through the kernel, as an" >&2
echo "unchanged program on its first run under pagecast, and with hints and a cache of $cache." >&2
dd if=/dev/urandom of="$data/records" bs=1M count="$mebibytes" iflag=fullblock conv=fsync status=none
export PAGECAST_SOCKET=$run/socket
build/pagecast serve --cache-size "$cache" --log-level error &
daemon=$!
until [[ -S $PAGECAST_SOCKET ]]; do
  kill -0 "$daemon"
  sleep 0.02
done

kernel=$(epoch kernel build/epoch "$data/records" kernel)
unchanged=$(PAGECAST_STATE_DIR='' epoch unchanged build/pagecast run -q -- build/epoch "$data/records" kernel)
hinted=$(epoch hinted build/epoch "$data/records")
printf '%s\n' "$kernel" "$unchanged" "$hinted" | awk '
  BEGIN { printf "\n%-9s %8s %10s %9s  %s\n", "", "seconds", "records/s", "speed-up", "checksum" }
  NR == 1 { base = $3 - $2 }
  { printf "%-9s %8.2f %10d %8.1fx  %s\n", $1, $3 - $2, $4 / ($3 - $2), base / ($3 - $2), $7 }'
echo
build/pagecast status | sed '/^$/,$d'
if [[ "${unchanged##* } ${hinted##* }" != "${kernel##* } ${kernel##* }" ]]; then
  echo "demo: the checksums differ" >&2
  exit 1
fi
