#!/usr/bin/env bash
# Runs the tests of the probes and of the cache on Debian's own kernel, in a virtual machine that has
# this machine's programs and no network. Arguments go to GoogleTest.
set -euo pipefail
cd "$(dirname "$0")/../.."
export PATH=$PATH:/usr/sbin:/sbin
build=$PWD/build
vm=$build/vm
root=$vm/root

# The kernel is unpacked, not installed.
fetch_kernel() {
  local package
  package=$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends: linux-image/ { print $2 }')
  if [[ -z $package ]]; then
    echo "test-vm: apt does not know linux-image-cloud-amd64; run apt-get update" >&2
    return 1
  fi
  rm -rf "$vm"
  mkdir -p "$vm"
  (cd "$vm" && apt-get download -qq "$package" && dpkg-deb -x ./*.deb unpacked && rm ./*.deb)
  depmod -b "$vm/unpacked" "$(basename "$vm"/unpacked/lib/modules/*)"
  mv "$vm/unpacked" "$vm/kernel"
}

# With the libraries that it needs, each at its own path.
install_program() {
  local program
  program=$(type -P "$1")
  { echo "$program" && ldd "$program" | grep -o '/[^ ]*'; } | xargs cp -L --parents -n -t "$root"
}

make_disk() {
  rm -rf "$root" "$vm/disk"
  mkdir -p "$root"/{dev,proc,sys,run,tmp,var/tmp,usr/{bin,sbin,lib,lib64}}
  chmod 1777 "$root/tmp" "$root/var/tmp"
  local name
  for name in bin sbin lib lib64; do ln -s "usr/$name" "$root/$name"; done
  for name in "$build/pagecast" "$build/system_tests" bash sh btrfs cat cp dd fio head mkdir mkfs.btrfs mkfs.ext4 mkfs.xfs \
    modprobe mount rm sleep sqlite3 sync touch true truncate uname unshare; do
    install_program "$name"
  done
  cp -r "$vm/kernel/lib/modules" "$root/usr/lib/"
  cp tests/vm/init.sh "$root/init"
  printf '%q ' "$build/system_tests" "$@" >"$root/command"
  mkfs.ext4 -q -d "$root" "$vm/disk" 3G >/dev/null
}

[[ -d $vm/kernel ]] || fetch_kernel
make_disk '--gtest_filter=KnownAnswers.*:*FileSystems.*:Targets.*:Recording.*:Attach.*:CapturingDaemon.*:Coherence.*:Fallbacks.*' "$@"
timeout 1500 qemu-system-x86_64 -accel tcg -cpu max -smp 2 -m 2G -nic none -no-reboot -display none -serial stdio \
  -drive "file=$vm/disk,format=raw,if=none,id=disk,cache=unsafe" -device nvme,serial=disk,drive=disk \
  -kernel "$vm"/kernel/boot/vmlinuz-* -append 'root=/dev/nvme0n1 rw rootwait init=/init console=ttyS0 quiet panic=-1' \
  </dev/null | tee "$vm/log"
rm -rf "$root" "$vm/disk"
grep -q '^test-vm: status 0' "$vm/log"
