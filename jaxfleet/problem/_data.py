"""A problem's checked data. Everything below the public ``Problem`` works on this record."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, Indices, Levels, Mask, amount, listed, looked_up, quoted
from jaxfleet.instance import Instance
from jaxfleet.model import (
    NO_LIFE,
    NO_ROW,
    ActionTable,
    FitErrors,
    Fleet,
    Slopes,
    Structure,
    action_table,
    after_work,
    chosen,
    is_due,
    paper_levels,
    renewals,
    settled_on_the_host,
    slope_table,
)
from jaxfleet.problem._labels import Labels
from jaxfleet.problem._limits import Limit, Limits, most_of
from jaxfleet.problem._missions import Mission
from jaxfleet.problem._result import LostJob
from jaxfleet.problem._tabulate import tabulate
from jaxfleet.problem._workforce import Work, Workforce
from jaxfleet.staff import Clock, Jobs

NO_WORK = "no work"


@cache
def _paper_names(top: int) -> tuple[str, ...]:
    return NO_WORK, *(f"repair to level {level} of {top}" for level in range(1, top)), "replace"


class Spent(NamedTuple):
    """A job after which its part has failed, with its cost and what it took of each resource."""

    job: LostJob
    cost: float
    use: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class ProblemData:
    """A fleet, its workshop and the limits on a plan. Its arrays cannot be written to.

    Attributes:
        fleet: The model's numbers, in float64.
        units: The units' names, in component order.
        types: The types' names; one that is empty where the tables name none.
        stations: The stations' names, in the order in which they are visited.
        unit_of: Each component's unit. Likewise by component are ``station_of``, ``position``
            (from 1), ``component_names``, ``min_level`` and ``max_level``.
        setup_time: By unit and station; 0 where the unit has no such subsystem.
        bays: By station.
        has_age: By component, whether its age is known, and ``has_life`` its shape and scale. Where
            they are not, nothing needs them, and the fleet holds stand-ins.
        type_usage: The components table's factor in each component's usage.
        replace_at: By component; infinite where it is not given.
        delivered: By resource; NaN for one that has no deliveries.
        lead_time: By resource, the breaks until what is taken has been replaced; else NaN.
        down_cost: For each unit that stays home, in each mission; and ``lost_cost`` for each
            mission that is not completed.
        clock: When the break starts, if that is known.
        missions: Those of a campaign; none if the problem describes none.
        errors: Those of the fit that the lives and ages come from, if the problem gives any.
        workforce: The people, if the problem names any. Its stations are then only subsystems.
        spent: The jobs of this break after which their parts have failed.
        warnings: Those about its files.
    """

    fleet: Fleet
    limits: Limits
    units: tuple[str, ...]
    types: tuple[str, ...]
    stations: tuple[str, ...]
    unit_of: Indices
    station_of: Indices
    position: Indices
    component_names: tuple[str, ...]
    min_level: Levels
    max_level: Levels
    setup_time: Floats
    bays: tuple[int, ...]
    skip_idle_stations: bool
    has_age: Mask
    has_life: Mask
    type_usage: Floats
    replace_at: Floats
    delivered: Floats
    lead_time: Floats
    missions: tuple[Mission, ...]
    labels: Labels
    errors: FitErrors | None
    workforce: Workforce | None = None
    down_cost: float = 0.0
    lost_cost: float = 0.0
    clock: Clock = field(default_factory=Clock)
    spent: tuple[Spent, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for value in (*vars(self).values(), *vars(self.fleet).values()):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def structure(self) -> Structure:
        """What is wired to what."""
        return self.fleet.structure

    @cached_property
    def actions(self) -> ActionTable:
        """What each level of each component costs, takes and gives."""
        return action_table(self.fleet, self.min_level, self.max_level, self.errors)

    @cached_property
    def instance(self) -> Instance:
        """The action table and the limits as the solvers read them, with time left aside."""
        return tabulate(
            self.structure, self.actions, self.limits.most_cost, most_of(self.available)
        )

    @property
    def has_total(self) -> bool:
        """Whether anything but work has a price, so that its plans have a total cost."""
        return bool(self.down_cost or self.lost_cost or np.any(self.fleet.failure_cost))

    def at(self, mission: Mission) -> "ProblemData":
        """The problem of this fleet, if that mission were the next."""
        fleet = self.fleet
        if mission.duration is not None:
            fleet = fleet.replace(duration=mission.duration)
        if mission.days is not None and fleet.days is not None:
            fleet = fleet.replace(days=mission.days)
        structure = replace(self.structure, pools=mission.pools or self.structure.pools)
        limits = replace(self.limits, **mission.limits)
        return replace(self, fleet=replace(fleet, _structure=structure), limits=limits)

    def with_actions(self, actions: ActionTable) -> "ProblemData":
        """A copy for a solver, with another action table in place of the fleet's."""
        other = replace(self)
        vars(other)["actions"] = actions
        return other

    @cached_property
    def slopes(self) -> Slopes:
        """How the survival in that table changes with the age and the mission's length."""
        return slope_table(self.fleet)

    @property
    def resources(self) -> tuple[str, ...]:
        """The resources' names."""
        return () if self.fleet.index is None else self.fleet.index.resources

    @property
    def available(self) -> Floats:
        """By resource; infinite where there is no limit."""
        return np.zeros(0) if self.fleet.available is None else np.asarray(self.fleet.available)

    def use(self, levels: Levels) -> Floats:
        """How much of each resource the plans ``levels[plan, component]`` take."""
        return self.actions.use(levels, len(self.resources)) + self.spent_use

    @cached_property
    def settled_fleet(self) -> Fleet:
        """The fleet with each ``survival`` as a life of that part's own."""
        return settled_on_the_host(self.fleet)

    def fleet_after(self, levels: Levels) -> Fleet:
        """The fleet at the end of the break, but for its resources."""
        age, renewed = chosen(self.actions.age, levels), chosen(self.renews, levels)
        return after_work(self.settled_fleet, age, levels > 0, renewed)

    def errors_after(self, levels: Levels) -> FitErrors | None:
        """The errors then. Work leaves the same share of an age's error as of the age."""
        if self.errors is None:
            return None
        age = np.asarray(self.fleet.age)
        kept = np.where(
            levels > 0, chosen(self.actions.age, levels) / np.where(age, age, np.inf), 1
        )
        return self.errors._replace(age=self.errors.age * kept)

    def cost(self, levels: Levels) -> float:
        """The cost of one plan."""
        return float(chosen(self.actions.cost, levels).sum()) + self.spent_cost

    @property
    def spent_cost(self) -> float:
        """That of the spent jobs, which counts in every plan's."""
        return sum(one.cost for one in self.spent)

    @property
    def spent_use(self) -> Floats:
        """What the spent jobs took of each resource, which counts in every plan's use."""
        return sum((one.use for one in self.spent), np.zeros(len(self.resources)))

    def overdrawn(self, use: Floats) -> Mask:
        """By resource, on the last axis, whether some use is more than there is."""
        return use > most_of(self.available)

    def broken(
        self, cost: float, capability: float, makespan: float, use: Floats
    ) -> tuple[Limit, ...]:
        """The limits that a plan with these figures breaks."""
        broken = self.limits.broken(cost, capability, makespan)
        return (*broken, "resources") if self.overdrawn(use).any() else broken

    def limited(self, limits: Limits, available: Floats | None = None) -> "ProblemData":
        """A copy with other limits, which shares the action table."""
        fleet = self.fleet if available is None else self.fleet.replace(available=available)
        return replace(self, limits=limits, fleet=fleet).with_actions(self.actions)

    @cached_property
    def exists(self) -> Mask:
        """By component and level, whether there is such work, whatever the level bounds."""
        if self.fleet.index is None:
            return np.broadcast_to(True, (len(self.unit_of), self.fleet.levels + 1))
        return self.fleet.index.exists(self.fleet.failed)

    @cached_property
    def due(self) -> Mask:
        """Which components are at their ``wear_limit``, or would pass another in the mission."""
        return is_due(self.fleet)

    @cached_property
    def is_check(self) -> Mask:
        """Which components have a limit and no life."""
        return np.asarray(self.fleet.scale) == NO_LIFE

    @cached_property
    def renews(self) -> Mask:
        """By component and level, whether the work leaves the component as new."""
        return renewals(self.fleet)

    @cached_property
    def down(self) -> Mask:
        """By component and level, whether it stays failed, or is due and not renewed."""
        idle = np.arange(self.fleet.levels + 1) == 0
        return np.outer(np.asarray(self.fleet.failed) > 0, idle) | (
            self.due[:, None] & ~self.renews
        )

    @property
    def is_trade(self) -> Mask:
        """Which resources are drawn on by time. The others are called spares."""
        return np.zeros(0, bool) if self.fleet.index is None else self.fleet.index.trades

    def level_names(self, component: int | np.integer) -> Sequence[str]:
        """What the workshop is to do at each of a component's levels, from 0."""
        index = self.fleet.index
        if index is not None and index.named[component]:
            return [NO_WORK, *index.level_names(int(component))]
        return _paper_names(paper_levels(self.fleet))

    def level_choices(self, component: int | np.integer) -> str:
        """The work that a component can get in its present status, for a message."""
        names, levels = self.level_names(component), np.flatnonzero(self.exists[component]).tolist()
        return listed(f"{level} ({names[level]})" for level in levels)

    def part_name(self, component: int | np.integer) -> str:
        """A component within its unit, as a planner knows it."""
        name = self.component_names[component] or self.stations[self.station_of[component]]
        several = self.position[component : component + 2].max() > 1
        return f"{name} #{self.position[component]}" if several else name

    def describe(self, component: int | np.integer) -> str:
        """A component in the words of a message."""
        place = f"{self.stations[self.station_of[component]]} position {self.position[component]}"
        return f"{place} of unit {quoted(self.units[self.unit_of[component]])}"

    def broken_bounds(self, levels: Levels) -> dict[Limit, Indices]:
        """Each level bound that a plan breaks, with the components at fault."""
        faults: dict[Limit, Indices] = {
            "min_level": np.flatnonzero(levels < self.min_level),
            "max_level": np.flatnonzero(levels > self.max_level),
        }
        return {bound: components for bound, components in faults.items() if len(components)}

    def by_station(self, values: Floats | Levels) -> Floats:
        """Sums of ``values[plan, component]`` by plan, unit and station."""
        starts = self.structure.subsystem_starts
        sums = np.zeros((len(values), *self.setup_time.shape))
        sums[:, self.unit_of[starts], self.station_of[starts]] = np.add.reduceat(values, starts, 1)
        return sums

    @property
    def operation_of(self) -> Indices:
        """Each component's unit times the stations, plus its station."""
        return self.unit_of * len(self.stations) + self.station_of

    def station_times(self, levels: Levels) -> Floats:
        """Each unit's time at each station, for ``levels[plan, component]``."""
        visited = self.by_station(levels) > 0 if self.skip_idle_stations else True
        return self.by_station(chosen(self.actions.time, levels)) + visited * self.setup_time

    @property
    def timed(self) -> bool:
        """Whether a plan can fail for want of time, as it always can with people."""
        return self.limits.max_time is not None or self.workforce is not None

    @cached_property
    def work(self) -> Work:
        """What each level of each component asks of the people. Level 0 asks nothing."""
        assert self.workforce is not None
        time, index = self.actions.time, self.fleet.index
        row = index.rows_of(self.fleet.failed) if index else np.full(time.shape, NO_ROW)
        usual_crew = self.workforce.crew_of_component[:, None]
        crew = np.where(row == NO_ROW, usual_crew, self.workforce.crew[row])
        works, setup = np.arange(time.shape[1]) > 0, self.setup_time[self.unit_of, self.station_of]
        return Work(row % len(self.workforce.crew), crew * works, (time + setup[:, None]) * works)

    def jobs(self, levels: Levels) -> Jobs:
        """The jobs of one plan: one for each component that gets work, in component order."""
        assert self.workforce is not None
        components = np.flatnonzero(levels)
        row, crew, time = self.work.at((components, levels[components]))
        unit = self.unit_of[components]
        links = self.workforce.links(unit, self.station_of[components], row)
        return Jobs(time, crew, self.workforce.pause[row], unit, links)

    def waited_for(self, levels: Levels, begun: Mask) -> Mask:
        """Which components have no work, and can get none: work that follows theirs has begun."""
        blocked = np.zeros(self.setup_time.shape, bool)
        if self.workforce is not None:
            jobs = np.flatnonzero(begun & (levels > 0))
            job, station = self.workforce.after[self.work.row[jobs, levels[jobs]]].nonzero()
            blocked[self.unit_of[jobs[job]], station] = True
        return blocked[self.unit_of, self.station_of] & (levels == 0)

    def within_hours(self, available: Floats) -> Floats:
        """Amounts by resource, with no trade above the hours that its people have by max_time."""
        if self.workforce is None or self.limits.max_time is None:
            return available
        staff = self.workforce.place.staff
        hours = np.append(staff.hours_until(self.limits.max_time) @ staff.able, np.inf)
        at_work = np.where(self.is_trade, hours[looked_up(self.resources, staff.trades)], np.inf)
        return np.minimum(available, at_work)

    def time_in_words(self, time: float) -> str:
        """With people a time is on their clock, and at stations it is a plain number."""
        return self.clock.in_words(time) if self.workforce else amount(time)

    def job_name(self, component: int | np.integer) -> str:
        """The work on a component, in the words of a message."""
        return f"{self.units[self.unit_of[component]]} {self.part_name(component)}"
