# The packages that the project needs, by their Debian names. Of `a|b`, the first that the system offers is
# taken. Sourced by ./dev.
# shellcheck shell=bash disable=SC2034

# Pinned: other versions format and warn differently. From version 21 clang-tidy skips system
# headers, which makes it several times faster.
clang_format='clang-format-14'
clang_tidy='clang-tidy-22'

build_packages=(
  g++ clang cmake ninja-build pkgconf libabsl-dev 'libboost1.81-dev|libboost-dev' libbpf-dev libcli11-dev libeigen3-dev
  libfmt-dev liblzma-dev libspdlog-dev libsystemd-dev libtomlplusplus-dev liburing-dev libxxhash-dev libzstd-dev
  nlohmann-json3-dev zlib1g-dev
)
gtest_packages=(libgmock-dev libgtest-dev)
test_packages=(
  "${gtest_packages[@]}" binutils curl btrfs-progs e2fsprogs fio golang-go libfuse3-dev mount procps python3 rocksdb-tools sqlite3 strace valgrind xfsprogs
  xz-utils
)
bench_packages=(postgresql python3-lmdb python3-numpy python3-torch ripgrep vmtouch)
python_test_packages=(git python3-torch python3-venv)
compat_packages=('libpython3.11-testsuite|libpython3.12-testsuite|libpython3.13-testsuite' python3 stress-ng)
package_packages=(dpkg-dev file python3)
vm_packages=(debootstrap e2fsprogs git kmod qemu-system-x86)
fuzz_packages=(clang-22 libclang-rt-22-dev llvm-22)
lint_packages=(clang-22 "$clang_format" "$clang_tidy" flake8 mypy shellcheck)

# Those that Fedora names otherwise.
declare -gA fedora_names=(
  [g++]='gcc-c++ libstdc++-static' [libabsl-dev]=abseil-cpp-devel [libboost1.81-dev]=boost-devel [libbpf-dev]=libbpf-devel
  [libcli11-dev]=cli11-devel [libeigen3-dev]=eigen3-devel [libfmt-dev]=fmt-devel [liblzma-dev]=xz-devel
  [libspdlog-dev]=spdlog-devel [libsystemd-dev]=systemd-devel [libtomlplusplus-dev]=tomlplusplus-devel
  [liburing-dev]=liburing-devel [libxxhash-dev]=xxhash-devel [libzstd-dev]=libzstd-devel [nlohmann-json3-dev]=json-devel
  [zlib1g-dev]=zlib-devel [libgmock-dev]=gmock-devel [libgtest-dev]='gtest-devel glibc-static libtsan' [mount]=util-linux
  [golang-go]=golang [libfuse3-dev]=fuse3-devel [procps]=procps-ng [sqlite3]=sqlite [xz-utils]=xz [postgresql]=postgresql-server [python3-venv]=python3
  [libpython3.11-testsuite]=python3-test [flake8]=python3-flake8 [mypy]=python3-mypy [shellcheck]=ShellCheck
)

as_root() {
  if ((EUID == 0)); then
    "$@" >&2
  elif command -v sudo >/dev/null; then
    sudo "$@" >&2
  else
    echo "dev: there is no sudo; as root, run: $*" >&2
    return 1
  fi
}

has_debian_package() {
  local name
  for name in ${1//|/ }; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) != installed* ]] || return 0
  done
  return 1
}

# Prints the first of the alternatives that apt can install, or else the last.
offered_by_apt() {
  local name
  for name in ${1//|/ }; do
    [[ $name == "$1" || $(LC_ALL=C apt-cache policy "^$name\$") == *'Candidate: '[0-9]* ]] && break
  done
  echo "$name"
}

install_with_apt() {
  local package missing=() chosen=()
  for package in "$@"; do has_debian_package "$package" || missing+=("$package"); done
  ((${#missing[@]} > 0)) || return 0
  # Without root, the next step says what to run.
  as_root apt-get update -qq || true
  for package in "${missing[@]}"; do chosen+=("$(offered_by_apt "$package")"); done
  echo "dev: installing ${chosen[*]}" >&2
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${chosen[@]}"
}

install_with_dnf() {
  local package name missing=()
  for package in "${@%%|*}"; do
    for name in ${fedora_names[$package]:-$package}; do
      rpm -q --quiet --whatprovides "$name" || missing+=("$name")
    done
  done
  ((${#missing[@]} > 0)) || return 0
  echo "dev: installing ${missing[*]}" >&2
  as_root dnf install -y -q --setopt=install_weak_deps=False "${missing[@]}"
}

install_packages() {
  if command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; then
    install_with_apt "$@"
  elif command -v dnf >/dev/null; then
    install_with_dnf "$@"
  else
    echo "dev: there is neither apt nor dnf, so install your system's form of these Debian packages: ${*##*|}" >&2
    echo "dev: going on; CMake will name any that is missing or too old" >&2
  fi
}
