"""pagecast.ahead."""
from __future__ import annotations

import ctypes
import functools
import itertools
import operator
import os
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pagecast
from support import BUILD, PAGE, ROOT, WithFiles, cached_pages, prefetch_threads


def pages_of(path: str, count: int) -> list[tuple[str, int, int]]:
    return [(path, page * PAGE, PAGE) for page in range(count)]


def expire(*arguments: object) -> None:
    raise TimeoutError


class Items(WithFiles):
    def test_each_kind_of_location_is_fetched_and_yielded_as_it_is(self) -> None:
        paths = [self.make_cold(2, name) for name in ("text", "bytes", "path", "\udcff", "a", "b", "c")]
        records = self.make_cold(9)
        items = [paths[0], os.fsencode(paths[1]), Path(paths[2]), paths[3], tuple(paths[4:]), None, [],
                 (records, PAGE + 1, PAGE), [(Path(records), 5 * PAGE, 1), (records, 7 * PAGE, 0)]]
        yielded = list(pagecast.ahead(items))
        self.assertEqual(list(map(id, yielded)), list(map(id, items)))
        for path in paths:
            self.assert_comes_to_cache(path, range(2))
        self.assert_comes_to_cache(records, [1, 2, 5])

    def test_locate_maps_an_item_to_any_number_of_reads(self) -> None:
        path = self.make_cold(20)
        items = pagecast.ahead(range(4), lambda count: ((path, (4 * count + i) * PAGE, 1) for i in range(count)))
        self.assertEqual(list(items), [0, 1, 2, 3])
        self.assertEqual(items.stats().appended, 6)
        self.assert_comes_to_cache(path, [4, 8, 9, 12, 13, 14])

    def test_a_source_that_starts_again_at_iter_is_started_once(self) -> None:
        class Countdown:
            def __iter__(self) -> Any:
                self.left = list(range(10))
                return self

            def __next__(self) -> int:
                if not self.left:
                    raise StopIteration
                return self.left.pop()

        for wrap in (pagecast.ahead, pagecast.torch.AheadSampler):
            items = wrap(Countdown(), lambda _: None, depth=4)
            self.assertEqual(list(itertools.islice(items, 20)), list(range(9, -1, -1)))

    def test_a_missing_file_is_counted_and_left_to_the_reader(self) -> None:
        items = pagecast.ahead([self.folder / "absent", self.make_file(1)])
        with self.assertRaises(FileNotFoundError):
            next(items).read_bytes()
        self.assert_eventually(lambda: (items.stats().failed, items.stats().advised), (1, 1))

    def test_errors_come_in_their_turn(self) -> None:
        def failing() -> Iterator[str]:
            yield from "ab"
            raise KeyError("from the source")

        cases: list[tuple[Any, Any, type[Exception], str]] = [
            (failing(), None, KeyError, "from the source"),
            ("a b c".split(), {"a": "a", "b": "b"}.__getitem__, KeyError, "c"),
            (["a", "b", ("c", 7)], None, TypeError, "not 7; locate="),
            (["a", "b", iter(["c"])], None, TypeError, "locate="),
            (["a", "b", (1, 2, 3)], None, TypeError, r"not \(1, 2, 3\)"),
            (["a", "b", ("c", 0, 1.5)], None, TypeError, "1.5"),
            (["a", "b", ("c", -1, 1)], None, ValueError, "offset and length"),
        ]
        for source, locate, error, message in cases:
            with self.subTest(message):
                items = pagecast.ahead(source, locate)
                self.assertEqual([next(items), next(items)], ["a", "b"])
                self.assertRaisesRegex(error, message, next, items)
                self.assertEqual(list(items), [])

    def test_bad_options_fail_at_once(self) -> None:
        for options in ({"depth": 0}, {"max_bytes": 0}, {"max_bytes": -1}, {"lag": -1}):
            self.assertRaisesRegex(ValueError, next(iter(options)), pagecast.ahead, [], **options)
        self.assertRaisesRegex(TypeError, "one path", pagecast.ahead, "data.bin")
        self.assertRaisesRegex(TypeError, "locate", pagecast.ahead, [], "data.bin")


class Pace(WithFiles):
    def test_it_fetches_depth_reads_before_their_turn(self) -> None:
        path = self.make_cold(100)
        items = pagecast.ahead(pages_of(path, 100), depth=20)
        next(items)
        self.assert_comes_to_cache(path, range(20))

    def test_each_slow_item_makes_room_for_another(self) -> None:
        path = self.make_cold(100)
        items = pagecast.ahead(pages_of(path, 100), max_bytes=8 * PAGE)
        for done in range(4):
            next(items)
            self.assert_comes_to_cache(path, range(8 + done))
            time.sleep(0.002)

    def test_an_endless_source_is_only_ever_depth_ahead(self) -> None:
        path = self.make_file(1)
        for reads_each, most in ((0, 100), (1, 100), (10, 10)):
            source = itertools.count()
            items = pagecast.ahead(source, lambda _: [path] * reads_each, depth=100)
            self.assertEqual(list(itertools.islice(items, 5000)), list(range(5000)))
            self.assertIn(next(source) - 5000, range(most // 2, most + 1))

    def test_a_long_run_takes_no_more_memory(self) -> None:
        def resident_bytes() -> int:
            return int(Path("/proc/self/statm").read_text().split()[1]) * PAGE

        items = pagecast.ahead(itertools.repeat(self.make_file(1, "x" * 250)))
        sizes = [resident_bytes() for _ in itertools.islice(items, 20_000, 200_000, 179_999)]
        self.assertLess(sizes[1] - sizes[0], 8 << 20, "the paths alone come to over 40 MiB")

    def test_drop_leaves_just_what_is_not_done(self) -> None:
        path = self.make_cold(30)
        items = pagecast.ahead(pages_of(path, 30), drop=True)
        next(items)
        self.assert_comes_to_cache(path, range(30))
        for _ in range(10):
            time.sleep(0.002)
            next(items)
        self.assert_comes_to_cache(path, range(10, 30))


class Ends(WithFiles):
    def test_break_an_exception_and_close_each_end_the_thread(self) -> None:
        endless = itertools.repeat(self.make_file(1))
        for _ in pagecast.ahead(endless):
            self.assert_eventually(prefetch_threads, 1)
            break
        self.assert_eventually(prefetch_threads, 0)
        with self.assertRaises(ZeroDivisionError):
            for path in pagecast.ahead(endless):
                len(path) / 0
        self.assert_eventually(prefetch_threads, 0)
        with pagecast.ahead(endless, depth=7) as items:
            next(items)
        self.assert_eventually(prefetch_threads, 0)
        self.assertEqual((list(items), items.stats().appended), ([], 7))

    def test_the_counts_outlast_a_dropped_iterator(self) -> None:
        items = pagecast.ahead(itertools.repeat(self.make_file(1)), depth=7)
        next(items)
        stats = items.stats
        del items
        self.assert_eventually(prefetch_threads, 0)
        self.assertEqual(stats().appended, 7)

    def test_after_a_fork_both_go_on_and_only_the_parent_prefetches(self) -> None:
        path = self.make_cold(100)
        expected = pages_of(path, 100)
        items = pagecast.ahead(expected, depth=10)
        next(items)
        self.assert_comes_to_cache(path, range(10))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about forking with threads
            child = os.fork()
        if child == 0:
            try:
                os._exit(0 if list(items) == expected[1:] else 1)
            finally:
                os._exit(2)
        self.assertEqual(os.waitpid(child, 0)[1], 0)
        self.assertEqual(cached_pages(path), list(range(10)))
        self.assertEqual(list(items), expected[1:])
        self.assert_comes_to_cache(path, range(100))


class Signals(WithFiles):
    def setUp(self) -> None:
        super().setUp()
        self.addCleanup(signal.signal, signal.SIGUSR1, signal.SIG_DFL)

    @staticmethod
    def interrupted(handler: Any = None) -> Iterator[None]:
        """Yields an item, and takes a signal before the next."""
        yield None
        if handler is not None:
            signal.signal(signal.SIGUSR1, handler)
        signal.raise_signal(signal.SIGUSR1)
        yield None

    def test_no_kind_of_handler_has_its_exception_held_back(self) -> None:
        def deletes_its_arguments(error: type[Exception], number: int, frame: object) -> None:
            del number, frame
            raise error

        def removes_itself(*arguments: object) -> None:
            signal.signal(signal.SIGUSR1, signal.SIG_IGN)
            expire()

        def does_both(number: int, frame: object) -> None:
            signal.signal(number, signal.SIG_IGN)
            del number, frame
            expire()

        class Watchdog:
            def __call__(self, *arguments: object) -> None:
                del arguments
                expire()

        handlers = [expire, functools.partial(deletes_its_arguments, TimeoutError), removes_itself, Watchdog(),
                    Watchdog().__call__]
        for handler in handlers:
            with self.subTest(handler):
                self.assertRaises(TimeoutError, next, pagecast.ahead(self.interrupted(handler)))
        signal.signal(signal.SIGUSR1, does_both)
        self.assertRaises(TimeoutError, next, pagecast.ahead(self.interrupted()))
        self.assert_eventually(prefetch_threads, 0)

    def test_nor_in_locate_or_in_a_sampler(self) -> None:
        signal.signal(signal.SIGUSR1, expire)
        locations = self.interrupted()
        self.assertRaises(TimeoutError, next, pagecast.ahead(range(2), lambda _: next(locations)))
        self.assertRaises(TimeoutError, next, iter(pagecast.torch.AheadSampler(self.interrupted(), lambda _: None)))

    def test_nor_when_the_source_raises_another_in_its_place(self) -> None:
        def translating() -> Iterator[None]:
            try:
                yield from self.interrupted(expire)
            except TimeoutError:
                raise KeyError from None

        self.assertRaises(KeyError, next, pagecast.ahead(translating()))

    def test_the_sources_own_error_keeps_its_turn_even_while_a_signals_is_handled(self) -> None:
        def failing() -> Iterator[str]:
            yield "a"
            raise TimeoutError

        items = pagecast.ahead(failing())
        try:
            list(self.interrupted(expire))
        except TimeoutError:
            self.assertEqual(next(items), "a")
        self.assertRaises(TimeoutError, next, items)

    def test_one_that_is_due_as_the_iterator_is_dropped_is_not_lost(self) -> None:
        signal.signal(signal.SIGUSR1, expire)
        held = [pagecast.ahead(itertools.repeat(None))]
        next(held[0])
        stats = held[0].stats
        # No Python code runs between these two, so the handler is still due when the finalisers start.
        steps = [functools.partial(getattr(ctypes.CDLL(None), "raise"), int(signal.SIGUSR1)), held.clear]
        with self.assertRaises(TimeoutError):
            list(map(operator.methodcaller("__call__"), steps))
            stats()
        self.assertEqual(held, [])
        self.assert_eventually(prefetch_threads, 0)


class Programs(WithFiles):
    def test_a_program_can_exit_in_the_middle_and_imports_no_torch(self) -> None:
        script = ("import itertools, sys, pagecast.torch\n"
                  "items = pagecast.ahead(itertools.repeat(sys.executable))\n"
                  "next(items)\n"
                  "print('torch' in sys.modules)")
        ended = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, timeout=30)
        self.assertEqual((ended.returncode, ended.stdout, ended.stderr), (0, b"False\n", b""))

    def test_the_example_reads_the_same_under_the_shim(self) -> None:
        for number in range(200):
            self.make_file(5000, str(number))
        example = [sys.executable, "-B", ROOT / "examples/epoch.py", self.folder]
        alone = subprocess.check_output(example)
        self.assertIn(b"200 files", alone)
        shim = [BUILD / "pagecast", "run", "-q", "--engage", "always", "--cache-size", "8M", "--"]
        self.assertEqual(subprocess.check_output(shim + example), alone)
