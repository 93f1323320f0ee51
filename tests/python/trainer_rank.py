"""One of two ranks under a real trainer, for test_trainers.py.

Usage: trainer_rank.py TRAINER FOLDER, with the environment that torch.distributed reads. It trains on each set-up,
plain and wrapped, and writes what it saw to FOLDER/RANK.json.
"""
from __future__ import annotations

import itertools
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import torch
from torch.utils.data import (BatchSampler, DataLoader, DistributedSampler, RandomSampler, SequentialSampler,
                              WeightedRandomSampler)

import pagecast.torch

SAMPLES, BATCH, DEPTH, EPOCHS = 150, 4, 12, 2
RANK = int(os.environ["RANK"])


class Samples:
    """A sample is its index, the epoch that the dataset was told, and a random number as augmentation would draw."""

    def __len__(self) -> int:
        return SAMPLES

    def __getitem__(self, index: Any) -> torch.Tensor:
        if isinstance(index, list):
            return torch.stack([self[each] for each in index])
        return torch.tensor([index, getattr(self, "epoch", 0), torch.randint(1000, ())])


class SamplesByEpoch(Samples):
    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch


class Reversed(BatchSampler):
    def __iter__(self) -> Iterator[list[int]]:
        return (batch[::-1] for batch in super().__iter__())


class Log:
    """The batches of a run, the indices that were located, and how many of those there were at each batch."""

    def __init__(self) -> None:
        self.batches: list[Any] = []
        self.located: list[int] = []
        self.located_by_batch: list[int] = []

    def locate(self, index: int) -> str:
        self.located.append(index)
        return __file__

    def note(self, batch: torch.Tensor) -> None:
        self.batches.append(batch.reshape(-1, 3).tolist())
        self.located_by_batch.append(len(self.located))


def seeded() -> torch.Generator:
    return torch.Generator().manual_seed(5)


#: For each name: the DataLoader's argument that takes the sampler, the sampler, and the other arguments.
LOADERS: dict[str, tuple[str, Callable[[Any], Any], dict[str, Any]]] = {
    "random": ("sampler", RandomSampler, {}),
    "random, workers": ("sampler", RandomSampler, {"num_workers": 2}),
    "random, lasting workers": ("sampler", RandomSampler, {"num_workers": 1, "persistent_workers": True}),
    "random, drop_last": ("sampler", RandomSampler, {"drop_last": True}),
    "random, dataset by epoch": ("sampler", RandomSampler, {}),
    "own generator": ("sampler", lambda data: RandomSampler(data, generator=seeded()), {}),
    "own generator, drop_last": ("sampler", lambda data: RandomSampler(data, generator=seeded()), {"drop_last": True}),
    "sequential": ("sampler", SequentialSampler, {}),
    "weighted": ("sampler", lambda data: WeightedRandomSampler(range(1, SAMPLES + 1), SAMPLES), {}),
    "distributed": ("sampler", lambda data: DistributedSampler(data, 2, RANK), {}),
    "distributed, workers": ("sampler", lambda data: DistributedSampler(data, 2, RANK), {"num_workers": 1}),
    "batch sampler": ("batch_sampler", lambda data: Reversed(RandomSampler(data), BATCH, False), {"batch_size": 1}),
    "batches as samples": ("sampler", lambda data: BatchSampler(RandomSampler(data), BATCH, True),
                           {"batch_size": None}),
}


def make_loader(name: str, way: str, log: Log) -> Any:
    argument, make_sampler, options = LOADERS[name]
    data = SamplesByEpoch() if "by epoch" in name else Samples()
    sampler = make_sampler(data)
    if way == "sampler":
        sampler = pagecast.torch.AheadSampler(sampler, log.locate, depth=DEPTH)
    return DataLoader(data, **{argument: sampler, "batch_size": BATCH, **options})


def finish(loader: Any, way: str, log: Log) -> Any:
    return pagecast.torch.ahead_loader(loader, log.locate, depth=DEPTH) if way == "loader" else loader


def under_lightning(mode: str, name: str, way: str, log: Log) -> None:
    import lightning

    class Model(lightning.LightningModule):
        def __init__(self) -> None:
            super().__init__()
            self.weight = torch.nn.Parameter(torch.zeros(()))

        def train_dataloader(self) -> Any:
            return finish(make_loader(name, way, log), way, log)

        def training_step(self, batch: torch.Tensor) -> torch.Tensor:
            log.note(batch)
            return self.weight * 2

        validation_step = predict_step = training_step

        def configure_optimizers(self) -> Any:
            return torch.optim.SGD(self.parameters(), 0.1)

    trainer = lightning.Trainer(accelerator="cpu", devices=2, strategy="ddp", max_epochs=EPOCHS, barebones=True,
                                limit_val_batches=float(mode == "validate"), use_distributed_sampler=mode != "as it is")
    if mode == "from a hook":
        trainer.fit(Model())
    else:
        getattr(trainer, "fit" if mode == "as it is" else mode)(Model(), Model().train_dataloader())


def under_fabric(mode: str, name: str, way: str, log: Log) -> None:
    import lightning

    fabric = lightning.Fabric(accelerator="cpu", devices=2, strategy="ddp")
    fabric.launch()
    run_epochs(fabric.setup_dataloaders(finish(make_loader(name, way, log), way, log)), log)


def under_accelerate(mode: str, name: str, way: str, log: Log) -> None:
    import accelerate

    options = {} if mode == "default" else {mode: mode != "even_batches"}
    accelerator = accelerate.Accelerator(cpu=True, dataloader_config=accelerate.DataLoaderConfiguration(**options))
    if accelerator.num_processes != 2:
        raise RuntimeError("Accelerate did not find the other rank")
    run_epochs(finish(accelerator.prepare(make_loader(name, way, log)), way, log), log)


def run_epochs(loader: Any, log: Log) -> None:
    for _ in range(EPOCHS):
        for batch in loader:
            log.note(batch)


FEW = ("random", "own generator, drop_last", "weighted", "distributed", "batch sampler")
#: For each trainer: how to run it, and its modes, each with the names of the loaders to try.
TRAINERS: dict[str, tuple[Any, dict[str, Any]]] = {
    "lightning": (under_lightning, {"fit": LOADERS, "from a hook": FEW, "as it is": FEW, "validate": FEW,
                                    "predict": FEW}),
    "fabric": (under_fabric, {"default": LOADERS}),
    "accelerate": (under_accelerate, {"default": LOADERS, "use_seedable_sampler": LOADERS, "split_batches": FEW,
                                      "even_batches": FEW, "dispatch_batches": FEW}),
}


def main(trainer: str, folder: str) -> None:
    run, modes = TRAINERS[trainer]
    results: dict[str, dict[str, Any]] = {}
    for mode, names in modes.items():
        for name, way in itertools.product(names, ("plain", "sampler", "loader")):
            torch.manual_seed(RANK)  # The ranks agree on an order only if the trainer makes them.
            log = Log()
            run(mode, name, way, log)
            results.setdefault(f"{mode}: {name}", {})[way] = vars(log)
    Path(folder, f"{RANK}.json").write_text(json.dumps({"depth": DEPTH, "batch": BATCH, "runs": results}))
    torch.distributed.barrier()


if __name__ == "__main__":
    main(*sys.argv[1:])
