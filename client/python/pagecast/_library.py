"""libpagecast through ctypes, which releases the interpreter's lock during each call.

pagecast.h describes the functions. The library is built only for 64-bit machines, where `off_t` has 64 bits.
"""
from __future__ import annotations

import ctypes
import functools
import operator
import os
from ctypes import c_int, c_int64, c_size_t, c_ssize_t, c_uint, c_uint64, c_void_p
from typing import Any, SupportsIndex

NAME = "libpagecast.so.1"
AHEAD_DROP = 1
DISCARD = 1
TO_END = 2**64 - 1


class AheadOptions(ctypes.Structure):
    _fields_ = [("flags", c_uint64), ("max_bytes", c_uint64), ("lag", c_uint64)]


class Read(ctypes.Structure):
    _fields_ = [("file", c_void_p), ("buffer", c_void_p), ("count", c_size_t), ("offset", c_int64),
                ("next_use", c_uint64), ("flags", c_uint), ("error", c_int), ("result", c_ssize_t)]


_PROTOTYPES: dict[str, list[Any]] = {  # the result, and then the arguments
    "pagecast_open_fd": [c_void_p, c_int],
    "pagecast_close": [c_int, c_void_p],
    "pagecast_pread_hinted": [c_ssize_t, c_void_p, c_void_p, c_size_t, c_int64, c_uint64, c_uint],
    "pagecast_read_batch": [c_int, c_void_p, c_size_t],
    "pagecast_hint_sequence": [c_int, c_void_p, c_void_p, c_size_t],
    "pagecast_hint_cancel": [c_int, c_void_p],
    "pagecast_hint_will_need": [c_int, c_void_p, c_uint64, c_uint64],
    "pagecast_hint_done_with": [c_int, c_void_p, c_uint64, c_uint64],
    "pagecast_get_stats": [c_int, c_void_p, c_void_p, c_size_t],
    "pagecast_ahead_open": [c_void_p, c_void_p, c_size_t],
    "pagecast_ahead_append": [c_int, c_void_p, c_void_p, c_void_p, c_size_t],
    "pagecast_ahead_advance": [c_int, c_void_p, c_uint64],
    "pagecast_ahead_wait": [c_int, c_void_p, c_uint],
    "pagecast_ahead_get_stats": [c_int, c_void_p, c_void_p, c_size_t],
    "pagecast_ahead_close": [c_int, c_void_p],
}


def _load() -> ctypes.CDLL:
    """Loads the wheel's own copy of the library if there is one, and otherwise the system's."""
    own = os.path.join(os.path.dirname(os.path.abspath(__file__)), NAME)
    try:
        loaded = ctypes.CDLL(own if os.path.exists(own) else NAME, use_errno=True)
        for name, (result, *arguments) in _PROTOTYPES.items():
            function = getattr(loaded, name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError) as error:
        raise ImportError(f"pagecast cannot use its C library: {error} (install the wheel, or name the folder of a "
                          f"matching {NAME} in LD_LIBRARY_PATH)") from error
    return loaded


library = _load()


class Handle:
    """Owns a pointer from the library, and stands for it in calls.

    It is closed when the last reference goes. A call holds one, so no thread can close it under another.
    """

    __slots__ = ("_as_parameter_", "__del__")

    def __init__(self, pointer: int, *closing: tuple[Any, ...]) -> None:
        """Each of `closing` is a function of the library, and its arguments after the pointer."""
        self._as_parameter_ = c_void_p(pointer)
        calls = [functools.partial(function, self._as_parameter_, *arguments) for function, *arguments in closing]
        # Python discards what a finaliser raises, and runs signal handlers in any Python code. So this has none.
        self.__del__ = functools.partial(list, map(operator.methodcaller("__call__"), calls))


def last_error(name: object = None) -> OSError:
    """Returns the exception for this thread's last failed call, which was about the file `name`."""
    number = ctypes.get_errno()
    return OSError(number, os.strerror(number), name)


def unsigned(value: SupportsIndex, name: str) -> int:
    """Returns a size or an offset as an int. ctypes would silently wrap one that is out of range."""
    number = operator.index(value)
    if not 0 <= number < 2**63:
        raise ValueError(f"{name} must be from 0 to 2**63 - 1, not {number}")
    return number


def get_counts(function: Any, handle: Handle, fields: int) -> list[int]:
    """Returns the first fields of a structure of statistics."""
    counts = (c_uint64 * fields)()
    function(handle, counts, ctypes.sizeof(counts))
    return list(counts)
