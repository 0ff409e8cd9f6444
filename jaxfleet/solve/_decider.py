"""For a small problem, which of its plans fit in the time."""

from typing import Any

import numpy as np

from jaxfleet._core import Levels
from jaxfleet.scheduling import Scheduler, Timetable
from jaxfleet.solve.exact import TooManyStatesError
from jaxfleet.solve.fronts import Front, odds

_EFFORT = 0.5  # of each batch of schedules
_CHUNK = 2048  # plans that are scheduled before those that they beat are dropped


class Decider:
    """Tries each plan once in a workshop. Raises ``TooManyStatesError`` when that takes too long.

    Attributes:
        undecided: The plans that were neither fitted nor ruled out.
    """

    def __init__(self, effort: float) -> None:
        self._effort = self._left = effort
        self._known: dict[tuple[Scheduler[Any], bytes], Timetable | None] = {}
        self.undecided: list[Levels] = []

    def renew(self) -> None:
        """Allow the whole effort again."""
        self._left = self._effort

    def timetables(self, scheduler: Scheduler[Any], levels: Levels) -> list[Timetable | None]:
        """For each plan one that is in time, if any is found."""
        keys = [(scheduler, plan.tobytes()) for plan in levels]
        new = np.array([plan for plan, key in enumerate(keys) if key not in self._known], int)
        if len(new):
            if scheduler.share_of_effort(len(new), 0) > self._left:
                raise TooManyStatesError
            most_time = scheduler.problem.limits.most_time
            bounds = scheduler.lower_bounds(levels[new])
            hopeful = new[(bounds <= most_time) & (bounds < np.inf)]
            self._left -= scheduler.share_of_effort(len(new), len(hopeful))
            if self._left < 0:
                raise TooManyStatesError
            tried = scheduler.by_deadline(levels[hopeful], (), _EFFORT, lambda _: None)
            self._known |= dict.fromkeys(keys[plan] for plan in new)
            for plan, timetable in zip(hopeful, tried, strict=True):
                if timetable.in_time:
                    self._known[keys[plan]] = timetable
                elif timetable.lower_bound <= most_time:
                    self.undecided.append(levels[plan])
        return [self._known[key] for key in keys]

    def front(self, scheduler: Scheduler[Any], plans: Front) -> Front:
        """The front of those that fit. The most promising are tried first, and some at random."""
        merit = odds(plans.capability, plans.risk)
        left, kept = np.random.default_rng(0).permutation(len(plans)), np.zeros(0, np.int64)
        while len(left):
            best = left[plans[left].undominated_indices()]
            tried = np.union1d(best, left[: min(_CHUNK, 4 * len(kept) + len(plans) - len(left))])
            fits = [one is not None for one in self.timetables(scheduler, plans.levels(tried))]
            kept = np.append(kept, tried[fits])
            kept = kept[plans[kept].undominated_indices()]
            left = left[~np.isin(left, tried)]
            rival = np.searchsorted(plans.cost[kept], plans.cost[left], "right")
            left = left[merit[left] > np.append(-1, merit[kept])[rival]]
        return plans[kept]
