"""pagecast.open."""
from __future__ import annotations

import array
import copy
import io
import os
import pickle
import random
import subprocess
import tempfile
import threading
import zipfile
from pathlib import Path
from typing import Any

import pagecast
from support import BUILD, PAGE, WithFiles

CACHE_PAGE = 4096


def outcome(file: Any, method: str, *arguments: int) -> object:
    try:
        return getattr(file, method)(*arguments)
    except OSError as error:
        return error.errno


class Files(WithFiles):
    def start_daemon(self) -> None:
        sockets = tempfile.TemporaryDirectory()  # The path of a socket must be short.
        self.addCleanup(sockets.cleanup)
        socket = os.environ["PAGECAST_SOCKET"] = sockets.name + "/socket"
        daemon = subprocess.Popen([BUILD / "pagecast", "serve", "--socket", socket, "--cache-size", "8M"],
                                  stderr=subprocess.DEVNULL)
        self.addCleanup(daemon.wait)
        self.addCleanup(daemon.terminate)
        status = [BUILD / "pagecast", "status", "--socket", socket]
        self.assert_eventually(lambda: subprocess.run(status, capture_output=True).returncode, 0)

    def assert_acts_as_the_built_in_file(self, file: pagecast.File) -> None:
        draw = random.Random(1)
        with open(file.name, "rb", buffering=0) as plain:
            for _ in range(1000):
                call = draw.choice([("read", draw.randrange(9000)), ("read",), ("read", 0), ("readline",), ("tell",),
                                    ("seek", draw.randrange(-50_000, 50_000), draw.randrange(3))])
                self.assertEqual(outcome(file, *call), outcome(plain, *call), call)

    def test_it_acts_as_a_file_with_no_daemon(self) -> None:
        with pagecast.open(self.make_file(40_001)) as file:
            self.assert_acts_as_the_built_in_file(file)
            self.assertEqual(file.stats().cache_bytes, 0)
            self.assertGreater(file.stats().kernel_bytes, 40_001)

    def test_it_reads_and_takes_hints_through_a_daemon(self) -> None:
        self.start_daemon()
        path = self.make_file(64 * CACHE_PAGE)
        content = Path(path).read_bytes()
        ranges = [(page * CACHE_PAGE, CACHE_PAGE) for page in random.Random(1).sample(range(64), 64)]
        with pagecast.open(path) as file:
            file.hint_sequence(ranges)
            self.assertEqual(file.read_batch(ranges), [content[offset:offset + length] for offset, length in ranges])
            stats = file.stats()
            if stats.kernel_reads > 0:
                self.skipTest(f"the daemon does not cache files in {BUILD}")
            self.assertEqual(stats.hits + stats.misses, 64)
            self.assertEqual(file.pread(10, 5, next_use=3), content[5:15])
            self.assertEqual(file.pread(10, 5, discard=True), content[5:15])
            self.assertEqual(file.stats().cache_bytes, stats.cache_bytes + 20)
            with copy.copy(file) as twin:
                self.assertEqual((twin.pread(10, 5), twin.stats().cache_bytes), (content[5:15], 10))
            file.cancel_sequence()
            self.assert_acts_as_the_built_in_file(file)

    def test_hints_go_to_the_kernel_with_no_daemon(self) -> None:
        path = self.make_cold(16)
        with pagecast.open(path) as file:
            file.will_need(PAGE, 2 * PAGE)
            file.hint_sequence([(9 * PAGE, 1), (5 * PAGE, 1)])
            self.assert_comes_to_cache(path, [1, 2, 5, 9])
            file.done_with(5 * PAGE)
            self.assert_comes_to_cache(path, [1, 2])

    def test_reads_at_an_offset_fill_any_buffer_and_stop_at_the_end(self) -> None:
        path = self.make_file(100)
        content = Path(path).read_bytes()
        words = array.array("I", [0] * 5)
        with pagecast.open(Path(path)) as file:
            self.assertEqual((file.pread_into(words, 3), words.tobytes()), (20, content[3:23]))
            self.assertEqual(file.pread(2**60, 90), content[90:])
            self.assertEqual(file.read_batch([(95, 10), (0, 0), (200, 1)]), [content[95:], b"", b""])
            self.assertEqual((file.read_batch([]), file.readinto(bytearray())), ([], 0))
            self.assertEqual((file.readinto(words), words.tobytes(), file.tell()), (20, content[:20], 20))

    def test_other_libraries_can_read_through_it(self) -> None:
        with zipfile.ZipFile(self.folder / "archive", "w") as archive:
            archive.writestr("member", "first\nsecond\n")
        with pagecast.open(self.folder / "archive") as file, zipfile.ZipFile(file) as archive:
            self.assertEqual(archive.read("member"), b"first\nsecond\n")
        with io.TextIOWrapper(io.BufferedReader(pagecast.open(self.folder / "archive")), "latin-1") as text:
            self.assertIn("second\n", list(text))

    def test_errors_are_the_usual_ones(self) -> None:
        path = self.make_file(10)
        self.assertRaisesRegex(FileNotFoundError, "absent", pagecast.open, self.folder / "absent")
        self.assertRaises(IsADirectoryError, pagecast.open, self.folder)
        self.assertRaisesRegex(ValueError, "'w'", pagecast.open, path, "w")
        with pagecast.open(path) as file:
            self.assertRaisesRegex(ValueError, "offset", file.pread, 1, 2**64)
            self.assertRaisesRegex(ValueError, "size", file.read_batch, [(0, -1)])
            self.assertRaisesRegex(OSError, "Invalid argument", file.pread, 10, 2**63 - 1)
            self.assertRaises(TypeError, file.readinto, b"read-only")
            self.assertRaises(io.UnsupportedOperation, file.write, b"x")
        for use in (file.read, file.tell, file.stats, file.will_need):
            self.assertRaisesRegex(ValueError, "closed", use)
        self.assertEqual(len(Path(path).read_bytes()), 10)

    def test_a_copy_moves_and_closes_on_its_own(self) -> None:
        for duplicate in (copy.copy, copy.deepcopy):
            path = self.make_file(100)
            content = Path(path).read_bytes()
            with self.subTest(duplicate.__name__), pagecast.open(path) as file:
                os.unlink(path)
                file.seek(10)
                duplicate(file)  # and drop it
                with duplicate(file) as twin:
                    self.assertEqual((twin.read(), twin.name), (content[10:], path))
                self.assertEqual(file.read(), content[10:])
                with duplicate(file) as twin:
                    file.close()
                    self.assertEqual((twin.seek(-5, os.SEEK_END), twin.read()), (95, content[95:]))
                self.assertRaisesRegex(ValueError, "closed", duplicate, file)

    def test_pickling_is_refused_and_leaves_it_open(self) -> None:
        with pagecast.open(self.make_file(100)) as file:
            for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
                self.assertRaisesRegex(TypeError, "pass its name", pickle.dumps, file, protocol)
            self.assertEqual(len(file.read()), 100)

    def test_closing_under_a_reading_thread_is_safe_and_leaks_nothing(self) -> None:
        path = self.make_file(1 << 20)
        content = Path(path).read_bytes()
        pagecast.open(path).close()  # The library may keep a socket from its first open.
        descriptors = len(os.listdir("/proc/self/fd"))
        file = pagecast.open(path)
        outcomes: list[bool] = []

        def read_until_closed() -> None:
            try:
                while True:
                    outcomes.append(file.pread(len(content), 0) == content)
            except ValueError:
                pass

        reader = threading.Thread(target=read_until_closed)
        reader.start()
        self.assert_eventually(lambda: len(outcomes) > 3, True)
        file.close()
        reader.join()
        self.assertTrue(all(outcomes))
        self.assertLessEqual(len(os.listdir("/proc/self/fd")), descriptors)
