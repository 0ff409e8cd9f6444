"""What the benchmarks share: their options, their clocks and their table."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "cases"

T = TypeVar("T")


class Row(NamedTuple):
    """One line of the table. ``met`` is ``None`` for a figure with no target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


class Process(NamedTuple):
    """What a whole process took and printed."""

    seconds: float
    gigabytes: float
    output: str


def timed(call: Callable[[], T]) -> tuple[float, T]:
    """The wall time of a call, and its value. The call must wait for its own result."""
    start = time.perf_counter()
    value = call()
    return time.perf_counter() - start, value


def median_time(call: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time of a call, after one call to warm it up."""
    call()
    return statistics.median(timed(call)[0] for _ in range(repeats))


def python(*arguments: object, cache: str = "off") -> Process:
    """Run Python in a new process, by default with no compilation cache."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, "-m", "benchmarks._peak", *map(str, arguments)],
            cwd=ROOT,
            env={**os.environ, "JAXFLEET_CACHE": cache},
            stdout=output,
        )
        if child.wait():
            raise RuntimeError(f"python {arguments} ended with status {child.returncode}")
        seconds = time.perf_counter() - start
        output.seek(0)
        printed, _, peak = output.read().rstrip().rpartition("\n")
        return Process(seconds, int(peak) / 1e9, printed)


def twice(*arguments: object) -> tuple[Process, Process]:
    """Run Python with an empty compilation cache, and then again with what that run left there."""
    with tempfile.TemporaryDirectory() as cache:
        return python(*arguments, cache=cache), python(*arguments, cache=cache)


def show(rows: Iterable[Row]) -> None:
    """Print rows as a Markdown table, each as soon as it is measured."""
    print("| What | Measured | Target | Met |\n|---|---|---|---|", flush=True)
    for row in rows:
        met = "" if row.met is None else "yes" if row.met else "**no**"
        print(f"| {row.what} | {row.measured} | {row.target} | {met} |", flush=True)


def main(*measures: Callable[[argparse.Namespace], Iterator[Row]]) -> None:
    """Parse the common options and print each benchmark's table."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--data", type=Path, help="the folder of public data")
    parser.add_argument("--quick", action="store_true", help="a small sample, for trying changes")
    parser.add_argument("--only", nargs="+", metavar="PART", help="run just these parts")
    options = parser.parse_args()
    for measure in measures:
        print(f"\n## {(sys.modules[measure.__module__].__doc__ or '').splitlines()[0]}\n")
        show(measure(options))


def parts(
    options: argparse.Namespace, measures: Sequence[Callable[[argparse.Namespace], Iterator[Row]]]
) -> Iterator[Row]:
    """The rows of those parts of a benchmark that ``--only`` leaves."""
    for measure in measures:
        if not options.only or measure.__name__ in options.only:
            yield from measure(options)
