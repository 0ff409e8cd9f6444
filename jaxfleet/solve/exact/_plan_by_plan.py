"""One pool whose units' fronts are complete: prices find the plans, and each is proven alone."""

from dataclasses import dataclass

import numpy as np

from jaxfleet._core import share_of
from jaxfleet.solve.exact._branch import Boxes, BranchAndBound, Seek
from jaxfleet.solve.exact._fronts import Fronts
from jaxfleet.solve.exact._hulls import most_flexible_first
from jaxfleet.solve.exact._knapsack import knapsack_bound, lower_of
from jaxfleet.solve.exact._prune import pruned
from jaxfleet.solve.exact._run import ExactRun
from jaxfleet.solve.exact._suffixes import Suffixes
from jaxfleet.solve.fronts import Solution

# The bound is made tightest at the prices of the plans at these shares of the way along.
_TIGHT_AT = np.linspace(0.1, 1, 5)


@dataclass(frozen=True)
class PlanProving:
    """How much the proofs of single plans may take, at effort 1.

    Attributes:
        branching_work: The bounds that may be looked up for ``usual_plans``: two or three seconds.
        runs: Neighbouring plans, ``fewest_boxes`` at least, are proven together, with tables and an
            order of the units of their own.
    """

    branching_work: float = 3e7
    usual_plans: int = 60
    runs: int = 4
    fewest_boxes: int = 8


_SETTINGS = PlanProving()


def plan_by_plan(run: ExactRun, units: Fronts, required: int, branching: bool) -> Solution:
    """With ``branching``, search for plans that beat those to be returned; else only bound them."""
    allocator = run.allocated(units, required)
    incumbent = run.affordable(allocator.front)
    wanted, strongest = run.wanted(incumbent), run.strongest(incumbent)
    boxes = _boxes(run, wanted, bool(len(strongest)))
    bound = knapsack_bound(units, required, run.slack, wanted)
    # The cheapest plan needs no proof.
    found, proven, complete = [incumbent], [incumbent[:1], strongest], branching
    work = _SETTINGS.branching_work * run.effort * max(1, len(wanted) / _SETTINGS.usual_plans)
    runs = min(_SETTINGS.runs if branching else 1, -(-len(boxes.budget) // _SETTINGS.fewest_boxes))
    # The dearest plans are the easiest to prove, and leave the others more of the work.
    pieces = np.array_split(np.arange(len(boxes.budget)), runs) if runs else []
    for done, piece in enumerate(reversed(pieces)):
        its_boxes = Boxes._make(array[piece] for array in boxes)
        tick = share_of(run.ticker("Proving the plans"), done, runs)
        prices = allocator.prices(np.quantile(its_boxes.budget, _TIGHT_AT))
        ordered = units.select(most_flexible_first(units, prices))
        top, tabled = float(its_boxes.budget.max()) * (1 + 1e-9), share_of(tick, 0, 1 + branching)
        suffixes = Suffixes(
            ordered, required, top, prices, run.effort, tabled, only_whole=not branching
        )
        bound = lower_of(bound, suffixes.step_function())
        if not branching:
            break
        search = BranchAndBound(ordered, required, suffixes, run.pointers, work)
        better, sure, exhausted = search.search(its_boxes, share_of(tick, 1, 2))
        found.append(better)
        proven.append(sure)
        complete, work = complete and exhausted, search.work
    plans, optimal = (run.affordable(pruned(Fronts.union(fronts))) for fronts in (found, proven))
    return run.outcome(plans, bound, optimal, complete=complete)


def _boxes(run: ExactRun, wanted: Fronts, ends_strongest: bool) -> Boxes:
    """The boxes in which any plan lies that should take the place of a wanted one."""
    cost, risk = wanted.cost, wanted.beyond[:, 0]
    top = cost[-1] if ends_strongest else run.top
    # With fewer plans than were asked for, each box reaches to the next, so all hold the front.
    few = len(wanted) < (run.count or 0)
    budget = np.append(cost[1:] if few else cost[:-1], top)
    searched = budget > 0
    searched[-1] &= few or not ends_strongest
    budget, risk = budget[searched], risk[searched]
    seek = np.full(len(budget), Seek.ALL if few else Seek.MOST_CAPABLE)
    if not run.limits.min_capability or cost[0] == 0 or run.count == 1:
        return Boxes(budget, risk, seek)
    first = cost[0], 1 - run.limits.least_capability, Seek.ALL if few else Seek.CHEAPEST
    return Boxes(*map(np.append, first, (budget, risk, seek)))
