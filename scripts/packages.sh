# The Debian 12 packages that the project needs. Sourced by ./dev.
# shellcheck shell=bash disable=SC2034

# Pinned: other versions format and warn differently. From version 21 clang-tidy skips system
# headers, which makes it several times faster.
clang_format='clang-format-14'
clang_tidy='clang-tidy-22'
clang='clang++-22'

build_packages=(
  g++ clang-14 cmake ninja-build pkgconf libabsl-dev libboost1.81-dev libcli11-dev libfmt-dev libgmock-dev libgtest-dev
  libbpf-dev libeigen3-dev liblzma-dev libspdlog-dev libsystemd-dev libtomlplusplus-dev liburing-dev libxxhash-dev libzstd-dev nlohmann-json3-dev zlib1g-dev
)
test_packages=(binutils curl btrfs-progs fio mount python3 rocksdb-tools sqlite3 strace valgrind xfsprogs xz-utils)
bench_packages=(postgresql-15 python3-lmdb python3-numpy python3-torch ripgrep)
python_test_packages=(git python3-torch python3-venv)
compat_packages=(libpython3.11-testsuite python3 stress-ng)
package_packages=(dpkg-dev file python3)
vm_packages=(debootstrap e2fsprogs kmod qemu-system-x86)
fuzz_packages=(clang-22 libclang-rt-22-dev llvm-22)
lint_packages=(clang-22 "$clang_format" "$clang_tidy" flake8 mypy shellcheck)

install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "dev: not a Debian system; going on as if these were installed: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "dev: there is no sudo; as root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "dev: installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}
