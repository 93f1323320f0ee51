"""The loops that tests/bench/python.cpp times. It prints: result ITEMS SECONDS PROCESSOR_SECONDS CHECKSUM.

Usage: epochs.py LOOP PATH plain|ahead [warm], where PATH is a folder or a file, as the loop needs.
"""
from __future__ import annotations

import os
import random
import sys
import time
import zlib
from collections.abc import Callable, Iterable
from typing import Any

import pagecast

RECORD = 6000
RECORDS = 20_000

#: A loop's items, and the function that reads them and returns a checksum.
Loop = tuple[list[Any], Callable[[bool], int]]


def shuffled_files(folder: str) -> list[str]:
    paths = sorted(entry.path for entry in os.scandir(folder))
    random.Random(1).shuffle(paths)
    return paths


def shuffled_records(path: str, count: int | None = RECORDS) -> list[int]:
    all_records = range(os.path.getsize(path) // RECORD)
    return random.Random(1).sample(all_records, count or len(all_records))


def read_file(path: str, opener: Callable[[str, str], Any] = open) -> bytes:
    with opener(path, "rb") as file:
        data: bytes = file.read()
    return data


def checksum(parts: Iterable[Any]) -> int:
    """Looks at both ends of each part, which touches the pages of a mapped record and costs little else."""
    total = 0
    for part in parts:
        total = zlib.crc32(part[-8:], zlib.crc32(part[:8], total))
    return total


def files(folder: str, opener: Callable[[str, str], Any] = open) -> Loop:
    paths = shuffled_files(folder)
    return paths, lambda hints: checksum(
        read_file(path, opener) for path in (pagecast.ahead(paths) if hints else paths))


def records(path: str, order: list[int], read: Callable[[int], Any]) -> Loop:
    def locate(index: int) -> pagecast.Location:
        return path, index * RECORD, RECORD

    return order, lambda hints: checksum(map(read, pagecast.ahead(order, locate) if hints else order))


def pread(path: str) -> Loop:
    fd = os.open(path, os.O_RDONLY)
    return records(path, shuffled_records(path), lambda index: os.pread(fd, RECORD, index * RECORD))


def memmap(path: str, count: int | None = RECORDS) -> Loop:
    import numpy

    table = numpy.memmap(path, numpy.uint8, "r", shape=(os.path.getsize(path) // RECORD, RECORD))
    return records(path, shuffled_records(path, count), lambda index: table[index].tobytes())


def advise_files(folder: str) -> Loop:
    """Reads nothing, and so shows how fast the device can deliver what `files` reads."""
    paths = shuffled_files(folder)

    def advise(hints: bool) -> int:
        for path in paths:
            fd = os.open(path, os.O_RDONLY)
            os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_WILLNEED)
            os.close(fd)
        return 0

    return paths, advise


def advise_records(path: str) -> Loop:
    """The same for `pread`."""
    fd, order = os.open(path, os.O_RDONLY), shuffled_records(path)

    def advise(hints: bool) -> int:
        for index in order:
            os.posix_fadvise(fd, index * RECORD, RECORD, os.POSIX_FADV_WILLNEED)
        return 0

    return order, advise


def data_loader(folder: str, workers: int) -> Loop:
    import torch

    paths = sorted(shuffled_files(folder))

    class Files:
        def __len__(self) -> int:
            return len(paths)

        def __getitem__(self, index: int) -> int:
            return checksum([read_file(paths[index])])

    def epoch(hints: bool) -> int:
        torch.manual_seed(1)
        sampler: Iterable[int] = torch.utils.data.RandomSampler(paths)
        if hints:
            sampler = pagecast.torch.AheadSampler(sampler, paths.__getitem__)
        loader = torch.utils.data.DataLoader(Files(), batch_size=64, sampler=sampler, num_workers=workers)
        return zlib.crc32(b"".join(batch.numpy().tobytes() for batch in loader))

    return paths, epoch


LOOPS: dict[str, Callable[[str], Loop]] = {
    "files": files,
    "managed-files": lambda folder: files(folder, pagecast.open),
    "pread": pread,
    "memmap": memmap,
    "memmap-few": lambda path: memmap(path, RECORDS // 10),
    "memmap-all": lambda path: memmap(path, None),
    "advise-files": advise_files,
    "advise-records": advise_records,
    "loader-0": lambda folder: data_loader(folder, 0),
    "loader-2": lambda folder: data_loader(folder, 2),
}


def main(name: str, path: str, side: str, *flags: str) -> None:
    items, read_all = LOOPS[name](path)
    passes = 1
    if "warm" in flags:
        read_all(False)
        passes = 3
    start, processor_start = time.monotonic(), time.process_time()
    for _ in range(passes):
        total = read_all(side == "ahead")
    print("result", passes * len(items), time.monotonic() - start, time.process_time() - processor_start, total)


if __name__ == "__main__":
    main(*sys.argv[1:])
