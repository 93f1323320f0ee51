"""AheadSampler, on samplers that are plain Python. test_torch.py has a real DataLoader."""
from __future__ import annotations

import functools
import pickle
from collections.abc import Iterator
from typing import Any

from pagecast.torch import AheadSampler
from support import PAGE, WithFiles, prefetch_threads


def page_of(path: str, index: int) -> tuple[str, int, int]:
    return path, index * PAGE, PAGE


class Shard:
    """Gives four indices that depend on the epoch, and counts how often it was asked to."""

    epoch = 0
    iterations = 0

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def state_dict(self) -> dict[str, int]:
        return {"epoch": self.epoch}

    def __len__(self) -> int:
        return 4

    def __iter__(self) -> Iterator[int]:
        self.iterations += 1
        return iter(range(4 * self.epoch, 4 * self.epoch + 4))


class Pairs:
    batch_size = 2

    def __init__(self, sampler: Any) -> None:
        self.sampler = sampler

    def __iter__(self) -> Iterator[list[int]]:
        indices = iter(self.sampler)
        return map(list, zip(indices, indices))


class Samplers(WithFiles):
    def setUp(self) -> None:
        super().setUp()
        self.path = self.make_cold(16)
        self.locate = functools.partial(page_of, self.path)

    def test_it_keeps_len_and_set_epoch(self) -> None:
        sampler = AheadSampler(Shard(), self.locate)
        sampler.set_epoch(2)
        self.assertEqual((len(sampler), list(sampler), sampler.stats().appended), (4, [8, 9, 10, 11], 4))
        self.assert_comes_to_cache(self.path, range(8, 12))

    def test_it_locates_each_index_of_a_batch_and_reaches_the_sampler_inside(self) -> None:
        sampler = AheadSampler(Pairs(Shard()), self.locate)
        sampler.set_epoch(1)
        self.assertEqual((list(sampler), sampler.batch_size), ([[4, 5], [6, 7]], 2))
        self.assertRaises(TypeError, len, sampler)
        self.assert_comes_to_cache(self.path, range(4, 8))

    def test_a_tuple_is_one_index_unless_it_is_called_a_batch(self) -> None:
        list(AheadSampler([(1, 2)], lambda pair: self.locate(sum(pair))))
        self.assert_comes_to_cache(self.path, [3])
        list(AheadSampler([(1, 2)], self.locate, batched=True))
        self.assert_comes_to_cache(self.path, [1, 2, 3])

    def test_iter_reaches_the_sampler_at_once_but_starts_no_thread(self) -> None:
        shard = Shard()
        sampler = AheadSampler(shard, self.locate)
        indices = iter(sampler)
        self.assertEqual(shard.iterations, 1)
        self.assert_eventually(prefetch_threads, 0)
        next(indices)
        self.assert_eventually(prefetch_threads, 1)
        self.assertEqual(list(pickle.loads(pickle.dumps(sampler))), [0, 1, 2, 3])
        del indices
        self.assert_eventually(prefetch_threads, 0)

    def test_it_offers_no_checkpoint_of_a_sampler_that_runs_ahead(self) -> None:
        self.assertFalse(hasattr(AheadSampler(Shard(), self.locate), "state_dict"))
