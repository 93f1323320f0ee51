"""A binary file that is read through the managed cache."""
from __future__ import annotations

import copy
import ctypes
import errno
import io
import operator
import os
from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn

from ._library import DISCARD, Handle, Read, get_counts, last_error, library, unsigned
from ._locations import Path

_PEEK_BYTES = 512
# For a read longer than this, the file's size is looked up before a buffer is made.
_LONG_READ = 1 << 20
# Points at the start of any writable buffer. A type of the right length would take microseconds to make.
_Start = ctypes.c_char * 0


class FileStats(NamedTuple):
    """The counts of one file. pagecast.h describes them."""

    hits: int
    misses: int
    cache_bytes: int
    kernel_reads: int
    kernel_bytes: int


class File(io.RawIOBase):
    """A seekable, unbuffered, read-only file. With no daemon, its reads and hints go to the kernel.

    Threads may share it, but they then share its position too, and should use the calls that take an offset.
    A copy reads the same file, has a position of its own, and is closed on its own.
    """

    mode = "rb"

    def __init__(self, path: Path) -> None:
        self._handle: Handle | None = None
        self._position = 0
        self.name = os.fspath(path)
        # This gives the errors that the built-in open does, and later the file's size.
        self._attach(io.FileIO(self.name))

    def _attach(self, plain: io.FileIO) -> None:
        self._plain = plain
        pointer = library.pagecast_open_fd(self._plain.fileno())
        if not pointer:
            self._plain.close()
            raise last_error(self.name)
        self._handle = Handle(pointer, (library.pagecast_close,))

    def __repr__(self) -> str:
        return f"<pagecast.File name={self.name!r}>"

    def __copy__(self) -> File:
        self._open_handle()
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self), _handle=None)
        twin._attach(io.FileIO(os.dup(self._plain.fileno())))  # The name may by now be another file's.
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> File:
        twin = memo[id(self)] = self.__copy__()
        others = {name: value for name, value in vars(self).items() if name not in ("_handle", "_plain")}
        vars(twin).update(copy.deepcopy(others, memo))
        return twin

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise TypeError(f"cannot pickle {self!r}; pass its name, and open it in the other process")

    def close(self) -> None:
        if self._handle is not None:
            self._handle = None
            self._plain.close()
        super().close()

    def readable(self) -> bool:
        self._open_handle()
        return True

    def seekable(self) -> bool:
        return self.readable()

    def tell(self) -> int:
        self._open_handle()
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence not in (os.SEEK_SET, os.SEEK_CUR, os.SEEK_END):
            raise ValueError(f"whence must be 0, 1 or 2, not {whence!r}")
        current = self.tell()
        start = 0 if whence == os.SEEK_SET else current if whence == os.SEEK_CUR else self._size()
        position = start + operator.index(offset)
        if position < 0:  # zipfile and others expect what the kernel says
            raise OSError(errno.EINVAL, "cannot seek before the start of the file", self.name)
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return self.readall()
        data = self.pread(size, self._position)
        self._position += len(data)
        return data

    def readall(self) -> bytes:
        parts = []
        while part := self.read(max(self._size() - self._position, io.DEFAULT_BUFFER_SIZE)):
            parts.append(part)
        return b"".join(parts)

    def readinto(self, buffer: Any) -> int:
        count = self.pread_into(buffer, self._position)
        self._position += count
        return count

    def write(self, buffer: Any) -> int:
        raise io.UnsupportedOperation("pagecast.File is read-only")

    def peek(self, size: int = 0) -> bytes:
        """Returns some of the next bytes, and stays where it is. Without it, `readline` reads byte by byte."""
        return self.pread(max(size, _PEEK_BYTES), self._position)

    def pread(self, size: int, offset: int, *, next_use: int | None = None, discard: bool = False) -> bytes:
        """Reads as `os.pread` does.

        `next_use` says in how many reads from now the process needs the range again, where 1 is the next read.
        `discard` says that it is not worth keeping.
        """
        buffer = self._buffer_for(size, offset)
        del buffer[self.pread_into(buffer, offset, next_use=next_use, discard=discard):]
        return bytes(buffer)

    def pread_into(self, buffer: Any, offset: int, *, next_use: int | None = None, discard: bool = False) -> int:
        """Like `pread`, but fills a writable buffer such as a numpy array, and returns the number of bytes."""
        with memoryview(buffer) as view:
            return self._check(library.pagecast_pread_hinted(
                self._open_handle(), _Start.from_buffer(buffer), view.nbytes, unsigned(offset, "offset"),
                unsigned(next_use or 0, "next_use"), DISCARD if discard else 0))

    def read_batch(self, ranges: Iterable[tuple[int, int]]) -> list[bytes]:
        """Reads each `(offset, length)`, with the misses in flight together."""
        handle = self._open_handle()
        buffers = [(self._buffer_for(length, offset), offset) for offset, length in ranges]
        reads = (Read * len(buffers))(*(
            Read(handle._as_parameter_, ctypes.addressof(_Start.from_buffer(buffer)), len(buffer), offset)
            for buffer, offset in buffers))
        self._check(library.pagecast_read_batch(reads, len(reads)))
        return [bytes(memoryview(buffer)[:read.result]) for (buffer, _), read in zip(buffers, reads)]

    def hint_sequence(self, ranges: Iterable[tuple[int, int]]) -> None:
        """Appends each `(offset, length)` to the process's sequence of coming reads."""
        numbers = [number for offset, length in ranges
                   for number in (unsigned(offset, "an offset"), unsigned(length, "a length"))]
        packed = (ctypes.c_uint64 * len(numbers))(*numbers)
        self._check(library.pagecast_hint_sequence(self._open_handle(), packed, len(numbers) // 2))

    def cancel_sequence(self) -> None:
        """Takes this file's reads out of that sequence."""
        self._check(library.pagecast_hint_cancel(self._open_handle()))

    def will_need(self, offset: int = 0, length: int = 0) -> None:
        """Asks for a range to be fetched now. A length of 0 means up to the end of the file."""
        self._hint_range(library.pagecast_hint_will_need, offset, length)

    def done_with(self, offset: int = 0, length: int = 0) -> None:
        """Asks for a range to be evicted before other pages. A length of 0 means up to the end of the file."""
        self._hint_range(library.pagecast_hint_done_with, offset, length)

    def stats(self) -> FileStats:
        return FileStats(*get_counts(library.pagecast_get_stats, self._open_handle(), len(FileStats._fields)))

    def _open_handle(self) -> Handle:
        handle = self._handle
        if handle is None:
            raise ValueError("I/O operation on closed file")
        return handle

    def _size(self) -> int:
        return os.fstat(self._plain.fileno()).st_size

    def _buffer_for(self, size: int, offset: int) -> bytearray:
        size, offset = unsigned(size, "size"), unsigned(offset, "offset")
        if size > _LONG_READ:
            size = min(size, max(self._size() - offset, _LONG_READ))
        return bytearray(size)

    def _hint_range(self, function: Any, offset: int, length: int) -> None:
        self._check(function(self._open_handle(), unsigned(offset, "offset"), unsigned(length, "length")))

    def _check(self, result: int) -> int:
        if result < 0:
            raise last_error(self.name)
        return result


def open(path: Path, mode: str = "rb") -> File:
    """Opens a file for reading through the managed cache. It succeeds whether or not a daemon is running."""
    if mode not in ("rb", "br"):
        raise ValueError(f"pagecast.open reads only in mode 'rb', not {mode!r} (io.TextIOWrapper can decode it)")
    return File(path)
