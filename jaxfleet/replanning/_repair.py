"""The fewest changes to a work order's jobs that bring it within the limits again.

This is a greedy search on the host. It makes a few moves, each of which needs a place in the
schedule, and is done in a fraction of the time that the batched planner takes to compile.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Levels, Mask
from jaxfleet.explain import Effects, effects_of, gains_of, parts_lacking, total_changes
from jaxfleet.model import chosen
from jaxfleet.problem import Options, ProblemData, totals_of
from jaxfleet.scheduling import Timetable, UnderWay

Move: TypeAlias = tuple[tuple[int, int], ...]
"""Some components, each with its new level."""

_NO_CHANCE = -1e4  # below the log-odds of any capability that is not 0
_TO_BREAK_TIES = 1e-6  # of a typical job's price
_BETTER = 1e-9  # in log-odds


@dataclass(frozen=True)
class Replanning:
    """The size of the search, at effort 1.

    Attributes:
        shortlist: Each round looks at so many of the changes that fit as they are, and of those
            that need room.
        work: The moves that may be tried in the schedule, times the work order's jobs.
        mandatory_weight: Any other job's is its share of the capability, at most 1.
        worth_a_change: The share of a typical job's price that a change must take off the total,
            unless it mends a part.
    """

    shortlist: int = 12
    work: int = 12_000
    fewest_tries: int = 30
    mandatory_weight: float = 1e3
    worth_a_change: float = 0.25


_SETTINGS = Replanning()


class Draft(NamedTuple):
    """A plan that has been given times, and its effects."""

    timed: Timetable
    effects: Effects

    @property
    def levels(self) -> Levels:
        """By component."""
        return self.timed.levels


def _merit(effects: Effects) -> float:
    """The log-odds of the capability. Where that is 0, each unit that can go counts."""
    if effects.capability <= 0:
        return _NO_CHANCE + float(effects.survival.sum())
    return float(np.log(effects.capability) - np.log(effects.risk + TINY))


class Repairer:
    """Changes only the components that are not frozen.

    Attributes:
        allowed: By component and level. A frozen component has its issued level alone.
    """

    def __init__(
        self,
        problem: ProblemData,
        issued: Levels,
        timing: UnderWay[Any],
        options: Options,
    ) -> None:
        self._problem, self._issued, self._timing, self._options = problem, issued, timing, options
        actions = problem.actions
        as_issued = np.arange(actions.allowed.shape[1]) == issued[:, None]
        self.allowed = np.where(timing.frozen[:, None], as_issued, actions.allowed)
        self._instance = problem.instance
        self._most = self._instance.capacity - np.append(problem.spent_cost, problem.spent_use)
        prices = actions.cost[actions.allowed & (actions.cost > 0)]
        # A change is as unwelcome as the price of a typical job.
        self._a_change = float(np.median(prices)) if len(prices) else 1.0
        self._tries = max(
            options.effort * _SETTINGS.work / (np.count_nonzero(issued) + 1), _SETTINGS.fewest_tries
        )

    def _left(self, levels: Levels) -> Floats:
        return self._most - self._instance.totals(self._instance.taken(levels))

    def _more_of(self, levels: Levels, limit: int) -> Floats:
        """By component and level, how much more of one limit that change takes."""
        takes = ((self._instance.drawn_on == limit)[:, None] * self._instance.use).sum(0).T
        return takes - chosen(takes, levels)[:, None]

    def _fitting(self, levels: Levels) -> Mask:
        """By component and level, whether that change takes no more of anything than is left."""
        return self.allowed & self._instance.changes_within(levels, self._left(levels)).T

    def _made_to_fit(self, levels: Levels, spared: Indices) -> Levels | None:
        """Without the work that is worth least for what it takes of a limit that is passed."""
        levels = levels.copy()
        while (over := np.flatnonzero((left := self._left(levels)) < 0)).size:
            freed = sum(
                np.minimum(self._more_of(levels, limit) / left[limit], 1) for limit in over.tolist()
            )
            possible = self._fitting(levels) & (freed > 0)
            possible[spared] = False
            if not possible.any():
                return None
            loss = -gains_of(self._problem, levels, effects_of(self._problem, levels))
            cells = np.flatnonzero(possible)
            ratios = (np.maximum(loss, 0) + TINY).ravel()[cells] / np.ravel(freed)[cells]
            component, level = divmod(cells[ratios.argmin()], possible.shape[1])
            levels[component] = level
        return levels

    def _drafted(self, levels: Levels, before: Draft | None) -> Draft:
        problem, effects = self._problem, effects_of(self._problem, levels)
        loss = np.maximum(-gains_of(problem, levels, effects)[:, 0], 0)
        weight = (
            loss / (loss.max() + TINY) + _BETTER + _SETTINGS.mandatory_weight * ~self.allowed[:, 0]
        )
        timed = self._timing.timed(levels, weight, before and before.timed)
        same = np.array_equal(timed.levels, levels)
        return Draft(timed, effects if same else effects_of(problem, timed.levels))

    def first(self, levels: Levels) -> Draft:
        """A plan with its mandatory work, and without what is over a limit or finds no time."""
        cheapest = np.where(self.allowed, self._problem.actions.cost, np.inf).argmin(1)
        levels = np.where(chosen(self.allowed, levels), levels, cheapest).astype(np.int32)
        fitted = self._made_to_fit(levels, np.zeros(0, int))
        return self._drafted(levels if fitted is None else fitted, None)

    def _owed(self, draft: Draft) -> int:
        return int((~chosen(self.allowed, draft.levels)).sum())

    def is_enough(self, effects: Effects) -> bool:
        """Whether it meets ``min_capability``."""
        return bool(self._problem.limits.capable(effects.capability))

    def _bringing_back(self, levels: Levels, fitting: Mask) -> Iterator[Move]:
        """For each unit that cannot go, the cheapest work with which it can."""
        problem, structure = self._problem, self._problem.structure
        down, starts = chosen(problem.down, levels), structure.subsystem_starts
        lacking = parts_lacking(problem, down)
        # Work that needs room is the last choice.
        price = problem.actions.cost + ~fitting * (problem.actions.cost.max() + 1)
        price = np.where(self.allowed & ~problem.down & down[:, None], price, np.inf)
        work: dict[int, list[int]] = {}
        for subsystem in np.flatnonzero(lacking > 0).tolist():
            parts = starts[subsystem] + np.arange(structure.subsystems[subsystem].size)
            cheapest = parts[np.argsort(price[parts].min(1), kind="stable")][: lacking[subsystem]]
            work.setdefault(problem.unit_of[parts[0]], []).extend(cheapest.tolist())
        for components in work.values():
            if (price[components].min(1) < np.inf).all():
                yield tuple((c, int(price[c].argmin())) for c in components)

    def _moves(self, draft: Draft, gains: Floats, among: Mask, tried: set[Move]) -> list[Move]:
        """Those with the most ``gains`` that change one of some components, and are untried."""
        levels, cost = draft.levels, self._problem.actions.cost
        fitting = self._fitting(levels)
        dearer = np.maximum(cost - chosen(cost, levels)[:, None], 0)
        ratios = np.where(self.allowed & among[:, None], gains / (dearer + self._a_change), 0)
        for ((component, level),) in (move for move in tried if len(move) == 1):
            ratios[component, level] = 0
        moves = [m for m in self._bringing_back(levels, fitting) if among[[c for c, _ in m]].any()]
        moves = [move for move in moves if move not in tried][: 2 * _SETTINGS.shortlist]
        for candidates in (ratios * fitting, ratios * ~fitting):
            cells = np.argsort(-candidates, axis=None, kind="stable")[
                : _SETTINGS.shortlist
            ].tolist()
            moves += [
                (divmod(cell, candidates.shape[1]),) for cell in cells if candidates.flat[cell] > 0
            ]
        return list(dict.fromkeys(moves))

    def _trouble(self, levels: Levels, before: Levels) -> float:
        """What going from one plan to another costs, in money and in changes."""
        cost = self._problem.actions.cost
        dearer = max(chosen(cost, levels).sum() - chosen(cost, before).sum(), 0)
        return float(dearer + self._a_change * (levels != before).sum())

    def improved(self, draft: Draft, among: Mask, until_enough: bool) -> Draft:
        """A more capable plan, if there is one."""
        goal = self._problem.limits.least_log_odds + 2 * _BETTER if until_enough else np.inf

        def gains(draft: Draft) -> Floats | None:
            if until_enough and self.is_enough(draft.effects):
                return None
            return gains_of(self._problem, draft.levels, draft.effects)

        return self._climbed(draft, among, gains, lambda _, effects: min(_merit(effects), goal))

    def with_less_total(self, draft: Draft) -> Draft:
        """A capable plan with those changes that save more of the total than they are unwelcome."""
        problem, every = self._problem, np.arange(self.allowed.shape[1])
        was_down = chosen(problem.down, self._issued)[:, None]
        # To mend a part is no trouble, and between equal totals it is done.
        trouble = np.where(was_down & ~problem.down, -_TO_BREAK_TIES, _SETTINGS.worth_a_change)
        trouble *= self._a_change * (every != self._issued[:, None])

        def gains(draft: Draft) -> Floats:
            more = total_changes(problem, draft.levels, draft.effects) + trouble
            return chosen(more, draft.levels)[:, None] - more

        def merit(levels: Levels, effects: Effects) -> float:
            total = sum(totals_of(problem).parts(levels, float(effects.risk)).values())
            return -total - chosen(trouble, levels).sum() if self.is_enough(effects) else -np.inf

        self._tries = max(self._tries, _SETTINGS.fewest_tries)
        return self._climbed(draft, ~self._timing.frozen, gains, merit)

    def _climbed(
        self,
        draft: Draft,
        among: Mask,
        gains_for: Callable[[Draft], Floats | None],
        merit_of: Callable[[Levels, Effects], float],
    ) -> Draft:
        """With one move after another, each the one that adds most merit for its trouble."""
        problem, tried = self._problem, set[Move]()
        while self._tries > 0 and (gains := gains_for(draft)) is not None:
            self._options.progress("Replanning", 0)
            if not (moves := self._moves(draft, gains, among, tried)):
                break
            merit, offers = merit_of(draft.levels, draft.effects), []
            for move in moves:
                levels, (components, new) = draft.levels.copy(), np.transpose(move)
                levels[components] = new
                fitted = self._made_to_fit(levels, components)
                if (
                    fitted is None
                    or (gain := merit_of(fitted, effects_of(problem, fitted)) - merit) <= 0
                ):
                    tried.add(move)
                else:
                    offers.append((gain / self._trouble(fitted, draft.levels), move, fitted))
            self._tries -= not offers
            for _, move, levels in sorted(offers, key=lambda offer: -offer[0]):
                self._tries -= 1
                new_draft = self._drafted(levels, draft)
                better = merit_of(new_draft.levels, new_draft.effects) > merit + _BETTER
                if better and self._owed(new_draft) <= self._owed(draft):
                    draft = new_draft
                    break
                tried.add(move)
        return draft

    def pruned(self, draft: Draft) -> Draft:
        """Without the changes that a capable plan can do without.

        The jobs that it dropped are all tried again at once, and then each change by itself.
        """
        problem, issued = self._problem, self._issued
        cost, dropped = problem.actions.cost, (draft.levels == 0) & chosen(self.allowed, issued)
        with_all = np.where(dropped, issued, draft.levels)
        restored = self._made_to_fit(with_all, np.flatnonzero(draft.levels))
        if restored is not None and (restored != draft.levels).any():
            fuller = self._drafted(restored, draft)
            closer = (fuller.levels != issued).sum() < (draft.levels != issued).sum()
            if closer and self.is_enough(fuller.effects) and not self._owed(fuller):
                draft = fuller
        changed = np.flatnonzero((draft.levels != issued) & chosen(self.allowed, issued))
        saved = (chosen(cost, draft.levels) - chosen(cost, issued))[changed]
        for component in changed[np.argsort(-saved, kind="stable")].tolist():
            levels = draft.levels.copy()
            levels[component] = issued[component]
            if issued[component] and self._tries <= 0:
                continue
            if (self._left(levels) >= 0).all() and self.is_enough(effects_of(problem, levels)):
                self._tries -= 1
                undone = self._drafted(levels, draft)
                draft = undone if np.array_equal(undone.levels, levels) else draft
        return draft
