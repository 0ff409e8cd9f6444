"""A plan's total cost: its work, and what the mission and the state afterwards will cost."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from jaxfleet._core import Floats, Levels, Mask
from jaxfleet.instance import Instance
from jaxfleet.model import Fleet, chosen, running_time
from jaxfleet.problem._data import ProblemData
from jaxfleet.totals import Effect, charges_for, long_run_values

TOTAL_PARTS = ("work", "failures", "downtime", "lost", "depreciation")
# Of a component's dearest work. It is added where a part stays down, and to work on a unit that
# stays home, so that between equal totals a solver mends the part and spares the work.
_TO_BREAK_TIES = 1e-8
_ALL_BUT_SURE = 1e-30  # the survival of a part that is sure to fail, but whose unit goes


def fleet_for_the_long_run(problem: ProblemData) -> Fleet:
    """A kind with no life gets the constant hazard of the best survival that is supplied for it."""
    fleet, lifeless = problem.settled_fleet, ~problem.has_life & ~problem.is_check
    if not lifeless.any():
        return fleet
    best = np.where(problem.exists, problem.actions.survival, 0).max(1)
    hazard = -np.log(np.clip(best, _ALL_BUT_SURE, 1 - np.finfo(float).eps))
    scale = np.where(lifeless, (running_time(fleet) + _ALL_BUT_SURE) / hazard, fleet.scale)
    return fleet.replace(shape=np.where(lifeless, 1, fleet.shape), scale=scale)


class Totals:
    """The total cost of any plan of one problem.

    Attributes:
        least: The sum of the rates. With no limits and no ``lost_cost``, the best plan has it.
        if_it_goes: By component and level, what it adds beyond its rate if its unit goes; and
            ``at_home`` if not, with its share of the ``down_cost``.
    """

    def __init__(self, problem: ProblemData) -> None:
        fleet, actions = fleet_for_the_long_run(problem), problem.actions
        self._problem, effect = (
            problem,
            Effect.of(fleet, actions.age.T, actions.failure.T, problem.renews.T),
        )
        cost = np.where(problem.exists, actions.cost, np.inf)
        values = long_run_values(fleet, problem.errors)
        with np.errstate(invalid="ignore"):
            charges = charges_for(fleet, cost.T, effect, problem.down.T, values)
        self._failures, self._running, self._resting = (
            np.where(problem.exists, column.T, 0) for column in charges[:3]
        )
        self.least, work = float(charges.least.sum()), actions.cost - charges.least[:, None]
        share = problem.down_cost / np.bincount(problem.unit_of)[problem.unit_of, None]
        self.if_it_goes = np.maximum(work + self._failures + self._running, 0)
        self.at_home = np.maximum(work + self._resting, 0) + share

    def _runs(self, levels: Levels) -> tuple[Mask, Mask]:
        """Which units go, and which components run."""
        problem = self._problem
        down = chosen(problem.down, levels)
        goes = problem.structure.units_working(down)
        return goes, goes[problem.unit_of] & ~down

    def parts(self, levels: Levels, risk: float) -> dict[str, float]:
        """The five parts of the total of a plan that has this ``risk``."""
        problem, (goes, runs) = self._problem, self._runs(levels)
        depreciation = np.where(runs, chosen(self._running, levels), chosen(self._resting, levels))
        figures = (
            problem.cost(levels),
            chosen(self._failures, levels) @ runs,
            problem.down_cost * np.count_nonzero(~goes),
            problem.lost_cost * risk,
            depreciation.sum(),
        )
        return dict(zip(TOTAL_PARTS, map(float, figures), strict=True))

    def breakdowns(self, levels: Levels) -> float:
        """How many components fail in the mission, on average."""
        return float(chosen(self._problem.actions.failure, levels) @ self._runs(levels)[1])

    def changes(self, levels: Levels, gains: Floats) -> Floats:
        """By component and level, what that one change adds to the total.

        ``gains`` are what each adds to the capability.
        """
        problem, structure, unit = self._problem, self._problem.structure, self._problem.unit_of
        down, starts = chosen(problem.down, levels), structure.subsystem_starts
        too_many = np.add.reduceat(down, starts, dtype=int) - structure.spare_parts
        lost = np.bincount(unit[starts], too_many > 0)[unit]
        too_many = too_many.repeat(np.diff(starts, append=len(down)))
        stays_home = (lost > (too_many > 0))[:, None] | (
            (too_many - down)[:, None] + problem.down > 0
        )

        def of_its_unit(column: Floats) -> Floats:
            own = chosen(column, levels)
            return (np.bincount(unit, own)[unit] - own)[:, None] + column

        after = np.where(stays_home, of_its_unit(self.at_home), of_its_unit(self.if_it_goes))
        return after - chosen(after, levels)[:, None] - problem.lost_cost * gains

    @cached_property
    def _ties(self) -> Floats:
        problem = self._problem
        dearest = np.maximum(problem.actions.cost.max(1), problem.fleet.failure_cost)
        return _TO_BREAK_TIES * dearest[:, None]

    @property
    def for_ties(self) -> float:
        """The most that a plan's cost in the ``instance`` has beyond its true one."""
        problem = self._problem
        can_be_down = (problem.down & problem.actions.allowed).any(1)
        return float(self._ties[can_be_down | ~problem.actions.allowed[:, 0]].sum()) * 2

    @cached_property
    def instance(self) -> Instance:
        """The problem's, with the total beyond the ``least`` as its cost, but for lost missions.

        The budget is its last resource.
        """
        problem, plain = self._problem, self._problem.instance
        goes = (self.if_it_goes + self._ties * problem.down).T
        home = (self.at_home + self._ties * np.where(np.arange(len(goes)) > 0, 2, problem.down)).T
        survival = np.where(problem.down.T, 0, np.maximum(plain.survival, _ALL_BUT_SURE))
        return replace(plain, survival=survival).for_total(goes, home)


def totals_of(problem: ProblemData) -> Totals:
    """They are worked out once, and kept with the problem like its own cached properties."""
    kept = vars(problem)
    if "totals" not in kept:
        kept["totals"] = Totals(problem)
    return kept["totals"]
