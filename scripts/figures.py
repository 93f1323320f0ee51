"""Writes the results of one run of the benchmarks into the README, the manual and the chart.

Usage: figures.py RESULTS

A page has a block for each table, from `<!-- figures: NAME... -->` to `<!-- end -->`. A name is that of a benchmark,
with `@slow` for its run on the simulated volume, or else `headline` or `machine`.
"""

from __future__ import annotations

import json
import math
import os
import re
import sys
from dataclasses import dataclass
from html import escape
from pathlib import Path
from statistics import median, quantiles

ROOT = Path(__file__).resolve().parent.parent
DISKS = {"first-pass@slow": "cloud volume", "first-pass": "local flash"}
COLOURS = {"run": "#1f6fb2", "next run": "#7db8e8", "vmtouch": "#b0b0b0"}


@dataclass
class Comparison:
    """The samples of each side, turn by turn. The first side is the one that the others are divided by."""

    benchmark: str
    title: str
    unit: str
    sides: dict[str, list[float]]

    @property
    def base(self) -> list[float]:
        return next(iter(self.sides.values()))

    @property
    def others(self) -> list[str]:
        return list(self.sides)[1:]

    def ratio(self, side: str) -> float:
        return median(self.sides[side]) / median(self.base)

    def with_spread(self, side: str) -> str:
        ratios = [one / other for one, other in zip(self.sides[side], self.base)]
        low, _, high = quantiles(ratios, n=4, method="inclusive") if len(ratios) > 1 else ratios * 3
        return f"{figure(self.ratio(side))}&nbsp;({figure(low)}–{figure(high)})"


Results = dict[str, list[Comparison]]


def figure(value: float) -> str:
    return f"{value:,.{2 if value < 2 else 1 if value < 20 else 0}f}"


def load(path: Path) -> Results:
    results: Results = {}
    for line in path.read_text().splitlines():
        entry = json.loads(line)
        name = entry["benchmark"] + ("@slow" if entry["device"] else "")
        results.setdefault(name, []).append(Comparison(name, entry["title"], entry["unit"], entry["sides"]))
    return results


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in [header, *rows]]
    lines.insert(1, "|---" * len(header) + "|")
    return "\n".join(lines)


def comparisons_table(comparisons: list[Comparison]) -> str:
    """Has a column for each side if all the comparisons have the same ones."""
    sides = comparisons[0].others
    is_uniform = all(each.others == sides for each in comparisons)
    rows = []
    for each in comparisons:
        cells = [each.with_spread(side) for side in each.others]
        if not is_uniform:
            cells = ["; ".join(f"{side} {cell}" for side, cell in zip(each.others, cells))]
        rows.append([each.title, str(len(each.base)), f"{figure(median(each.base))} {each.unit}", *cells])
    return table(["work", "turns", "alone", *(sides if is_uniform else ["times that"])], rows)


def worst_loss(results: Results) -> str:
    """Goes by the kernel at its best."""
    def share(each: Comparison) -> float:
        return each.ratio("run") / max(each.ratio("no readahead") if "no readahead" in each.sides else 1, 1)

    worst = min((each for group in results.values() for each in group if "run" in each.sides), key=share)
    disk = "the cloud volume" if worst.benchmark.endswith("@slow") else "local flash"
    return f"The worst loss of `run` in all the benchmarks is **{figure(share(worst))}**: {worst.title}, on {disk}."


def headline(results: Results) -> str:
    header = ["from cold"] + [f"{side}, {disk}" for disk in DISKS.values() for side in COLOURS]
    rows = [
        [group[0].title] + [figure(each.ratio(side)) for each in group for side in COLOURS]
        for group in zip(*(results[name] for name in DISKS))
    ]
    return table(header, rows) + "\n\n" + worst_loss(results)


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    release = ".".join(os.uname().release.split(".")[:2])
    cores = f"{os.cpu_count()} cores ({model[1] if model else os.uname().machine})"
    return f"The machine has {cores}, {memory:.0f} GiB of memory and Linux {release}."


def chart(results: Results) -> str:
    """Draws a panel for each disk, with bars that start at the kernel's speed on a logarithmic scale."""
    labels, panel, top, row, least, most = 290, 290, 60, 40, 0.125, 16.0
    titles = [each.title for each in results["first-pass"]]
    width, bottom = labels + panel * len(DISKS), top + row * len(titles)
    shapes = [f'<rect width="{width}" height="{bottom + 40}" fill="white"/>']

    def write(x: float, y: float, text: str, anchor: str = "middle") -> None:
        shapes.append(f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(text)}</text>')

    def box(x: float, y: float, length: float, height: float, colour: str) -> None:
        shapes.append(f'<rect x="{x:.0f}" y="{y:.0f}" width="{length:.0f}" height="{height:.0f}" fill="{colour}"/>')

    def place(column: int, ratio: float) -> float:
        share = math.log(min(max(ratio, least), most) / least) / math.log(most / least)
        return labels + panel * column + 20 + (panel - 40) * share

    for index, (side, colour) in enumerate(COLOURS.items()):
        box(labels + 20 + 110 * index, 10, 10, 10, colour)
        write(labels + 36 + 110 * index, 19, side, "start")
    for index, title in enumerate(titles):
        write(labels, top + row * index + 24, title, "end")
    for column, (name, disk) in enumerate(DISKS.items()):
        write(place(column, 1), top - 10, disk)
        for tick in (0.25, 0.5, 1, 2, 4, 8, 16):
            box(place(column, tick), top, 1, bottom - top, "black" if tick == 1 else "#e4e4e4")
            write(place(column, tick), bottom + 14, f"{tick:g}")
        for index, each in enumerate(results[name]):
            for bar, (side, colour) in enumerate(COLOURS.items()):
                start, end = sorted((place(column, 1), place(column, each.ratio(side))))
                box(start, top + row * index + 5 + 10 * bar, max(end - start, 1), 9, colour)
    write((labels + width) / 2, bottom + 33, "times the speed of the kernel alone")
    size = f'viewBox="0 0 {width} {bottom + 40}" font-family="sans-serif" font-size="12"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>\n' + "\n".join(shapes) + "\n</svg>\n"


def fill(page: str, results: Results) -> str:
    def block(match: re.Match[str]) -> str:
        names = match[1].split()
        if names == ["machine"]:
            content = machine()
        elif names == ["headline"]:
            content = headline(results)
        else:
            content = comparisons_table([each for name in names for each in results[name]])
        return f"<!-- figures: {match[1]} -->\n{content}\n<!-- end -->"

    return re.sub(r"<!-- figures: ([^>]*) -->.*?<!-- end -->", block, page, flags=re.DOTALL)


def main() -> None:
    results = load(Path(sys.argv[1]))
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    try:
        files = {page: fill(page.read_text(), results) for page in pages} | {ROOT / "docs/speed.svg": chart(results)}
    except KeyError as missing:
        sys.exit(f"figures: {sys.argv[1]} has no result for {missing}, so nothing was written")
    for path, text in files.items():
        path.write_text(text)


if __name__ == "__main__":
    main()
