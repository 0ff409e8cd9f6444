"""The one loop that fits plans in the time, at stations or with people.

A plan within the workshop's loads may still be late, since waiting wastes some hours. So it is
scheduled, and repaired by giving up the work that makes it late. That shows how much of each load
can be used. The planner spends that much afresh, with a share of what is left, and the new plan is
scheduled in its turn. Where the workshop is small, chains then search the work and its order
together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Levels, Mask, selected, share_of
from jaxfleet.instance import MONEY, QUIET, PricedPlans, Targets
from jaxfleet.problem import JointSearch, Limits, Options
from jaxfleet.scheduling import Scheduler, Timetable
from jaxfleet.solve.fronts import SAME, Candidates, scored
from jaxfleet.solve.prices import PricePlanner
from jaxfleet.solve.repair._joint import JointAnnealer

_ON_THE_SAFE_SIDE = 1 + 1e-6  # Loads are put so far above those that must fit in float32.


@dataclass(frozen=True)
class Repairing:
    """The loop's settings, at effort 1. They were chosen on simulated workshops of several shapes.

    Attributes:
        tolerance: A plan is left as it is repaired, if that loses less than this share of its cost.
        share: Of the loads that it could not use, what it gets when it is planned again. For all
            the plans together, the planner works on no more than ``cells``.
        first_shares: Those for an end of the front. In later rounds it gets a random share of each
            load, by the ``chance_of_more``.
        jobs_in_rounds: An end's rounds times its jobs, since small plans are the lumpy ones. They
            stop early after ``most_failures`` in a row.
        round_effort: That of the schedules in a round.
        last_effort: That for the ``last_plans``, which would be just better if they were in time.
        what_if_share: What all the what-ifs get of the chains' steps in one round for a front.
    """

    tolerance: float = 0.01
    share: float = 0.2
    cells: float = 1e6
    fewest_plans: int = 16
    first_shares: tuple[float, ...] = (0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1)
    chance_of_more: float = 0.6
    jobs_in_rounds: int = 500
    fewest_rounds: int = 2
    most_rounds: int = 16
    most_failures: int = 4
    round_effort: float = 2
    last_effort: float = 5
    last_plans: int = 2
    what_if_share: float = 0.7


_SETTINGS = Repairing()


class Tries(NamedTuple):
    """Some plans, each made for a target in one workshop."""

    targets: Targets
    workshop: Indices
    plans: PricedPlans


class _Outcome(NamedTuple):
    """By plan: whether it was late, whether it stays so, and how much of each load can be used.

    Attributes:
        cut: Whether its repair only took work away, and so has left time and money unspent.
    """

    late: Mask
    lost: Mask
    cut: Mask
    usable: Floats


class RepairLoop:
    """Adds to some ``Candidates`` the plans that it fits.

    Attributes:
        schedulers: By workshop. The first is the problem's own.
    """

    def __init__(
        self, planner: PricePlanner, found: Candidates, scheduler: Scheduler[Any], options: Options
    ) -> None:
        self._planner, self._found, self._options = planner, found, options
        self.schedulers, self._first_load = [scheduler], len(found.instance.capacity)
        self._rng = np.random.default_rng(options.seed)
        self._search: JointSearch | None = None

    def fit_front(self, tries: Tries, ends: Indices, limits: Limits, interrupted: bool) -> None:
        """Fit plans along a front, of which some are its ``ends``; after Ctrl-C, at once."""
        outcome, tried = self._attempt(tries, "Fitting the plans", 0 if interrupted else 1)
        loss = self._losses(tries) * outcome.late
        if interrupted or not loss.any():
            return
        ends, loose = ends[loss[ends] > 0], tries.plans.levels
        behind = np.setdiff1d(
            np.flatnonzero(loss > _SETTINGS.tolerance / self._options.effort), ends
        )
        self._search = search = self.schedulers[0].joint_search(tried)
        if not (search and search.alone):
            affordable = self._options.effort * _SETTINGS.cells // self._planner.cells
            count = int(min(max(affordable, _SETTINGS.fewest_plans), len(behind)))
            places = np.linspace(0, len(behind) - 1, count)
            behind = behind[places.round().astype(int)]
            self._plan_again(selected(tries, behind), outcome.usable[behind])
            self._refine(selected(tries, ends), outcome.usable[ends], once=search is not None)
        if search:
            instance = self._planner.instance
            annealer = self._annealer(search, instance.capacity, loose)
            annealer.along_the_front(
                instance.capacity, limits, scored(instance, loose).undominated()
            )

    def fit_one(self, tries: Tries, phase: str, tolerance: float) -> None:
        """Fit the plan for one target, unless its repair adds less than so much to its cost."""
        outcome, tried = self._attempt(tries, phase, _SETTINGS.round_effort)
        if not outcome.late[0] or self._losses(tries, in_money=True)[0] <= tolerance:
            return
        self._search = search = self.schedulers[0].joint_search(tried)
        if not (search and search.alone):
            self._refine(tries, outcome.usable, once=search is not None)
        if search:
            annealer = self._annealer(search, tries.targets.most[0], tries.plans.levels)
            annealer.towards(
                tries.targets, tries.workshop, 1, partial(self._options.progress, phase)
            )

    def fit_what_ifs(self, tries: Tries, phase: str) -> None:
        """Fit plans for other limits, by the same methods as those of the front."""
        search = self._search
        if len(promising := np.flatnonzero(self._losses(tries) > 0)):
            attempted: Tries = selected(tries, promising)
            outcome, _ = self._attempt(attempted, phase, 1, self._starts(attempted))
            behind = outcome.cut & (self._losses(attempted) > 0)
            late: Tries = selected(attempted, behind)
            if (best := self._starts(late)) and not (search and search.alone):
                # What each adds to the loads is taken to be usable, beside what the best plan uses.
                loads, wider = (
                    self.schedulers[0].loads().most,
                    late.targets.most[:, self._first_load :],
                )
                added = np.subtract(wider, loads, out=np.zeros(wider.shape), where=loads < np.inf)
                usable = self.schedulers[0].usable(best, best) + added
                self._again(late, self._narrowed(late.targets, usable, 0), phase, 1, afresh=False)
        if search:
            annealer = self._annealer(search, tries.targets.most.max(0), tries.plans.levels)
            tick = partial(self._options.progress, phase)
            annealer.towards(tries.targets, tries.workshop, _SETTINGS.what_if_share, tick)

    def _annealer(self, search: JointSearch, widest: Floats, loose: Levels) -> JointAnnealer:
        packing, options = self._planner.packing, self._options
        return JointAnnealer(packing, widest, self._found, self.schedulers, search, options, loose)

    def _best(self, tries: Tries) -> list[int | None]:
        """For each target, the best of the candidates."""
        pairs = enumerate(tries.workshop.tolist())
        return [self._found.best(selected(tries.targets, i), workshop) for i, workshop in pairs]

    def _starts(self, tries: Tries) -> list[Timetable]:
        """Their timetables, if every target has one."""
        best = [self._found.timetables[plan] for plan in self._best(tries) if plan is not None]
        return best if len(best) == len(tries.workshop) else []

    def _losses(self, tries: Tries, in_money: bool = False) -> Floats:
        """How far each target's best candidate falls short of its plan; by default as a share."""
        found, targets = self._found.plans, tries.targets
        plans = scored(self._found.instance, tries.plans.levels)
        price = self._planner.packing.in_log_capability(tries.plans.prices)[:, MONEY]
        best = np.array([-1 if plan is None else plan for plan in self._best(tries)], int)
        cost = (
            np.append(found.cost, np.inf)[best] + targets.lost_cost * np.append(found.risk, 0)[best]
        )
        planned = plans.cost + targets.lost_cost * plans.risk
        wanted = np.minimum(plans.log_odds, targets.least_log_odds)
        lacking = np.maximum(wanted - np.append(found.log_odds, 0)[best] - SAME, 0)
        loss = lacking * np.maximum(plans.risk, TINY) / np.fmax(price, 1e-100)
        dearer = np.where(plans.log_odds >= targets.least_log_odds - SAME, cost - planned, 0)
        loss = np.where(best < 0, np.inf, loss + np.maximum(dearer, 0))
        return loss if in_money else np.minimum(loss / (planned + 1e-100), 1)

    def _attempt(
        self, tries: Tries, phase: str, effort: float, starts: Sequence[Timetable] = ()
    ) -> tuple[_Outcome, list[Timetable]]:
        """Schedule and repair some plans. Returns also their timetables before the repair."""
        count, timetables = len(tries.workshop), dict[int, Timetable]()
        loads = len(self._planner.instance.capacity) - self._first_load
        outcome = _Outcome._make([*np.zeros((3, count), bool), np.zeros((count, loads))])
        for done, workshop in enumerate(workshops := np.unique(tries.workshop).tolist()):
            own, scheduler = np.flatnonzero(tries.workshop == workshop), self.schedulers[workshop]
            targets, _, (levels, prices) = selected(tries, own)
            tick = share_of(partial(self._options.progress, phase), done, len(workshops))
            own_starts = [starts[plan] for plan in own.tolist()] if starts else ()
            its_effort = effort * len(own) / count
            tried = scheduler.by_deadline(levels, own_starts, its_effort, share_of(tick, 0, 2))
            self._found.add(tried, workshop)
            outcome.late[own] = [not one.in_time for one in tried]
            repaired, packing = tried, self._planner.packing
            if outcome.late[own].any():
                repaired = scheduler.repaired(tried, packing, targets, prices, share_of(tick, 1, 2))
                self._found.add(repaired, workshop)
            outcome.lost[own] = [not one.in_time for one in repaired]
            kept = np.array([one.levels for one in repaired])
            outcome.cut[own] = outcome.late[own] & ((kept == levels) | (kept == 0)).all(1)
            outcome.usable[own] = scheduler.usable(tried, repaired)
            timetables |= zip(own.tolist(), tried, strict=True)
        return outcome, [timetables[plan] for plan in range(count)]

    def _narrowed(self, targets: Targets, usable: Floats, shares: Floats | float) -> Targets:
        """With only the loads that can be used, and some shares of the rest."""
        instance, first = self._planner.instance, self._first_load
        least, greatest = instance.totals(instance.least_use)[first:], instance.greatest[first:]
        most, usable = targets.most.copy(), np.clip(usable, least, greatest)
        rest = np.minimum(most[:, first:], greatest) - usable
        narrower = np.minimum((usable + shares * rest) * _ON_THE_SAFE_SIDE, most[:, first:])
        most[:, first:] = np.where(rest > 0, narrower, most[:, first:])
        return targets._replace(most=most, noise=np.full(len(most), QUIET))

    def _again(
        self, tries: Tries, targets: Targets, phase: str, effort: float, afresh: bool
    ) -> tuple[Tries, _Outcome, list[Timetable]]:
        """Attempt new plans for narrower ``targets``: made afresh, or else from the best so far."""
        starts, tick = self._starts(tries), partial(self._options.progress, phase)
        if afresh or not starts:
            plans = self._planner.plan(targets, tick)
        else:
            best = tries.plans._replace(levels=np.array([one.levels for one in starts]))
            plans = self._planner.improve(targets, best, tick)
        tries = tries._replace(plans=plans)
        return tries, *self._attempt(tries, phase, effort, starts)

    def _plan_again(self, tries: Tries, usable: Floats) -> None:
        """Once for all the plans, and then with nothing to spare for those that are still lost."""
        for share in (_SETTINGS.share, 0):
            if not len(usable):
                return
            targets = self._narrowed(tries.targets, usable, share)
            tries, outcome, _ = self._again(
                tries, targets, "Fitting the plans again", 1, afresh=True
            )
            tries, usable = selected((tries, outcome.usable), outcome.lost)

    def _refine(self, ends: Tries, usable: Floats, once: bool) -> None:
        """The ends of a front, in rounds that each give the best plan so far some more time."""
        if not len(usable):
            return
        scheduler, shares = self.schedulers[0], np.array(_SETTINGS.first_shares)[:, None]
        end = np.arange(len(usable)).repeat(len(shares))
        shares, failures = np.tile(shares, (len(usable), 1)), 0
        jobs = np.count_nonzero(ends.plans.levels, 1).max()
        affordable = self._options.effort * _SETTINGS.jobs_in_rounds / max(jobs, 1)
        rounds = 1 if once else np.clip(affordable, _SETTINGS.fewest_rounds, _SETTINGS.most_rounds)
        for number in range(int(rounds)):
            phase, before = f"Fitting the ends of the front, round {number + 1}", self._best(ends)
            targets = self._narrowed(selected(ends.targets, end), usable[end], shares)
            effort, afresh = _SETTINGS.round_effort * len(usable), number % 2 == 0
            tries, outcome, tried = self._again(selected(ends, end), targets, phase, effort, afresh)
            failures = failures + 1 if self._best(ends) == before else 0
            if failures == _SETTINGS.most_failures:
                break
            if best := self._starts(ends):
                usable = scheduler.usable(best, best)
            shares = self._random_shares(len(end))
        if outcome.cut.any() and not once:
            self._last_round(tries, tried, end)

    def _last_round(self, tries: Tries, tried: Sequence[Timetable], end: Indices) -> None:
        """The longest search is for the plans that would be just better if they were in time."""
        loss, last = self._losses(tries), list[int]()
        for number in np.unique(end):
            better = np.flatnonzero((end == number) & (loss > 0))
            last += better[np.argsort(loss[better])][: _SETTINGS.last_plans].tolist()
        if last:
            effort, starts = _SETTINGS.last_effort * (end[-1] + 1), [tried[plan] for plan in last]
            phase = "Fitting the ends of the front, last round"
            self._attempt(selected(tries, np.array(last)), phase, effort, starts)

    def _random_shares(self, count: int) -> Floats:
        """For some plans, one share of some of the loads. Those of the units go together."""
        of_units = self.schedulers[0].loads().of_units
        gets = self._rng.random((count, len(of_units) + 1)) < _SETTINGS.chance_of_more
        share = self._rng.uniform(0.1, 1.1, (count, 1))
        return share * np.where(of_units, gets[:, -1:], gets[:, :-1])
