# The checks of profiles across a reboot. Sourced by service_checks.sh.
# shellcheck shell=bash disable=SC2154

stalls_before=/srv/stalls-before

# Starts a unit that reads files in no order, with a pause after each, and prints the bytes that it waited for.
start_unit() {
  # shellcheck disable=SC2016
  systemd-run --quiet --wait --pipe --collect --uid ada --unit starter bash -c '
    while read -r path; do read -r -N 1 _ <"$path"; read -r -t 0.01 _ <> <(:) || true; done </srv/shuffled
    sed -n "s/^read_bytes: //p" /proc/$BASHPID/io'
}

before_reboot() {
  check a store stays whole when its writer is killed
  echo 'steer.unit = ["starter"]' >"$config"
  find /srv/tree -type f | shuf -n 500 >/srv/shuffled
  sync
  systemctl restart pagecast-steer
  eventually steered starter true
  echo 3 >/proc/sys/vm/drop_caches
  local stalls
  stalls=$(start_unit)
  # The scout saves for the last time as it ends.
  eventually sh -c '! pgrep -x pagecast-scout >/dev/null'
  systemctl restart pagecast-steer
  local whole
  whole=$(profiles show starter.service --json | jq length)
  echo "the profile has $whole paths"
  ((whole >= 400))
  eventually steered starter true
  # With this limit, the kernel kills a scout when it has written the start of a profile.
  prlimit --fsize=1024 --pid "$(pgrep -ox pagecast-helper)"
  echo new >/srv/tree/new
  sed -i '1i /srv/tree/new' /srv/shuffled
  sync
  echo 3 >/proc/sys/vm/drop_caches
  start_unit >/dev/null
  eventually sh -c 'find /var/lib/pagecast-steer/profiles -name "*.new.*" -size 1024c | grep -q .'
  (($(profiles show starter.service --json | jq length) == whole))

  echo "$stalls" >"$stalls_before"
  sync
  echo 'test-vm: reboot'
  systemctl reboot --force
  sleep infinity
}

after_reboot() {
  check a unit stalls less after a reboot
  eventually steered starter true
  local stalls
  stalls=$(start_unit)
  echo "the unit waited for $(<"$stalls_before") bytes at first, and for $stalls after the reboot"
  ((2 * stalls < $(<"$stalls_before")))
  eventually steered starter '.fetched_ahead.profile.fetched_bytes > 0'
}
