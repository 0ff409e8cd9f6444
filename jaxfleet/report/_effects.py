"""What a plan does to each part of the fleet, and whether it is a plan for this fleet at all."""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfleet._core._arrays import Floats, Levels
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._kernel import QUICK_TO_COMPILE
from jaxfleet.model._actions import chosen
from jaxfleet.model._fleet import Structure
from jaxfleet.model._importance import Importance, Slopes, importance_from
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import fleet_chance, rows, unit_chances
from jaxfleet.planning.staffing._staffed import as_given
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._given_plan import checked_jobs
from jaxfleet.problem._result import Plan

# Wide enough for another machine's rounding, and far below any real change to a problem.
_TOLERANCE = 1e-7


class Effects(NamedTuple):
    """One plan's chances, in float64. ``survival`` is by unit."""

    capability: float
    risk: float
    survival: Floats
    importance: Importance


@partial(jax.jit, static_argnums=0, compiler_options=QUICK_TO_COMPILE)
def _effects(structure: Structure, components: Chance, slopes: Slopes) -> tuple[Any, ...]:
    """One program for all the figures, and one plan at a time, so that it is compiled once."""
    units = unit_chances(structure, rows(components))
    importance = importance_from(structure, components, slopes)
    return *fleet_chance(structure, units), units.survival, importance


def effects_of(problem: ProblemData, levels: Levels) -> Effects:
    """The effects of maintenance at ``levels``."""
    columns = Chance._make([problem.actions.survival, problem.actions.failure]), problem.slopes
    cells = jax.tree.map(lambda column: chosen(column, levels), columns)
    with jax.enable_x64(True):
        return Effects(*jax.device_get(_effects(problem.structure, *cells)))


def checked_effects(problem: ProblemData, plan: Plan) -> Effects:
    """The effects of a plan that passed ``check_layout``, or ``InputError`` if figures differ."""
    effects, actions = effects_of(problem, plan.levels), problem.actions
    units = {name: i for i, name in enumerate(problem.units)}
    stations = {name: i for i, name in enumerate(problem.stations)}
    set_up = sum(problem.setup_time[units[op.unit], stations[op.station]] for op in plan.operations)
    in_bays = sum(op.end - op.start for op in plan.operations)
    work = 0 if problem.workforce else chosen(actions.time, plan.levels).sum()
    for name, stated, found in (
        ("cost", plan.cost, chosen(actions.cost, plan.levels).sum()),
        ("capability", plan.capability, effects.capability),
        ("risk", plan.risk, effects.risk),
        ("time in bays", in_bays, work + set_up),
    ):
        if not math.isclose(stated, found, rel_tol=_TOLERANCE, abs_tol=1e-100):
            figures = f"{stated:.9g} in the result and {found:.9g} in the problem"
            raise _foreign(f"a plan's {name} is {figures}")
    if plan.jobs is not None and not plan.clashes:
        again = as_given(problem, plan.levels, checked_jobs(problem, plan.jobs))
        if again.clashes or not math.isclose(again.makespan, plan.makespan, rel_tol=_TOLERANCE):
            raise _foreign("its people cannot work a plan's schedule")
    use = problem.use(plan.levels[None])[0]
    for limit in problem.broken(plan.cost, plan.capability, plan.makespan, use):
        if limit not in plan.broken_limits:
            raise _foreign(f"a plan breaks the problem's {limit}")
    return effects


def check_layout(problem: ProblemData, plan: Plan, within_bounds: bool = True) -> None:
    """Raise ``InputError`` if a plan has other units, levels, stations or bays than the problem."""
    sizes = np.bincount(problem.unit_of).tolist()
    if list(plan.unit_sizes.items()) != list(zip(problem.units, sizes, strict=True)):
        raise _foreign("the units or their components differ")
    if tuple(plan.resources) != problem.resources:
        raise _foreign("the resources differ")
    exists = plan.levels.max() <= problem.fleet.levels and chosen(problem.exists, plan.levels).all()
    if not exists or (within_bounds and problem.broken_bounds(plan.levels)):
        raise _foreign("a plan has a level that the problem does not allow")
    bays = dict(zip(problem.stations, problem.bays, strict=True))
    if any(op.bay > bays.get(op.station, 0) for op in plan.operations):
        raise _foreign("the stations or their bays differ")
    if (plan.jobs is None) != (problem.workforce is None):
        raise _foreign("only one of them has people")
    if problem.workforce and plan.jobs is not None:
        known = set(problem.workforce.place.staff.names)
        if len(plan.jobs) != np.count_nonzero(plan.levels) or not all(
            known.issuperset(job.people) for job in plan.jobs
        ):
            raise _foreign("the people or the jobs differ")


def _foreign(difference: str) -> InputError:
    remedy = "Give the problem that was planned, or plan this one"
    return InputError(Mistake(f"is not of this problem: {difference}. {remedy}", "result"))
