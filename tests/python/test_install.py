"""Installing with pip, outside the checkout and with no index. `./dev test-python` runs it."""
from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from support import ROOT

CLEAN = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "LD_LIBRARY_PATH")}


class Pip(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.run_there(sys.executable, "-m", "venv", "venv")

    def run_there(self, *command: object) -> str:
        return subprocess.check_output(list(map(str, command)), cwd=self.folder, env=CLEAN, text=True)

    def assert_installs(self, source: object) -> None:
        self.run_there("venv/bin/pip", "install", "--no-index", "--no-cache-dir", source)
        self.assertRegex(self.run_there("venv/bin/python", ROOT / "examples/epoch.py", ROOT / "include/pagecast"),
                         "^2 files, checksum")
        mapped = self.run_there("venv/bin/python", "-c", "import pagecast; print(open('/proc/self/maps').read())")
        self.assertIn("site-packages/pagecast/libpagecast.so.1", mapped)

    def test_a_wheel_built_from_the_source_archive(self) -> None:
        self.run_there(sys.executable, "-B", "-c", "import sys; sys.path[0] = sys.argv[1]\n"
                       "import wheel_backend; wheel_backend.build_sdist('.')", ROOT / "packaging/python")
        self.run_there("venv/bin/pip", "wheel", "--no-index", "--no-cache-dir", *self.folder.glob("*.tar.gz"))
        self.assert_installs(*self.folder.glob("*.whl"))

    def test_a_git_url(self) -> None:
        if not (ROOT / ".git").exists():
            self.skipTest("the sources are not a git checkout")
        commit = self.run_there("git", "-C", ROOT, "rev-parse", "HEAD").strip()
        self.assert_installs(f"git+{ROOT.as_uri()}@{commit}")
