"""Reads the files below a folder once in shuffled order, as a data loader would. Usage: epoch.py FOLDER"""
import random
import sys
import zlib
from pathlib import Path

import pagecast

if len(sys.argv) != 2:
    sys.exit(__doc__)
paths = sorted(path for path in Path(sys.argv[1]).rglob("*") if path.is_file())
random.Random(1).shuffle(paths)

checksum = 0
for path in pagecast.ahead(paths):  # the files to come are fetched meanwhile
    checksum = zlib.crc32(path.read_bytes(), checksum)
print(f"{len(paths)} files, checksum {checksum:08x}")
