"""Prefetch for torch.utils.data.DataLoader. A sampler is only an iterable, so this does not import torch."""
from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, Generic, TypeVar

from ._ahead import DEFAULT_DEPTH, DEFAULT_LAG, AheadStats, Item
from ._epochs import Epochs, is_resumable, layers
from ._locations import Locations

__all__ = ["AheadSampler", "ahead_loader"]

Loader = TypeVar("Loader")

# The classes here give another's `__class__`, which hides the attribute that changes an object's real type.
_set_type = vars(object)["__class__"].__set__
_MAP_STYLE = 0  # torch's number for a dataset that takes indices


def ahead_loader(loader: Loader, locate: Callable[[Any], Locations], *, batched: bool | None = None,
                 depth: int = DEFAULT_DEPTH, max_bytes: int | None = None, drop: bool = False,
                 lag: int = DEFAULT_LAG) -> Loader:
    """Makes a DataLoader prefetch the samples that it is about to read, and returns it.

    Its samplers stay as they are, for a trainer to shard or replace, and the prefetch follows what comes out of
    them. Under Accelerate, give it the loader that `prepare` returned. The loader gains the method `ahead_stats`,
    which returns the counts of the latest epoch. The options are those of `AheadSampler`.
    """
    inner: Any = getattr(loader, "base_dataloader", loader)  # Accelerate's loaders hold the real one here.
    if not hasattr(type(inner), "_index_sampler"):
        raise TypeError(f"loader must be a torch DataLoader, not {loader!r}")
    if inner._dataset_kind != _MAP_STYLE:
        raise TypeError("an IterableDataset has no order to follow; use pagecast.ahead in its __iter__")
    if batched is None and inner.batch_sampler is not None:
        batched = True
    _wrap_loader(inner, Epochs(locate, batched, depth=depth, max_bytes=max_bytes, drop=drop, lag=lag))
    return loader


def _wrap_loader(loader: Any, epochs: Epochs) -> Any:
    """Gives `loader` a type of its own that prefetches, so that a loader which Lightning builds anew does too."""
    base: Any = loader.__class__

    class Wrapper(base):  # type: ignore[misc]
        __class__ = property(lambda self: base)  # type: ignore[assignment]

        @property
        def _index_sampler(self) -> Any:
            """What a DataLoader's iterator takes its indices from. No trainer looks at it."""
            return _new_sampler(AheadSampler, super()._index_sampler, epochs)

        def ahead_stats(self) -> AheadStats:
            return epochs.stats()

        def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
            plain = object.__new__(base)
            vars(plain).update(vars(self))
            return _wrap_loader, (plain, copy.copy(epochs))

    Wrapper.__name__ = Wrapper.__qualname__ = base.__name__
    _set_type(loader, Wrapper)
    return loader


class AheadSampler(Generic[Item]):
    """Wraps a sampler or a batch sampler, and prefetches the samples that it is about to give.

    It runs in the DataLoader's own process, and the workers find the pages in the kernel's cache.

    Trainers decide how to shard and seed a sampler by its class and its attributes. So this passes for the
    sampler that it wraps, `__wrapped__`: in `isinstance`, and when an attribute is read, written or deleted.

    Args:
        locate: Maps the index of one sample to a path, `(path, offset, length)`, an iterable of those, or None.
        batched: Whether `sampler` gives batches of indices. By default lists, ranges and arrays are taken
            for batches, and all else for single indices.
        lag: As for `pagecast.ahead`, like the other options. A DataLoader asks for
            `batch_size * num_workers * prefetch_factor` samples before they are read, and the lag should be at
            least the reads of those.
    """

    __slots__ = ("__wrapped__", "_ahead_epochs", "__weakref__")  # With no dictionary, vars() is passed on too.
    __wrapped__: Any
    _ahead_epochs: Epochs

    def __init__(self, sampler: Iterable[Item], locate: Callable[[Any], Locations], *, batched: bool | None = None,
                 depth: int = DEFAULT_DEPTH, max_bytes: int | None = None, drop: bool = False,
                 lag: int = DEFAULT_LAG) -> None:
        _wrap_sampler(self, sampler, Epochs(locate, batched, depth=depth, max_bytes=max_bytes, drop=drop, lag=lag))

    def __iter__(self) -> Iterator[Item]:
        return self._ahead_epochs.start(self.__wrapped__)

    def __len__(self) -> int:
        length = self._ahead_epochs.length = len(self.__wrapped__)
        return length

    def __bool__(self) -> bool:
        return not isinstance(self.__wrapped__, Sized) or len(self) > 0

    def stats(self) -> AheadStats:
        """Returns the counts of the latest epoch."""
        return self._ahead_epochs.stats()

    @property
    def set_epoch(self) -> Callable[[int], None]:
        """Passes the epoch to the wrapped sampler, or to the one inside a batch sampler, if either takes it."""
        for layer in layers(self.__wrapped__):
            if hasattr(layer, "set_epoch"):
                return layer.set_epoch  # type: ignore[no-any-return]
            if hasattr(getattr(layer, "data_source", None), "set_epoch"):
                raise AttributeError  # Accelerate tells the dataset only if the sampler has no such method.
        return lambda epoch: None

    @property
    def sampler(self) -> Any:
        """What a wrapped batch sampler draws from, which is what trainers look for here. Else the wrapped one."""
        return self.__wrapped__.sampler if self._wraps_batches() else self.__wrapped__

    @sampler.setter
    def sampler(self, sampler: Any) -> None:
        if self._wraps_batches():
            self.__wrapped__.sampler = sampler
        else:
            self.__wrapped__ = sampler

    def __getattr__(self, name: str) -> Any:
        # A sampler that is run ahead has a state that is ahead too.
        if _is_own(name) or (name == "state_dict" and not is_resumable(self.__wrapped__)):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self.__wrapped__, name)

    def __setattr__(self, name: str, value: object) -> None:
        if _is_own(name) or hasattr(type(self), name):
            return object.__setattr__(self, name, value)
        try:
            setattr(self.__wrapped__, name, value)
        except AttributeError:  # A subclass may have room for what a list has not.
            object.__setattr__(self, name, value)

    def __delattr__(self, name: str) -> None:
        delattr(self.__wrapped__, name)

    def _wraps_batches(self) -> bool:
        wrapped = self.__wrapped__
        return bool(self._ahead_epochs.batched) or hasattr(wrapped, "sampler") or hasattr(wrapped, "batch_size")


def _is_own(name: str) -> bool:
    return name == "_ahead_epochs" or (name.startswith("__") and name.endswith("__") and name != "__dict__")


def _wrap_sampler(wrapper: Any, sampler: object, epochs: Epochs) -> Any:
    """Makes a bare AheadSampler stand for `sampler`.

    Lightning builds a batch sampler anew by calling its type. Only a type of the wrapper's own can then know what
    to build and how to prefetch.
    """
    base: Any = type(wrapper)
    kind = type(sampler)

    class Wrapper(base):  # type: ignore[misc]
        __slots__ = ()
        __class__ = property(lambda self: self.__wrapped__.__class__)  # type: ignore[assignment]

        def __init__(self, *arguments: object, **keywords: object) -> None:
            self.__wrapped__, self._ahead_epochs = kind(*arguments, **keywords), epochs  # type: ignore[misc]

        def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
            of_subclass = vars(self) if base.__dictoffset__ else None
            return _new_sampler, (base, self.__wrapped__, epochs), of_subclass

        def __copy__(self) -> Any:
            twin = _new_sampler(base, copy.copy(self.__wrapped__), copy.copy(epochs))
            if base.__dictoffset__:
                vars(twin).update(vars(self))
            return twin

    Wrapper.__name__ = Wrapper.__qualname__ = base.__name__
    wrapper.__wrapped__, wrapper._ahead_epochs = sampler, epochs
    _set_type(wrapper, Wrapper)
    return wrapper


def _new_sampler(base: type, sampler: object, epochs: Epochs) -> Any:
    return _wrap_sampler(object.__new__(base), sampler, epochs)
