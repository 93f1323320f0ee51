"""A data loader: reads every file of a folder once, in shuffled order, and prints the rate and a checksum.

Usage: loader.py FOLDER [LIBRARY]. With the library's path, it says through ctypes which files come next.
"""
import collections
import ctypes
import os
import random
import sys
import time
import zlib

AHEAD = 128
LARGEST = 1 << 16


def read_plainly(paths):
    for path in paths:
        with open(path, "rb", buffering=0) as file:
            yield file.read(LARGEST)


def read_with_hints(paths, library):
    library.pagecast_open.restype = ctypes.c_void_p
    library.pagecast_pread.argtypes = [ctypes.c_void_p, ctypes.c_char_p, ctypes.c_size_t, ctypes.c_int64]
    library.pagecast_pread.restype = ctypes.c_ssize_t
    whole = (ctypes.c_uint64 * 2)(0, LARGEST)
    buffer = ctypes.create_string_buffer(LARGEST)
    coming = collections.deque()
    for path in paths + [None] * AHEAD:
        if path is not None:
            coming.append(ctypes.c_void_p(library.pagecast_open(os.fsencode(path), os.O_RDONLY)))
            library.pagecast_hint_sequence(coming[-1], whole, ctypes.c_size_t(1))
        if len(coming) > AHEAD or (path is None and coming):
            file = coming.popleft()
            size = library.pagecast_pread(file, buffer, LARGEST, 0)
            library.pagecast_close(file)
            yield ctypes.string_at(buffer, size)


def main():
    paths = sorted(entry.path for entry in os.scandir(sys.argv[1]))
    random.Random(1).shuffle(paths)
    start = time.monotonic()
    checksum = 0
    for data in read_with_hints(paths, ctypes.CDLL(sys.argv[2])) if len(sys.argv) > 2 else read_plainly(paths):
        checksum = zlib.crc32(data, checksum)
    print(f"result {len(paths) / (time.monotonic() - start):.0f} {checksum}")


main()
