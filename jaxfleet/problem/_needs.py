"""What a problem must give for each component, and so what it may leave out."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxfleet._core import Floats, Mask
from jaxfleet.model import FROM_THE_AGE, NO_ROW, paper_levels

if TYPE_CHECKING:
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


def supplied_survival(problem: ProblemData) -> Floats:
    """By component and level, the survival that does not come from the age; negative elsewhere."""
    fleet = problem.fleet
    given = _by_level(problem, "action_survival", np.array(FROM_THE_AGE))
    given[:, 0] = np.where(fleet.failed, 0, fleet.survival)
    return given


def lacking(problem: ProblemData) -> Lacking:
    """A life is needed for any survival that is not supplied; an age too, unless work renews."""
    every = np.arange(problem.fleet.levels + 1)
    keeps_age = _by_level(problem, "action_age_factor", every < paper_levels(problem.fleet)) > 0
    computed = problem.exists & (supplied_survival(problem) < 0)
    bounded = (problem.min_level[:, None] <= every) & (every <= problem.max_level[:, None])
    return Lacking(
        (computed & keeps_age).any(1) & ~problem.has_age,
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
