"""Draw quality against time on the paper's case: ``python -m benchmarks.quality_plot FILE``."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import jaxfleet as jf
from benchmarks import _peers
from benchmarks._timing import timed
from jaxfleet.report._figure import new_figure, png

_SEEDS = range(3)


def _curve(run: Callable[[int, int], _peers.Floats], generations: list[int]) -> _peers.Floats:
    """Rows of median time and quality, one for each length of run."""
    run(2, 0)
    runs = [[timed(partial(run, length, seed)) for seed in _SEEDS] for length in generations]
    return np.median([[(t, _peers.quality(front)) for t, front in row] for row in runs], axis=1)


def main(path: Path) -> None:
    """Measure every method, and write the picture."""
    problem = jf.load(_peers.PAPER)

    def search(method: str, generations: int, seed: int) -> _peers.Floats:
        settings = {
            "generations": generations,
            "seed": seed,
            "plain_start": method == "mssa" or None,
        }
        return _peers.points(jf.plan(problem, method=method, **settings))

    curves = {
        "exact, 60 plans": _curve(lambda *_: _peers.points(jf.plan(problem)), [1]),
        "mssa, 60 plans": _curve(partial(search, "mssa"), [1, 3, 10, 30, 100, 300, 1000, 3000]),
        "mssa-paper, 60 plans": _curve(partial(search, "mssa-paper"), [30, 100, 300, 1000, 3000]),
        "pymoo NSGA-II from mssa's start, 400 plans": _curve(
            partial(_peers.nsga2, problem, 400, sparse=True), [10, 25, 50, 100, 200, 500]
        ),
    }
    figure = new_figure(7.5, 4)
    axes = figure.add_subplot(xscale="log", xlabel="Seconds, without compilation (2 CPU cores)")
    for (label, rows), marker in zip(curves.items(), "*os^", strict=True):
        exact = marker == "*"
        style = {"markersize": 15, "linestyle": "", "zorder": 3} if exact else {"markersize": 5}
        axes.plot(rows[:, 0], 100 * rows[:, 1], marker=marker, label=label, **style)
        print(label, rows.round(4).tolist())
    axes.set(ylabel="Quality (% of the exact front's hypervolume)", ylim=(-3, 105))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=9, columnspacing=1)
    path.write_bytes(png(figure))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
