"""Exports from mid-life"""

import argparse
import json
import logging
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas

import jaxfleet as jf
from benchmarks import _peers
from benchmarks._timing import CASES, Row, main, parts, python
from jaxfleet._core.devices import cores
from jaxfleet.formats.logs._problem import new_problem
from jaxfleet.formats.logs._reading import LogSettings, fitted_log
from jaxfleet.tables._dialect import Dialect
from tests import simulated_exports

_TRUCKS = CASES / "trucks"
_HEADINGS = "unit=Vehicle", "subsystem=Part group", "event=Job type"
_EXPORTS, _REQUIRED, _DAYS, _A_DAY = 200, 26, 7, 300
_KINDS = list(product((True, False), ("none", "at an age", "none", "on a schedule")))


def trucks(options: argparse.Namespace) -> Iterator[Row]:
    """The whole command, cold, with all 30 parts listed. A plan is for 36 trucks, at 90%."""
    truth = pandas.read_csv(_TRUCKS / "truth.csv").set_index("part")
    ages = pandas.read_csv(_TRUCKS / "true_ages.csv").set_index(["unit", "subsystem"]).age
    lives = dict(zip(truth.index, truth[["shape", "scale"]].values, strict=True))
    for name, more in (("with", ["opening_odometers.csv"]), ("without", [])):
        what = f"`trucks` {name} opening odometers"
        with tempfile.TemporaryDirectory() as folder:
            truth.rename_axis("subsystem")[[]].to_csv(listed := Path(folder) / "parts.csv")
            command = ["-m", "jaxfleet", "history", "--json", "--prior", listed, "--ignore", "WO"]
            command += [_TRUCKS / log for log in ("export.csv", "odometers.csv", *more)]
            command += [word for pair in _HEADINGS for word in ("--column", pair)]
            with_factor = python(*command)
            process = python(*command, "--after-failure", "replace")
            written = python(*command, "--after-failure", "replace", "--out", Path(folder) / "out")
            problem = simulated_exports.problem_of(
                Path(folder) / "out", 36, 2500, min_capability=0.9
            )
        yield _peers.within(options.quick, f"{what}, cold", process.seconds, 5)
        yield _peers.within(options.quick, "The same, with a repair factor", with_factor.seconds, 5)
        yield _peers.within(options.quick, "With `--out`, and so its plots", written.seconds, None)
        fits = {fit["group"]: fit for fit in json.loads(process.output)["fits"]}
        low, high = np.array([fits[part]["scale_interval"] for part in truth.index]).T
        held = int(np.sum((low <= truth.scale) & (truth.scale <= high)))
        yield Row("Scale intervals that hold the truth", f"{held} of 30", "85%", held >= 0.85 * 30)
        plan = jf.plan(problem, plans=2).plans[0]
        true = simulated_exports.true_capability(problem, plan.levels, lives, ages)
        low, high = plan.capability_interval
        figures = f"{plan.capability:.1%} ({low:.1%} to {high:.1%}); truly {true:.1%}"
        yield Row("The cheapest plan's capability", figures, "within", low <= true <= high)


def _held(seed: int) -> list[float]:
    """The shares of one export's shape and scale intervals that hold the truth, and its plan's."""
    logging.getLogger("jaxfleet").setLevel(logging.ERROR)
    by_meter, preventive = _KINDS[seed % len(_KINDS)]
    export = simulated_exports.export(
        seed, by_meter, preventive, opening=seed // len(_KINDS) % 2 > 0
    )
    listed = [{"subsystem": part} for part in export.lives]
    rows, since = simulated_exports.told(export)
    settings = LogSettings(after_failure="replace", prior=listed, **since)
    log, fit = fitted_log([rows], Dialect(), settings)
    truth = np.array([export.lives[group] for group in fit.group]).T
    intervals = zip((fit.shape_interval.T, fit.scale_interval.T), truth, strict=True)
    shares = [np.mean((low <= true) & (true <= high)) for (low, high), true in intervals]

    tables, duration = new_problem(log, fit, {}).tables, _DAYS * (_A_DAY if by_meter else 1)
    components = pandas.DataFrame(tables["components"]).assign(replace_cost=1)
    problem = jf.Problem(components, tables["fleet"], duration=duration, required_units=_REQUIRED)
    # The parts that gain most by the fit's own figures are renewed, as a planner would choose them.
    failure = problem.data.actions.failure
    levels = np.zeros(len(failure), int)
    levels[np.argsort(failure[:, 1] - failure[:, 0])[: len(levels) // 20]] = 1
    low, high = jf.evaluate(problem, levels, order=problem.units).capability_interval
    true = simulated_exports.true_capability(problem, levels, export.lives, export.ages)
    return [*shares, low <= true <= high]


def coverage(options: argparse.Namespace) -> Iterator[Row]:
    """Of the 95% intervals, over simulated exports of 30 units and 20 parts."""
    seeds = np.arange(1000, 1000 + (2 * len(_KINDS) if options.quick else _EXPORTS))
    with ProcessPoolExecutor(cores(), get_context("spawn")) as pool:
        held = np.array([*pool.map(_held, seeds.tolist())])
    by_meter, preventive = map(
        np.array, zip(*(_KINDS[seed % len(_KINDS)] for seed in seeds), strict=True)
    )
    subsets = {
        "All": seeds >= 0,
        "By meter": by_meter,
        "By date": ~by_meter,
        "With no preventive work": preventive == "none",
        "With preventive work": preventive != "none",
    }
    for name, chosen in subsets.items():
        shares = held[chosen].mean(0)
        figures = "shape {:.1%}, scale {:.1%}, capability {:.1%}".format(*shares)
        met = bool(((shares >= 0.9) & (shares <= 0.99)).all())
        yield Row(f"{name}: {chosen.sum()} exports", figures, "90 to 99%", met)


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [trucks, coverage])


if __name__ == "__main__":
    main(measure)
