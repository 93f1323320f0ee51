# Linting, packaging and the longer tests of the Python package. Sourced by ./dev.
# shellcheck shell=bash

lint_python() {
  local typed=(client/python/pagecast packaging/python/*.py examples/*.py scripts/*.py)
  /usr/bin/flake8 --max-line-length 120 "${typed[@]}" tests/python
  /usr/bin/mypy --strict --python-version 3.9 --cache-dir build/lint/mypy "${typed[@]}"
  shellcheck packaging/python/{postinst,prerm}
}

# Builds the wheel and the Debian package, which uses the library of the package `pagecast`.
package_python() (
  umask 022
  local root=build/python-package backend=packaging/python/wheel_backend.py wheel version
  rm -rf "$root" build/pagecast-*.whl build/python3-pagecast_*.deb
  wheel=$(/usr/bin/python3 "$backend" wheel build)
  echo "dev: built $wheel"
  version=$(cut -d- -f2 <<<"$wheel")
  /usr/bin/python3 "$backend" tree "$root/usr/lib/python3/dist-packages"
  install -D -t "$root/DEBIAN" packaging/python/{postinst,prerm}
  sed "s/@VERSION@/$version/" packaging/python/control.in >"$root/DEBIAN/control"
  dpkg-deb --root-owner-group --build "$root" build
)

# Prints the path of a Python that has the trainers, or nothing if there is no way to one. Debian packs neither.
trainers_python() {
  local prefix=$PWD/build/trainers
  if [[ -n ${TRAINERS_PYTHON:-} ]]; then
    echo "$TRAINERS_PYTHON"
    return
  fi
  if [[ ! -e $prefix/complete ]]; then
    command -v micromamba >/dev/null || return 0
    echo "dev: installing Lightning and Accelerate in $prefix" >&2
    micromamba create -q -y -p "$prefix" --override-channels -c conda-forge \
      pytorch-cpu lightning accelerate torchdata >&2 || return
    touch "$prefix/complete"
  fi
  echo "$prefix/bin/python"
}

# Runs the tests that need torch or the trainers, or that build the library again.
test_python() {
  (($# > 0)) || set -- torch install trainers
  local part python status=0
  for part; do
    python=/usr/bin/python3
    [[ $part != trainers* ]] || python=$(trainers_python)
    if [[ -z $python ]]; then
      echo "dev: SKIPPED the part trainers: put micromamba on the PATH, or name in TRAINERS_PYTHON a Python that has" \
        "lightning, accelerate and torchdata" >&2
      continue
    fi
    env -C tests/python PYTHONPATH="$PWD/client/python" LD_LIBRARY_PATH="$PWD/build" PAGECAST_BUILD_DIR="$PWD/build" \
      "$python" -B -m unittest -v "test_$part" || status=1
  done
  return "$status"
}
