# Linting, packaging and the longer tests of the Python package. Sourced by ./dev.
# shellcheck shell=bash

lint_python() {
  local typed=(client/python/pagecast packaging/python/*.py examples/*.py)
  /usr/bin/flake8 --max-line-length 120 "${typed[@]}" tests/python
  /usr/bin/mypy --strict --python-version 3.9 --cache-dir build/lint/mypy "${typed[@]}"
  shellcheck packaging/python/{postinst,prerm}
}

# Builds the wheel and the Debian package, which uses the library of the package `pagecast`.
package_python() (
  umask 022
  local root=build/python3-pagecast backend=packaging/python/wheel_backend.py wheel version
  rm -rf "$root" build/pagecast-*.whl build/python3-pagecast_*.deb
  wheel=$(/usr/bin/python3 "$backend" wheel build)
  echo "dev: built $wheel"
  version=$(cut -d- -f2 <<<"$wheel")
  /usr/bin/python3 "$backend" tree "$root/usr/lib/python3/dist-packages"
  install -D -t "$root/DEBIAN" packaging/python/{postinst,prerm}
  sed "s/@VERSION@/$version/" packaging/python/control.in >"$root/DEBIAN/control"
  dpkg-deb --root-owner-group --build "$root" build
)

# Runs the tests that need torch, or that build the library again.
test_python() {
  (($# > 0)) || set -- torch install
  env -C tests/python PYTHONPATH="$PWD/client/python" LD_LIBRARY_PATH="$PWD/build" PAGECAST_BUILD_DIR="$PWD/build" \
    /usr/bin/python3 -B -m unittest -v "${@/#/test_}"
}
