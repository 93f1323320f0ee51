"""Tells an exception of a signal handler from one of the code that the signal interrupted.

Python marks neither, and no type belongs to one of them. But a handler leaves its frame in the traceback.
"""
from __future__ import annotations

import functools
import inspect
import signal
import traceback
from types import FrameType
from typing import Any


def installed_handlers() -> list[Any]:
    return list(filter(callable, map(signal.getsignal, range(1, signal.NSIG))))


def came_from_handler(error: BaseException, earlier_handlers: list[Any], older: BaseException | None) -> bool:
    """Says whether a handler raised `error`, or an exception that it was raised in place of.

    `earlier_handlers` may have been removed since. `older` was already being handled, and does not count.
    """
    handlers = [_code_of(handler) for handler in earlier_handlers + installed_handlers()]
    seen = {id(older)}
    link: BaseException | None = error
    while link is not None and id(link) not in seen:
        seen.add(id(link))
        frames = [frame for frame, _ in traceback.walk_tb(link.__traceback__)]
        # A handler may remove itself, or delete its arguments, so neither sign is enough.
        if any(frame.f_code in handlers or _was_given(frame, caller) for caller, frame in zip(frames, frames[1:])):
            return True
        link = link.__cause__ or link.__context__
    return False


def _code_of(handler: Any) -> object:
    while isinstance(handler, functools.partial):
        handler = handler.func
    return getattr(handler, "__code__", None) or getattr(handler.__call__, "__code__", None)


def _was_given(frame: FrameType, caller: FrameType) -> bool:
    """Says whether `frame` has its caller's frame as an argument, as a handler has."""
    names, star, _, values = inspect.getargvalues(frame)
    rest = values.get(star or "")
    return any(value is caller for value in (*map(values.get, names), *(rest if type(rest) is tuple else ())))
