"""Real files, and a view of the kernel's cache, for the tests of the Python package."""
from __future__ import annotations

import ctypes
import mmap
import os
import random
import tempfile
import time
import unittest
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("PAGECAST_BUILD_DIR", ROOT / "build"))
PAGE = mmap.PAGESIZE


def cached_pages(path: str) -> list[int]:
    """Returns the numbers of a file's pages that are in the kernel's cache."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, mmap.MAP_PRIVATE) as mapping:
        pages = ctypes.create_string_buffer(-(-len(mapping) // PAGE))
        if ctypes.CDLL(None).mincore(ctypes.byref(ctypes.c_char.from_buffer(mapping)), ctypes.c_size_t(len(mapping)),
                                     pages) != 0:
            raise OSError(f"mincore failed for {path}")
    return [number for number, state in enumerate(pages.raw) if state & 1]


def prefetch_threads() -> int:
    """Counts this process's threads apart from the first."""
    return len(os.listdir("/proc/self/task")) - 1


class WithFiles(unittest.TestCase):
    """Gives each test a scratch folder, and hides any daemon that it did not start."""

    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory(dir=BUILD)
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        os.environ["PAGECAST_SOCKET"] = str(self.folder / "no daemon")

    def make_file(self, size: int, name: str = "data") -> str:
        path = str(self.folder / name)
        Path(path).write_bytes(random.Random(path.encode(errors="replace")).randbytes(size))
        return path

    def make_cold(self, pages: int, name: str = "data") -> str:
        path = self.make_file(pages * PAGE, name)
        with open(path, "rb") as file:
            os.fdatasync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        if cached_pages(path):
            self.skipTest(f"files in {BUILD} cannot be dropped from the kernel's cache")
        return path

    def assert_eventually(self, get: Callable[[], object], expected: object) -> None:
        deadline = time.monotonic() + 30
        while get() != expected and time.monotonic() < deadline:
            time.sleep(0.001)
        self.assertEqual(get(), expected)

    def assert_comes_to_cache(self, path: str, pages: range | list[int]) -> None:
        self.assert_eventually(lambda: cached_pages(path), list(pages))
