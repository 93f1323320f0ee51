"""Builds the Python package for pip, as PEP 517 describes.

It needs a C++20 compiler and nothing else: no download, no CMake, and none of the daemon's libraries. CXX,
CXXFLAGS and LDFLAGS have their usual meanings.

Run as a program, it takes `wheel FOLDER`, which builds the wheel there and prints its path, or `tree FOLDER`, which
lays out the package there without the library.
"""
from __future__ import annotations

import base64
import hashlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIBRARY = "libpagecast.so.1"
LIBRARY_FOLDERS = ("common", "common/advisor", "common/quiet", "client", "client/ahead")
VERSION = re.findall(r"project\(pagecast VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text("utf-8"))[0]
STEM = f"pagecast-{VERSION}"


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    # The package uses ctypes, so one wheel serves every version of Python.
    tag = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
    files = {f"pagecast/{LIBRARY}": _compile_library(), **_package_files()}
    files[f"{STEM}.dist-info/WHEEL"] = (
        f"Wheel-Version: 1.0\nGenerator: pagecast\nRoot-Is-Purelib: false\nTag: {tag}\n".encode())
    record = f"{STEM}.dist-info/RECORD"
    files[record] = "".join([_record_line(name, data) for name, data in files.items()] + [f"{record},,\n"]).encode()

    wheel = f"{STEM}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory, wheel), "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return wheel


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    name = f"{STEM}.tar.gz"
    with tarfile.open(Path(sdist_directory, name), "w:gz") as archive:
        for part in ("CMakeLists.txt", "pyproject.toml", "client", "common", "include", "packaging/python"):
            archive.add(ROOT / part, f"{STEM}/{part}", filter=lambda each: None if "__pycache__" in each.name else each)
        entry = tarfile.TarInfo(f"{STEM}/PKG-INFO")
        entry.size = len(_metadata())
        archive.addfile(entry, io.BytesIO(_metadata()))
    return name


def _metadata() -> bytes:
    return (f"Metadata-Version: 2.2\nName: pagecast\nVersion: {VERSION}\n"
            "Summary: Prefetch for data loaders and other programs that know what they will read\n"
            "Classifier: Operating System :: POSIX :: Linux\nClassifier: Typing :: Typed\n"
            "Requires-Python: >=3.9\n").encode()


def _package_files() -> dict[str, bytes]:
    folder = ROOT / "client/python/pagecast"
    files = {f"pagecast/{path.name}": path.read_bytes() for path in [*sorted(folder.glob("*.py")), folder / "py.typed"]}
    return {**files, f"{STEM}.dist-info/METADATA": _metadata()}


def _record_line(name: str, data: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(data)}\n"


def _words(variable: str, default: str = "") -> list[str]:
    return shlex.split(os.environ.get(variable) or default)


def _compile_library() -> bytes:
    """Builds what client/CMakeLists.txt calls pagecast_library."""
    compiler = _words("CXX", "c++")
    if sys.platform != "linux" or sys.maxsize < 2**32:
        raise SystemExit("pagecast needs 64-bit Linux")
    if shutil.which(compiler[0]) is None:
        raise SystemExit(f"pagecast needs a C++20 compiler, and there is no {compiler[0]} (install g++, or set CXX)")
    compiler += ["-std=c++20", "-O2", "-DNDEBUG", "-fPIC", "-fvisibility=hidden", "-pthread",
                 f'-DPAGECAST_VERSION="{VERSION}"', f"-I{ROOT}/include", f"-I{ROOT}/client", *_words("CXXFLAGS")]

    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as threads:
        def compile_folder(folder: str) -> str:
            # As one batch, since most of a file's time goes on the headers that it shares with its neighbours.
            batch = Path(scratch, folder.replace("/", "_") + ".cpp")
            batch.write_text("".join(f'#include "{path}"\n' for path in sorted((ROOT / folder).glob("*.cpp"))), "utf-8")
            subprocess.run([*compiler, "-c", batch, "-o", f"{batch}.o"], check=True)
            return f"{batch}.o"

        library = Path(scratch, LIBRARY)
        subprocess.run([*compiler, "-shared", "-s", *threads.map(compile_folder, LIBRARY_FOLDERS), "-o", library,
                        f"-Wl,-soname,{LIBRARY},--version-script={ROOT}/client/libpagecast.map",
                        "-Wl,-z,nodelete,-z,defs,--gc-sections,--as-needed", "-ldl", *_own_runtime(compiler),
                        *_words("LDFLAGS")], check=True)
        return library.read_bytes()


def _own_runtime(compiler: list[str]) -> list[str]:
    """Returns the flags that link the C++ runtime in, if the compiler can. Conda's may be older than it needs."""
    found = subprocess.run([*compiler, "-print-file-name=libstdc++.a"], capture_output=True, text=True).stdout
    return ["-static-libstdc++"] if os.path.isabs(found) else []


def main(kind: str, folder: str) -> None:
    if kind == "wheel":
        print(Path(folder, build_wheel(folder)))
        return
    for name, data in _package_files().items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(data)


if __name__ == "__main__":
    main(*sys.argv[1:])
