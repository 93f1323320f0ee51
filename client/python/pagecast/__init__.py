"""Prefetch for programs that know what they will read.

`ahead` fetches the files or records of a loop into the kernel's cache, and `torch.ahead_loader` does so for a
DataLoader. Neither needs a daemon. `open` reads through the daemon's managed cache.
"""
from . import torch
from ._ahead import Ahead, AheadStats, ahead
from ._file import File, FileStats, open
from ._locations import Location, Locations, Path

__all__ = ["Ahead", "AheadStats", "File", "FileStats", "Location", "Locations", "Path", "ahead", "open", "torch"]
