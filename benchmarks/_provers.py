"""Peers that also prove their plans: HiGHS and SCIP, for one type of parallel subsystems.

Both choose one entry from each subsystem's complete front, which is worked out beforehand and is
not counted in their time. Each runs on one core, as it comes.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import pyscipopt
from scipy import optimize, sparse

import jaxfleet as jf
from benchmarks._peers import Floats
from benchmarks._timing import timed


class Answer(NamedTuple):
    """The most capable plan that a peer found within a budget, and what no plan exceeds."""

    seconds: float
    capability: float
    bound: float


def _fronts(problem: jf.Problem) -> list[tuple[Floats, Floats]]:
    """Each subsystem's undominated choices: their cost and their log-survival."""
    actions, structure = problem.data.actions, problem.fleet.structure
    fronts = []
    for first, (size, _) in zip(structure.subsystem_starts, structure.subsystems, strict=True):
        cost = functools.reduce(np.add.outer, actions.cost[first : first + size]).ravel()
        risk = functools.reduce(np.multiply.outer, actions.failure[first : first + size]).ravel()
        order = np.lexsort((risk, cost))
        kept = order[np.diff(np.minimum.accumulate(risk[order]), prepend=2) < 0]
        fronts.append((cost[kept], np.log1p(-risk[kept])))
    return fronts


def highs(problem: jf.Problem, budget: float) -> Answer:
    """Where all units are required, log-capability is a sum, and the problem is a knapsack."""
    fronts = _fronts(problem)
    cost, value = map(np.concatenate, zip(*fronts, strict=True))
    one_each = sparse.block_diag([np.ones((1, len(front_costs))) for front_costs, _ in fronts])
    rules = [optimize.LinearConstraint(one_each, 1, 1), optimize.LinearConstraint(cost, 0, budget)]
    # Its absolute tolerance of 1e-6 would otherwise end the search early.
    scale = 1e4
    seconds, found = timed(
        lambda: optimize.milp(
            -scale * value,
            constraints=rules,
            integrality=1,
            bounds=optimize.Bounds(0, 1),
            options={"mip_rel_gap": 0},
        )
    )
    return Answer(seconds, math.exp(-found.fun / scale), math.exp(-found.mip_dual_bound / scale))


def scip(problem: jf.Problem, budget: float, time_limit: float) -> Answer:
    """Each unit's survival is the exponential of a sum, and the capability a polynomial of them."""
    (subsystems,), (pool,) = problem.fleet.structure.types, problem.fleet.structure.pools
    model, fronts, costs = pyscipopt.Model(), iter(_fronts(problem)), []
    within = [1] * (len(pool.units) - pool.required + 1)
    for _ in pool.units:
        values, least = [], 0.0
        for cost, value in (next(fronts) for _ in subsystems):
            chosen = [model.addVar(vtype="B") for _ in cost]
            model.addCons(pyscipopt.quicksum(chosen) == 1)
            costs += [x * c for x, c in zip(chosen, cost.tolist(), strict=True)]
            values += [x * v for x, v in zip(chosen, value.tolist(), strict=True)]
            least += value[0]
        logged, survival = model.addVar(lb=least, ub=0), model.addVar(lb=math.exp(least), ub=1)
        model.addCons(logged == pyscipopt.quicksum(values))
        model.addCons(survival <= pyscipopt.exp(logged))
        pairs = zip(within, [0, *within[:-1]], strict=True)
        within = [survival * same + (1 - survival) * fewer for same, fewer in pairs]
    capability = model.addVar(lb=0, ub=1)
    model.addCons(capability <= within[-1])
    model.addCons(pyscipopt.quicksum(costs) <= budget)
    model.setObjective(capability, "maximize")
    model.setParam("limits/time", time_limit)
    model.hideOutput()
    seconds, _ = timed(model.optimize)
    return Answer(seconds, model.getPrimalbound(), model.getDualbound())
