"""Real Lightning and Accelerate, on two ranks over loopback. `./dev test-python trainers` runs it."""
from __future__ import annotations

import itertools
import json
import os
import pickle
import socket
import subprocess
import sys
import tempfile
import time
import unittest
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import accelerate
import torch
from torchdata.stateful_dataloader import StatefulDataLoader
from torchdata.stateful_dataloader.sampler import RandomSampler, StatefulDistributedSampler

import pagecast.torch

HANG_SECONDS = 900
BATCHES_HELD = 5  # two for each of two workers, and one for the trainer


def run_two_ranks(trainer: str) -> list[dict[str, Any]]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    shared = {**os.environ, "MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port), "GLOO_SOCKET_IFNAME": "lo",
              "WORLD_SIZE": "2", "LOCAL_WORLD_SIZE": "2", "OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        command = [sys.executable, "-B", Path(__file__).resolve().with_name("trainer_rank.py"), trainer, folder]
        ranks = [subprocess.Popen(command, env={**shared, "RANK": rank, "LOCAL_RANK": rank}, cwd=folder,
                                  stdout=output, stderr=output) for rank in "01"]
        deadline = time.monotonic() + HANG_SECONDS
        try:  # A rank whose partner has failed would wait for it.
            while None in (ends := [rank.poll() for rank in ranks]) and not any(ends) and time.monotonic() < deadline:
                time.sleep(0.1)
        finally:
            for rank in ranks:
                rank.kill()
                rank.wait()
        if ends != [0, 0]:
            output.seek(0)
            raise AssertionError(f"the ranks ended with {ends}:\n{output.read()[-6000:]}")
        return [json.loads(Path(folder, f"{rank}.json").read_text()) for rank in "01"]


def indices(log: dict[str, Any]) -> list[int]:
    return [sample[0] for batch in log["batches"] for sample in batch]


class UnderATrainer:
    trainer: str

    @classmethod
    def setUpClass(cls) -> None:
        cls.ranks = run_two_ranks(cls.trainer)

    def runs(self) -> Iterator[tuple[int, str, dict[str, Any]]]:
        return ((rank, name, ways) for rank in (0, 1) for name, ways in self.ranks[rank]["runs"].items())

    def assert_changes_no_batch(self, way: str) -> None:
        for rank, name, ways in self.runs():
            with self.subTest(name, rank=rank):
                self.assertTrue(ways["plain"]["batches"])
                self.assertTrue(ways[way]["batches"] == ways["plain"]["batches"],
                                f"{indices(ways[way])[:8]} of {len(indices(ways[way]))} samples, and without pagecast "
                                f"{indices(ways['plain'])[:8]} of {len(indices(ways['plain']))}")

    def test_a_wrapped_sampler_changes_no_batch(self) -> None:
        self.assert_changes_no_batch("sampler")

    def test_a_wrapped_loader_changes_no_batch(self) -> None:
        self.assert_changes_no_batch("loader")

    def assert_paced_and_for_its_own_share(self, log: dict[str, Any]) -> None:
        depth, batch = self.ranks[0]["depth"], self.ranks[0]["batch"]
        self.assertEqual(log["located"], indices(log))
        read = itertools.accumulate(map(len, log["batches"]))
        leads = [located - done for located, done in zip(log["located_by_batch"], read)]
        self.assertLessEqual(max(leads), depth + BATCHES_HELD * batch)
        self.assertGreaterEqual(min(leads[1:4]), depth // 2)

    def test_a_wrapped_loader_prefetches_its_own_share_a_little_ahead(self) -> None:
        for rank, name, ways in self.runs():
            if not name.startswith("dispatch_batches"):
                with self.subTest(name, rank=rank):
                    self.assert_paced_and_for_its_own_share(ways["loader"])


class Lightning(UnderATrainer, unittest.TestCase):
    trainer = "lightning"

    def test_so_does_a_wrapped_distributed_sampler(self) -> None:
        for rank in self.ranks:
            self.assert_paced_and_for_its_own_share(rank["runs"]["fit: distributed"]["sampler"])


class Fabric(UnderATrainer, unittest.TestCase):
    trainer = "fabric"


class Accelerate(UnderATrainer, unittest.TestCase):
    trainer = "accelerate"

    def test_the_rank_that_reads_for_both_prefetches_for_both(self) -> None:
        first, second = (rank["runs"]["dispatch_batches: random"]["loader"] for rank in self.ranks)
        self.assertEqual((set(first["located"]), second["located"]), ({*indices(first), *indices(second)}, []))

    def test_a_prepared_loader_can_be_pickled(self) -> None:
        loader = accelerate.Accelerator(cpu=True).prepare(torch.utils.data.DataLoader(range(6), 3))
        twin = pickle.loads(pickle.dumps(pagecast.torch.ahead_loader(loader, str)))
        self.assertEqual((torch.cat(list(twin)).tolist(), twin.ahead_stats().appended), (list(range(6)), 6))


class Checkpoints(unittest.TestCase):
    def test_a_stateful_loader_goes_on_where_it_stopped(self) -> None:
        data = range(40)
        samplers = {"state in the iterator": lambda: RandomSampler(data),
                    "state in the sampler": lambda: StatefulDistributedSampler(data, 2, 0),
                    "no state": lambda: torch.utils.data.DistributedSampler(data, 2, 0)}
        ways = {"sampler": lambda each: StatefulDataLoader(data, 4, sampler=pagecast.torch.AheadSampler(each, str)),
                "loader": lambda each: pagecast.torch.ahead_loader(StatefulDataLoader(data, 4, sampler=each), str)}
        for (name, make), (way, wrap) in itertools.product(samplers.items(), ways.items()):
            with self.subTest(name, way=way), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "pagecast does not run")
                first, second = wrap(make()), wrap(make())
                batches = iter(first)
                self.assertEqual(len(list(itertools.islice(batches, 2))), 2)
                second.load_state_dict(first.state_dict())
                self.assertEqual(torch.cat(list(second)).tolist(), torch.cat(list(batches)).tolist())
