#!/usr/bin/env bash
# Boots a fresh Debian 12 with systemd, which installs the package and runs the checks of a part.
# Usage: debian.sh service|fleet
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=tests/vm/machine.sh
source tests/vm/machine.sh

if ((EUID != 0)); then
  echo "test-vm: the part $1 needs root, for debootstrap" >&2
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

add_runtimes() {
  # Nothing is started outside the machine, and Docker only when a check asks for it.
  printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$root/usr/sbin/policy-rc.d"
  chroot "$root" apt-get install -qq --no-install-recommends apparmor crun docker.io podman uidmap vmtouch >"$vm/runtimes.log" 2>&1
  chroot "$root" systemctl disable --quiet docker.service docker.socket containerd.service
  rm "$root/usr/sbin/policy-rc.d"
}

add_last_release() {
  local release=7be7d2e
  if [[ ! -e $vm/$release.deb ]]; then
    if ! git cat-file -e $release 2>/dev/null; then
      echo "test-vm: SKIPPED the upgrade, since this copy has no history back to $release" >&2
      return
    fi
    rm -rf "${vm:?}/$release"
    git archive --prefix=$release/ $release | tar x -C "$vm"
    (cd "$vm/$release" && mv "$(PRESET=release ./dev package)" ../$release.deb)
    rm -rf "${vm:?}/$release"
  fi
  cp "$vm/$release.deb" "$root/released.deb"
  download_for /released.deb
}

# The machine has no network, so what a package declares is fetched now. It is installed there.
download_for() { chroot "$root" apt-get install -qq --download-only --no-install-recommends "$1"; }

fetch_kernel
make_base
[[ -d $vm/prometheus ]] || unpack_package prometheus prometheus
rm -rf "$root"
cp -a "$vm/debian" "$root"
cp "$build"/pagecast_*.deb "$root/pagecast.deb"
cp "$vm/prometheus/usr/bin/promtool" tests/vm/*checks.sh "$root/usr/local/bin/"
cp "$build/static_reader" "$root/usr/local/bin/plain_reader"
cp "$build/plain_reader" "$root/usr/local/bin/dynamic_reader"
cp tests/vm/alerts_test.yml "$vm"/kernel/lib/modules/*/kernel/{fs/overlayfs/overlay,fs/configfs/configfs,drivers/block/null_blk/null_blk}.ko "$root/usr/local/lib/"
cp /etc/resolv.conf /etc/hosts "$root/etc/"
chroot "$root" apt-get update -qq
if [[ $1 == fleet ]]; then
  add_runtimes
  add_last_release
fi
download_for /pagecast.deb
cat >"$root/etc/systemd/system/checks.service" <<UNIT
[Unit]
After=multi-user.target
Wants=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force
[Service]
Type=exec
ExecStart=/usr/local/bin/$1_checks.sh
StandardOutput=file:/dev/ttyS0
UNIT
boot systemd.unit=checks.service systemd.mask=serial-getty@ttyS0.service systemd.show_status=0
