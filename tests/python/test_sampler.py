"""pagecast.torch, on stand-ins that are plain Python. test_torch.py and test_trainers.py have the real things."""
from __future__ import annotations

import copy
import functools
import itertools
import pickle
import random
from collections.abc import Iterator
from typing import Any

from pagecast.torch import AheadSampler, ahead_loader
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


class Resumable(Shard):
    """Counts the indices that it has given, and can go on from there."""

    given = 0

    def state_dict(self) -> dict[str, int]:
        return {"given": self.given}

    def load_state_dict(self, state: dict[str, int]) -> None:
        self.given = state["given"]

    def __iter__(self) -> Iterator[int]:
        while self.given < 4:
            self.given += 1
            yield self.given - 1


class Labelled(AheadSampler):
    def __init__(self, label: str, *arguments: Any) -> None:
        self.label = label
        super().__init__(*arguments)


class Pairs:
    batch_size = 2

    def __init__(self, sampler: Any) -> None:
        self.sampler = sampler

    def __iter__(self) -> Iterator[list[int]]:
        indices = iter(self.sampler)
        return map(list, zip(indices, indices))


class Loader:
    """Takes its indices as a DataLoader does, and yields them."""

    _dataset_kind = 0

    def __init__(self, batch_sampler: Any) -> None:
        self.batch_sampler = batch_sampler

    @property
    def _index_sampler(self) -> Any:
        return self.batch_sampler

    def __iter__(self) -> Iterator[Any]:
        return iter(self._index_sampler)


class WithPages(WithFiles):
    def setUp(self) -> None:
        super().setUp()
        self.path = self.make_cold(16)
        self.locate = functools.partial(page_of, self.path)


class Samplers(WithPages):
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

    def test_a_sampler_that_can_be_resumed_is_not_run_ahead(self) -> None:
        sampler = AheadSampler(Resumable(), self.locate)
        with self.assertWarnsRegex(RuntimeWarning, "Resumable ahead: a checkpoint"):
            self.assertEqual(next(iter(sampler)), 0)
            resumed = AheadSampler(Resumable(), self.locate)
            resumed.load_state_dict(sampler.state_dict())
            self.assertEqual(list(resumed), [1, 2, 3])

    def test_nor_is_one_inside_a_batch_sampler(self) -> None:
        inner = Resumable()
        with self.assertWarnsRegex(RuntimeWarning, "checkpoint"):
            self.assertEqual((next(iter(AheadSampler(Pairs(inner), self.locate))), inner.given), ([0, 1], 2))


class RunningAhead(WithPages):
    @staticmethod
    def with_augmentation(sampler: Any) -> list[tuple[int, float]]:
        random.seed(1)
        return [(index, random.random()) for index in sampler]

    def test_a_sampler_that_keeps_drawing_global_random_numbers_draws_each_in_its_turn(self) -> None:
        def draws() -> Iterator[int]:
            return (random.randrange(16) for _ in range(10))

        with self.assertWarnsRegex(RuntimeWarning, "global random generator"):
            self.assertEqual(self.with_augmentation(AheadSampler(draws(), self.locate)),
                             self.with_augmentation(draws()))

    def test_one_that_only_shuffles_with_them_is_run_ahead(self) -> None:
        def shuffles() -> Iterator[int]:
            yield from random.sample(range(16), 16)

        self.assertEqual(self.with_augmentation(AheadSampler(shuffles(), self.locate)),
                         self.with_augmentation(shuffles()))
        indices = iter(AheadSampler(shuffles(), self.locate))
        next(indices), next(indices)
        self.assertEqual(indices.stats().appended, 16)

    def test_a_loop_that_stops_by_the_length_does_not_reach_the_samplers_end(self) -> None:
        class CountsEpochs(Shard):
            def __iter__(self) -> Iterator[int]:
                yield from super().__iter__()
                self.epoch += 1

        sampler = AheadSampler(CountsEpochs(), self.locate)
        self.assertEqual((list(itertools.islice(sampler, len(sampler))), sampler.epoch), ([0, 1, 2, 3], 0))
        self.assertEqual((list(sampler), sampler.epoch), ([0, 1, 2, 3], 1))

    def test_a_wrong_length_loses_nothing(self) -> None:
        for length, batches in itertools.product(range(6), ([], [[1]], [[1], [2], [3]])):
            sampler = AheadSampler(type("Wrong", (list,), {"__len__": lambda _: length})(batches), self.locate)
            self.assertEqual((len(sampler), list(sampler)), (length, batches))

    def test_it_does_not_ask_for_the_length_itself(self) -> None:
        class CountsByIterating(Shard):
            def __len__(self) -> int:
                return sum(1 for _ in self)

        sampler = AheadSampler(CountsByIterating(), self.locate)
        self.assertEqual(([index for index in sampler], sampler.iterations), ([0, 1, 2, 3], 1))

    def test_a_batch_that_is_filled_again_or_made_lazily_arrives_whole(self) -> None:
        def refills() -> Iterator[list[int]]:
            batch = [0, 0]
            for batch[0] in range(3):
                yield batch

        self.assertEqual(list(AheadSampler(refills(), self.locate)), [[0, 0], [1, 0], [2, 0]])
        lazy = (batch for _, batch in itertools.groupby(range(4), lambda index: index // 2))
        self.assertEqual(list(map(list, AheadSampler(lazy, self.locate, batched=True))), [[0, 1], [2, 3]])


class AsTrainersSeeIt(WithPages):
    def test_it_is_an_instance_of_the_samplers_class_and_of_its_own(self) -> None:
        sampler = AheadSampler(AheadSampler(Shard(), self.locate), self.locate)
        self.assertEqual([isinstance(sampler, kind) for kind in (Shard, AheadSampler, Pairs)], [True, True, False])

    def test_attributes_are_read_written_and_deleted_in_the_sampler(self) -> None:
        shard = Shard()
        sampler = AheadSampler(shard, self.locate)
        sampler.epoch, shard._private = 1, 7
        self.assertEqual((list(sampler), sampler._private, vars(sampler)), ([4, 5, 6, 7], 7, vars(shard)))
        del sampler.epoch
        self.assertEqual((shard.epoch, hasattr(sampler, "generator")), (0, False))

    def test_the_sampler_inside_a_batch_sampler_can_be_found_and_replaced(self) -> None:
        shard = Shard()
        batches = AheadSampler(Pairs(shard), self.locate)
        self.assertIs(batches.sampler, shard)
        batches.sampler = [3, 2]
        self.assertEqual(list(batches), [[3, 2]])
        self.assertIs(AheadSampler(shard, self.locate).sampler, shard)
        self.assertFalse(hasattr(AheadSampler([[1]], self.locate, batched=True), "sampler"))

    def test_calling_its_type_builds_another_that_prefetches(self) -> None:
        batches = AheadSampler(Pairs(Shard()), self.locate)
        rebuilt = type(batches)(sampler=[9, 7])
        self.assertEqual((list(rebuilt), isinstance(rebuilt, Pairs), batches.stats().appended), ([[9, 7]], True, 2))
        self.assert_comes_to_cache(self.path, [7, 9])

    def test_a_copy_has_an_epoch_and_counts_of_its_own(self) -> None:
        sampler = AheadSampler(Shard(), self.locate)
        for duplicate in (copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))):
            twin = duplicate(sampler)
            twin.set_epoch(1)
            self.assertEqual((list(twin), twin.stats().appended, isinstance(twin, Shard)), ([4, 5, 6, 7], 4, True))
            self.assertEqual((sampler.epoch, sampler.stats().appended), (0, 0))
            twin = duplicate(Labelled("a", range(2), self.locate))
            self.assertEqual((list(twin), twin.label, isinstance(twin, Labelled)), ([0, 1], "a", True))

    def test_set_epoch_is_there_unless_it_would_keep_the_epoch_from_the_dataset(self) -> None:
        inner = Pairs(None)
        sampler = AheadSampler(inner, self.locate)
        self.assertIsNone(sampler.set_epoch(1))
        inner.data_source = Shard()
        self.assertFalse(hasattr(sampler, "set_epoch"))

    def test_it_is_true_without_a_length(self) -> None:
        self.assertEqual([bool(AheadSampler(each, self.locate)) for each in (Pairs([]), [1], [])], [True, True, False])


class Loaders(WithPages):
    def test_it_prefetches_and_leaves_the_samplers_as_they_are(self) -> None:
        batches = [(3, 1), (5,)]
        loader = Loader(batches)
        self.assertIs(ahead_loader(loader, self.locate), loader)
        self.assertIs(loader.batch_sampler, batches)
        self.assertEqual((list(loader), loader.ahead_stats().appended), (batches, 3))
        self.assert_comes_to_cache(self.path, [1, 3, 5])
        self.assertFalse(hasattr(Loader(batches), "ahead_stats"))

    def test_one_rebuilt_around_a_share_prefetches_that_share(self) -> None:
        loader = ahead_loader(Loader(Pairs(range(16))), self.locate)
        self.assertEqual((list(type(loader)(Pairs(range(1, 8, 2)))), loader.ahead_stats().appended),
                         ([[1, 3], [5, 7]], 4))
        self.assert_comes_to_cache(self.path, [1, 3, 5, 7])

    def test_copies_prefetch_too(self) -> None:
        loader = ahead_loader(Loader([[2]]), self.locate)
        loader.owner = [loader]
        for twin in (copy.copy(loader), copy.deepcopy(loader), pickle.loads(pickle.dumps(loader))):
            self.assertEqual((list(twin), twin.ahead_stats().appended, loader.ahead_stats().appended), ([[2]], 1, 0))

    def test_a_second_call_replaces_the_first(self) -> None:
        first: list[int] = []
        second: list[int] = []
        list(ahead_loader(ahead_loader(Loader([[2]]), first.append), second.append))
        self.assertEqual((first, second), ([], [2]))

    def test_what_has_no_indices_is_refused(self) -> None:
        self.assertRaisesRegex(TypeError, "DataLoader", ahead_loader, [1], self.locate)
        streaming = Loader(None)
        streaming._dataset_kind = 1
        self.assertRaisesRegex(TypeError, "IterableDataset", ahead_loader, streaming, self.locate)
