"""The recommended plan"""

import argparse
import itertools
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import jaxfleet as jf
from benchmarks import _peers
from benchmarks._priced_rule import priced_rule
from benchmarks._timing import ROOT, Row, main, parts, python, timed
from benchmarks._workshops import OTHERS, WORKSHOPS, write_workshop
from jaxfleet.problem._options import Options
from jaxfleet.problem._total import totals_of
from jaxfleet.solve._find import find_plans
from jaxfleet.solve._in_time import fit_in_time
from jaxfleet.solve._least_total import LeastTotal
from jaxfleet.solve._task import Task

_WEEK = ROOT / "jaxfleet" / "cli" / "examples" / "week"
_PRICES = {"down_cost": 500, "lost_cost": 100_000}
_MISSIONS, _FUTURES, _LOST_COST = 26, 200, 100_000


def cold_plan(path: str) -> None:
    """Print the gap, and the time that the recommended plan adds as a share of the rest."""
    problem, began = jf.load(path).replace(**_PRICES), dict[str, float]()
    start = time.perf_counter()
    _ = problem.data.actions
    values = timed(lambda: totals_of(problem.data))[0]
    best = jf.plan(problem, progress=lambda phase, _: began.setdefault(phase, time.perf_counter()))
    end = time.perf_counter()
    added = values + end - began["Finding the least total"]
    print(
        best.recommended.total_cost / best.recommended.total_bound - 1,
        added / (end - start - added),
    )


def workshops(options: argparse.Namespace) -> Iterator[Row]:
    """Each in a process of its own."""
    shops = [*(WORKSHOPS | OTHERS).items()][: 1 if options.quick else None]
    for (name, shop), staffed in itertools.product(shops, (False, True)):
        with tempfile.TemporaryDirectory() as folder:
            path = write_workshop(Path(folder), shop, staffed=staffed)
            printed = python("-c", f"from benchmarks.totals import *; cold_plan({str(path)!r})")
        gap, added = map(float, printed.output.split())
        figures = f"within {gap:.2%}; adds {added:.0%} to the time"
        yield Row(
            f"`{name}`{' with people' * staffed}",
            figures,
            "1%; a fifth",
            gap <= 0.01 and added <= 0.2,
        )


def _by_highs(problem: jf.Problem, gap: float) -> float:
    """The least total with no lost missions. Each level is 0 or 1, and so is each unit."""
    data, structure = problem.data, problem.data.structure
    totals = totals_of(data)
    instance, units = totals.instance, len(data.units)
    level, part = np.nonzero(instance.allowed)
    cell, count = np.arange(len(part)), len(data.unit_of)
    goes = sparse.csr_array((np.ones(count), (np.arange(count), data.unit_of)))
    one_each = sparse.hstack([sparse.csr_array((np.ones(len(part)), (part, cell))), -goes])
    subsystem = np.searchsorted(structure.subsystem_starts, part, "right") - 1
    working = sparse.csr_array((1.0 * ~data.down[part, level], (subsystem, cell)))
    required = goes[structure.subsystem_starts] * np.array(
        [[s.required] for s in structure.subsystems]
    )
    taken = sum(
        sparse.csr_array(
            (use[level, part], (drawn_on[part], cell)), (len(instance.capacity), len(part))
        )
        for use, drawn_on in zip(instance.use[1:], instance.drawn_on[1:], strict=True)
    )
    at_home = np.bincount(data.unit_of, totals.at_home[:, 0])
    must_go = structure.units_working(data.down[:, 0])
    # The last variable is 1, and carries the constant, so that the gap is a share of the total.
    cost = np.r_[totals.if_it_goes[part, level], -at_home, totals.least + at_home.sum()]

    def rows(matrix: Any, low: Any, high: Any) -> LinearConstraint:
        rest = sparse.csr_array((matrix.shape[0], len(cost) - matrix.shape[1]))
        return LinearConstraint(sparse.hstack([matrix, rest]), low, high)

    constraints = [
        rows(one_each, 0, 0),
        rows(sparse.hstack([working, -required]), 0, np.inf),
        rows(taken, 0, instance.capacity),
    ]
    bounds = Bounds(np.r_[np.zeros(len(part)), must_go, 1], np.ones(len(part) + units + 1))
    return milp(
        cost, constraints=constraints, integrality=1, bounds=bounds, options={"mip_rel_gap": gap}
    ).fun


def _least_total(problem: jf.Problem) -> tuple[float, float, float]:
    """The seconds, the total and its bound, by the planner's steps for it alone, given a front."""
    task = Task(problem.data, Options(plans=2))
    front = fit_in_time(task, find_plans(task))

    def search() -> tuple[float, float]:
        least = LeastTotal(task.for_total(totals_of(problem.data).instance), front)
        least.search()
        return totals_of(problem.data).least + least.cost_of(least.best), least.bound()

    search()
    seconds, (total, bound) = timed(search)
    return seconds, total, bound


def linear(options: argparse.Namespace) -> Iterator[Row]:
    """With no ``lost_cost`` and no people the problem is linear. Both have the same charges."""
    for name, shop in [*(WORKSHOPS | OTHERS).items()][: 1 if options.quick else None]:
        with tempfile.TemporaryDirectory() as folder:
            problem = jf.load(write_workshop(Path(folder), shop)).replace(down_cost=500)
        seconds, total, bound = _least_total(problem)
        gap = 1 - bound / total
        its_seconds, its_total = timed(partial(_by_highs, problem, gap))
        theirs = f"HiGHS {its_seconds:.2f} s, {its_total / total - 1:+.3%}"
        yield Row(f"`{name}` at a gap of {gap:.3%}", f"{seconds:.2f} s, compiled; {theirs}")


def week() -> jf.Problem:
    """With a price on lost missions in place of its ``min_capability``."""
    return jf.load(_WEEK).replace(lost_cost=_LOST_COST, min_capability=None, missions=_MISSIONS)


def campaign(options: argparse.Namespace) -> Iterator[Row]:
    """All four policies in a new process, and then the plain rule on the same futures."""
    call = f"jf.campaign(week(), futures={_FUTURES})['look-ahead']"
    process = python("-c", f"from benchmarks.totals import *; print({call}.cost)")
    rule = {"plain": priced_rule(_WEEK, week().fleet, _LOST_COST)}
    saved = (
        1
        - float(process.output) / jf.campaign(week(), policies=rule, futures=_FUTURES)["plain"].cost
    )
    yield Row("`look-ahead` against the plain rule", f"{saved:.1%} less", "3% less", saved >= 0.03)
    yield _peers.within(
        options.quick, "That campaign, all four policies, cold", process.seconds, 1 / 1.5
    )


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [workshops, linear, campaign])


if __name__ == "__main__":
    main(measure)
