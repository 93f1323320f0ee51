# What the checks inside the virtual machine of debian.sh share. Sourced by each part's script.
# shellcheck shell=bash disable=SC2034
set -eEuo pipefail
trap 'echo "FAILED at line $LINENO: $BASH_COMMAND"; pagecast status || true; journalctl -u pagecast -u pagecast-steer --no-pager -n 30' ERR
trap 'printf "\ntest-vm: status %s\n" $?' EXIT
config=/etc/pagecast/pagecast.toml

check() { echo "check: $*"; }
holds() { pagecast status --json 2>/dev/null | jq -e "$1" >/dev/null; }
steered() { holds ".steering.targets[] | select(.name == \"$1\") | $2"; }
make_cold() { dd if="$1" iflag=nocache count=0 status=none; }
main_pid() { systemctl show -P MainPID pagecast; }
as_ada() { setpriv --reuid ada --regid ada --init-groups "$@"; }
profiles() { PAGECAST_STATE_DIR=/var/lib/pagecast-steer pagecast profile "$@"; }

eventually() {
  local deadline=$((SECONDS + 90))
  until "$@"; do
    ((SECONDS < deadline)) || return 1
    sleep 0.5
  done
}

# The machine's own disk is faster than its emulated processor, so prefetch has nothing to gain there.
mount_slow_disk() {
  insmod /usr/local/lib/configfs.ko
  insmod /usr/local/lib/null_blk.ko gb=1 memory_backed=1 irqmode=2 completion_nsec=5000000
  mkfs.ext4 -q -E nodiscard,lazy_itable_init=0,lazy_journal_init=0 -N 8192 -O ^has_journal /dev/nullb0
  mkdir /slow
  mount /dev/nullb0 /slow
}
