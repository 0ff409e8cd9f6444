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
from benchmarks import _peers
from benchmarks._fleets import vehicles, write_vehicles
from benchmarks._timing import CASES, Row, main, parts, python, timed
from jaxfleet._core._progress import silent
from jaxfleet.planning._selection import spread
from jaxfleet.planning.exact._planner import exact_front


def stage_one(problem: jf.Problem) -> tuple[int, float | None]:
    """The size of the front within the limits, and the median gap of 60 plans if it has one."""
    front, proof = exact_front(problem.data, 1, silent)
    front = front.within(problem.data.limits)
    some = spread(front, 60)
    some.all_levels()
    bounds = list(map(proof.cheapest, some.capability, some.risk))
    return len(front), None if proof.complete else float(np.median(some.cost / bounds - 1))


def report_stage_one(units: int, required: int, copies: int, seeds: int) -> None:
    """Print the first time, the warm times and the fronts, as a process of its own."""
    problems = [vehicles(units, required, seed, copies=copies) for seed in range(seeds + 1)]
    print(json.dumps([timed(partial(stage_one, problem)) for problem in problems]))


def report_time_limit(share: float) -> None:
    """Print what planning 100 vehicles under a binding limit takes and gives."""
    problem = vehicles(100, 85)
    # The paper's replacements take no time, and then no limit would bind.
    problem = problem.replace(replace_time=problem.fleet.repair_time)
    free = jf.plan(problem).plans
    limit = share * free[-1].makespan
    seconds, result = timed(partial(jf.plan, problem.replace(max_time=limit)))
    fit = sum(plan.makespan <= limit for plan in free)
    print(json.dumps([seconds, fit, len(result.plans), result.plans[-1].capability]))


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
    gaps = [found for _, (_, found) in runs if found is not None]
    if gaps:
        goal = (f"{gap:.1%}", max(gaps) <= gap) if gap else ("complete", False) if warm else ()
        yield Row(f"{name}, median gap, worst of {len(runs)} fleets", f"{max(gaps):.2%}", *goal)
    else:
        goal = ("complete", True) if warm else ()
        yield Row(f"{name}, front", f"complete in all {len(runs)} fleets", *goal)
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
    """Fleets whose front is complete."""
    yield from _fleet(options, (4, 3), warm=200, cold=10)
    yield from _fleet(options, (12, 10), warm=10)


def large(options: argparse.Namespace) -> Iterator[Row]:
    """Fleets that get a bound."""
    yield from _fleet(options, (100, 85), gap=0.003, warm=4, cold=2)
    if not options.quick:
        yield from _fleet(options, (1000, 880), gap=0.02, warm=0.5, gigabytes=4)


def large_units(options: argparse.Namespace) -> Iterator[Row]:
    """The same number of units with ten times the components."""
    for copies in (1, 10):
        yield from _fleet(options, (20, 17), copies=copies)


def time_limit(options: argparse.Namespace) -> Iterator[Row]:
    """Both stages with a limit that binds."""
    problem = jf.load(CASES / "short_break" / "problem.toml")
    lines = (CASES / "short_break" / "plans.jsonl").read_text().splitlines()
    for budget, known in zip((10, 20, 35), map(json.loads, lines), strict=True):
        plan = partial(jf.plan, problem.replace(budget=budget))
        runs = [timed(partial(plan, seed=seed)) for seed in _peers.seeds(options.quick)]
        share = min(result.plans[-1].capability for _, result in runs) / known["capability"]
        seconds = statistics.median(seconds for seconds, _ in runs)
        what = f"`short_break`, budget {budget}, worst seed against the integer program"
        yield Row(what, f"{share:.2%}, in {seconds:.1f} s", "99.5%", share >= 0.995)
    (seconds, fit, plans, capability), peak = _apart("report_time_limit(0.82)")
    name = "85 of 100 with a binding `max_time`"
    yield Row(name, f"{plans} plans, up to {capability:.1%}; of the 60 without it, {fit} fit")
    yield _peers.within(options.quick, f"{name}, with its compilation", seconds, 0.5)
    yield Row(f"{name}, peak memory", f"{peak:.2f} GB", "2 GB", peak < 2)


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [small, large, large_units, time_limit])


if __name__ == "__main__":
    main(measure)
