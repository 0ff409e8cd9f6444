"""Fleets shaped like real ones"""

import argparse
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import _peers
from benchmarks._shapes import SHAPES, write_shape
from benchmarks._timing import Row, main, python

# The share of Y that the whole command may take, and the median gap.
_TARGETS = {
    "airline": (4, 0.005),
    "army": (4, 0.005),
    "rail": (1, 0.01),
    "plant": (1, 0.01),
    "vans": (0.5, 0.02),
}
_WORST_GAP, _GIGABYTES = 0.05, 4


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """The whole command on each shape that ``--only`` leaves."""
    for name, (share, goal) in _TARGETS.items():
        if name not in (options.only or (["army"] if options.quick else _TARGETS)):
            continue
        with tempfile.TemporaryDirectory() as folder:
            path = write_shape(Path(folder), SHAPES[name], 0)
            process = python("-m", "jaxfleet", "plan", path, "--json")
        gaps = [
            plan["cost"] / plan["cost_bound"] - 1 if plan["cost"] else 0
            for plan in json.loads(process.output)["plans"]
            if 0.1 <= plan["capability"] <= 0.9999
        ]
        median, worst, peak = float(np.median(gaps)), max(gaps), process.gigabytes
        what = f"`{name}`, the whole command cold"
        yield _peers.within(options.quick, what, process.seconds, share)
        yield Row(
            f"`{name}`, median and worst gap of {len(gaps)} plans",
            f"{median:.2%}, {worst:.2%}",
            f"{goal:.1%}, {_WORST_GAP:.0%}",
            median <= goal and worst <= _WORST_GAP,
        )
        yield Row(f"`{name}`, peak memory", f"{peak:.2f} GB", f"{_GIGABYTES} GB", peak < _GIGABYTES)


if __name__ == "__main__":
    main(measure)
