"""An iterator that prefetches what its coming items will read."""
from __future__ import annotations

import collections
import ctypes
import functools
import itertools
import sys
import warnings
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator
from time import monotonic
from typing import Any, NamedTuple, TypeVar

from ._library import AHEAD_DROP, AheadOptions, Handle, get_counts, last_error, library, unsigned
from ._locations import Locations, Reads
from ._signals import came_from_handler, installed_handlers

Item = TypeVar("Item")

DEFAULT_DEPTH = 512
#: Covers a DataLoader with 16 workers that each hold two batches of 256.
DEFAULT_LAG = 8192
#: A source yields this to be asked for nothing more until the loop asks for its next item.
PAUSE: Any = object()
# A call into the library costs as much as several items. So it hears of progress when it is given more reads,
# and in between only if items are slow, as large ones are.
_REPORT_EVERY_SECONDS = 0.001
# Workers may not yet have read the last items when the iterator ends, so their advice gets this long to go out.
_LAST_WAIT_MILLISECONDS = 100


class AheadStats(NamedTuple):
    """Counts of reads, each of which is a file or a range. pagecast.h describes them."""

    appended: int = 0
    advised: int = 0
    advised_bytes: int = 0
    resident: int = 0
    late: int = 0
    failed: int = 0
    dropped: int = 0


class _Sequence:
    """A pagecast_ahead. Before it is opened and after it is closed, it does nothing. To drop it closes it."""

    def __init__(self, options: AheadOptions) -> None:
        self._options = options
        self._handle: Handle | None = None
        self._last_counts = (ctypes.c_uint64 * len(AheadStats._fields))()
        #: Returns the counts, even when the sequence is gone.
        self.stats = functools.partial(self._stats_of, weakref.ref(self), self._last_counts)

    def open(self) -> None:
        pointer = library.pagecast_ahead_open(ctypes.byref(self._options), ctypes.sizeof(self._options))
        if pointer:
            keep_counts = (library.pagecast_ahead_get_stats, self._last_counts, ctypes.sizeof(self._last_counts))
            self._handle = Handle(pointer, keep_counts, (library.pagecast_ahead_close,))
        else:
            self._give_up()

    def append(self, reads: Reads) -> None:
        if self._handle is None:
            reads.clear()
        elif reads.append_to(self._handle) != 0:
            self._give_up()

    def advance(self, position: int) -> None:
        library.pagecast_ahead_advance(self._handle, position)

    def wait(self, milliseconds: int) -> None:
        library.pagecast_ahead_wait(self._handle, milliseconds)

    @staticmethod
    def _stats_of(reference: Callable[[], _Sequence | None], last_counts: Iterable[int]) -> AheadStats:
        sequence = reference()
        handle = None if sequence is None else sequence._handle
        if handle is None:
            return AheadStats(*last_counts)
        return AheadStats(*get_counts(library.pagecast_ahead_get_stats, handle, len(AheadStats._fields)))

    def close(self) -> None:
        self._handle = None

    def _give_up(self) -> None:
        warnings.warn(f"pagecast goes on without prefetch: {last_error().strerror}", RuntimeWarning)
        self.close()


def _follow(source: Iterator[Item], locate: Callable[[Item], Locations] | None, depth: int,
            sequence: _Sequence) -> Generator[Item, None, None]:
    """Yields the items of `source`, and keeps `sequence` about `depth` reads ahead of them.

    It has no `finally`. That would run in a finaliser after `break`, where a signal handler's exception is lost.
    """
    reads = Reads()
    add, gathered = reads.add, reads.paths
    waiting: collections.deque[tuple[Item, int]] = collections.deque()  # each with the position after it
    appended = position = 0
    ended = False
    failure: Exception | None = None
    refill_at = depth * 3 // 4
    handlers = installed_handlers()
    sequence.open()
    while waiting or not ended:
        paused = False
        if not ended:
            older = sys.exc_info()[1]
            try:
                for item in source:
                    if paused := item is PAUSE:
                        break
                    add(item if locate is None else locate(item), locate is not None)
                    end = appended + len(gathered)
                    waiting.append((item, end))
                    if end - position >= depth or len(waiting) >= depth:
                        break
                else:
                    ended = True
            except Exception as error:
                if came_from_handler(error, handlers, older):
                    raise
                # The loop would have met it only after the items before it.
                failure, ended = error, True
            appended += len(gathered)
            sequence.append(reads)
        report_at = 0.0
        while waiting:
            if (time := monotonic()) >= report_at:
                sequence.advance(position)
                report_at = time + _REPORT_EVERY_SECONDS
            item, position = waiting.popleft()
            yield item
            if appended - position <= refill_at and len(waiting) <= refill_at and not (ended or paused):
                break
    sequence.advance(position)
    sequence.wait(_LAST_WAIT_MILLISECONDS)
    if failure is not None:
        raise failure


class Ahead(Iterator[Item]):
    """What `ahead` returns. Like a generator, it is for one thread at a time."""

    def __init__(self, items: Generator[Item, None, None], sequence: _Sequence) -> None:
        self._items = items
        self._sequence = sequence
        #: Returns the counts so far, or the last ones if it has ended. To keep it does not keep the iterator.
        self.stats: Callable[[], AheadStats] = sequence.stats

    def __next__(self) -> Item:
        try:
            return next(self._items)
        except BaseException:
            self._sequence.close()
            raise

    def close(self) -> None:
        """Ends the iteration and the prefetch. So does dropping the last reference, as `break` usually does."""
        self._items.close()
        self._sequence.close()

    def __enter__(self) -> Ahead[Item]:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def ahead(items: Iterable[Item], locate: Callable[[Item], Locations] | None = None, *, depth: int = DEFAULT_DEPTH,
          max_bytes: int | None = None, drop: bool = False, lag: int | None = None) -> Ahead[Item]:
    """Yields `items` unchanged, while fetching those to come into the kernel's cache.

    An item is a path, `(path, offset, length)` or a list of those, and each path or range is one *read*. A file
    that cannot be opened is passed over. An exception from `items` or `locate` is raised in its turn, after the
    items before it, but one from a signal handler is raised at once. In a forked child, an iterator that had
    started goes on without prefetch.

    Args:
        locate: Maps any other item to a path, a range, an iterable of those, or None.
        depth: How many reads to take from `items` before their turn.
        max_bytes: The most to fetch ahead. The default is 256 MiB, and a quarter of the available memory is a
            limit too.
        drop: Whether to drop each read from the kernel's cache once it is done.
        lag: How many yielded reads may not have been made yet, as when they go into a batch or to workers.
            Those are still fetched, and not yet dropped. The default is 8192, or 0 with `drop`.
    """
    if locate is not None and not callable(locate):
        raise TypeError(f"locate must be a function, not {locate!r}")
    if isinstance(items, (str, bytes)):
        raise TypeError(f"items must be an iterable of paths, not the one path {items!r}")
    if unsigned(depth, "depth") == 0 or max_bytes == 0:
        raise ValueError("depth and max_bytes must be at least 1")
    if lag is None:
        lag = 0 if drop else DEFAULT_LAG
    sequence = _Sequence(AheadOptions(AHEAD_DROP if drop else 0, unsigned(max_bytes or 0, "max_bytes"),
                                      unsigned(lag, "lag")))
    return Ahead(_follow(only_next(iter(items)), locate, depth, sequence), sequence)


def only_next(source: Iterator[Item]) -> Iterator[Item]:
    """Shields an iterator from further calls of iter(), at which some start again."""
    return map(next, itertools.repeat(source))
