"""Programs that read through mappings, in the working folder. Each prints the time of its last two passes.

Usage: mapped_stores.py STEP
"""
import os
import random
import sys
import time

KEYS = [b"%08d" % number for number in range(35_000)]


def four_times(work):
    work()
    work()
    start = time.monotonic_ns()
    work()
    work()
    print("result", time.monotonic_ns() - start)


def sum_array():
    import numpy
    four_times(numpy.memmap("array", "u8", "r").sum)


def make_lmdb():
    import lmdb
    with lmdb.open("lmdb", 1 << 32).begin(write=True) as store:
        for key in KEYS:
            store.put(key, os.urandom(12_000))


def read_lmdb():
    import lmdb
    store = lmdb.open("lmdb", readonly=True, readahead=False).begin()
    order = random.Random(1).sample(KEYS, len(KEYS))
    four_times(lambda: sum(len(store.get(key)) for key in order))


globals()[sys.argv[1]]()
