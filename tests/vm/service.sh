#!/usr/bin/env bash
# Boots a fresh Debian 12 with systemd, which installs the package and runs service_checks.sh.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=tests/vm/machine.sh
source tests/vm/machine.sh

if ((EUID != 0)); then
  echo "test-vm: the service's part needs root, for debootstrap" >&2
  exit 1
fi

make_base() {
  [[ ! -e $vm/debian/usr/bin/pgrep ]] || return 0
  local mirror
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' 'Identifier: Packages' | head -n 1)
  rm -rf "$vm/debian" "$vm/debian.new"
  debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,dbus-user-session,libpam-systemd,curl,jq,kmod,procps bookworm "$vm/debian.new" "$mirror" >"$vm/debootstrap.log"
  mv "$vm/debian.new" "$vm/debian"
}

fetch_kernel
make_base
[[ -d $vm/prometheus ]] || unpack_package prometheus prometheus
rm -rf "$root"
cp -a "$vm/debian" "$root"
cp "$build"/pagecast_*.deb "$root/pagecast.deb"
cp "$vm/prometheus/usr/bin/promtool" tests/vm/{service,steering,reboot}_checks.sh "$root/usr/local/bin/"
cp "$build/static_reader" "$root/usr/local/bin/plain_reader"
cp "$vm"/kernel/lib/modules/*/kernel/{fs/overlayfs/overlay,fs/configfs/configfs,drivers/block/null_blk/null_blk}.ko "$root/usr/local/lib/"
# The machine has no network, so what the package declares is fetched now. It is installed there.
cp /etc/resolv.conf /etc/hosts "$root/etc/"
chroot "$root" sh -c 'apt-get update -qq && apt-get install -qq --download-only --no-install-recommends /pagecast.deb'
cat >"$root/etc/systemd/system/checks.service" <<'UNIT'
[Unit]
After=multi-user.target
Wants=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force
[Service]
Type=exec
ExecStart=/usr/local/bin/service_checks.sh
StandardOutput=file:/dev/ttyS0
UNIT
boot systemd.unit=checks.service systemd.mask=serial-getty@ttyS0.service systemd.show_status=0
