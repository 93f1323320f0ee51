"""Runs a sampler ahead of its loader, as far as that changes nothing."""
from __future__ import annotations

import copy
import itertools
import pickle
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ._ahead import PAUSE, AheadStats, Item, ahead, only_next
from ._locations import Locations

#: The generators that a sampler may share with the dataset and the model: a module, and how to get its state.
_GLOBAL_GENERATORS = (("random", "getstate"), ("numpy.random", "get_state"), ("torch", "get_rng_state"))
#: Their samplers know their length. Another's `__len__` may run through an epoch to count it, and shuffle.
_KNOWN_PACKAGES = ("torch.", "accelerate.")


class Epochs:
    """How to prefetch, and the counts of the latest epoch. It outlives the samplers that a trainer rebuilds."""

    def __init__(self, locate: Callable[[Any], Locations], batched: bool | None, **options: Any) -> None:
        if not callable(locate):
            raise TypeError(f"locate must be a function, not {locate!r}")
        ahead((), **options)  # Bad options fail here, and not in the first epoch.
        self.batched = batched
        #: The length that the loader or a trainer was last told.
        self.length: int | None = None
        self.stats: Callable[[], AheadStats] = AheadStats
        self._locate = locate
        self._options = options

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "stats": AheadStats}

    def start(self, sampler: Iterable[Item]) -> Iterator[Item]:
        # A DataLoader draws its own seed between iter() and the first next(). Each of the two is passed on when
        # it is called, so a sampler gets the same random numbers whichever of them it shuffles in.
        source = iter(sampler)
        if is_resumable(sampler) or is_resumable(source):
            _warn(sampler, "a checkpoint of its state would then skip samples")
            return source
        kept = (self._keep(item) for item in only_next(source))
        items = ahead(self._with_pauses(sampler, kept), self._locate_item, **self._options)
        self.stats = items.stats
        return items

    def _with_pauses(self, sampler: Any, source: Iterator[Item]) -> Iterator[Item]:
        """Yields the items of `source`, with a pause before each step that could change something if taken early."""
        # Many samplers draw from a global generator at their first step. One that does at its second will go on.
        for taken in (1, 2):
            states = _global_random_states()
            first = list(itertools.islice(source, 1))
            drew = _global_random_states() != states
            yield from first
            if not first:
                return
            if not drew:
                break
            yield PAUSE
        else:
            _warn(sampler, "it draws from a global random generator as it goes (give it a generator of its own)")
            for item in source:
                yield from (item, PAUSE)
            return

        # At its end a sampler may shuffle or count the epoch, and a loop that stops by the length never gets there.
        known = all(layer.__class__.__module__.startswith(_KNOWN_PACKAGES) for layer in layers(sampler))
        length = len(sampler) if known and hasattr(sampler, "__len__") else self.length
        if length is not None:
            last = int(self._is_batch(first[0]))  # To fill its last batch, a batch sampler meets its sampler's end.
            for count in (max(length - taken - last, 0), last):
                yield from itertools.islice(source, count)
                yield PAUSE
        yield from source

    def _keep(self, item: Any) -> Any:
        """Returns an item that stays as it is. A sampler may fill one batch again, or make it lazily."""
        if not self._is_batch(item):
            return item
        return list(item) if isinstance(item, Iterator) else copy.copy(item)

    def _is_batch(self, item: object) -> bool:
        if self.batched is not None:
            return self.batched
        return type(item) is not int and (isinstance(item, (list, range)) or getattr(item, "ndim", 0) > 0)

    def _locate_item(self, item: Any) -> Any:
        return map(self._locate, item) if self._is_batch(item) else self._locate(item)


def layers(sampler: object) -> Iterator[Any]:
    """Yields a sampler, the one that it draws from, and so on."""
    seen = set()
    while sampler is not None and id(sampler) not in seen:
        seen.add(id(sampler))
        yield sampler
        sampler = getattr(sampler, "batch_sampler", getattr(sampler, "sampler", None))


def is_resumable(sampler: object) -> bool:
    return any(hasattr(layer, "load_state_dict") for layer in layers(sampler))


def _global_random_states() -> list[object]:
    getters = (getattr(sys.modules.get(module), name, None) for module, name in _GLOBAL_GENERATORS)
    states = (get() for get in getters if get is not None)
    return [state.tolist() if hasattr(state, "tolist") else pickle.dumps(state) for state in states]


def _warn(sampler: object, reason: str) -> None:
    warnings.warn(f"pagecast does not run this {sampler.__class__.__name__} ahead: {reason}", RuntimeWarning)
