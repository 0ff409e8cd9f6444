"""Restart ensembles, population 100 and 100 generations, on the paper's case"""

import argparse
import os
import socket
import statistics
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import jax

import jaxfleet as jf
from benchmarks import _peers
from benchmarks._timing import ROOT, Row, main, median_time, parts, python, timed

_SIZE = {"population": 100, "generations": 100}


def report(restarts: int, repeats: int, coordinator: str = "", process: int = 0) -> None:
    """Print the warm time of an ensemble, as a process of its own or as one of two."""
    if coordinator:
        jax.distributed.initialize(coordinator, 2, process, coordinator_bind_address=coordinator)
    print(
        median_time(
            partial(jf.plan, jf.load(_peers.PAPER), restarts=restarts, plain_start=True, **_SIZE),
            repeats,
        )
    )


def size(options: argparse.Namespace) -> Iterator[Row]:
    """Time and memory as the restarts grow tenfold, and the rate beside pymoo's."""
    few = 128 if options.quick else 1024
    program = "import benchmarks.ensembles as b; b.report({}, {})"
    small, large = python("-c", program.format(few, 3)), python("-c", program.format(10 * few, 1))
    seconds, ratio = float(small.output), float(large.output) / float(small.output)
    measured = f"{seconds:.1f} s warm, {small.gigabytes:.2f} GB"
    yield Row(f"{few:,} restarts", measured, "2 GB", small.gigabytes < 2)
    growth = large.gigabytes / small.gigabytes
    yield Row(
        f"{10 * few:,} restarts",
        f"{ratio:.1f} times the time, {growth:.2f} times the memory",
        "11 times; about the same",
        ratio <= 11 and growth < 1.25,
    )
    flags = [word for name, value in _SIZE.items() for word in (f"--{name}", value)]
    cold = python(
        "-m", "jaxfleet", "plan", _peers.PAPER, "--restarts", few, "--plain-start", *flags
    )
    yield Row(
        f"{few:,} restarts, the whole command cold",
        f"{cold.seconds:.1f} s, {cold.gigabytes:.2f} GB",
    )
    nsga2 = partial(_peers.nsga2, jf.load(_peers.PAPER), *_SIZE.values())
    theirs = 1 / statistics.median(timed(partial(nsga2, seed))[0] for seed in range(5))
    ours = few / seconds
    measured = f"{ours:.0f}, {ours / theirs:.0f} times pymoo's {theirs:.2f}"
    yield Row("Restarts a second", measured, "100 times", ours >= 100 * theirs)


def processes(options: argparse.Namespace) -> Iterator[Row]:
    """Two processes on loopback, each held to one core, against one such process."""
    restarts, cores = 128 if options.quick else 1024, sorted(os.sched_getaffinity(0))

    def start(process: int, coordinator: str) -> subprocess.Popen[str]:
        program = (
            f"import os; os.sched_setaffinity(0, [{cores[process]}]); "
            f"import benchmarks.ensembles as b; b.report({restarts}, 3, {coordinator!r}, {process})"
        )
        command = [sys.executable, "-c", program]
        return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)

    def slowest(children: list[subprocess.Popen[str]]) -> float:
        return max(float(child.communicate()[0].split()[-1]) for child in children)

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        coordinator = f"127.0.0.1:{probe.getsockname()[1]}"
    one, two = slowest([start(0, "")]), slowest([start(i, coordinator) for i in range(2)])
    measured = f"{one / two:.2f} times: {two:.2f} s against {one:.2f} s"
    yield Row("Two single-core processes against one", measured, "1.7 times", one >= 1.7 * two)


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves. Two processes on one accelerator would gain nothing."""
    return parts(options, [size, processes] if jax.default_backend() == "cpu" else [size])


if __name__ == "__main__":
    main(measure)
