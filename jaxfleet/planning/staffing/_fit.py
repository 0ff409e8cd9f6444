"""From plans that keep within the people's hours to plans that they can do in time.

Bays, shifts and the order of jobs waste some hours, so a plan that takes them all is late. Without
its late jobs it fits, and shows how many hours of each kind can be used. The planner then spends
those hours afresh, with a share of the idle ones, and the new plans are staffed in turn.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from jaxfleet._core._arrays import TINY, Floats, Levels
from jaxfleet._core._figures import rounded_up
from jaxfleet.model._actions import chosen
from jaxfleet.planning._evaluate import scored
from jaxfleet.planning._front import Orders
from jaxfleet.planning._selection import spread
from jaxfleet.planning.limits._batches import Found, Wishes, rows
from jaxfleet.planning.limits._waves import Waves
from jaxfleet.planning.prices._menu import QUIET
from jaxfleet.planning.staffing._hours import hours_of
from jaxfleet.planning.staffing._staffed import (
    Staffed,
    jobs_within_limits,
    scheduler_for,
    workforce_of,
)
from jaxfleet.scheduling.people._jobs import Jobs
from jaxfleet.scheduling.people._staff import SLACK, time_by_which

# The jobs that are placed, at effort 1: for the front, in each round, and to see what binds.
_FIRST_WORK, _ROUND_WORK, _BINDING_WORK = 1e6, 2e6, 5e5
_LAST_WORK, _LAST_PLANS = 5e6, 2
# An end of the front is planned again with these shares of the hours that are idle, and then with
# random shares for some of the trades. Small plans are the lumpy ones, and can afford more rounds.
_FIRST_SHARES, _CHANCE_OF_MORE = np.array([0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1]), 0.6
_JOBS_IN_ROUNDS, _FEWEST_ROUNDS, _MOST_ROUNDS, _MOST_FAILURES = 500, 2, 16, 4
_MOST_REPLANNED = 8  # of the other late plans
_HIGHEST_WEIGHT, _MANDATORY_WEIGHT = 10.0, 100.0  # of a late hour; a typical job's has 1
_ON_THE_SAFE_SIDE = 1 + 1e-6  # Hours are put so far above those that must fit in float32.
_MORE_HOURS = (1, 8)  # of an open workshop, for what a later deadline would buy


class Staffer:
    """Collects plans that are within all the limits, each with a roster that shows it.

    Attributes:
        front: Those that no other beats.
    """

    def __init__(self, waves: Waves) -> None:
        self._waves, self._planner = waves, (planner := waves.planner)
        self._problem, self._options = planner.problem, planner.options
        self._scheduler = scheduler_for(self._problem, self._options)
        self._staffed: dict[bytes, Staffed] = {}
        self._of_time = np.append(False, planner.capacities.bays > 0)
        self._levers = np.append(False, planner.capacities.levers)
        self.front = waves.front[:0]

    def orders_of(self, levels: Levels) -> list[Staffed]:
        """The rosters of some of the plans."""
        return [self._staffed[row.astype(np.int32).tobytes()] for row in levels]

    def _weighed(self, levels: Levels) -> Jobs:
        """A plan's jobs. Those that remove most risk an hour should be the last to be late."""
        problem, actions, components = self._problem, self._problem.actions, np.flatnonzero(levels)
        jobs = jobs_within_limits(problem, levels)
        if not jobs:
            return jobs
        hands = np.maximum(workforce_of(problem).place.crew_size[jobs.crew], 1)
        removed = (actions.failure[:, 0] - chosen(actions.failure, levels))[components]
        worth = removed / (hands * jobs.time + SLACK)
        weight = np.clip(worth / (np.median(worth) + TINY), 1 / _HIGHEST_WEIGHT, _HIGHEST_WEIGHT)
        optional = actions.allowed[components, 0]
        return replace(jobs, weight=np.where(optional, weight, _MANDATORY_WEIGHT))

    def _staff(
        self,
        levels: Levels,
        work: float,
        phase: str,
        starts: Sequence[Staffed] = (),
        more_time: float = 0,
    ) -> list[Staffed]:
        """The plans without their late jobs. Those that are then within the limits are kept."""
        problem, planner = self._problem, self._planner
        attempts = self._scheduler.attempts(
            [self._weighed(plan_levels) for plan_levels in levels],
            work * self._options.effort,
            partial(self._options.progress, phase),
            deadline=problem.limits.most_time + more_time,
            lists=list(map(Staffed.list_for, starts, levels)),
        )
        trimmed = []
        for plan_levels, attempt in zip(levels.astype(np.int32), attempts, strict=True):
            whole = Staffed(problem, plan_levels, attempt.jobs, attempt.roster)
            trimmed.append(
                whole if attempt.in_time else whole.without(whole.components[attempt.late > 0])
            )
        done = np.array([one.levels for one in trimmed])
        fits = (planner.takes(done) <= planner.most).all(1)
        fits &= chosen(problem.actions.allowed, done).all(1)
        fits &= np.array([one.makespan for one in trimmed]) <= problem.limits.most_time
        for plan in np.flatnonzero(fits):
            self._staffed.setdefault(done[plan].tobytes(), trimmed[plan])
        self.front = self.front.joined(scored(problem, done[fits]))
        return trimmed

    def _with_hours(self, wishes: Wishes, done: Levels, shares: Floats) -> Wishes:
        """With the hours that some plans use, and by wish and capacity a share of those left."""
        planner = self._planner
        least = np.append(0, planner.capacities.least.sum(0) * _ON_THE_SAFE_SIDE)
        used = np.maximum(planner.takes(done), least)
        hours = used + shares * np.where(self._levers, planner.most - used, 0)
        most = np.where(self._levers & (shares < 1), hours * _ON_THE_SAFE_SIDE, wishes.most)
        return wishes._replace(most=np.minimum(most, planner.most), noise=np.full(len(most), QUIET))

    def run(self, hasty: bool) -> None:
        """From the best plans of the waves."""
        waves, limits, actions = self._waves, self._problem.limits, self._problem.actions
        quickest = actions.quickest[None]
        count = self._options.plans_to_fit
        if not len(waves.front):
            self._staff(quickest, _FIRST_WORK, "Staffing the plans")
            return
        wishes, plans = waves.wishes_for(spread(waves.front.within(limits) or waves.front, count))
        work = 0 if hasty else _FIRST_WORK
        found = self._staff(np.vstack([plans, quickest]), work, "Staffing the plans")
        done = np.array([one.levels for one in found[:-1]])
        late = np.flatnonzero((done != plans).any(1))
        if hasty or not len(late):
            return
        dearest = len(plans) - 1
        ends = np.intersect1d([0, dearest] if limits.min_capability else dearest, late)
        for end in ends[::-1]:
            self._refine(rows(wishes, [end]), "the dearest" if end else "the cheapest", found[end])
        if len(others := np.setdiff1d(late[:: -(-len(late) // _MOST_REPLANNED)], ends)):
            # Each gets the hours that it used itself, and those that the best plan uses.
            top = self.front[-1:].all_levels().repeat(len(others), 0)
            used, again = np.vstack([done[others], top]), np.append(others, others[: len(top)])
            narrower = self._with_hours(rows(wishes, again), used, np.zeros((len(used), 1)))
            tick = partial(self._options.progress, "Planning for the hours that can be used")
            levels = self._planner.plan(narrower, tick).levels
            self._staff(levels, _FIRST_WORK, "Staffing the plans again")

    def _refine(self, wish: Wishes, name: str, trimmed: Staffed) -> None:
        """One end of the front, in rounds that each give the best plan so far some more hours."""
        rng, failures = np.random.default_rng(self._options.seed), 0
        best = self._best(wish, [trimmed, *self.orders_of(self.front.all_levels())])
        affordable = self._options.effort * _JOBS_IN_ROUNDS / max(len(best.jobs), 1)
        for number in range(int(np.clip(affordable, _FEWEST_ROUNDS, _MOST_ROUNDS))):
            shares = _FIRST_SHARES[:, None] if number == 0 else self._some_shares(rng)
            again, phase = np.zeros(len(shares), int), f"Fitting {name} plan, round {number + 1}"
            wishes = self._with_hours(rows(wish, again), best.levels[None], shares)
            plans = self._planner.plan(wishes, lambda _: None).levels
            found = self._staff(plans, _ROUND_WORK, phase, [best] * len(plans))
            earlier, best = best, self._best(wish, [best, *found])
            failures = failures + 1 if best is earlier else 0
            if failures == _MOST_FAILURES:
                break
        # The longest search is for the plans that would be just better if they were in time.
        whole = self._ranked(wish, np.vstack([best.levels, plans]))
        if late := [number - 1 for number in whole[: whole.index(0)][-_LAST_PLANS:]]:
            starts = [found[i] for i in late]
            self._staff(plans[late], _LAST_WORK, f"Fitting {name} plan, last round", starts)

    def _some_shares(self, rng: np.random.Generator) -> Floats:
        """For a few wishes, a share of some trades' idle hours, and perhaps of the units'."""
        of_units, count = np.append(False, self._planner.capacities.of_units), len(_FIRST_SHARES)
        gets = rng.random((count, len(of_units) + 1)) < _CHANCE_OF_MORE
        return np.where(of_units, gets[:, -1:], gets[:, :-1]) * rng.uniform(0.1, 1.1, (count, 1))

    def _best(self, wish: Wishes, plans: Sequence[Staffed]) -> Staffed:
        """The first of the best answers to a wish."""
        return plans[self._ranked(wish, np.array([one.levels for one in plans]))[0]]

    def _ranked(self, wish: Wishes, levels: Levels) -> list[int]:
        """The best answers to a wish first: the most capable, or the cheapest that are enough."""
        problem = self._problem
        figures, saving = scored(problem, levels), wish.least_log_odds[0] < np.inf
        enough = saving & problem.limits.capable(figures.capability)
        possible = chosen(problem.actions.allowed, levels).all(1)
        merit = np.where(enough, figures.cost, figures.risk - figures.capability)
        return np.lexsort((merit, ~enough, ~possible)).tolist()

    def usable(self, best: Levels) -> Floats:
        """The budget and the capacities, with the hours that the best plan shows can be used."""
        planner = self._planner
        takes, wanted = planner.takes(np.vstack([best, self._waves.front[-1:].all_levels()]))
        return np.where(self._levers & (takes < wanted), takes, planner.most)

    def later_deadlines(self) -> Iterator[tuple[float, Floats]]:
        """Some additions to ``max_time``, and what each adds to the budget and the capacities."""
        problem, capacities = self._problem, self._planner.capacities
        if (deadline := problem.limits.max_time) is None:
            return
        staff, extra = workforce_of(problem).place.staff, np.array(_MORE_HOURS, float)
        begins, ends = staff.edges[staff.on.any(1)], staff.closes[staff.on.any(1)]
        later = time_by_which(begins, ends, np.ones(len(begins)), deadline + 0 * extra, extra)
        now = hours_of(problem, capacities.with_units).most[capacities.loads]
        for more in (rounded_up(time - deadline) for time in later[later < np.inf]):
            longer = problem.limited(replace(problem.limits, max_time=deadline + more))
            step = np.zeros(len(self._of_time))
            step[self._of_time] = (
                hours_of(longer, capacities.with_units).most[capacities.loads] - now
            )
            yield more, step

    def refitted(
        self, wishes: Wishes, start: Found, orders: Orders, more_time: Floats
    ) -> tuple[Levels, Floats]:
        """Some plans trimmed to fit, perhaps in more time; and their makespans."""
        levels, makespans = start.levels.copy(), np.zeros(len(orders))
        for more in np.unique(more_time):
            with_more = np.flatnonzero(more_time == more)
            starts, phase = [orders[i] for i in with_more], "Seeing which limits bind"
            trimmed = self._staff(levels[with_more], _BINDING_WORK, phase, starts, more)
            levels[with_more] = [one.levels for one in trimmed]
            makespans[with_more] = [one.makespan for one in trimmed]
        possible = chosen(self._problem.actions.allowed, levels).all(1)
        return levels, np.where(possible, makespans, np.inf)
