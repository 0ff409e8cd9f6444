"""Histories"""

import argparse
import datetime
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import jaxfleet as jf
from benchmarks import _peers
from benchmarks._timing import Row, main, median_time, parts, python, timed

Events = tuple[np.ndarray, np.ndarray]
_ESTIMATES = ("shape", "scale", "repair_factor", "service_factor")
# By scipy, from the same files.
_ENGINES = [(2.64968, 16240.2, 0.52375, 0.16978)]
_AZURE = [(1.72588, 144.056), (1.61995, 118.863), (1.90402, 173.556), (1.93673, 148.496)]
_GROUPS = 200


def public_logs(options: argparse.Namespace) -> Iterator[Row]:
    """From the files as they are."""
    if options.data is None:
        return
    logs = options.data / "logs"
    engines = jf.fit_history(
        logs / "engines" / "OREngines.csv",
        columns={"unit": "System", "event": "Type"},
        events={"failed": -1, "serviced": 1},
    )
    azure = jf.fit_history(
        logs / "azure" / "PdM_maint.csv",
        logs / "azure" / "PdM_failures.csv",
        columns={"unit": "machineID", "subsystem": ["comp", "failure"]},
        holds={0: "replaced", 1: "failed"},
        since=datetime.datetime(2020, 1, 1, 6),
        until=datetime.datetime(2021, 1, 1, 6),
        after_failure="replace",
    )
    for name, fit, known in (("engines", engines, _ENGINES), ("Azure sample", azure, _AZURE)):
        ours = np.transpose([getattr(fit, figure) for figure in _ESTIMATES[: len(known[0])]])
        error = abs(ours / known - 1).max()
        yield Row(f"The {name}, against scipy's fit", f"off by {error:.0e}", "1e-3", error <= 1e-3)


def simulated(histories: int, events: int, seed: int) -> Events:
    """By history and event: the time since the one before, and whether it is a failure."""
    random = np.random.default_rng(seed)
    shape, scale = random.uniform(2, 3.5), random.uniform(300, 3000)
    repair, service = random.uniform(0.4, 0.8), random.uniform(0.1, 0.4)
    luck = random.exponential(size=(events, histories))
    due = scale * random.uniform(0.3, 1.2, luck.shape)
    age, steps = np.zeros(histories), np.empty_like(luck)
    for event in range(events):
        life = scale * ((age / scale) ** shape + luck[event]) ** (1 / shape) - age
        steps[event] = np.minimum(life, due[event])
        age = (age + steps[event]) * np.where(life < due[event], repair, service)
    return steps.T, (steps < due).T


def _columns(groups: list[Events]) -> dict[str, np.ndarray]:
    """Each group is a type of unit."""
    units = [np.indices(s.shape)[0].ravel() * len(groups) + n for n, (s, _) in enumerate(groups)]
    return {
        "unit": np.concatenate(units),
        "type": np.repeat([f"P{n}" for n in range(len(groups))], list(map(len, units))),
        "time": np.concatenate([steps.cumsum(1).ravel() for steps, _ in groups]),
        "event": np.where(np.concatenate([f.ravel() for _, f in groups]), "failed", "serviced"),
    }


def _from_mid_life(columns: dict[str, np.ndarray], events: int) -> dict[str, np.ndarray]:
    """Each history's second event becomes its opening reading, and the first is left out."""
    place = np.arange(len(columns["unit"])) % events
    columns = columns | {"event": np.where(place == 1, "seen", columns["event"])}
    return {name: column[place > 0] for name, column in columns.items()}


def _command(columns: dict[str, np.ndarray]) -> tuple[float, float]:
    rows = list(zip(*(column.tolist() for column in columns.values()), strict=True))
    order = np.random.default_rng(0).permutation(len(rows)).tolist()
    with tempfile.TemporaryDirectory() as folder:
        lines = ("{},{},{:.2f},{}\n".format(*rows[number]) for number in order)
        (log := Path(folder) / "log.csv").write_text(",".join(columns) + "\n" + "".join(lines))
        return python("-m", "jaxfleet", "history", log, "--json")[:2]


def million(options: argparse.Namespace) -> Iterator[Row]:
    """The whole command, cold, from a CSV file in random order."""
    seconds, gigabytes = _command(_columns([simulated(2000, 50, seed) for seed in range(10)]))
    yield _peers.within(options.quick, "1,000,000 events in 20,000 equal histories", seconds, 2)
    yield Row("Their peak memory", f"{gigabytes:.2f} GB", "2 GB", gigabytes < 2)
    unequal, gigabytes = _command(_columns([simulated(1, 500_000, 0), simulated(100_000, 5, 1)]))
    yield _peers.within(options.quick, "Half in one history, half in 100,000", unequal, 2)
    yield Row("Their peak memory", f"{gigabytes:.2f} GB", "2 GB", gigabytes < 2)
    export = _from_mid_life(_columns([simulated(2000, 52, seed) for seed in range(10)]), 52)
    seconds, gigabytes = _command(export)
    yield _peers.within(options.quick, "20,000 histories of unknown age", seconds, 2)
    yield Row("Their peak memory", f"{gigabytes:.2f} GB", "2 GB", gigabytes < 2)
    tenth, _ = _command(_columns([simulated(200, 50, seed) for seed in range(10)]))
    yield Row("100,000 events", f"{tenth:.1f} s")


def _by_scipy(steps: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """The likelihood is vectorised over the histories, and the scale is taken in closed form."""
    steps, failed, unit = steps.T / steps.max(), failed.T, steps.max()
    count = failed.sum()

    def sums(shape: float, repair: float, service: float) -> tuple[float, float]:
        starts, kept = np.zeros_like(steps), np.where(failed, repair, service)
        for event in range(1, len(steps)):
            starts[event] = (starts[event - 1] + steps[event - 1]) * kept[event - 1]
        ends = starts + steps
        return (ends**shape - starts**shape).sum(), np.log(ends[failed]).sum()

    def loss(x: np.ndarray) -> float:
        mass, log_ages = sums(*x)
        return np.log(mass / x[0]) - (x[0] - 1) * log_ages / count

    for factor in 0, 1:  # as good as new, and as bad as old
        minimize(lambda x, f=factor: loss([*x, f, f]), [2], method="L-BFGS-B", bounds=[(0.01, 200)])
    bounds = [(0.01, 200), (0, 1), (0, 1)]
    x = minimize(loss, [2, 0.5, 0.5], method="L-BFGS-B", bounds=bounds, tol=1e-10).x
    return np.array([x[0], unit * (sums(*x)[0] / count) ** (1 / x[0]), *x[1:]])


def groups(options: argparse.Namespace) -> Iterator[Row]:
    """Three fits for each group. Ours also reads and checks the columns, and gives intervals."""
    for histories, events in (20, 25), (3, 150):
        yield from _beside_scipy(histories, events)


def _beside_scipy(histories: int, events: int) -> Iterator[Row]:
    every = [simulated(histories, events, seed) for seed in range(_GROUPS)]
    columns, what = _columns(every), f"{_GROUPS} groups of {histories} histories of {events} events"
    loop, theirs = timed(lambda: [_by_scipy(*group) for group in every])
    warm, fit = median_time(lambda: jf.fit_history(columns)), jf.fit_history(columns)
    ours = np.transpose([getattr(fit, figure) for figure in _ESTIMATES])
    figures = f"{warm:.2f} s, against {loop:.2f} s: {loop / warm:.1f} times as fast"
    yield Row(f"{what}, warm, beside scipy", figures, "20 times", loop >= 20 * warm)
    agree = np.isclose(ours, theirs, rtol=1e-3, atol=1e-3).all(1).sum()
    yield Row("Groups on which scipy agrees to 1e-3", f"{agree} of {_GROUPS}")


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [public_logs, million, groups])


if __name__ == "__main__":
    main(measure)
