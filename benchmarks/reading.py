"""Reading a problem: time and memory against the number of rows."""

import argparse
import random
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import xlsxwriter

from benchmarks._timing import CASES, Row, main, median_time, parts, python

_HEADER: list[str | float] = ["unit", "subsystem", "position", "age", "status"]
_SUBSYSTEMS, _COUNT = 20, 5
_COMPONENTS = [
    {"subsystem": f"S{s}", "count": _COUNT, "shape": 2, "scale": 900, "replace_cost": 1}
    for s in range(_SUBSYSTEMS)
]
# Each reading has a process of its own, so that its peak is its own. The workbook library
# allocates outside Python, where tracemalloc would not see it.
_READ = """
import time, python_calamine, jaxfleet as jf
build = jf.Problem
before = open("/proc/self/status").read().partition("VmRSS:")[2].split()[0]
start = time.perf_counter()
build({components!r}, {path!r}, duration=1)
print(time.perf_counter() - start, 1024 * int(before))
"""

Rows = list[list[str | float]]


def _fleet(rows: int) -> Rows:
    rng = random.Random(0)
    return [
        [f"U{unit}", f"S{subsystem}", position, round(rng.uniform(0, 9000), 2), "working"]
        for unit in range(rows // (_SUBSYSTEMS * _COUNT))
        for subsystem in range(_SUBSYSTEMS)
        for position in range(1, _COUNT + 1)
    ]


def _csv(path: Path, rows: Rows) -> None:
    path.write_text("\n".join(",".join(map(str, row)) for row in [_HEADER, *rows]))


def _european(path: Path, rows: Rows) -> None:
    _csv(path, rows)
    text = path.read_text().replace(",", ";").replace(".", ",")
    path.write_text(f"Export\n\n{text}", encoding="utf-16")


def _xlsx(path: Path, rows: Rows) -> None:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([_HEADER, *rows]):
            sheet.write_row(number, 0, row)


def _read(write: Callable[[Path, Rows], None], rows: int, repeats: int) -> tuple[float, float]:
    """The least seconds to read a fleet table of so many rows, and the megabytes that it adds."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fleet"
        write(path, _fleet(rows))
        code = _READ.format(components=_COMPONENTS, path=str(path))
        runs = [python("-c", code) for _ in range(repeats)]
    seconds = min(float(run.output.split()[0]) for run in runs)
    return seconds, min(1000 * run.gigabytes - int(run.output.split()[1]) / 1e6 for run in runs)


def reading(options: argparse.Namespace) -> Iterator[Row]:
    """The paper's case, then each form of file at two sizes."""
    import jaxfleet as jf

    yield Row(
        "Load the paper's case", f"{1000 * median_time(lambda: jf.load(CASES / 'paper')):.1f} ms"
    )
    repeats = 1 if options.quick else 3
    for name, write in (("CSV", _csv), ("UTF-16, decimal commas", _european), ("xlsx", _xlsx)):
        (short, small), (long, large) = (_read(write, n, repeats) for n in (10_000, 100_000))
        yield Row(f"{name}: 100,000 rows", f"{long:.2f} s, {large:.0f} MB", "≤ 5 s", long <= 5)
        time, memory = long / short, large / small
        yield Row(
            f"{name}: 100,000 rows against 10,000",
            f"{time:.1f} times the time, {memory:.1f} times the memory",
            "about 10 (≤ 13)",
            max(time, memory) <= 13,
        )
    if not options.quick:
        seconds, megabytes = _read(_csv, 500_000, 1)
        yield Row("CSV: 500,000 rows, the limit", f"{seconds:.1f} s, {megabytes:.0f} MB")


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [reading])


if __name__ == "__main__":
    main(measure)
