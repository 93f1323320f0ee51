#!/usr/bin/env bash
# Runs the tests of the probes and of the cache on Debian's own kernel, in a virtual machine that has
# this machine's programs and no network. Arguments go to GoogleTest.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=tests/vm/machine.sh
source tests/vm/machine.sh

# With the libraries that it needs, each at its own path.
install_file() {
  { echo "$1" && ldd "$1" | grep -o '/[^ ]*'; } | xargs cp -L --parents -n -t "$root"
}

make_root() {
  rm -rf "$root"
  mkdir -p "$root"/{dev,proc,sys,run,tmp,var/tmp,usr/{bin,sbin,lib,lib64}}
  chmod 1777 "$root/tmp" "$root/var/tmp"
  local name
  for name in bin sbin lib lib64; do ln -s "usr/$name" "$root/$name"; done
  for name in "$build"/{pagecast,plain_reader,system_tests} bash sh btrfs cat cp dd fio head mkdir mkfs.btrfs mkfs.ext4 mkfs.xfs \
    modprobe mount rm sleep sqlite3 stat sync touch true truncate uname unshare; do
    install_file "$(type -P "$name")"
  done
  for name in commands preload; do install_file "$build/libpagecast-$name.so"; done
  cp -r "$vm/kernel/lib/modules" "$root/usr/lib/"
  cp tests/vm/init.sh "$root/init"
  printf '%q ' "$build/system_tests" "$@" >"$root/command"
}

fetch_kernel
make_root '--gtest_filter=KnownAnswers.*:*/FileSystems.*:Targets.*:Recording.*:Attach.*:CapturingDaemon.*:Coherence.*:Fallbacks.*' "$@"
boot init=/init
