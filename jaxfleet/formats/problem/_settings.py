"""The checks on a problem's settings.

A mistake's source is the setting's name; the reader of a problem file puts the place to it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC
from numbers import Real
from typing import Any

import numpy as np

from jaxfleet._core import (
    LARGEST_AMOUNT,
    MOST_DAYS,
    MOST_LEVELS,
    MOST_MISSIONS,
    Floats,
    InputError,
    Mistake,
    heading_key,
    listed,
    looked_up,
    quoted,
    suggestion,
)
from jaxfleet.formats.people import (
    AFTER,
    HEADCOUNT,
    LAST_HOUR,
    PAUSE,
    PEOPLE_COLUMNS,
    PEOPLE_STATES,
    clock_of,
    hours_of,
    is_moment,
    moment_of,
)
from jaxfleet.formats.problem._action_rows import ACTION_COLUMNS
from jaxfleet.formats.problem._fleet_table import FLEET_STATES, METERS, fleet_columns
from jaxfleet.formats.problem._resources import RESOURCE_COLUMNS
from jaxfleet.formats.problem._unit_types import COMPONENT_COLUMNS
from jaxfleet.formats.problem._workforce import UNIT_COLUMNS
from jaxfleet.model import Pool
from jaxfleet.problem import DONE, STARTED, Labels
from jaxfleet.staff import Clock, Staff
from jaxfleet.tables import (
    TO_FILL_IN,
    Dialect,
    Number,
    Text,
    as_cell,
    as_text,
    dialect_from,
    known_measure,
)

JOB_STATUS = "job_status"
"""A work order's column ``status``, as it is mapped apart from the fleet table's."""
LIMITS = ("budget", "min_capability", "max_time")
PRICES = ("down_cost", "lost_cost")
LABELS = ("name", "currency", "time_unit", "age_unit")
MAPPINGS = ("columns", "status", "where", "without")
_OF_PEOPLE = ("bays", "people_on_unit")
_LONGEST_NAME, _LONGEST_UNIT = 200, 24
SECTIONS = {
    "mission": ("duration", "days", "required_units", *PRICES),
    "limits": LIMITS,
    "maintenance": ("levels", "skip_idle_stations"),
    "workshop": ("start", "timezone", *_OF_PEOPLE),
    "campaign": ("missions",),
    "files": ("decimal", "encoding", "day_first"),
}
_NUMBERS = {
    number.name: number
    for number in (
        Number("duration", positive=True),
        Number("required_units", whole=True),
        Number("days", positive=True),
        *(Number(name, most=LARGEST_AMOUNT) for name in PRICES),
        Number("budget"),
        Number("min_capability", most=1),
        Number("max_time"),
        Number("bays", positive=True, whole=True, most=10**6),
        Number("people_on_unit", positive=True, whole=True, most=10**6),
        Number("resources", most=LARGEST_AMOUNT),
        Number("missions", positive=True, whole=True, most=MOST_MISSIONS),
        Number("levels", positive=True, whole=True, most=MOST_LEVELS),
    )
}
_TABLES = (
    (*fleet_columns(1, Dialect()), *METERS),
    COMPONENT_COLUMNS,
    (*ACTION_COLUMNS, HEADCOUNT, AFTER, PAUSE),
    RESOURCE_COLUMNS,
    PEOPLE_COLUMNS,
    UNIT_COLUMNS,
    (Text(JOB_STATUS),),
)
_COLUMNS = list(dict.fromkeys(c.name for table in _TABLES for c in table if c.name != "format"))
_STATES = (*FLEET_STATES, DONE, STARTED, "open", *PEOPLE_STATES)


class Checks:
    """Checks settings one by one, and keeps their mistakes. A wrong one gives a stand-in value."""

    def __init__(self) -> None:
        self.mistakes: list[Mistake] = []

    def _add(self, name: str, message: str) -> None:
        self.mistakes.append(Mistake(message, name))

    def workshop(self, given: Mapping[str, Any], has_people: bool) -> dict[str, int | None]:
        """Those of ``bays`` and ``people_on_unit`` that are ``given``."""
        for name in ("units", *_OF_PEOPLE) if not has_people else ():
            if given.get(name) is not None:
                self._add(name, "this holds only with people; add a people table, or leave it out")
        numbers = {name: self.limit(name, given[name]) for name in _OF_PEOPLE if name in given}
        return {name: int(n) if n and n > 0 else None for name, n in numbers.items()}

    def clock(self, given: Mapping[str, Any]) -> Clock:
        """That of the workshop, from the settings that are ``given``."""
        start, zone = given.get("start"), given.get("timezone")
        try:
            clock = clock_of(start, zone)
            until = Checks().limits(given, clock).get("max_time")
            return clock if given.get("people") is None else clock_of(start, zone, until)
        except InputError as error:
            self.mistakes += error.mistakes
            return Clock(moment_of("2000-01-01"), UTC)

    def limits(self, given: Mapping[str, Any], clock: Clock) -> dict[str, float | None]:
        """Those that are ``given``. With a clock, ``max_time`` may be a date and a time."""
        values = {name: given[name] for name in LIMITS if name in given}
        if is_moment(moment := values.get("max_time")):
            try:
                values["max_time"] = hours_of(moment, clock, closes=True)
                if values["max_time"] < 0:
                    raise ValueError(f"{quoted(moment)} is before the workshop's start; change one")
            except ValueError as error:
                self._add("max_time", str(error))
                values["max_time"] = None
        return {name: self.limit(name, value) for name, value in values.items()}

    def within_calendar(self, max_time: float | None, staff: Staff) -> None:
        """Shifts that come back every week are laid out only so far."""
        if max_time and max_time > LAST_HOUR and LAST_HOUR - 7 * 24 < staff.edges[-1] <= LAST_HOUR:
            reason = f"shifts are laid out for {MOST_DAYS} days; write {LAST_HOUR:,} hours or less"
            self._add("max_time", reason)

    def number(self, name: str, value: Any) -> float:
        """One of the numeric settings; NaN if it is wrong."""
        cell = as_cell(value)
        try:
            if value is None or (isinstance(value, str) and value == TO_FILL_IN):
                raise ValueError("it is missing; give it a number")
            if isinstance(value, str):
                raise ValueError(f"{quoted(value)} is text; write a number, with no quotes")
            if not isinstance(cell, Real):
                raise ValueError(f"{quoted(value)} is not a number; write one such as 12")
            return _NUMBERS[name].checked(float(cell))
        except (ValueError, OverflowError) as error:
            self._add(name, f"{error}" + (" (0.7 is 70%)" if name == "min_capability" else ""))
            return math.nan

    def limit(self, name: str, value: Any) -> float | None:
        """A limit, which may be left out."""
        return None if value is None else self.number(name, value)

    def available(self, amounts: Any, names: Sequence[str], old: Floats) -> Floats:
        """By resource, what is available, with some ``amounts`` changed. ``None`` is no limit."""
        new = np.array(old)
        if not isinstance(amounts, Mapping):
            self._add("resources", 'give names and amounts, as in {"mechanic": 16}')
            return new
        written = [as_text(as_cell(name)) for name in amounts]
        for name, amount, index in zip(
            written, amounts.values(), looked_up(written, names), strict=True
        ):
            if index >= 0:
                new[index] = math.inf if amount is None else self.number("resources", amount)
            else:
                remedy = suggestion(name, names) if names else "the problem names none"
                self._add("resources", f"there is no resource {quoted(name)}; {remedy}")
        return new

    def labels(self, given: Mapping[str, Any], old: Labels) -> Labels:
        """Those that are ``given``, in place of the old ones."""
        texts = {name: as_text(as_cell(given[name])) for name in LABELS if name in given}
        for name, text in texts.items():
            most = _LONGEST_NAME if name == "name" else _LONGEST_UNIT
            if isinstance(given[name], Mapping | list | bool) or len(text) > most:
                self._add(name, f"write a text of at most {most} characters, in quotes")
        return replace(old, **{name: " ".join(text.split()) for name, text in texts.items()})

    def switch(self, name: str, value: Any) -> bool:
        """A setting that is on or off."""
        if isinstance(value, bool | np.bool_):
            return bool(value)
        self._add(name, f"{quoted(value)} is neither true nor false; write one, with no quotes")
        return True

    def required_units(self, value: Any) -> float | dict[str, float] | None:
        """The form of ``required_units``, before the fleet is known."""
        if isinstance(value, Mapping):
            return {as_text(as_cell(k)): self.number("required_units", n) for k, n in value.items()}
        return self.limit("required_units", value)

    def pools(
        self,
        required: float | dict[str, float] | None,
        types: Sequence[str],
        unit_types: Sequence[int],
    ) -> tuple[Pool, ...]:
        """The units of each pool, and how many of them are required."""
        everyone = tuple(range(len(unit_types)))
        if not isinstance(required, dict):
            wanted = [("the fleet has", everyone, len(everyone) if required is None else required)]
        else:
            members: list[list[int]] = [[] for _ in types]
            for unit, unit_type in enumerate(unit_types):
                members[unit_type].append(unit)
            wanted = [
                (f"of the type {quoted(types[t])} the fleet has", tuple(members[t]), number)
                for t, number in sorted(self._by_type(required, types).items())
            ]
        for owner, units, number in wanted:
            if number > len(units):
                reason = f"{number:g} units are required, but {owner} only {len(units)}"
                self._add("required_units", f"{reason}; write {len(units)} or less")
        if wanted and not any(number for _, _, number in wanted):
            self._add(
                "required_units", "no unit is required, so any plan would do; write 1 or more"
            )
        return tuple(Pool(units, int(n)) for _, units, n in wanted if n <= len(units))

    def _by_type(self, required: dict[str, float], types: Sequence[str]) -> dict[int, float]:
        if tuple(types) == ("",):
            self._add("required_units", "the components table names no types; write one number")
            return {}
        numbers: dict[int, float] = {}
        for (name, number), t in zip(required.items(), looked_up([*required], types), strict=True):
            if t in numbers:
                self._add("required_units", f"the type {quoted(name)} is there twice; keep one")
            elif t >= 0:
                numbers[t] = number
            elif number:
                reason = f"the fleet has no unit of the type {quoted(name)}"
                self._add("required_units", f"{reason}; {suggestion(name, types)}")
        if absent := [name for t, name in enumerate(types) if t not in numbers]:
            reason = f"there is no number for {listed(absent)}"
            self._add("required_units", f"{reason}; give one for every type, 0 if none is needed")
        return numbers

    def dialect(self, given: Mapping[str, Any], labels: Labels, has_shifts: bool) -> Dialect:
        """What the user says about how their files are written."""
        dialect, mistakes = dialect_from(given, _COLUMNS, _STATES, "problem file")
        self.mistakes += mistakes
        for group in _TABLES:
            owners: dict[str, str] = {}
            for name in (column.name for column in group):
                for heading in dialect.headings.get(name, ()):
                    if (other := owners.setdefault(heading_key(heading), name)) != name:
                        reason = f"{quoted(heading)} is given for both {other} and {name}"
                        self._add("columns", f"{reason}; keep one")
        of_work = known_measure(labels.time_unit)
        if has_shifts and of_work not in (None, "h"):
            self._add(
                "start", f"shifts are in hours, and the work's times in {of_work}; write hours"
            )
        measures = {"work": "h" if has_shifts else of_work, "age": known_measure(labels.age_unit)}
        return replace(dialect, measures={name: one for name, one in measures.items() if one})
