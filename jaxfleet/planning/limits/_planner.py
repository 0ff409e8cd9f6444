"""Stage one under resources and a time limit: which method a problem gets.

Where no limit but the budget holds the plans back, the exact planner's outcome stands. Otherwise a
small problem gets its complete front, and any other the batched planner and a Lagrangian bound.
"""

from dataclasses import replace
from functools import partial

import jax
import numpy as np

from jaxfleet.planning._front import Proof, StageOne
from jaxfleet.planning._options import Options
from jaxfleet.planning._selection import spread
from jaxfleet.planning.limits._batches import Planner
from jaxfleet.planning.limits._binding import replanned_binding
from jaxfleet.planning.limits._bound import tightened
from jaxfleet.planning.limits._capacities import capacities_of, takes_too_long, units_may_bind
from jaxfleet.planning.limits._proof import Prover
from jaxfleet.planning.limits._small import complete_front, true_binding
from jaxfleet.planning.limits._waves import Waves
from jaxfleet.planning.proof._planner import exact_front, first_look
from jaxfleet.planning.staffing._fit import Staffer
from jaxfleet.planning.timing._fit import Fitter
from jaxfleet.problem._data import ProblemData

_KNOWN_PLANS = 120  # of the front that heeds no capacity, which are tried as they are


def within_resources(problem: ProblemData, options: Options, prove: bool) -> StageOne:
    """A front within the resources. Its plans fit in ``max_time`` only if it gives their orders."""
    untimed = problem.untimed()
    tight = tightened(untimed, capacities_of(untimed))
    free = first_look(tight or problem, options.count, options.progress)
    if not (_overdraws(problem, free) or free.interrupted):
        settings = options.count, options.effort, options.progress
        free = exact_front(tight or problem, problem.limits, *settings)
    free = free if prove else free._replace(proof=None)
    if tight is untimed and not _overdraws(problem, free):
        return free
    if small := _small(problem, free, options, timed=False):
        return small
    if not _overdraws(problem, free):
        return free
    found = _by_prices(problem, free, options)
    if found.chosen or found.interrupted or not problem.timed:
        return found
    # Without the time limit, it shows which limit stands in the way.
    return _by_prices(untimed, free, options)


def within_time(problem: ProblemData, free: StageOne, options: Options) -> StageOne:
    """A front within all the limits, from the outcome under fewer; with a proof if that has one."""
    return _small(problem, free, options, timed=True) or _by_prices(problem, free, options)


def _overdraws(problem: ProblemData, found: StageOne) -> bool:
    levels = (found.chosen or found.front[-1:]).all_levels()
    return bool(problem.overdrawn(problem.use(levels)).any()) or takes_too_long(problem, levels)


def _small(whole: ProblemData, free: StageOne, options: Options, timed: bool) -> StageOne | None:
    """The complete front; ``None`` for a problem that is not small. Ctrl-C leads to prices."""
    problem = whole if timed else whole.untimed()
    with jax.enable_x64(True):
        try:
            options.progress("Trying every plan", 0)
            capacities = capacities_of(problem)
            if (found := complete_front(problem, capacities, options)) is None:
                return None
            if not found.chosen or free.proof is None:
                return found._replace(
                    proof=free.proof and found.proof, interrupted=free.interrupted
                )
            of_whole = capacities if timed else capacities_of(whole)
            binding = true_binding(whole, of_whole, found.front[-1:], options)
            return found._replace(binding=binding, interrupted=free.interrupted)
        except KeyboardInterrupt:
            return _by_prices(problem, free._replace(interrupted=True), options)


def _by_prices(problem: ProblemData, free: StageOne, options: Options) -> StageOne:
    known = spread(free.front[problem.limits.affordable(free.front.cost)], _KNOWN_PLANS)
    with_units = units_may_bind(problem, known[-1:].all_levels())
    capacities = capacities_of(problem, with_units)
    hasty = free.interrupted
    proof = free.proof and replace(free.proof, complete=False)
    if (tight := tightened(problem, capacities)) is None:
        none = free.front[np.zeros(0, int)]
        return StageOne(none, none, proof and Proof(none, none, False), hasty, solver="prices")

    waves = Waves(planner := Planner(problem, capacities, options))
    fitter: Fitter | Staffer | None = None
    if problem.timed:
        fitter = Staffer(waves) if problem.workforce else Fitter(waves)
    keeper, orders = (fitter, fitter.orders_of) if fitter else (waves, None)
    found = StageOne(known, known, proof, hasty, orders, solver="prices", planner=planner)
    try:
        options.progress("Pricing the limits", 0)
        waves.offer(np.vstack([problem.actions.cheapest, known.all_levels()]))
        waves.survey(known.cost.max(initial=0), 1 if hasty else options.count)
        # A prover compiles in the background, so it is made when the other cores have least to do.
        new_prover = partial(Prover, tight, planner) if proof and not hasty else lambda: None
        prover = None if problem.workforce else new_prover()
        if not hasty:
            waves.fill_in(options.count)
            waves.polish(options.count, known)
        prover = prover or new_prover()
        if fitter:
            fitter.run(hasty)
        if prover and proof:
            if keeper.front.within(problem.limits):
                found = found._replace(binding=replanned_binding(waves, fitter))
            with jax.enable_x64(True):
                for lower in prover.proofs(proof, waves, keeper.front):
                    found = found._replace(proof=lower)
    except KeyboardInterrupt:
        found = found._replace(interrupted=True)
    front = keeper.front
    return found._replace(front=front, chosen=spread(front.within(problem.limits), options.count))
