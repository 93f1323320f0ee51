"""Reads and writes files through descriptors that threads, children and duplicates share.

Usage: shared_positions.py FOLDER. Prints each request as "R path offset+length", with the position that the kernel
reports in /proc, so that a log of the system calls holds no hint of it.
"""
import os
import sys
import threading
from collections.abc import Callable


def position(descriptor: int) -> int:
    with open(f"/proc/thread-self/fdinfo/{descriptor}", encoding="ascii") as info:
        return int(info.readline().split()[1])


def report(operation: str, descriptor: int, length: int, offset: int | None = None) -> None:
    """Without an offset, the request is the one that has just moved the position."""
    start = position(descriptor) - length if offset is None else offset
    print(operation, os.readlink(f"/proc/self/fd/{descriptor}"), f"{start}+{length}", flush=True)


def read(descriptor: int, length: int) -> None:
    report("R", descriptor, len(os.read(descriptor, length)))


def write(descriptor: int, length: int) -> None:
    report("W", descriptor, os.write(descriptor, (b'") = 5\n' * length)[:length]))


def in_thread(work: Callable[[], None]) -> None:
    thread = threading.Thread(target=work)
    thread.start()
    thread.join()


def in_child(work: Callable[[], None]) -> None:
    child = os.fork()
    if child == 0:
        work()
        os._exit(0)
    os.waitpid(child, 0)


def main() -> None:
    path = os.path.join(sys.argv[1], 'a <é>, "b")')
    data = os.open(path, os.O_RDWR | os.O_CREAT | os.O_TRUNC)
    write(data, 50000)
    os.lseek(data, -40000, os.SEEK_END)
    read(data, 5000)
    read(os.dup(data), 100)
    read(os.dup2(data, 40), 200)
    in_thread(lambda: read(data, 300))
    in_child(lambda: read(data, 400))
    report("R", data, os.readv(data, [bytearray(10), bytearray(20)]))
    report("R", data, os.preadv(data, [bytearray(10)], 7), 7)
    report("R", data, os.preadv(data, [bytearray(10)], -1, os.RWF_HIPRI))
    report("W", data, os.pwrite(data, b"x" * 9, 4090), 4090)

    def reopen() -> None:
        os.close(data)
        assert os.open(path, os.O_RDONLY) == data
        read(data, 11)

    in_child(reopen)
    read(data, 500)

    copy = os.open(os.path.join(sys.argv[1], "copy"), os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    report("R", data, os.sendfile(copy, data, None, 600))
    report("W", copy, 600)
    report("R", data, os.copy_file_range(data, copy, 700, 20), 20)
    report("W", copy, 700)
    write(os.open(path, os.O_WRONLY | os.O_APPEND), 800)
    read(data, 100000)


if __name__ == "__main__":
    main()
