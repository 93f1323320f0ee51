#!/usr/bin/env bash
# Runs other projects' tests alone and under `pagecast run`, and compares the result of each single test.
# Usage: compat.sh [python|stress [NAME...]]. Exits 1 if any result differs.
set -euo pipefail
cd "$(dirname "$0")/.."

# Without regrtest's `network` resource, these use only the loopback interface.
python_modules=(
  test_os test_posix test_fileio test_file test_io test_bufio test_fcntl test_mmap test_shutil test_tempfile
  test_subprocess test_popen test_fork1 test_wait3 test_wait4 test_largefile test_dbm_dumb test_zipfile
  test_fileinput test_filecmp
)
# Only stressors that keep to their own temporary files. Some that sound harmless do not: iomix drops the
# machine's caches, io and touch sync every file system, and open and fstat open devices.
stressors=(
  access aio chmod chown copy-file fallocate fcntl filename flock fpunch fsize hdd lease locka lockf lockofd
  msync readahead rename revio seek sync-file utime xattr
)
# Small files, so that a stressor gets as far as reading back within its second.
stress_flags=(
  --copy-file-bytes 128M --fallocate-bytes 8M --hdd-bytes 8M --msync-bytes 4M --readahead-bytes 8M
  --revio-bytes 8M --seek-size 8M --sync-file-bytes 8M
)

case ${1:-} in
  '') ;;
  python)
    stressors=()
    (($# == 1)) || python_modules=("${@:2}")
    ;;
  stress)
    python_modules=()
    for name in "${@:2}"; do
      [[ " ${stressors[*]} " == *" $name "* ]] && continue
      echo "compat: no stressor \"$name\"; there are: ${stressors[*]}" >&2
      exit 2
    done
    (($# == 1)) || stressors=("${@:2}")
    ;;
  *)
    echo "usage: ./dev compat [python|stress [NAME...]]" >&2
    exit 2
    ;;
esac

pagecast=$PWD/build/pagecast
results=$PWD/build/compat
rm -rf "$results"
mkdir -p "$results"
# Not in /tmp, which may be a tmpfs, nor in the build folder, where tests that change user may have no way in.
scratch=$(mktemp -d /var/tmp/pagecast-compat.XXXXXX)
trap 'rm -rf "$scratch"' EXIT
chmod 755 "$scratch"
# Each run starts a daemon of its own, and finds no other.
export PAGECAST_SOCKET=$scratch/no-daemon
unset PAGECAST_ENGAGE

# run_on SIDE NAME COMMAND...: runs the command in an empty folder, logs its output, and prints its status.
run_on() {
  local side=$1 name=$2 prefix=() status=0
  [[ $side == alone ]] || prefix=("$pagecast" run -q --engage "$side" --)
  mkdir -m 1777 "$scratch/work"
  env -C "$scratch/work" TMPDIR="$scratch/work" timeout --foreground -k 5 300 "${prefix[@]}" "${@:3}" \
    </dev/null &>"$results/$name.$side.log" || status=$?
  rm -rf "$scratch/work"
  printf '%s\tstatus %s\n' "$name" "$status"
}

python_results() {
  local side=$1 module=$2 report=$results/$2.$1.xml
  run_on "$side" "$module" /usr/bin/python3 -m test --timeout 240 --junit-xml "$report" "$module"
  [[ -s $report ]] || return 0
  /usr/bin/python3 - "$module" "$report" <<'PYTHON'
import sys
from xml.etree import ElementTree

for case in ElementTree.parse(sys.argv[2]).iter("testcase"):
    marks = [mark.tag for mark in case if mark.tag in ("error", "failure", "skipped")]
    print(f"{sys.argv[1]}: {case.get('name')}\t{'+'.join(marks) or 'passed'}")
PYTHON
}

stress_results() {
  run_on "$1" "$2" stress-ng "--$2" 1 --verify --timeout 1 --temp-path . "${stress_flags[@]}"
  # Some stressors report a failed check and still exit with 0.
  local verdict=none
  if grep -q '^stress-ng: \(fail\|error\):' "$results/$2.$1.log"; then verdict=some; fi
  printf '%s: failed checks\t%s\n' "$2" "$verdict"
}

# Each line of a side's results is a test's name, a tab and its result.
for side in alone auto always; do
  SECONDS=0
  {
    for name in "${python_modules[@]}"; do python_results "$side" "$name"; done
    for name in "${stressors[@]}"; do stress_results "$side" "$name"; done
  } >"$results/$side"
  echo "compat: $side: $(wc -l <"$results/$side") results in $SECONDS s" >&2
done

# A name that is misspelt, or a suite that is missing, fails in the same way on every side.
awk -F '\t' '$2 ~ /^status [1-9]/ { print "compat: " $1 " ends with " $2 " even alone" }' "$results/alone" >&2
if ! grep -q $'\t\\(passed\\|status 0\\)$' "$results/alone"; then
  echo "compat: nothing passed alone; the logs are in $results" >&2
  exit 1
fi

awk -F '\t' -v logs="$results" '
  function of(side, name) { return (side, name) in result ? result[side, name] : " missing" }
  !($1 in known) { known[$1]; names[++count] = $1 }
  { result[side, $1] = result[side, $1] " " $2 }
  END {
    for (i = 1; i <= count; ++i) {
      name = names[i]
      if (of("auto", name) == of("alone", name) && of("always", name) == of("alone", name)) continue
      printf "%s\n  alone:%s; auto:%s; always:%s\n", name, of("alone", name), of("auto", name), of("always", name)
      ++differ
    }
    printf "%d of %d results differ; the logs are in %s\n", differ, count, logs
    exit differ > 0
  }' side=alone "$results/alone" side=auto "$results/auto" side=always "$results/always"
