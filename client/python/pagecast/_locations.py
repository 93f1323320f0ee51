"""Where an item's bytes are, as the user says it and as the library takes it."""
from __future__ import annotations

import ctypes
import os
import reprlib
import struct
import sys
from collections.abc import Iterable
from typing import Any, SupportsIndex, Union

from ._library import TO_END, Handle, library

Path = Union[str, bytes, "os.PathLike[str]", "os.PathLike[bytes]"]
#: A whole file, or `(path, offset, length)`.
Location = Union[Path, tuple[Path, SupportsIndex, SupportsIndex]]
#: What `locate` returns: one location, several, or none.
Locations = Union[Location, Iterable[Location], None]

_pack_range = struct.Struct("QQ").pack
_WHOLE_FILE = _pack_range(0, TO_END)
_ENCODING, _ERRORS = sys.getfilesystemencoding(), sys.getfilesystemencodeerrors()


class Reads:
    """Gathers reads, so that one call can give the library many."""

    def __init__(self) -> None:
        self.paths: list[bytes] = []
        self._ranges: list[bytes] = []

    def add(self, where: Any, may_consume: bool) -> None:
        """Adds the reads of some `Locations`, and raises TypeError or ValueError for anything else.

        An iterator is accepted only if it `may_consume` it.
        """
        # This runs for each item, so the usual types come first and avoid slow checks.
        kind = type(where)
        if kind is str:
            path, packed = where.encode(_ENCODING, _ERRORS), _WHOLE_FILE
        elif (kind is tuple or isinstance(where, (tuple, list))) and len(where) == 3 and hasattr(where[1], "__index__"):
            path, offset, length = where
            try:
                path = path.encode(_ENCODING, _ERRORS) if type(path) is str else os.fsencode(path)
                packed = _pack_range(offset, length)
            except (TypeError, struct.error):
                raise _bad_range(where) from None
        elif hasattr(where, "__fspath__") or isinstance(where, (str, bytes)):
            path, packed = os.fsencode(where), _WHOLE_FILE
        else:
            return self._add_several(where, may_consume)
        self.paths.append(path)
        self._ranges.append(packed)

    def _add_several(self, where: Any, may_consume: bool) -> None:
        if isinstance(where, (tuple, list)) or (may_consume and isinstance(where, Iterable)):
            for each in where:
                self.add(each, may_consume)
        elif where is not None:
            raise TypeError(f"expected a path or (path, offset, length), not {reprlib.repr(where)}; "
                            "locate= must map any other item to those")

    def append_to(self, sequence: Handle) -> int:
        """Moves the reads to the end of a pagecast_ahead, and returns its result."""
        count = len(self.paths)
        paths: Any = (ctypes.c_char_p * count)()
        paths[:] = self.paths
        result: int = library.pagecast_ahead_append(sequence, paths, b"".join(self._ranges), count)
        self.clear()
        return result

    def clear(self) -> None:
        self.paths.clear()
        self._ranges.clear()


def _bad_range(where: Any) -> Exception:
    path, *numbers = where
    if isinstance(path, (str, bytes, os.PathLike)) and all(hasattr(number, "__index__") for number in numbers):
        return ValueError(f"the offset and length in {where!r} must be from 0 to 2**64 - 1")
    return TypeError(f"expected (path, offset, length), not {reprlib.repr(where)}; "
                     "locate= must map any other item to that")
