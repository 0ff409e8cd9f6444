"""Campaigns"""

import argparse
import csv
from collections.abc import Iterator

import numpy as np

import jaxfleet as jf
from benchmarks import _peers
from benchmarks._fleets import vehicles
from benchmarks._timing import CASES, ROOT, Row, main, parts, python, timed

_MISSIONS, _FUTURES = 12, 1000
_FAILURE_COST = 3  # times the part's price


def fleet_of_100() -> jf.Problem:
    """85 of 100 of the paper's vehicles."""
    problem = vehicles(100, 85).replace(missions=_MISSIONS)
    return problem.replace(failure_cost=_FAILURE_COST * problem.fleet.replace_cost)


def _whole_process(policy: str, futures: int) -> tuple[float, float, float]:
    call = f"jf.campaign(fleet_of_100(), policies={policy!r}, futures={futures})"
    process = python("-c", f"from benchmarks.campaigns import *; print({call}.policies[0].cost)")
    return process.seconds, process.gigabytes, float(process.output)


def _one_future_in_python(problem: jf.Problem) -> None:
    """What a user would write: the cheapest plan for each next mission, by the full planner."""
    random = np.random.default_rng(0)
    for _ in range(_MISSIONS):
        result = jf.plan(problem, plans=2)
        plan = result.shortfall.nearest if result.shortfall else result.plans[0]
        draws = random.random(len(plan.levels))
        home = jf.model.run_mission(problem.fleet, plan.levels, draws).fleet
        problem = problem.replace(age=np.array(home.age), failed=np.array(home.failed))


def hundred(options: argparse.Namespace) -> Iterator[Row]:
    """Whole processes, with compilation and tuning."""
    runs = {name: _whole_process(name, _FUTURES) for name in ("next-mission", "look-ahead")}
    for name, (seconds, gigabytes, _) in runs.items():
        what = f"85 of 100, `{name}`, 1,000 futures"
        yield _peers.within(options.quick, f"{what}, cold", seconds, 1 / 3)
        yield Row(f"{what}, peak memory", f"{gigabytes:.2f} GB", "2 GB", gigabytes < 2)
    (seconds, gigabytes, cost), ahead = runs["next-mission"], runs["look-ahead"][2]
    yield Row("85 of 100, what looking ahead saves", f"{1 - ahead / cost:.1%}")
    problem = fleet_of_100()
    jf.plan(problem, plans=2)
    loop = _FUTURES * timed(lambda: _one_future_in_python(problem))[0]
    figures = f"{loop:,.0f} s, scaled up from one: {loop / seconds:.0f} times as long"
    yield Row("1,000 futures by a Python loop over `jf.plan`", figures)
    if not options.quick:
        longer, larger, _ = _whole_process("next-mission", 10 * _FUTURES)
        figures = (
            f"{longer / seconds:.1f} times the time, {larger / gigabytes:.2f} times the memory"
        )
        met = longer <= 11 * seconds and larger <= 1.1 * gigabytes
        yield Row("Ten times the futures", figures, "11 times; the same", met)


def optimum(options: argparse.Namespace) -> Iterator[Row]:
    """Three units over six missions, whose expected costs are known."""
    campaign = jf.campaign(jf.load(CASES / "campaign"), futures=100_000)
    with (CASES / "campaign" / "expected.csv").open() as file:
        exact = {row["policy"]: float(row["expected_cost"]) for row in csv.DictReader(file)}
    for name in ("run-to-failure", "next-mission"):
        one = campaign[name]
        figures = f"{one.cost:,.0f} ± {one.cost_error:.0f}, against the exact {exact[name]:,.0f}"
        yield Row(f"`campaign`, `{name}`", figures)
    excess = campaign["look-ahead"].cost / exact["optimal"] - 1
    yield Row("`campaign`, `look-ahead` above the optimum", f"{excess:.1%}", "4%", excess <= 0.04)


def depot(options: argparse.Namespace) -> Iterator[Row]:
    """Actions, stocks, trades and a time limit."""
    seconds, campaign = timed(lambda: jf.campaign(jf.load(ROOT / "examples" / "depot")))
    ahead, blind = campaign["look-ahead"], campaign["next-mission"]
    saved = 1 - ahead.cost / blind.cost
    figures = f"{saved:.1%} less; short in {ahead.short:.1%} of missions against {blind.short:.1%}"
    met = saved >= 0.05 and ahead.short <= blind.short
    yield Row("The depot, `look-ahead` against `next-mission`", figures, "5% less", met)
    yield _peers.within(
        options.quick, "The depot, all four policies, with compilation", seconds, None
    )


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [optimum, depot, hundred])


if __name__ == "__main__":
    main(measure)
