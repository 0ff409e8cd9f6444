"""What is known of the parts that are installed: its columns, and the lives that it gives."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfleet._core import Floats, Mask
from jaxfleet.formats.problem._units import Units
from jaxfleet.life import GAUGE_ERROR
from jaxfleet.model import FROM_THE_AGE, OF_WEAR, Fleet, has_own_life, run_so_far
from jaxfleet.problem import ProblemData
from jaxfleet.tables import Table, tidy

STATEMENTS = ("survival", "remaining", "wear")
"""A row has at most one of these. It goes before the life that an earlier break left."""
CARRIED = ("own_shape", "own_scale", "own_age", "own_at", "last_wear")
"""That life, as a written fleet table has it: ``own_age`` when the part's age was ``own_at``."""
AS_GIVEN = (*STATEMENTS, "remaining_error", "since_wear")
GAUGE_ERRS = 3
"""A reading is off by no more than so many standard deviations."""
_DIGITS = 12
_SAME_AGE = 1 - 1e-6  # A spreadsheet may have rounded it.


def with_conditions(
    problem: ProblemData, parts: Table, states: Table, units: Units, awaits_fit: bool
) -> ProblemData:
    """The problem with each part's own life, and its wear. Mistakes go to the tables."""
    state = {name: states.numbers[name][units.fleet_row] for name in (*AS_GIVEN, *CARRIED)}
    given = {name: state[name] >= 0 for name in state}

    def complain(wrong: Mask, column: str, reason: str) -> None:
        states.complain(np.sort(units.fleet_row[wrong]), column, reason)

    for one, other in itertools.combinations(STATEMENTS, 2):
        complain(given[one] & given[other], other, f"the row has a {one} too; keep one of them")
    for column, needed in (("remaining_error", "remaining"), ("since_wear", "wear")):
        complain(
            (state[column] > 0) & ~given[needed],
            column,
            f"it needs a {needed}; give that, or empty this",
        )
    for column in CARRIED[:4]:
        reason = "own_shape, own_scale, own_age and own_at go together; give all, or empty all"
        complain(~given[column] & np.any([given[name] for name in CARRIED[:4]], 0), column, reason)
    fleet = problem.fleet
    # A part that is younger than it was has been renewed.
    carried = given["own_scale"] & (fleet.age >= _SAME_AGE * state["own_at"])
    own_age = state["own_age"] + np.maximum(fleet.age - state["own_at"], 0)
    fleet = fleet.replace(
        own_shape=np.where(carried, state["own_shape"], 1),
        own_scale=np.where(carried, state["own_scale"], FROM_THE_AGE),
        own_age=np.where(carried, own_age, 0),
    )
    if (working := given["remaining"] & (fleet.failed == 0)).any():
        remaining = np.where(working, state["remaining"], FROM_THE_AGE)
        fleet = fleet.replace(remaining=remaining, remaining_error=state["remaining_error"])
    fleet = _with_limits_of_wear(fleet, parts, units, given["wear"])
    if fleet.wear is None:
        return replace(problem, fleet=fleet)
    complain(is_beyond_new(fleet, slice(None), state["wear"]), "wear", BEYOND_NEW)
    is_new = np.any([given[name] for name in STATEMENTS], 0)
    last: Any = np.where(carried & ~is_new, state["last_wear"], FROM_THE_AGE)
    fleet = replace(fleet, wear=last)
    if not awaits_fit:
        reason = "since a reading of wear is set against it"
        states.require(
            "age", units.fleet_row[given["wear"] & (~problem.has_age | problem.is_check)], reason
        )
        lifeless = given["wear"] & (~problem.has_life | problem.is_check)
        parts.require("scale", units.component_row[lifeless], reason)
    return replace(problem, fleet=_with_readings(fleet, state["wear"], state["since_wear"].clip(0)))


BEYOND_NEW = (
    "this is more than a new part has, by more than a gauge errs; correct it, or wear_new in the "
    "components table"
)


def is_beyond_new(fleet: Any, components: Any, wear: Floats) -> Mask:
    """Which readings of some components no part can have."""
    new, limit = fleet.wear_new[components], fleet.wear_limit[components]
    beyond = (wear - new) * np.sign(new - limit)
    return (wear >= 0) & (beyond > GAUGE_ERRS * fleet.wear_error[components])


def _with_limits_of_wear(fleet: Fleet, parts: Table, units: Units, is_read: Mask) -> Fleet:
    new, limit, error = (parts.numbers[name] for name in OF_WEAR[1:])
    wears = ~np.isnan(new) | ~np.isnan(limit)
    wears[units.component_row[is_read]] = True
    if not wears.any():
        return fleet
    for column in ("wear_new", "wear_limit"):
        empty = np.flatnonzero(wears & np.isnan(parts.numbers[column]))
        parts.require(column, empty, "since wear goes from wear_new to wear_limit")
    parts.complain(new == limit, "wear_limit", "it is the same as wear_new; correct one of them")
    error = np.where(np.isnan(error), GAUGE_ERROR * abs(new - limit), error)
    known = ~np.isnan(new - limit)
    leaves = (np.where(known, column, 0)[units.component_row] for column in (new, limit, error))
    none = np.full(len(is_read), FROM_THE_AGE)
    of_wear: dict[str, Any] = dict(zip(OF_WEAR, (none, *leaves), strict=True))
    return replace(fleet, **of_wear)


def _with_readings(fleet: Fleet, wear: Floats, since: Floats) -> Fleet:
    """Each was taken when its part had run so much less."""
    if not (read := wear >= 0).any():
        return fleet
    then = replace(fleet, age=np.maximum(run_so_far(fleet) - since, 0), run=None).replace(wear=wear)
    own_age = np.where(read, since, fleet.own_age)
    return replace(then, age=fleet.age, run=fleet.run).replace(own_age=own_age)


def carried_columns(fleet: Fleet) -> dict[str, list[Any]]:
    """The columns of a fleet table that hold the own lives of a ``settled`` fleet, if any."""
    own = has_own_life(fleet)
    wear = np.full(len(own), FROM_THE_AGE) if fleet.wear is None else fleet.wear
    figures = fleet.own_shape, fleet.own_scale, fleet.own_age, fleet.age, wear
    columns = (
        {
            name: [
                tidy(x, _DIGITS) if has and x >= 0 else None
                for has, x in zip(own, values.tolist(), strict=True)
            ]
            for name, values in zip(CARRIED, figures, strict=True)
        }
        if own.any()
        else {}
    )
    return {name: cells for name, cells in columns.items() if any(c is not None for c in cells)}
