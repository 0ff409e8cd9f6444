"""The warning that plans count on partial repairs which the user never described."""

from collections.abc import Iterable

from jaxfleet.model._actions import chosen
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._result import Plan


def assumed_repairs(problem: ProblemData, plans: Iterable[Plan]) -> str | None:
    """The warning, if ``levels`` was not given and some of the plans repair in part."""
    if problem.levels_given:
        return None
    repairs = ((p.levels > 0) & ~chosen(problem.actions.replaces, p.levels) for p in plans)
    if not (most := max((int(repaired.sum()) for repaired in repairs), default=0)):
        return None
    return (
        f"Partial repairs are counted on, up to {most:,} in a plan, but only assumed: the problem "
        f"does not give levels, so each component is taken to have {problem.fleet.levels - 1} "
        "grades of repair, each for its share of the replacement's price. If your workshop only "
        "replaces, set levels = 1 under [maintenance]."
    )
