"""What a plan does to each part of the fleet, and whether it is a plan for this fleet at all."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from jaxfleet import model
from jaxfleet._errors import InputError, Mistake
from jaxfleet._result import Plan

if TYPE_CHECKING:
    from jaxfleet._problem import Problem

# Wide enough for another machine's rounding, and far below any real change to a problem.
_TOLERANCE = 1e-7

# The figures take milliseconds to compute and seconds to compile, so compiling is what is tuned.
_QUICK_TO_COMPILE: dict[str, Any] = {"xla_backend_optimization_level": 0}
if jax.__version_info__ < (0, 11):  # Later releases refuse this option.
    _QUICK_TO_COMPILE["xla_cpu_use_fusion_emitters"] = False


class Effects(NamedTuple):
    """The model's figures for one plan, in float64. ``survival`` is by unit."""

    capability: float
    risk: float
    survival: NDArray[np.float64]
    age: NDArray[np.float64]
    cost: NDArray[np.float64]
    time: NDArray[np.float64]
    importance: model.Importance


def effects_of(problem: Problem, levels: NDArray[np.int32]) -> Effects:
    """The effects of maintenance at ``levels``."""
    with jax.enable_x64(True):
        return Effects(*jax.device_get(_effects(problem.fleet, np.asarray(levels, np.int32))))


def checked_effects(problem: Problem, plan: Plan) -> Effects:
    """The effects of a plan.

    Raises:
        InputError: If the plan was made for another problem.
    """
    check_layout(problem, plan)
    effects = effects_of(problem, plan.levels)
    _refuse_if(_difference_in_figures(problem, plan, effects))
    return effects


def check_layout(problem: Problem, plan: Plan) -> None:
    """The part of ``checked_effects`` that needs no model: units, levels, stations and bays."""
    _refuse_if(_difference_in_layout(problem, plan))


def _refuse_if(difference: str) -> None:
    if difference:
        remedy = "Give the problem that was planned, or plan this one"
        raise InputError(Mistake(f"is not of this problem: {difference}. {remedy}", "result"))


@partial(jax.jit, compiler_options=_QUICK_TO_COMPILE)
def _effects(fleet: model.Fleet, levels: jax.Array) -> tuple[Any, ...]:
    """One program for all the figures, and one plan at a time, so that it is compiled once."""
    parts = (
        model.capability,
        model.risk,
        model.unit_survival,
        model.age_after,
        model.component_cost,
        model.component_time,
        model.importance,
    )
    return tuple(part(fleet, levels) for part in parts)


def _difference_in_layout(problem: Problem, plan: Plan) -> str:
    sizes = np.bincount(problem._unit_of).tolist()
    if list(plan.unit_sizes.items()) != list(zip(problem.units, sizes, strict=True)):
        return "the units or their components differ"
    if np.any((plan.levels < problem.min_level) | (plan.levels > problem.max_level)):
        return "a plan has a level that the problem does not allow"
    bays = dict(zip(problem.stations, problem._bays, strict=True))
    if any(stay.bay > bays.get(stay.station, 0) for stay in plan.operations):
        return "the stations or their bays differ"
    return ""


def _difference_in_figures(problem: Problem, plan: Plan, effects: Effects) -> str:
    units = {name: i for i, name in enumerate(problem.units)}
    stations = {name: i for i, name in enumerate(problem.stations)}
    set_up = problem._setup_time[
        [units[stay.unit] for stay in plan.operations],
        [stations[stay.station] for stay in plan.operations],
    ]
    in_bays = sum(stay.end - stay.start for stay in plan.operations)
    for name, stated, found in (
        ("cost", plan.cost, effects.cost.sum()),
        ("capability", plan.capability, effects.capability),
        ("risk", plan.risk, effects.risk),
        ("time in bays", in_bays, effects.time.sum() + set_up.sum()),
    ):
        if not math.isclose(stated, found, rel_tol=_TOLERANCE, abs_tol=1e-100):
            return f"a plan's {name} is {stated:.9g} in the result and {found:.9g} in the problem"
    for name, low, high in (
        ("budget", plan.cost, problem.budget),
        ("min_capability", problem.min_capability, plan.capability),
        ("max_time", plan.makespan, problem.max_time),
    ):
        broken = low is not None and high is not None and low > high * (1 + _TOLERANCE) + 1e-9
        if broken and name not in plan.broken_limits:
            return f"a plan breaks the problem's {name}"
    return ""
