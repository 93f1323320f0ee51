# A virtual machine with Debian's own kernel and no network. Sourced from the project's root.
# shellcheck shell=bash

export PATH=$PATH:/usr/sbin:/sbin
build=$PWD/build
vm=$build/vm
root=$vm/root

# Into a folder of the machine's, without installing it.
unpack_package() {
  mkdir -p "$vm/unpacking"
  (cd "$vm/unpacking" && apt-get download -qq "$1" && dpkg-deb -x ./*.deb files && mv files "../$2")
  rm -rf "$vm/unpacking"
}

fetch_kernel() {
  [[ ! -d $vm/kernel ]] || return 0
  local package
  package=$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends: linux-image/ { print $2 }')
  if [[ -z $package ]]; then
    echo "test-vm: apt does not know linux-image-cloud-amd64; run apt-get update" >&2
    return 1
  fi
  unpack_package "$package" kernel
  depmod -b "$vm/kernel" "$(basename "$vm"/kernel/lib/modules/*)"
}

# Boots from $root, with the arguments on the kernel's command line, and again if the machine asks for that.
# Succeeds if the machine says so. An emulated processor can hang at a tracepoint that the kernel has just patched, so a
# lockup ends the machine at once.
boot() {
  rm -f "$vm/disk"
  mkfs.ext4 -q -d "$root" "$vm/disk" 3G >/dev/null
  while :; do
    timeout 1500 qemu-system-x86_64 -accel tcg -cpu max -smp 2 -m 2G -nic none -no-reboot -display none -serial stdio \
      -drive "file=$vm/disk,format=raw,if=none,id=disk,cache=unsafe" -device nvme,serial=disk,drive=disk \
      -kernel "$vm"/kernel/boot/vmlinuz-* -append "root=/dev/nvme0n1 rw rootwait console=ttyS0 quiet panic=-1 softlockup_panic=1 $*" \
      </dev/null | tee "$vm/log"
    grep -q '^test-vm: reboot' "$vm/log" || break
  done
  rm -rf "$root" "$vm/disk"
  grep -q '^test-vm: status 0' "$vm/log"
}
