"""What a problem must give for each component, and so what it may leave out."""

from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, Mask
from jaxfleet.model import FROM_THE_AGE, NO_ROW, has_own_life, has_survival
from jaxfleet.problem._data import ProblemData


class Lacking(NamedTuple):
    """The components that lack an age, a Weibull life, or any level within their bounds."""

    age: Mask
    life: Mask
    level: Mask


def _by_level(problem: ProblemData, leaf: str, paper: Floats | Mask) -> Floats:
    """By component and level, a leaf's entry for each named action, and else the ``paper``'s."""
    index, by_formula = problem.fleet.index, np.broadcast_to(paper, problem.exists.shape)
    if index is None or not index.names:
        return by_formula.astype(np.float64)
    rows = index.rows_of(problem.fleet.failed)
    return np.where(rows == NO_ROW, by_formula, getattr(problem.fleet, leaf)[rows])


def known_survival(problem: ProblemData) -> Mask:
    """By component and level, whether its survival does not come from its kind's life."""
    fleet = problem.fleet
    known = _by_level(problem, "action_survival", np.array(FROM_THE_AGE)) >= 0
    known[:, 0] = np.asarray(fleet.failed) > 0
    return known | ((has_own_life(fleet) | has_survival(fleet))[:, None] & ~problem.renews)


def lacking(problem: ProblemData) -> Lacking:
    """Any other survival needs a life; and an age too, unless the work renews."""
    every = np.arange(problem.fleet.levels + 1)
    kept = _by_level(problem, "action_age_factor", np.where(every, 0.5, 1) * ~problem.renews)
    computed = problem.exists & ~known_survival(problem)
    # A survival is a factor on its kind's hazard, which partial work changes by the age.
    by_factor = has_survival(problem.fleet) & problem.has_life
    by_factor &= (
        problem.exists & (kept % 1 > 0) & (_by_level(problem, "action_survival", -kept) < 0)
    ).any(1)
    bounded = (problem.min_level[:, None] <= every) & (every <= problem.max_level[:, None])
    return Lacking(
        ((computed & (kept > 0)).any(1) | by_factor) & ~problem.has_age,
        computed.any(1) & ~problem.has_life,
        (problem.exists & bounded).sum(1) == 0,
    )


def no_level(problem: ProblemData, component: int | np.integer) -> str:
    """The message for a component with no level within its bounds."""
    status = "failed" if problem.fleet.failed[component] else "working"
    return (
        f"no work from level {problem.min_level[component]} to {problem.max_level[component]} can "
        f"be done to this {status} component; allow one of {problem.level_choices(component)}"
    )
