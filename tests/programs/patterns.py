"""Reads a file in the orders that its arguments name, one after another, with plain system calls.

Usage: patterns.py FILE STEP...
"""
import ctypes
import os
import random
import resource
import sys
import time

PAGE = 4096
fd = os.open(sys.argv[1], os.O_RDONLY)
pages = os.fstat(fd).st_size // PAGE


def read(order, length=1):
    for page in order:
        assert len(os.pread(fd, length * PAGE, page * PAGE)) == length * PAGE


def shuffled(count, step=1):
    return random.Random(1).sample(range(0, pages, step), count)


def stride():
    read(range(0, pages, 5))


def seek_stride():
    for page in range(0, pages, 5):
        os.lseek(fd, page * PAGE, os.SEEK_SET)
        assert len(os.read(fd, PAGE)) == PAGE


def irregular():
    read(shuffled(pages // 8, 4))


def short_runs():
    """Each run is just long enough for the kernel to read far ahead."""
    for page in shuffled(pages // 256, 256):
        read(range(page, page + 3))


def scan():
    read(range(0, pages, 16), 16)


def hot():
    read(random.Random(2).choices(range(256), k=600_000))


def everywhere():
    read(random.Random(3).choices(range(pages), k=150_000))


def drop():
    """In another program, so that the shim does not see it."""
    os.spawnlp(os.P_WAIT, "env", "env", "-u", "LD_PRELOAD", "dd", "if=" + sys.argv[1], "iflag=nocache", "count=0",
               "status=none")


def advise_random():
    os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_RANDOM)


def hint_irregular():
    library = ctypes.CDLL(os.environ["LIBRARY"])
    library.pagecast_open.restype = ctypes.c_void_p
    file = ctypes.c_void_p(library.pagecast_open(os.fsencode(sys.argv[1]), os.O_RDONLY))
    ranges = [word for page in shuffled(pages // 8, 4) for word in (page * PAGE, PAGE)]
    library.pagecast_hint_sequence(file, (ctypes.c_uint64 * len(ranges))(*ranges), ctypes.c_size_t(len(ranges) // 2))


def say_blocks_read():
    print(resource.getrusage(resource.RUSAGE_SELF).ru_inblock)


def pause():
    """Makes FILE.paused, and goes on when that has been removed."""
    mark = sys.argv[1] + ".paused"
    os.close(os.open(mark, os.O_CREAT))
    while os.path.exists(mark):
        time.sleep(0.01)


for step in sys.argv[2:]:
    globals()[step]()
