"""Reads a file in the orders that its arguments name, one after another, with plain system calls.

Usage: patterns.py FILE STEP...
"""
import ctypes
import fcntl
import mmap
import os
import random
import resource
import sys
import time

PAGE = 4096
fd = os.open(sys.argv[1], os.O_RDONLY)
pages = os.fstat(fd).st_size // PAGE
mapping = None
heap = []
pause_seconds = 0


def paced():
    """From now on, pauses leave advice time to come, however fast the storage is."""
    global pause_seconds
    pause_seconds = 0.0005


def think():
    if pause_seconds:
        time.sleep(pause_seconds)


def read(order, length=1):
    for page in order:
        assert len(os.pread(fd, length * PAGE, page * PAGE)) == length * PAGE


def shuffled(count, step=1):
    return random.Random(1).sample(range(0, pages, step), count)


def stride():
    read(range(0, pages, 5))


def far_stride():
    """Too far for the pages between to be fetched as well."""
    read(range(0, pages, 37))


def slow_far_stride():
    """Its pauses leave advice time to come, however fast the storage is."""
    for page in range(0, pages, 37):
        read([page])
        time.sleep(0.002)


def seek_stride():
    for page in range(0, pages, 5):
        os.lseek(fd, page * PAGE, os.SEEK_SET)
        assert len(os.read(fd, PAGE)) == PAGE


def irregular():
    read(shuffled(pages // 8, 4))


def epoch():
    read(shuffled(pages))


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


def hot_and_scan():
    """Scattered reads of 8 MiB, each page once for every 128 MiB or so of a scan. Prints how many stalled."""
    hot_pages = shuffled(2048, 4)
    choices = random.Random(4)
    stalls = 0
    for page in range(0, pages, 16):
        read([page], 16)
        before = blocks_read()
        read([choices.choice(hot_pages)])
        stalls += blocks_read() > before
    print(stalls)


def mapped(order, advice=mmap.MADV_NORMAL):
    global mapping
    mapping = mapping or mmap.mmap(fd, 0, prot=mmap.PROT_READ)
    mapping.madvise(advice)
    for page in order:
        mapping[page * PAGE]
        think()


def mapped_scan():
    mapped(range(pages))


def mapped_stride():
    mapped(range(0, pages, 37), mmap.MADV_RANDOM)


def mapped_irregular():
    mapped(shuffled(pages // 32, 32), mmap.MADV_RANDOM)


def unmap():
    global mapping
    mapping = mapping.close()


def small_files():
    """Reads all the files in the folder FILE.d, each whole."""
    for entry in sorted(os.scandir(sys.argv[1] + ".d"), key=lambda each: each.name):
        with open(entry.path, "rb") as file:
            file.read()
        think()


def many_short_runs():
    """Runs that set off the kernel's readahead, and end before they have used it."""
    for page in random.choices(range(pages - 24), k=2000):
        read([page, page + 8, page + 16], 8)


def drop():
    """In another program, so that the shim does not see it."""
    os.spawnlp(os.P_WAIT, "env", "env", "-u", "LD_PRELOAD", "dd", "if=" + sys.argv[1], "iflag=nocache", "count=0",
               "status=none")


def advise_random():
    os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_RANDOM)


def advise_sequential():
    os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_SEQUENTIAL)


def lease():
    fcntl.fcntl(fd, fcntl.F_SETLEASE, fcntl.F_WRLCK)


def first_strides():
    read(range(0, pages // 2, 13))


def last_strides():
    read(range(pages // 2, pages, 13))


def readahead():
    """Returns how many pages the device reads for a read of the first."""
    os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_DONTNEED)
    before = blocks_read()
    read([0])
    return (blocks_read() - before) * 512 // PAGE


def say_readahead():
    print(readahead())


def short_runs_until_readahead_is_off():
    """How soon that is depends on the disk and on the machine's load. Prints as say_readahead does."""
    deadline = time.monotonic() + 20
    while True:
        many_short_runs()
        if (pages_read := readahead()) == 1 or time.monotonic() > deadline:
            return print(pages_read)


def grow():
    """Takes memory until the process has HEAP_MIB of it."""
    with open("/proc/self/status") as status:
        own = sum(int(line.split()[1]) for line in status if line.startswith(("RssAnon:", "VmPTE:")))
    heap.append(b"x" * ((int(os.environ["HEAP_MIB"]) * 1024 - own) * 1024))


def hint_irregular():
    library = ctypes.CDLL(os.environ["LIBRARY"])
    library.pagecast_open.restype = ctypes.c_void_p
    file = ctypes.c_void_p(library.pagecast_open(os.fsencode(sys.argv[1]), os.O_RDONLY))
    ranges = [word for page in shuffled(pages // 8, 4) for word in (page * PAGE, PAGE)]
    library.pagecast_hint_sequence(file, (ctypes.c_uint64 * len(ranges))(*ranges), ctypes.c_size_t(len(ranges) // 2))


def blocks_read():
    return resource.getrusage(resource.RUSAGE_SELF).ru_inblock


def say_blocks_read():
    print(blocks_read())


def pause():
    """Makes FILE.paused, and goes on when that has been removed."""
    mark = sys.argv[1] + ".paused"
    os.close(os.open(mark, os.O_CREAT))
    while os.path.exists(mark):
        time.sleep(0.01)


for step in sys.argv[2:]:
    globals()[step]()
