"""The plans that are known to fit, and which of them answers a target best."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Levels
from jaxfleet.instance import Instance, Targets
from jaxfleet.scheduling import Timetable
from jaxfleet.solve.fronts._front import Front
from jaxfleet.solve.fronts._scoring import scored

TIME_ASIDE = -1
"""In place of a workshop's number: the plan need not fit in any."""
SAME = 1e-9
"""Costs or odds that differ by less than this share are the same."""


def merits(plans: Front, takes: Floats, target: Targets) -> Floats:
    """How well some plans answer one target; minus infinity where they take too much.

    ``takes`` is by plan, and has the target's first capacities. A plan that is capable enough has a
    merit above 0, and any other one below.
    """
    log_odds, least_taken = plans.log_odds, takes[:, target.minimised]
    least_taken = least_taken + target.lost_cost * plans.risk
    enough = log_odds >= target.least_log_odds - SAME
    merit = np.where(enough, 1 / (least_taken + TINY), -np.exp(-log_odds))
    return np.where((takes <= target.most[: takes.shape[1]]).all(1), merit, -np.inf)


class Candidates:
    """Collects plans, each with the timetable that shows it to fit in some workshop.

    Workshop 0 is the problem's own. Every other has more time or more people, so that a plan which
    fits in the first fits in all.

    Attributes:
        plans: In the order in which they came.
        takes: By plan, its cost and what it takes of each resource.
        workshop: By plan, or ``TIME_ASIDE``.
        timetables: By plan; ``None`` where time is no limit or is left aside.
        orders: By plan, a key to the order of its units.
    """

    def __init__(self, instance: Instance) -> None:
        """The ``instance`` has no loads."""
        self.instance, self._known = instance, set[tuple[bytes, bytes, int]]()
        self._levels: list[Levels] = []
        self.plans = Front(np.zeros(0), np.zeros(0), np.zeros(0), self._levels_of)
        self.takes, self.workshop = np.zeros((0, len(instance.capacity))), np.zeros(0, int)
        self.timetables: list[Any] = []
        self.orders: list[bytes] = []

    def _levels_of(self, numbers: Indices) -> Levels:
        components = self.instance.allowed.shape[1]
        return np.array([self._levels[i] for i in numbers], np.int32).reshape(-1, components)

    def add(self, timetables: Sequence[Timetable], workshop: int = 0) -> None:
        """Keep the plans of those timetables that are in time."""
        if in_time := [one for one in timetables if one.in_time]:
            self.add_plans(np.array([one.levels for one in in_time]), workshop, in_time)

    def add_plans(
        self, levels: Levels, workshop: int, timetables: Sequence[Timetable] = ()
    ) -> None:
        """Keep those of some plans that are allowed, and are new or come in another order."""
        new, levels = [], levels.astype(np.int32)
        for plan in np.flatnonzero(self.instance.allows(levels)).tolist():
            order = timetables[plan].order.tobytes() if timetables else b""
            if (key := (levels[plan].tobytes(), order, workshop)) not in self._known:
                self._known.add(key)
                new.append(plan)
                self.orders.append(order)
        old, figures = self.plans, scored(self.instance, levels[new])
        takes = self.instance.takes(levels[new])
        self._levels += list(levels[new])
        self.timetables += [timetables[plan] if timetables else None for plan in new]
        self.takes = np.vstack([self.takes, takes])
        self.workshop = np.append(self.workshop, np.full(len(new), workshop))
        self.plans = Front(
            np.append(old.cost, figures.cost),
            np.append(old.capability, figures.capability),
            np.append(old.risk, figures.risk),
            self._levels_of,
        )

    def merits(self, target: Targets, workshop: int = 0) -> Floats:
        """Those of all the plans for one target; minus infinity where they do not fit."""
        fits = np.isin(self.workshop, (0, workshop)) | (workshop == TIME_ASIDE)
        return np.where(fits, merits(self.plans, self.takes, target), -np.inf)

    def ranked(self, target: Targets, workshop: int = 0) -> Indices:
        """The plans that are within one target's limits, from the best down."""
        merit = self.merits(target, workshop)
        order = np.lexsort((self.plans.cost, -merit))
        return order[merit[order] > -np.inf]

    def best(self, target: Targets, workshop: int = 0) -> int | None:
        """The first of those, if there is one."""
        return next(iter(self.ranked(target, workshop).tolist()), None)

    def front(self) -> Indices:
        """The plans within the problem's own limits that no other beats, by rising cost."""
        within = (self.takes <= self.instance.capacity).all(1) & (self.workshop == 0)
        return np.flatnonzero(within)[self.plans[within].undominated_indices()]
