"""cold_reader.py HOW PATH...: reads slowly, as from a slow disk, and prints a checksum of what it read.

HOW is `pread` or `mmap` for scattered pages of the files, `scan` for a file from start to end, `stride` for
every fifth page, `shuffle` for the files of a folder in no order, `tree` for every file below a folder, or `trees` for
that three times from cold.
"""

import mmap
import os
import random
import sys
import time
import zlib
from collections.abc import Iterator

PAGE = 4096


def scattered(paths: list[str], mapped: bool) -> Iterator[bytes]:
    files = [os.open(path, os.O_RDONLY) for path in paths]
    for file in files:
        os.posix_fadvise(file, 0, 0, os.POSIX_FADV_RANDOM)
    maps = [mmap.mmap(file, 0, prot=mmap.PROT_READ) for file in files if mapped]
    for each in maps:
        each.madvise(mmap.MADV_RANDOM)
    pages = [(n, at) for n, file in enumerate(files) for at in range(0, os.fstat(file).st_size, PAGE)]
    for number, at in random.Random(1).sample(pages, len(pages) // 2):
        yield maps[number][at:at + PAGE] if mapped else os.pread(files[number], PAGE, at)


def scan(path: str) -> Iterator[bytes]:
    with open(path, "rb", buffering=0) as file:
        while block := file.read(16 * PAGE):
            yield block


def stride(path: str) -> Iterator[bytes]:
    file = os.open(path, os.O_RDONLY)
    for at in range(0, os.fstat(file).st_size, 5 * PAGE):
        yield os.pread(file, PAGE, at)


def tree(top: str) -> Iterator[bytes]:
    for folder, _, names in os.walk(top):
        for name in names:
            with open(os.path.join(folder, name), "rb", buffering=0) as file:
                yield file.read()
                time.sleep(0.0005)


def trees(top: str) -> Iterator[bytes]:
    for _ in range(3):
        yield from tree(top)
        for folder, _, names in os.walk(top):
            for name in names:
                with open(os.path.join(folder, name), "rb", buffering=0) as file:
                    os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def shuffle(top: str) -> Iterator[bytes]:
    paths = sorted(os.path.join(folder, name) for folder, _, names in os.walk(top) for name in names)
    for path in random.Random(1).sample(paths, len(paths)):
        with open(path, "rb", buffering=0) as file:
            yield file.read()
        time.sleep(0.001)


def main() -> None:
    how, *paths = sys.argv[1:]
    readers = {"tree": tree, "trees": trees, "scan": scan, "stride": stride, "shuffle": shuffle}
    checksum = 0
    for block in readers[how](paths[0]) if how in readers else scattered(paths, how == "mmap"):
        checksum = zlib.crc32(block, checksum)
        time.sleep(0.0001)
    print("checksum", checksum)


main()
