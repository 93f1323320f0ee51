"""Prefetch for torch.utils.data.DataLoader. A sampler is only an iterable, so this does not import torch."""
from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Generic

from ._ahead import DEFAULT_DEPTH, DEFAULT_LAG, Ahead, AheadStats, Item, ahead
from ._locations import Locations

__all__ = ["AheadSampler"]


class AheadSampler(Generic[Item]):
    """Wraps a sampler or a batch sampler, and prefetches the samples that it is about to give.

    It runs in the DataLoader's own process, and the workers find the pages in the kernel's cache. Public
    attributes that it lacks, such as `batch_size`, are those of the wrapped sampler.

    Args:
        locate: Maps the index of one sample to a path, `(path, offset, length)`, an iterable of those, or None.
        batched: Whether `sampler` gives batches of indices. By default lists, ranges and arrays are taken
            for batches, and all else for single indices.
        lag: As for `pagecast.ahead`, like the other options. A DataLoader asks for
            `batch_size * num_workers * prefetch_factor` samples before they are read, and the lag should be at
            least the reads of those.
    """

    def __init__(self, sampler: Iterable[Item], locate: Callable[[Any], Locations], *, batched: bool | None = None,
                 depth: int = DEFAULT_DEPTH, max_bytes: int | None = None, drop: bool = False,
                 lag: int = DEFAULT_LAG) -> None:
        if not callable(locate):
            raise TypeError(f"locate must be a function, not {locate!r}")
        self.sampler = sampler
        self._locate = locate
        self._batched = batched
        self._options: dict[str, Any] = {"depth": depth, "max_bytes": max_bytes, "drop": drop, "lag": lag}
        self._stats: Callable[[], AheadStats] = AheadStats
        ahead((), **self._options)  # Bad options fail here, and not in the first epoch.

    def __iter__(self) -> Ahead[Item]:
        # A DataLoader draws its own seed between iter() and the first next(). `ahead` passes each of the two on
        # when it is called, so a sampler gets the same random numbers whichever of them it shuffles in.
        items = ahead(self.sampler, self._locate_item, **self._options)
        self._stats = items.stats
        return items

    def __len__(self) -> int:
        return len(self.sampler)  # type: ignore[arg-type]

    def set_epoch(self, epoch: int) -> None:
        """Passes the epoch to the wrapped sampler, or to the one inside a batch sampler, if either takes it."""
        sampler: Any = self.sampler
        while sampler is not None and not hasattr(sampler, "set_epoch"):
            sampler = getattr(sampler, "sampler", None)
        if sampler is not None:
            sampler.set_epoch(epoch)

    def stats(self) -> AheadStats:
        """Returns the counts of the latest epoch."""
        return self._stats()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_stats": AheadStats}

    def __getattr__(self, name: str) -> Any:
        # The wrapped sampler is ahead of the loader, so a checkpoint of its state would skip samples.
        if name.startswith("_") or name in ("sampler", "state_dict", "load_state_dict"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self.sampler, name)

    def _locate_item(self, item: Any) -> Any:
        batched = self._batched
        if batched is None:
            batched = type(item) is not int and (isinstance(item, (list, range)) or getattr(item, "ndim", 0) > 0)
        return map(self._locate, item) if batched else self._locate(item)
