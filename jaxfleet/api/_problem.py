"""The public ``Problem``: it parses its input, and holds the checked data."""

import copy
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from os import PathLike
from typing import Any, Self

from jaxfleet._core import Levels
from jaxfleet.formats.problem import Origin, changed, parse_problem, read_problem
from jaxfleet.model import Fleet
from jaxfleet.problem import ProblemData
from jaxfleet.tables import Source


class Problem:
    """A fleet, its next mission and the limits on its maintenance. It cannot be changed.

    Args:
        components: The components table: a path, a data frame or a list of dicts.
        fleet: The fleet table, likewise.
        actions: The table of named actions.
        resources: The resources table, or a mapping from names to what is available.
        people: The table of people and their shifts. With it, each piece of work is a job for
            named people, and there are no stations.
        units: With people, the table of when units arrive and when they are due.
        start: The date and time at which the break starts, for shifts and for ``last_done``.
        timezone: The workshop's, such as ``"Europe/Berlin"``. With it, summer time counts.
        bays: With people, how many units can be in the workshop at once.
        people_on_unit: How many people can be on one unit at once.
        missions: For a campaign: their number, or for each a mapping of what differs in it, of
            ``duration``, ``days``, ``required_units`` and the three limits.
        down_cost: What it costs that a unit stays home for one mission.
        lost_cost: What it costs that a mission is not completed.
        format: That of a problem file whose settings these are. With 1, ``levels`` defaults to 15.
        duration: The length of the mission, in the unit of the ages.
        days: From the start of this break to the start of the next, for ``interval_days``.
        required_units: How many units must survive it, or a number for each type. Default: all.
        budget: The most that a plan may cost.
        min_capability: The least capability that a plan may have.
        max_time: The longest makespan that a plan may have; with a ``start``, also a date and time.
        levels: L, the level that replaces a component with no named actions. Default 1.
        skip_idle_stations: Whether a unit is spared the set-up of a station where it has no work.
        columns: The tables' own headings for our columns, such as ``{"unit": "ASSETNUM"}``, and
            under ``"ignore"`` the headings to pass over.
        status: The tables' own words for our states, such as ``{"failed": ["U/S", "NMC"]}``.
        where: Read only the rows with one of some values under a heading: ``{"Depot": "North"}``.
        without: Leave out the rows with one of some values, given in the same way.
        day_first: For dates such as 03/04/2024, where none of them shows it.
        decimal: ``"."`` or ``","``, for a table whose numbers do not show their decimal mark.
        encoding: The code page of files that are not Unicode, such as ``"cp1250"``.
        name: For the outputs to show. Likewise ``currency``, the ``time_unit`` of the work, and
            the ``age_unit`` of the ages and the mission. Columns in other units are converted to
            these two, where that is plain.

    Attributes:
        fleet: The model's numbers, as a JAX pytree of float64 arrays.
        budget: As given, or ``None``. Likewise ``min_capability`` and ``max_time``.
        resources: What is available of each resource; ``None`` where there is no limit.
        units: The units' names, in component order.
        stations: The stations' names, in the order in which they are visited.
        min_level: Each component's lowest allowed level; ``max_level`` has its highest.

    Raises:
        InputError: With every mistake in the tables and the settings.
    """

    fleet: Fleet
    budget: float | None
    min_capability: float | None
    max_time: float | None
    units: tuple[str, ...]
    stations: tuple[str, ...]
    min_level: Levels
    max_level: Levels
    # For the package's own use.
    data: ProblemData
    origin: Origin

    def __init__(
        self,
        components: Source,
        fleet: Source,
        *,
        duration: float,
        required_units: int | Mapping[str, int] | None = None,
        budget: float | None = None,
        min_capability: float | None = None,
        max_time: float | datetime | str | None = None,
        levels: int | None = None,
        skip_idle_stations: bool = True,
        columns: Mapping[str, str | Sequence[str]] | None = None,
        status: Mapping[str, str | Sequence[str]] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        actions: Source = None,
        resources: Source = None,
        missions: int | Sequence[Mapping[str, Any]] | None = None,
        format: int | None = None,
        name: str = "",
        currency: str = "",
        time_unit: str = "",
        age_unit: str = "",
        people: Source = None,
        units: Source = None,
        start: datetime | str | None = None,
        bays: int | None = None,
        people_on_unit: int | None = None,
        days: float | None = None,
        down_cost: float | None = None,
        timezone: str | None = None,
        where: Mapping[str, Any] | None = None,
        without: Mapping[str, Any] | None = None,
        day_first: bool | None = None,
        lost_cost: float | None = None,
    ) -> None:
        _fill(self, *parse_problem(dict(locals())))

    @property
    def resources(self) -> dict[str, float | None]:
        """What is available of each resource."""
        pairs = zip(self.data.resources, self.data.available.tolist(), strict=True)
        return {name: amount if math.isfinite(amount) else None for name, amount in pairs}

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a problem cannot be changed; use problem.replace({name}=...)")

    def __repr__(self) -> str:
        limits = "".join(f", {n}={v:g}" for n, v in vars(self.data.limits).items() if v is not None)
        name = f" {self.data.labels.name!r}" if self.data.labels.name else ""
        return f"<Problem{name}: {len(self.units)} units, {len(self.min_level)} components{limits}>"

    def replace(self, **changes: Any) -> Self:
        """A copy with some values changed, checked as the original was.

        Takes ``budget``, ``min_capability`` and ``max_time`` (``None`` removes the limit),
        ``resources``, a mapping from some of their names to amounts; ``duration``, ``days``,
        ``required_units``, ``missions``, ``down_cost``, ``lost_cost``, ``skip_idle_stations``,
        ``bays``, ``people_on_unit``, the name and the units of measure; ``min_level``,
        ``max_level`` and any leaf of the fleet such as ``age``, or ``remaining``, each as one
        number or one per entry; and ``fleet``, a changed copy of this problem's fleet.
        """
        new = copy.copy(self)
        _fill(new, changed(self.data, changes), self.origin)
        return new


def _fill(problem: Problem, data: ProblemData, origin: Origin) -> None:
    shown = {n: getattr(data, n) for n in ("fleet", "units", "stations", "min_level", "max_level")}
    vars(problem).update(shown, **vars(data.limits), data=data, origin=origin)


def load(path: str | PathLike[str]) -> Problem:
    """Read a problem from a TOML file, a workbook, or a folder that holds ``problem.toml``.

    Raises:
        InputError: With every mistake in the file and its tables.
    """
    return _made(*read_problem(path))


def load_for_a_fit(path: str | PathLike[str]) -> Problem:
    """Read a problem that may still lack ages and lives, which a log is to give."""
    return _made(*read_problem(path, awaits_fit=True))


def _made(data: ProblemData, origin: Origin) -> Problem:
    problem = object.__new__(Problem)
    _fill(problem, data, origin)
    return problem
