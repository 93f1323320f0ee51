"""pagecast.torch with a real DataLoader. `./dev test-python` runs it."""
from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterator
from typing import Any

import torch
from torch.utils.data import BatchSampler, DataLoader, DistributedSampler, RandomSampler, WeightedRandomSampler

from pagecast.torch import AheadSampler, ahead_loader
from support import PAGE, WithFiles, cached_pages


class Records:
    """A file with one record a page. A sample includes a random number, as an augmented one would."""

    def __init__(self, path: str) -> None:
        self.path = path

    def __len__(self) -> int:
        return os.path.getsize(self.path) // PAGE

    def __getitem__(self, index: int) -> torch.Tensor:
        with open(self.path, "rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
            return torch.tensor([*os.pread(file.fileno(), 8, index * PAGE), torch.randint(1000, ())])

    def locate(self, index: int) -> tuple[str, int, int]:
        return self.path, index * PAGE, PAGE


class ShufflesInIter:
    def __init__(self, count: int) -> None:
        self.count = count

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[int]:
        return iter(torch.randperm(self.count).tolist())


class RealLoaders(WithFiles):
    def two_epochs(self, data: Records, argument: str, sampler: Any, wrap: bool = False, **options: Any) -> list[Any]:
        torch.manual_seed(1)
        loader = DataLoader(data, **{argument: sampler}, **options, batch_size=16 if argument == "sampler" else 1)
        if wrap:
            ahead_loader(loader, data.locate, depth=40)
        seen: list[Any] = [len(loader)]
        for epoch in range(2):
            for each in (sampler, getattr(sampler, "sampler", None)):
                if hasattr(each, "set_epoch"):
                    each.set_epoch(epoch)
                    break
            seen += [batch.tolist() for batch in loader]
        if wrap:
            self.assertGreaterEqual(loader.ahead_stats().appended, 75)
        return seen

    def test_the_batches_are_the_same(self) -> None:
        data = Records(self.make_file(150 * PAGE))
        samplers: dict[str, tuple[str, Callable[[], Any]]] = {
            "random": ("sampler", lambda: RandomSampler(data)),
            "weighted": ("sampler", lambda: WeightedRandomSampler(range(150), 100)),
            "shuffles in iter": ("sampler", lambda: ShufflesInIter(150)),
            "distributed": ("sampler", lambda: DistributedSampler(data, num_replicas=2, rank=1)),
            "batches": ("batch_sampler", lambda: BatchSampler(DistributedSampler(data, 2, 0), 16, False)),
        }
        workers = [{"num_workers": 0}, {"num_workers": 2}, {"num_workers": 2, "persistent_workers": True}]
        for (name, (argument, make)), options in itertools.product(samplers.items(), workers):
            with self.subTest(name, **options):
                wrapped = AheadSampler(make(), data.locate, depth=40)
                plain = self.two_epochs(data, argument, make(), **options)
                self.assertEqual(self.two_epochs(data, argument, wrapped, **options), plain)
                self.assertEqual(self.two_epochs(data, argument, make(), wrap=True, **options), plain)
                self.assertGreaterEqual(wrapped.stats().appended, 75)

    def test_an_epoch_that_is_left_early_leaves_the_next_the_same(self) -> None:
        def epochs(way: str) -> list[list[int]]:
            sampler = RandomSampler(range(50), generator=torch.Generator().manual_seed(1))
            loader = DataLoader(range(50), 8, sampler=AheadSampler(sampler, str) if way == "sampler" else sampler)
            if way == "loader":
                ahead_loader(loader, str)
            return [batch.tolist() for steps in (2, 6, 7) for batch in itertools.islice(loader, steps)]

        self.assertEqual([epochs("sampler"), epochs("loader")], [epochs("plain")] * 2)

    def test_a_batch_sampler_of_an_endless_sampler_needs_no_length(self) -> None:
        class Endless:
            def __iter__(self) -> Iterator[int]:
                return itertools.count()

        loader = ahead_loader(DataLoader(range(1 << 30), 2, sampler=Endless()), str)
        self.assertEqual([batch.tolist() for batch in itertools.islice(loader, 3)], [[0, 1], [2, 3], [4, 5]])

    def test_it_fetches_beyond_what_the_workers_were_given(self) -> None:
        data = Records(self.make_cold(600))
        sampler = AheadSampler(range(600), data.locate, depth=100)
        batches = iter(DataLoader(data, 50, sampler=sampler, num_workers=2))  # hands out four batches at once
        self.assert_eventually(lambda: len(cached_pages(data.path)) >= 275, True)
        self.assertLessEqual(len(cached_pages(data.path)), 300)
        self.assertEqual((len(list(batches)), sampler.stats().late), (12, 0))

    def test_drop_spares_what_the_workers_have_yet_to_read(self) -> None:
        data = Records(self.make_cold(600))
        sampler = AheadSampler(range(600), data.locate, drop=True, lag=250)
        self.assertEqual(len(list(DataLoader(data, 50, sampler=sampler, num_workers=2))), 12)
        self.assertEqual(cached_pages(data.path), list(range(350, 600)))
