"""From a front that breaks some limits to one within them all, with its proof.

A small problem gets its complete front. For any other, prices and exchanges find the plans, and the
same prices give the bound.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import jax
import numpy as np

from jaxfleet._core._arrays import Indices
from jaxfleet.planning._front import Front, Proof, StageOne
from jaxfleet.planning._options import Options
from jaxfleet.planning._selection import spread
from jaxfleet.planning.exact._merge import TooManyStatesError
from jaxfleet.planning.exact._near import Bounder
from jaxfleet.planning.priced._binding import estimated_binding
from jaxfleet.planning.priced._bound import priced_bound, tightened
from jaxfleet.planning.priced._capacities import Capacities, capacities_of
from jaxfleet.planning.priced._modes import MOST_MODES
from jaxfleet.planning.priced._small import complete_front, true_binding
from jaxfleet.planning.priced._solver import Solver
from jaxfleet.planning.priced._sweep import Sweep
from jaxfleet.planning.timing._fit import Fitter
from jaxfleet.problem._data import ProblemData

_KNOWN_PLANS = 60  # of the front in hand, whose modes join the table
# At effort 1 the bound is worked out at so many prices over the root of the action table's cells,
# within these numbers. Units in series need no recursion, and can afford this many times more.
_BOUND_WORK, _FEWEST_PRICES, _MOST_PRICES, _SERIES_GAIN = 500, 3, 10, 3
_BOUND_EFFORT = 0.25  # of each run, beside that of a run without capacities


def within_limits(whole: ProblemData, free: StageOne, options: Options, timed: bool) -> StageOne:
    """Within the resources, and if ``timed`` within ``max_time`` too.

    ``free`` is the outcome under fewer limits. If it has no proof, none is sought.
    """
    problem = whole if timed else whole.limited(replace(whole.limits, max_time=None))
    capacities = capacities_of(problem)
    with jax.enable_x64(True):
        try:
            with suppress(TooManyStatesError):
                options.progress("Trying every plan", 0)
                found = complete_front(problem, capacities, options)
                if not found.chosen or free.proof is None:
                    return found._replace(proof=free.proof and found.proof)
                best = found.front[np.array([-1])]
                if (binding := true_binding(whole, capacities_of(whole), best, options)) is None:
                    solver = Solver(problem, capacities, best.all_levels(), options.effort)
                    binding = estimated_binding(solver, best, None)
                return found._replace(binding=binding)
        except KeyboardInterrupt:
            free = free._replace(interrupted=True)
        return _by_prices(problem, capacities, free, options)


def _by_prices(
    problem: ProblemData, capacities: Capacities, free: StageOne, options: Options
) -> StageOne:
    known = spread(free.front[problem.limits.affordable(free.front.cost)], _KNOWN_PLANS)
    levels = known.all_levels() if known else problem.actions.cheapest[None]
    sweep = Sweep(solver := Solver(problem, capacities, levels, options.effort))
    plans = np.array([solver.modes.plan(row) for row in levels])
    sweep.offer(plans)
    fitter = None if problem.limits.max_time is None else Fitter(solver, options)
    keeper = fitter or sweep
    proof = free.proof and replace(free.proof, complete=False)
    found = StageOne(known, known, proof, free.interrupted, fitter.orders_of if fitter else None)
    try:
        tick = partial(options.progress, "Pricing the limits")
        tick(0)
        sweep.survey(plans[-1], 1 if free.interrupted else options.count)
        if fitter:
            fitter.run(sweep, hasty=free.interrupted)
        elif not free.interrupted:
            # Up to the first of the known plans that is not within the limits, none is better.
            within = solver.within(plans)
            free_up_to = solver.modes.cost[plans[within[within == np.arange(len(within))]]].sum(1)
            sweep.refine(
                options.count, tick, above=free_up_to.max(initial=0) * (options.count is not None)
            )
        if proof and not free.interrupted:
            for lower in _bounds(sweep, keeper.front, proof, options):
                found = found._replace(proof=lower)
            if keeper.front.within(problem.limits):
                best, prices = keeper.front[np.array([-1])], sweep.nearest(solver.top).prices
                found = found._replace(binding=estimated_binding(solver, best, prices))
    except KeyboardInterrupt:
        found = found._replace(interrupted=True)
    front = keeper.front
    return found._replace(front=front, chosen=spread(front.within(problem.limits), options.count))


def _bounds(sweep: Sweep, front: Front, proof: Proof, options: Options) -> Iterator[Proof]:
    """Ever tighter proofs. The plans that their prices favour give the sweep new starts."""
    solver, limits = sweep.solver, sweep.solver.problem.limits
    floor, nothing = (
        solver.problem.actions.mandatory_cost,
        replace(proof, stairs=proof.stairs[np.zeros(0, int)]),
    )
    if (problem := tightened(solver.problem, solver.capacities)) is None:
        yield nothing
        return
    bounder = Bounder(solver.worth.in_series, _BOUND_EFFORT * options.effort)
    runs, favoured = _runs(solver, front, options), {}
    for done, (budget, plans) in enumerate(runs):
        options.progress("Bounding the cost", done / len(runs))
        near, prices = sweep.nearest(budget)
        prices = solver.relax(solver.most(budget), near[0], prices)[0].prices
        found = priced_bound(problem, solver.capacities, bounder, prices, plans, floor + solver.top)
        if found is None:
            yield nothing
            return
        yield (proof := proof.lowered_by(found[0], limits.most_cost))
        favoured[budget] = found[1]
    # In series, the relaxation has already seen every mode, unless the table left some out.
    cut_short = np.bincount(solver.modes.group).max() >= MOST_MODES
    if limits.max_time is None and (cut_short or not solver.worth.in_series):
        for budget, plan in zip(
            favoured, sweep.include(np.array([*favoured.values()])), strict=True
        ):
            sweep.spend(budget, plan, thorough=budget == solver.top)


def _runs(solver: Solver, front: Front, options: Options) -> list[tuple[float, Front]]:
    """For each run of the bound, the budget that sets its prices, and the plans that it is for."""
    problem, floor = solver.problem, solver.problem.actions.mandatory_cost
    # Its prices at the whole budget bound the capability of all plans.
    last = front[np.array([-1, -1])] if front else solver.front(np.array([solver.modes.firsts] * 2))
    runs = [(solver.top, replace(last, cost=np.array([last.cost[0], floor + solver.top])))]
    wanted = spread(front.within(problem.limits), options.count)
    count = np.clip(
        _BOUND_WORK * (options.effort / problem.actions.allowed.size) ** 0.5,
        _FEWEST_PRICES,
        _MOST_PRICES * max(options.effort, 1) ** 0.5,
    )
    count = min(int(count * (_SERIES_GAIN if solver.worth.in_series else 1)), len(wanted) - 1)
    pieces: list[Indices] = np.array_split(np.arange(len(wanted) - 1), count) if count > 0 else []
    return runs + [(float(np.median(wanted.cost[p])) - floor, wanted[p]) for p in pieces]
