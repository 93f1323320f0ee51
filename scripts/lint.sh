# The linters. Sourced by ./dev.
# shellcheck shell=bash disable=SC2154

sources() {
  (($# > 0)) || set -- bpf client common daemon examples include tests
  find "$@" \( -name '*.[ch]' -o -name '*.[ch]pp' \) | sort
}

tidy() {
  xargs -r -P "$(nproc)" -n 1 "$clang_tidy" --quiet "$@" 2>&1 |
    { grep -vE '^[0-9]+ warnings? generated|\] .*Processing file' || true; }
}

# Whether a using-declaration or a namespace alias brings in a name that never stands unqualified in the file.
may_have_unused_name() {
  local name
  while read -r name; do
    grep -vE '^(using|namespace) |^ *//' "$1" | grep -E "(^|[^:[:alnum:]_])$name\b" >/dev/null || return 0
  done < <(sed -nE 's/^using [A-Za-z_:]+::(\w+);/\1/p; s/^namespace (\w+) =.*/\1/p' "$1")
  return 1
}

# Checks the compiler's batches, so that headers are parsed once for a dozen files. It lists those files in
# build/lint/batched.
tidy_batches() {
  local batch source commands=build/lint/batches/compile_commands.json
  configure -B build/lint/batches
  # The analyzer looks into included sources only under this name.
  sed -i -E 's,/unity_([0-9]+)_cxx\.cxx",/UnifiedSource\1.cpp",' "$commands"
  sed -nE 's,^ *"file": "(.*/UnifiedSource.*)".*,\1,p' "$commands" >build/lint/batches/list
  while read -r batch; do
    cp "${batch%/*}/unity_$(basename "${batch##*UnifiedSource}" .cpp)_cxx.cxx" "$batch"
    grep -o '"/.*"' "$batch" | tr -d '"' | xargs -d '\n' realpath --relative-to=.
  done <build/lint/batches/list | sort -u >build/lint/batched
  tidy -p build/lint/batches --checks=-bugprone-suspicious-include <build/lint/batches/list
  # These two checks see only the main file.
  while read -r source; do
    ! may_have_unused_name "$source" || echo "$source"
  done <build/lint/batched | tidy -p build/lint --checks='-*,misc-unused-using-decls,misc-unused-alias-decls'
}

lint() {
  # Its own list of commands, with one for each file.
  configure -B build/lint -DPAGECAST_BATCHES=OFF
  shellcheck --external-sources dev .ci/run scripts/*.sh tests/{bench,vm}/*.sh packaging/debian/*
  /usr/bin/flake8 --max-line-length 120 tests/programs
  sources "$@" | xargs "$clang_format" --dry-run --Werror
  : >build/lint/batched
  (($# > 0)) || tidy_batches
  sources "$@" | sort -u | comm -23 - build/lint/batched | sed -nE '/\.bpf\.c$/d; /\.(c|cpp)$/p' | tidy -p build/lint
  # The probes are built for another machine, with the flags in bpf/compile_flags.txt. They read the
  # kernel through addresses that are integers, and under the kernel's own names.
  sources "$@" | sed -n '/\.bpf\.c$/p' | tidy --extra-arg="-idirafter/usr/include/$(gcc -dumpmachine)" \
    --checks='-performance-no-int-to-ptr,-clang-diagnostic-reserved-*,-readability-identifier-naming,-misc-unused-parameters'
  echo "lint: clean"
}
