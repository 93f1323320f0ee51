"""Runs a sampler ahead of its loader, as far as that changes nothing."""
from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ._ahead import AheadStats, Item, ahead, only_next
from ._locations import Locations


class Epochs:
    """How to prefetch, and the counts of the latest epoch. It outlives the samplers that a trainer rebuilds."""

    def __init__(self, locate: Callable[[Any], Locations], batched: bool | None, **options: Any) -> None:
        if not callable(locate):
            raise TypeError(f"locate must be a function, not {locate!r}")
        ahead((), **options)  # Bad options fail here, and not in the first epoch.
        self.batched = batched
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
        items = ahead(only_next(source), self._locate_item, **self._options)
        self.stats = items.stats
        return items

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


def _warn(sampler: object, reason: str) -> None:
    warnings.warn(f"pagecast does not run this {sampler.__class__.__name__} ahead: {reason}", RuntimeWarning)
