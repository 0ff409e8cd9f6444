"""Several limits"""

import argparse
import csv
import json
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import jaxfleet as jf
from benchmarks import _integer_programs, _peers
from benchmarks._fleets import vehicles
from benchmarks._timing import CASES, Row, main, parts, timed

_PLANS = 60
_SAMPLED = 6  # On 60 units HiGHS gets so many of the budgets, and its time is scaled up.
_PEER_SECONDS, _SECONDS_AN_ORDER = 45, 10
_BEFORE = 0.888  # the best capability under this time limit that annealing alone finds


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _warm(problem: jf.Problem) -> tuple[float, jf.Result]:
    jf.plan(problem)
    return timed(partial(jf.plan, problem))


def _gap(name: str, result: jf.Result, most: float) -> Row:
    gaps = [plan.gap for plan in result.plans if plan.gap is not None]
    median, short = statistics.median(gaps), result.bound[-1, 1] - result.plans[-1].capability
    figures = f"{median:.2%}; the best plan is within {100 * short:.2f} points of any"
    return Row(f"{name}, median gap", figures, f"{most:.1%}", median <= most)


def _beside_highs(name: str, problem: jf.Problem, sample: int, times: float) -> Iterator[Row]:
    seconds, result = _warm(problem)
    yield _gap(name, result, 0.005)
    choices = _integer_programs.choices_of(problem)
    places = ((np.arange(sample) + 0.5) / sample * len(result.plans)).astype(int)
    plans = [result.plans[place] for place in places]
    solve = partial(_integer_programs.within_resources, problem, choices)
    answers = [solve(plan.cost * (1 + 1e-9)) for plan in plans]
    theirs = _PLANS * statistics.mean(answer.seconds for answer in answers)
    figures = f"{seconds:.2f} s, against {theirs:.0f} s: {theirs / seconds:.1f} times as fast"
    yield Row(
        f"{name}, 60 plans warm, beside HiGHS", figures, f"{times} times", theirs >= times * seconds
    )
    share = min(p.capability / a.capability for p, a in zip(plans, answers, strict=True))
    yield Row(f"{name}, our worst share of HiGHS's capability, of {sample}", f"{share:.2%}")


def stock(options: argparse.Namespace) -> Iterator[Row]:
    """Twelve units with spares and trades, all required."""
    problem = jf.load(CASES / "stock")
    best = np.loadtxt(CASES / "stock" / "best.csv", delimiter=",", skiprows=1)
    share = min(jf.plan(problem.replace(budget=b)).plans[-1].capability / c for b, c in best)
    yield Row(
        "`stock`, worst share of the six proven optima", f"{share:.2%}", "99.8%", share >= 0.998
    )
    yield from _beside_highs("`stock`", problem, _SAMPLED if options.quick else _PLANS, 5)


def sixty(options: argparse.Namespace) -> Iterator[Row]:
    """The first 60 units of ``big_stock``, all required, with 60% of its resources."""
    folder = CASES / "big_stock"
    problem = jf.Problem(
        folder / "components.csv",
        [row for row in _rows(folder / "fleet.csv") if int(row["unit"][1:]) <= 60],
        actions=folder / "actions.csv",
        resources={name: round(0.6 * n) for name, n in jf.load(folder).resources.items()},
        duration=150,
        budget=132_000,
    )
    yield from _beside_highs("60 of 60", problem, 2 if options.quick else _SAMPLED, 20)


def big_stock(options: argparse.Namespace) -> Iterator[Row]:
    """95 of 100, for which there is no linear program."""
    seconds, result = _warm(jf.load(CASES / "big_stock"))
    yield _gap("`big_stock`", result, 0.01)
    yield _peers.within(options.quick, "`big_stock`, warm", seconds, 2)


def fyffe(options: argparse.Namespace) -> Iterator[Row]:
    """Redundancy allocation: an empty place is a failed component, and to fit a part an action."""
    if not options.data:
        return
    choices, places = _rows(options.data / "redundancy" / "parts.csv"), 8
    subsystems = list(dict.fromkeys(row["subsystem"] for row in choices))
    problem = jf.Problem(
        [{"subsystem": name, "count": places} for name in subsystems],
        [
            {"unit": "system", "subsystem": name, "position": place + 1, "status": "failed"}
            for name in subsystems
            for place in range(places)
        ],
        actions=choices,
        resources={"weight": 0},
        columns={"action": "choice", "survival": "reliability"},
        duration=1,
    )
    runs = []
    for row in _rows(options.data / "redundancy" / "optima.csv")[:: 8 if options.quick else 1]:
        limits = {
            "budget": float(row["cost_limit"]),
            "resources": {"weight": float(row["weight_limit"])},
        }
        limited = problem.replace(**limits)
        seconds, result = timed(partial(jf.plan, limited)) if runs else _warm(limited)
        right = abs(result.plans[-1].capability - float(row["optimum"])) <= 5e-7
        runs.append((seconds, right and result.status == "optimal"))
    proven = sum(right for _, right in runs)
    yield Row(
        "Fyffe's optima, found and proven", f"{proven} of {len(runs)}", "all", proven == len(runs)
    )
    yield _peers.within(options.quick, "Fyffe's, warm, at the slowest", max(runs)[0], 10)


def time_limit(options: argparse.Namespace) -> Iterator[Row]:
    """85 of 100 of the paper's vehicles, in 82% of the time that the best plan would take."""
    problem, name = vehicles(100, 85), "85 of 100 under `max_time`"
    # The paper's replacements take no time, and then no limit would bind.
    problem = problem.replace(replace_time=problem.fleet.repair_time)
    seconds, result = _warm(problem.replace(max_time=0.82 * jf.plan(problem).plans[-1].makespan))
    yield _gap(name, result, 0.03)
    best = result.plans[-1].capability
    yield Row(f"{name}, best capability", f"{best:.1%}", f"{_BEFORE:.1%}", best >= _BEFORE)
    yield _peers.within(options.quick, f"{name}, warm", seconds, 2)


def short_breaks(options: argparse.Namespace) -> Iterator[Row]:
    """The shipped case, and five with other ages, repair times, budgets and time limits."""
    problem = jf.load(CASES / "short_break")
    lines = (CASES / "short_break" / "plans.jsonl").read_text().splitlines()
    runs = [timed(partial(jf.plan, problem.replace(budget=budget))) for budget in (10, 20, 35)]
    pairs = zip(runs, map(json.loads, lines), strict=True)
    share = min(result.plans[-1].capability / known["capability"] for (_, result), known in pairs)
    figures = f"{share:.2%}, in up to {max(seconds for seconds, _ in runs):.1f} s"
    yield Row(
        "`short_break`, worst of three budgets against the integer program",
        figures,
        "99.5%",
        share >= 0.995,
    )
    for seed in range(1 if options.quick else 5):
        random, fleet = np.random.default_rng(seed), problem.fleet
        slower = random.uniform(0.7, 1.3, len(problem.stations))[problem.data.station_of]
        other = problem.replace(
            age=random.uniform(150, 350, len(fleet.age)),
            repair_time=(slower * fleet.repair_time).round(1),
            replace_time=(slower * fleet.replace_time).round(1),
            min_capability=None,
            budget=round(random.uniform(18, 38)),
            max_time=None,
        )
        # The limit takes away a third to two thirds of what the best plan adds to the set-ups.
        least, most = (plan.makespan for plan in jf.plan(other, plans=2).plans)
        other = other.replace(max_time=round(least + random.uniform(1, 2) / 3 * (most - least), 1))
        seconds, result = timed(partial(jf.plan, other))
        peer = _integer_programs.within_time(other, _PEER_SECONDS, _SECONDS_AN_ORDER)
        ours = result.plans[-1].capability
        figures = (
            f"{ours / peer.capability:.2%} of its plan and {ours / peer.bound:.2%} of its bound; "
            f"{seconds:.1f} s against {peer.seconds:.0f} s"
        )
        yield Row(
            f"Short break {seed + 1}, beside HiGHS",
            figures,
            "99.5% of its plan",
            ours >= 0.995 * peer.capability,
        )


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [stock, sixty, big_stock, fyffe, time_limit, short_breaks])


if __name__ == "__main__":
    main(measure)
