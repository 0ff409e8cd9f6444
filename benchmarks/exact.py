"""The exact planner, and planning under a time limit"""

import argparse
import json
import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import jaxfleet as jf
from benchmarks import _peers, _provers
from benchmarks._fleets import vehicles, write_vehicles
from benchmarks._timing import Row, main, median_time, parts, python, timed
from jaxfleet._core._progress import silent
from jaxfleet.solve.exact._methods import exact_front

_MOST_TURNS = 20_000


def stage_one(problem: jf.Problem) -> float | None:
    """Find 60 plans with their levels; their median gap, or ``None`` if they are optimal."""
    _, plans, proof, *_ = exact_front(problem.data.instance, problem.data.limits, 60, 1, silent)
    plans.all_levels()
    if proof is None or not plans:
        raise RuntimeError("the fleet has no plan within its limits")
    bounds = list(map(proof.cheapest, plans.capability, plans.risk))
    return None if proof.complete else float(np.median(plans.cost / bounds - 1))


def report_stage_one(units: int, required: int, copies: int, seeds: int) -> None:
    """Print the first time, the warm times and the gaps, as a process of its own."""
    problems = [vehicles(units, required, seed, copies=copies) for seed in range(seeds + 1)]
    print(json.dumps([timed(partial(stage_one, problem)) for problem in problems]))


def _apart(call: str) -> tuple[list, float]:
    process = python("-c", f"import benchmarks.exact as b; b.{call}")
    return json.loads(process.output), process.gigabytes


def _fleet(
    options: argparse.Namespace,
    size: tuple[int, int],
    *,
    copies: int = 1,
    gap: float | None = None,
    warm: float | None = None,
    cold: float | None = None,
    gigabytes: float | None = None,
) -> Iterator[Row]:
    name = f"{size[1]:,} of {size[0]:,}" + f", {18 * copies} components each" * (warm is None)
    seeds = 1 if options.quick or size[0] * copies > 100 else 5
    runs, peak = _apart(f"report_stage_one({size[0]}, {size[1]}, {copies}, {seeds})")
    gaps = [found for _, found in runs if found is not None]
    if gaps:
        goal = (f"{gap:.1%}", max(gaps) <= gap) if gap else ("optimal", False) if warm else ()
        yield Row(f"{name}, median gap, worst of {len(runs)} fleets", f"{max(gaps):.2%}", *goal)
    else:
        goal = ("optimal", True) if warm else ()
        yield Row(f"{name}, status", f"optimal in all {len(runs)} fleets", *goal)
    within = partial(_peers.within, options.quick)
    yield within(f"{name}, warm", statistics.median(seconds for seconds, _ in runs[1:]), warm)
    if cold:
        with tempfile.TemporaryDirectory() as folder:
            path = write_vehicles(Path(folder), *size)
            times = [python("-m", "jaxfleet", "plan", path).seconds for _ in range(min(seeds, 3))]
        yield within(f"{name}, the whole command cold", statistics.median(times), cold)
    else:
        yield within(f"{name}, with compilation", runs[0][0], None)
    goal = (f"{gigabytes} GB", peak < gigabytes) if gigabytes else ()
    yield Row(f"{name}, peak memory", f"{peak:.2f} GB", *goal)


def small(options: argparse.Namespace) -> Iterator[Row]:
    """The paper's own size."""
    yield from _fleet(options, (4, 3), warm=200, cold=10)


def sizes(options: argparse.Namespace) -> Iterator[Row]:
    """Every fourth size up to 40 and some beyond, with 85% of the units required."""
    few, many = ((8, 20), (50,)) if options.quick else (range(8, 41, 4), (44, 48, 50, 60, 75, 90))
    for span in (few, many):
        runs = {}
        for units in span:
            stage_one(vehicles(units, round(0.85 * units), 1))
            runs[units] = timed(partial(stage_one, vehicles(units, round(0.85 * units))))
        name = f"{span[0]} to {span[-1]} units"
        gaps = [gap for _, gap in runs.values() if gap is not None]
        figure = f"optimal in {len(runs) - len(gaps)} of {len(runs)}"
        figure += f"; median gaps up to {max(gaps):.2%}" if gaps else ""
        yield Row(f"{name}, status", figure, *(("optimal", not gaps) if span is few else ()))
        slowest = max(runs, key=lambda units: runs[units][0])
        what = f"{name}, warm, at the slowest ({slowest})"
        yield _peers.within(options.quick, what, runs[slowest][0], 15)


def large(options: argparse.Namespace) -> Iterator[Row]:
    """Fleets that get a bound."""
    yield from _fleet(options, (100, 85), gap=0.003, warm=15, cold=2)
    if not options.quick:
        yield from _fleet(options, (1000, 880), gap=0.005, warm=5, gigabytes=4)


def large_units(options: argparse.Namespace) -> Iterator[Row]:
    """Vehicles with ten times the components."""
    yield from _fleet(options, (20, 17), copies=10)


def accelerator(options: argparse.Namespace) -> Iterator[Row]:
    """What stage one would ask of an accelerator, counted on this device."""
    units, required = (200, 172) if options.quick else (1000, 880)
    with tempfile.TemporaryDirectory() as folder:
        path = write_vehicles(Path(folder), units, required)
        counts = json.loads(python("-m", "benchmarks._steps", path).output)
    name, turns = f"{required} of {units:,} on the accelerator's path", counts["turns"]
    yield Row(
        f"{name}, sequential iterations", f"{turns:,}", f"{_MOST_TURNS:,}", turns <= _MOST_TURNS
    )
    yield Row(f"{name}, dispatches", f"{counts['dispatches']:,}")


def provers(options: argparse.Namespace) -> Iterator[Row]:
    """Solvers that prove one budget, beside the planner's 60 plans."""
    limit = _peers.yardstick(options.quick)[0]
    peers = [
        ("HiGHS", 20, 20, _provers.highs, (0.1, 0.3, 0.5, 0.7, 0.9)),
        ("SCIP", 4, 3, partial(_provers.scip, time_limit=limit), (0.5,)),
    ]
    for peer, units, required, solve, shares in peers:
        problem = vehicles(units, required).replace(min_capability=None)
        ours = median_time(partial(stage_one, problem), 3)
        result, name = jf.plan(problem), f"{required} of {units}"
        yield Row(f"{name}, jaxfleet", f"60 plans, {result.status}, in {ours:.2f} s")
        plans = [result.plans[int(share * len(result.plans))] for share in shares]
        answers = [(solve(problem, plan.cost * (1 + 1e-9)), plan.capability) for plan in plans]
        seconds = statistics.median(answer.seconds for answer, _ in answers)
        short = max(abs(answer.capability - capability) for answer, capability in answers)
        unproven = max(answer.bound - answer.capability for answer, _ in answers)
        figures = f"off our capability by {short:.0e}, and its own bound by {abs(unproven):.0e}"
        yield Row(f"{name}, {peer}", f"one plan in {seconds:.2f} s; {figures}")


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [small, sizes, large, large_units, accelerator, provers])


if __name__ == "__main__":
    main(measure)
