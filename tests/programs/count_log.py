"""Counts the requests in a real tool's log, sharing no code with pagecast.

Usage: count_log.py strace|iolog|latency|lackey LOG. Prints requests, accesses, unique pages and writes, for pages
of 4 KiB. A log of strace's must be of one process, made with -y -s 0.
"""
import re
import sys
from collections.abc import Callable, Iterable, Iterator

PAGE = 4096
Request = tuple[str, int, int, bool]  # file, offset, length, write


def strace(lines: Iterable[str]) -> Iterator[Request]:
    positions: dict[str, list[int]] = {}
    for line in lines:
        call = re.search(r"(\w+)\((.*)\) += (\d+)", line)
        if not call:
            continue
        name, arguments, result = call[1], call[2].split(", "), int(call[3])
        descriptor, _, path = arguments[0].rstrip(">").partition("<")
        if name in ("open", "openat"):
            positions[call[3]] = [0]
        elif name.startswith("dup") or (name == "fcntl" and "DUPFD" in arguments[1]):
            positions[call[3]] = positions.setdefault(descriptor, [0])
        elif not path.startswith("/") or path.startswith(("/proc/", "/sys/", "/dev/")):
            continue
        elif name == "lseek":
            positions.setdefault(descriptor, [0])[0] = result
        elif name in ("pread64", "pwrite64") and result:
            yield path, int(arguments[-1]), result, name == "pwrite64"
        elif name in ("read", "write") and result:
            position = positions.setdefault(descriptor, [0])
            yield path, position[0], result, name == "write"
            position[0] += result


def iolog(lines: Iterable[str]) -> Iterator[Request]:
    for words in map(str.split, lines):
        if len(words) >= 4 and words[-3] in ("read", "write"):
            yield words[-4], int(words[-2]), int(words[-1]), words[-3] == "write"


def latency(lines: Iterable[str]) -> Iterator[Request]:
    for line in lines:
        direction, size, offset = map(int, line.split(",")[2:5])
        if direction < 2:
            yield "", offset, size, direction == 1


def lackey(lines: Iterable[str]) -> Iterator[Request]:
    for line in lines:
        if line.startswith((" L ", " S ", " M ")):
            address, size = line[3:].split(",")
            yield "", int(address, 16), int(size), line[1] != "L"


def main() -> None:
    readers: dict[str, Callable[[Iterable[str]], Iterator[Request]]] = {
        "strace": strace, "iolog": iolog, "latency": latency, "lackey": lackey}
    with open(sys.argv[2], encoding="utf-8") as log:
        requests = list(readers[sys.argv[1]](log))
    pages = [(file, page) for file, offset, length, _ in requests
             for page in range(offset // PAGE, (offset + length - 1) // PAGE + 1)]
    print(len(requests), len(pages), len(set(pages)), sum(write for *_, write in requests))


if __name__ == "__main__":
    main()
