"""What limits by meter and by date add to a problem: their columns, and the fleet's leaves."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from jaxfleet._core import Floats, Mask, Mistake, listed, quoted, warn_about
from jaxfleet.formats.problem._units import Units
from jaxfleet.model import FROM_THE_AGE, NO_LIFE, running_time
from jaxfleet.problem import ProblemData
from jaxfleet.tables import NOTHING, Table, read_dates

_JUST_OVER = 1 + 1e-10
_EPOCH = date(1970, 1, 1)  # of the days that dates are read as
_SAY_THE_ORDER = "write the dates as 2026-03-31, or set day_first to true or false under [files]"


def with_due_work(
    problem: ProblemData, parts: Table, states: Table, units: Units, days: float | None
) -> tuple[ProblemData, list[Mistake]]:
    """The problem with its limits, and the mistakes in its settings. Others go to the tables.

    A component with a limit and neither a shape nor a scale is a check, and needs no age.
    """
    of_component = {name: values[units.component_row] for name, values in parts.numbers.items()}
    by_meter = np.isfinite(of_component["life_limit"])
    by_date = np.isfinite(of_component["interval_days"])
    fleet, mistakes = problem.fleet, []
    is_check = (
        (by_meter | by_date) & np.isnan(of_component["shape"]) & np.isnan(of_component["scale"])
    )
    leaves: dict[str, Any] = {"scale": np.where(is_check, NO_LIFE, fleet.scale)}
    if by_meter.any():
        run = states.numbers["run"][units.fleet_row]
        unknown = units.fleet_row[by_meter & (run == FROM_THE_AGE) & ~problem.has_age]
        states.require("run", unknown, "or its age, since it has a life_limit")
        leaves |= {"life_limit": of_component["life_limit"], "run": run}
    if by_date.any():
        if days is None:
            remedy = "write the days from this break to the next under [mission], or give days="
            mistakes.append(Mistake(f"interval_days needs it; {remedy}", "days"))
        if problem.clock.start is None:
            remedy = "write the break's date under [workshop], or give start=, such as 2027-01-04"
            mistakes.append(Mistake(f"last_done needs it; {remedy}", "start"))
        since = _days_since(problem, states, units, by_date)
        leaves |= {"interval_days": of_component["interval_days"], "days_since": since}
    if days is not None:
        leaves["days"] = np.array(days)
    problem = replace(
        problem, has_age=problem.has_age | is_check, has_life=problem.has_life | is_check
    )
    return replace(problem, fleet=replace(fleet, **leaves)), mistakes


def _days_since(problem: ProblemData, states: Table, units: Units, by_date: Mask) -> Floats:
    """By component, the whole days from its last renewal to the break; 0 if it has no interval."""
    empty = np.array([text.lower() in NOTHING for text in states.texts["last_done"]])
    states.require(
        "last_done",
        units.fleet_row[by_date & (empty & ~states.faulty["last_done"])[units.fleet_row]],
        "since it has interval_days",
    )
    if "last_done" not in states.headings or problem.clock.start is None:
        return np.zeros(len(by_date))
    states.texts["last_done"] = np.where(empty, "", states.texts["last_done"]).tolist()
    (done,) = read_dates(states, ["last_done"], states.dialect.day_first, ask=_SAY_THE_ORDER)
    today = problem.clock.start.date()
    since = (today - _EPOCH).days - np.floor(done[units.fleet_row])
    reason = f"is after the start of the break, {today}; give the last date before it"
    states.complain_of_cells(np.sort(units.fleet_row[by_date & (since < 0)]), "last_done", reason)
    return np.where(by_date, np.nan_to_num(since), 0)


def limits_passed(problem: ProblemData) -> list[Mistake]:
    """The mistakes of a mission that passes a limit by itself, so that no renewal keeps it."""
    fleet, passed = problem.fleet, dict[str, Mask]()
    if fleet.life_limit is not None:
        passed["duration"] = np.greater(running_time(fleet), fleet.life_limit * _JUST_OVER)
    if fleet.interval_days is not None and fleet.days is not None:
        passed["days"] = np.greater(fleet.days, fleet.interval_days)
    return [
        Mistake(
            f"one mission passes the limit of {_subsystems(problem, which)}, so that even a "
            "renewal at every break does not keep it; shorten the mission, or leave that limit out",
            setting,
        )
        for setting, which in passed.items()
        if which.any()
    ]


def warn_of_no_renewal(problem: ProblemData, source: str) -> None:
    """Name what is due, and stays so whatever is done."""
    if (stuck := problem.due & ~(problem.renews & problem.exists).any(1)).any():
        warn_about(source, f"for {_subsystems(problem, stuck)}, it is due, but no work renews it.")


def _subsystems(problem: ProblemData, components: Mask) -> str:
    return listed(quoted(problem.stations[s]) for s in np.unique(problem.station_of[components]))
