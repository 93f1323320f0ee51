# The linters. Sourced by ./dev.
# shellcheck shell=bash disable=SC2154

sources() {
  (($# > 0)) || set -- bpf client common daemon examples include tests
  find "$@" \( -name '*.[ch]' -o -name '*.[ch]pp' \) | sort
}

tidy() {
  xargs -r -P "$(nproc)" -n 4 "$clang_tidy" --quiet "$@" 2>&1 |
    { grep -vE '^[0-9]+ warnings? generated|\] .*Processing file' || true; }
}

# Checks the files named on standard input, with the common headers and those given here parsed only once.
tidy_with() {
  local flags=(-O2 -fPIC -Xclang -fno-validate-pch) header includes=()
  for header in "$@"; do includes+=(-include "$header"); done
  "$clang" -std=c++20 "${flags[@]}" "${includes[@]}" -DGTEST_HAS_PTHREAD=1 -fpch-instantiate-templates \
    -x c++-header scripts/common_headers.hpp -o build/lint/common.pch
  flags+=(-include-pch "$PWD/build/lint/common.pch")
  tidy -p build/lint "${flags[@]/#/--extra-arg=}"
}

lint() {
  # Its own list of commands, with one for each file.
  configure -B build/lint -DPAGECAST_BATCHES=OFF
  shellcheck --external-sources dev .ci/run scripts/*.sh tests/vm/*.sh packaging/debian/*
  /usr/bin/flake8 --max-line-length 120 tests/programs
  sources "$@" | xargs "$clang_format" --dry-run --Werror
  # The shim needs the C library's headers as its own flags make them.
  local plain='^client/shim/.*\.cpp$|\.c$' tests='_test\.cpp$|^tests/support/.*\.cpp$'
  sources "$@" | sed -nE "\\,$plain|$tests,d; /\\.cpp\$/p" | tidy_with
  sources "$@" | sed -nE "\\,$tests,p" | tidy_with gmock/gmock.h nlohmann/json.hpp
  sources "$@" | sed -nE "/\\.bpf\\.c\$/d; \\,$plain,p" | tidy -p build/lint
  # The probes are built for another machine, with the flags in bpf/compile_flags.txt. They read the
  # kernel through addresses that are integers, and under the kernel's own names.
  sources "$@" | sed -n '/\.bpf\.c$/p' | tidy --extra-arg="-idirafter/usr/include/$(gcc -dumpmachine)" \
    --checks='-performance-no-int-to-ptr,-clang-diagnostic-reserved-*,-readability-identifier-naming,-misc-unused-parameters'
  echo "lint: clean"
}
