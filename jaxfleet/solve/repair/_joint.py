"""Rounds of the chains on the host: each chain's target, and the plan that it starts from.

Modes get tailored to the order that a chain starts from, and after that it rarely accepts another.
So the chains of one target start from rival orders, and each round goes on with the better ones.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfleet._core import (
    Floats,
    Indices,
    Levels,
    Optimisation,
    Tick,
    Workers,
    in_32_bits,
    jitted,
    randoms,
    selected,
    share_of,
)
from jaxfleet.instance import MONEY, TINY_32, Packing, Targets, additive
from jaxfleet.problem import JointSearch, Limits, Options
from jaxfleet.scheduling import Scheduler, Timetable
from jaxfleet.solve.fronts import SAME, Candidates, Front, merits, progress_along, scored
from jaxfleet.solve.prices import ON_THE_COST
from jaxfleet.solve.repair._chains import CELLS, ChainStates, Moves, Records, advanced
from jaxfleet.solve.repair._modes import Modes

_CAPACITIES_IN_A_STEP = 4  # A step works on each, so they are padded less than the planner's.
_STRETCHES = 10  # of a round, after each of which the host looks at the keyboard
_MOST_LOOKED_AT = 200  # plans, in search of rival orders
# Of the chains along a front, these shares go to its two ends, which planners ask for most.
_AT_THE_CHEAP_END, _AT_THE_DEAR_END = 1 / 16, 5 / 16
_BEYOND_THE_FRONT = 1.25  # The bands reach to this multiple of the dearest plan's cost.
_NOTABLY_HIGHER, _NOTABLY_CHEAPER = 1e-3, 0.02  # in log-odds, and as a share of the cost
_NO_CHANCE = -1e3  # The log-odds where there is no plan to beat.


@cache
def _kernel(optimisation: Optimisation | None) -> Callable[..., ChainStates]:
    return jitted(optimisation, static_argnums=0)(advanced)


class _Group(NamedTuple):
    """The chains of one call, which all have the same workshop."""

    workshop: int
    targets: Targets
    levels: Levels
    starts: Sequence[Timetable | None]


class JointAnnealer:
    """Adds to some ``Candidates`` what the chains find."""

    def __init__(
        self,
        packing: Packing,
        widest: Floats,
        found: Candidates,
        schedulers: Sequence[Scheduler[Any]],
        search: JointSearch,
        options: Options,
        loose: Levels,
    ) -> None:
        """No target has more than the ``widest`` capacities. Any ``loose`` plan may be a start."""
        self._found, self._schedulers, self._search = found, schedulers, search
        self._options, self._loose, self._turns = options, loose, 0
        instance = additive(packing.instance)
        is_cheapest = np.arange(len(instance.allowed))[:, None] == packing.instance.cheapest
        instance = replace(instance, allowed=instance.allowed & (search.core | is_cheapest))
        kept = instance.greatest > instance.capacity
        kept[found.takes.shape[1] :] &= (
            search.proposals > 1
        )  # Loads only help to choose among them.
        self._capacities = np.union1d(MONEY, packing.capacities[kept[packing.capacities]])
        instance = instance.only(self._capacities)
        instance = instance.tightened(widest[self._capacities]) or instance
        known = np.vstack([found.plans.all_levels(), loose])
        self._modes = Modes(instance, schedulers[0].durations(), known)
        self._packing = Packing(self._modes.instance, np.arange(len(self._capacities)))
        self._ordering = cache(lambda number: schedulers[number].ordering(self._modes.level))

    def along_the_front(self, capacity: Floats, limits: Limits, loose: Front) -> None:
        """All the rounds for a whole front. The ``loose`` plans need not fit in the time."""
        search, found = self._search, self._found
        groups = np.arange(search.chains).reshape(search.group, -1).T
        front, idle = found.plans[found.front()], 0
        for turn in range(search.most_rounds):
            afresh = search.alone and not turn
            rivals = search.rival_orders[turn % len(search.rival_orders)]
            reached = limits.capable(front.capability).sum() > 1 and not afresh
            targets = _targets_along(front if reached else loose, capacity, limits, search.chains)
            levels, starts = self._starts(targets, 0, rivals * (not afresh))
            chains = [
                _Group(0, selected(targets, group), levels[group], [starts[i] for i in group])
                for group in groups
            ]
            top = _BEYOND_THE_FRONT * max(loose.cost[-1], front.cost.max(initial=0))
            phase = partial(self._options.progress, "Searching the work and its order")
            tick = share_of(phase, turn, search.most_rounds)
            self._round(chains, search.steps, tick, front, min(top, capacity[MONEY]))
            earlier, front = front, found.plans[found.front()]
            idle = 0 if _gains_on(front, earlier) else idle + 1
            if idle == search.idle_rounds:
                break

    def towards(self, targets: Targets, workshop: Indices, share: float, tick: Tick) -> None:
        """Two rounds for some targets, with about a share of the steps of a round for a front."""
        search, found = self._search, self._found
        each = int(np.clip(search.chains // len(workshop), 2, search.group))
        for turn, rivals in enumerate((each, 1)):
            groups = []
            for number in np.unique(workshop).tolist():
                own = np.flatnonzero(workshop == number).repeat(each)
                of_chains = selected(targets, np.resize(own, len(own) + -len(own) % search.group))
                levels, starts = self._starts(of_chains, number, rivals)
                for first in range(0, len(levels), search.group):
                    group = slice(first, first + search.group)
                    groups.append(
                        _Group(number, selected(of_chains, group), levels[group], starts[group])
                    )
            of_a_front = search.steps * search.chains
            steps = min(share * of_a_front / (2 * len(groups) * search.group), search.steps)
            self._round(groups, steps, share_of(tick, turn, 2), found.plans[:0], top=0)

    def _starts(
        self, targets: Targets, workshop: int, rivals: int
    ) -> tuple[Levels, list[Timetable | None]]:
        """For each chain one of the best plans so far, of rival orders; or else a loose plan."""
        found, levels, starts = self._found, [], list[Timetable | None]()
        rivals_of: dict[bytes, Iterator[Timetable | None]] = {}
        loose = scored(found.instance, self._loose), found.instance.takes(self._loose)
        for chain in range(len(targets.most)):
            target = selected(targets, chain)
            if (key := np.append(target.most, target.least_log_odds).tobytes()) not in rivals_of:
                of_order: dict[bytes, Timetable] = {}
                for plan in found.ranked(target, workshop)[: _MOST_LOOKED_AT * bool(rivals)]:
                    of_order.setdefault(found.orders[plan], found.timetables[plan])
                rivals_of[key] = itertools.cycle([*of_order.values()][:rivals] or [None])
            starts.append(start := next(rivals_of[key]))
            levels.append(start.levels if start else self._loose[merits(*loose, target).argmax()])
        return np.array(levels), starts

    def _moves(self, workshop: int, front: Front, top: float) -> Moves:
        modes, search, (counted, unit, _) = self._modes, self._search, self._packing.counted
        floor = modes.instance.mandatory_cost
        edges = np.linspace(floor, max(top, floor), CELLS + 1)[1:]
        heights = np.append(_NO_CHANCE, front.log_odds)[np.searchsorted(front.cost, edges, "right")]
        free = np.flatnonzero(modes.sizes > 1)
        moves = Moves(
            counted,
            modes.time,
            modes.sizes,
            np.resize(free, 8 * len(modes.sizes)),
            self._ordering(workshop).moves,
            np.append(heights if top > floor else heights + np.inf, np.inf),
            max(edges[0] - floor, TINY_32) * unit[MONEY],
            search.heat,
            search.work_share,
            search.order_share,
        )
        return in_32_bits(moves)

    def _round(
        self, groups: Sequence[_Group], steps: float, tick: Tick, front: Front, top: float
    ) -> None:
        """Anneal, and keep the records. The bands' are to beat a ``front`` up to ``top``."""
        search, modes, seed = self._search, self._modes, self._options.seed
        steps = int(steps * self._options.effort) + 1
        stops = np.unique(np.linspace(0, steps, _STRETCHES + 1).astype(np.int32))
        capacities = len(self._capacities) + -len(self._capacities) % _CAPACITIES_IN_A_STEP
        workshops = {group.workshop for group in groups}
        moves = {number: self._moves(number, front, top) for number in workshops}
        kernel, calls = _kernel(self._ordering(groups[0].workshop).optimisation), []
        for group in groups:
            self._turns += 1
            targets = group.targets._replace(most=group.targets.most[:, self._capacities])
            targets = jax.tree.map(np.transpose, self._packing.for_kernels(targets))
            key = randoms.keys(seed, self._turns * search.group + np.arange(search.group))
            first, rng = modes.of(group.levels), np.random.default_rng([seed, self._turns])
            order = self._ordering(group.workshop).first(first, group.starts, rng)
            targets = targets._replace(most=targets.most[:capacities], key=key)
            calls.append(
                (moves[group.workshop], targets, ChainStates.first(first, order, capacities))
            )

        def annealed(number: int) -> Records:
            *shared, state = calls[number]
            for first, last in pairwise(stops):
                span = np.array([first, last, steps], np.int32)
                state = jax.device_get(kernel(search.proposals, *shared, state, span))
                if workers.closed:
                    break
                if number % workers.count == 0:
                    tick(
                        (number + min(workers.count, len(calls) - number) * last / steps)
                        / len(calls)
                    )
            return state.records

        with Workers(len(groups) * search.group * len(modes.sizes)) as workers:
            # Or else each core would compile the kernel for itself.
            no_steps = np.array([0, 0, steps], np.int32)
            workers.run(
                lambda call: kernel(search.proposals, *call, no_steps),
                calls[: len(workers.devices)],
            )
            records = workers.run(annealed, range(len(calls)))
        for group, start, found in zip(groups, calls, records, strict=True):
            _, best, order = selected(found, found.merit > start[-1].records.merit)
            timetables = self._ordering(group.workshop).timetables(modes.levels(best), order)
            self._found.add(timetables, group.workshop)


def _gains_on(front: Front, earlier: Front) -> bool:
    """Whether a front reaches notably higher than it did, or is notably cheaper anywhere."""
    if not earlier or front.log_odds[-1] > earlier.log_odds[-1] + _NOTABLY_HIGHER:
        return True
    cheapest = front.cost[np.searchsorted(front.log_odds, earlier.log_odds - SAME)]
    return bool((cheapest < earlier.cost * (1 - _NOTABLY_CHEAPER)).any())


def _targets_along(front: Front, capacity: Floats, limits: Limits, chains: int) -> Targets:
    """Budgets along the part of a front that is capable enough, and its two ends."""
    capable = front[limits.capable(front.capability)]
    front = capable if len(capable) > 1 else front
    low, high = int(chains * _AT_THE_CHEAP_END), int(chains * _AT_THE_DEAR_END)
    along = np.pad(np.linspace(0, 1, chains - low - high), (low, high), "edge")
    costs = np.interp(along, progress_along(front.cost, front.capability), front.cost)
    targets = Targets.within(capacity, np.where(along < 1, costs * ON_THE_COST, np.inf))
    if limits.min_capability and limits.min_capability < 1:
        targets.most[:low], targets.least_log_odds[:low] = capacity, limits.least_log_odds
    return targets
