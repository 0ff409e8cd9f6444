"""The relative values of every kind of component: in the long run, and up to a last mission.

A component is taken alone, with no limits, and is mended whenever it has failed or is due. That is
a Markov decision process on the states of a grid. This runs on the host: Howard's policy iteration
is a few sparse solves, and takes less time than a kernel would take to compile.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import sparse

from jaxfleet._core import Floats, Indices
from jaxfleet.model import (
    FROM_THE_AGE,
    OF_DUE_WORK,
    OF_THE_STATE,
    OF_WEAR,
    FitErrors,
    Fleet,
    alone,
    effects_of_levels,
    has_own_life,
    kinds_among,
    life_after,
    renewals,
)
from jaxfleet.totals._grid import Grid, States, grid_for, states_of
from jaxfleet.totals._outcomes import Effect, Grids, countdown_of, outcomes

_CELLS = 1.2e5  # states times levels, which take about half a second
_MISSIONS_AT_FULL_SIZE = 16  # Longer campaigns keep a table for each mission, on coarser grids.
_STATES_AT_ONCE = 100_000
POINTS = 3
"""The ages at which a part may fail within one mission."""
_NODES = (3, 1, 5)  # of Gauss's rule over the errors of a life, as in ``averaged_chances``
# The chance of starting afresh at each step. Without it, a policy could have several rates.
_RESTART = 1e-11
_BETTER, _MOST_ROUNDS = 1e-9, 100  # The first is a share of the values.
_REMEMBERED = 4


class RelativeValues(NamedTuple):
    """By component its grids and its rate; and by state, or by mission and state, the values."""

    grids: Grids
    rate: Any
    table: Any


class _Steps(NamedTuple):
    """By level and state: its mean cost, the missions that it takes, and where it leads."""

    cost: Floats
    missions: Floats
    leads: sparse.csr_array

    def values(self, later: Floats, rate: Floats | float = 0) -> Floats:
        return self.cost - rate * self.missions + (self.leads @ later).reshape(self.cost.shape)


class _Kinds(NamedTuple):
    """One component of each kind, each followed by those of its parts that have their own lives.

    Attributes:
        renewed: For each, the number of its kind.
    """

    fleet: Fleet
    errors: FitErrors | None
    renewed: Indices

    def some(self, which: Indices) -> _Kinds:
        errors = self.errors and self.errors.of_lives(which)
        return _Kinds(alone(self.fleet, which), errors, self.renewed[which] - which[0])


def _without(fleet: Fleet, *leaves: str) -> Fleet:
    nothing: dict[str, Any] = dict.fromkeys(leaves)
    return replace(fleet, **nothing)


def _kinds_and_grid(
    fleet: Fleet, errors: FitErrors | None, cells: float
) -> tuple[_Kinds, Indices, Grid]:
    """The second is each component's number among the kinds."""
    firsts, kind_of = kinds_among(fleet, *(errors[:3] if errors else ()))
    own = np.flatnonzero(has_own_life(fleet))
    order = np.argsort(np.append(np.arange(len(firsts)), kind_of[own]), kind="stable")
    place, is_own = np.argsort(order), order >= len(firsts)
    members, number = np.append(firsts, own)[order], place[kind_of]
    number[own] = place[len(firsts) :]
    one_each = alone(fleet, members)
    one_each = one_each.replace(
        own_shape=np.where(is_own, one_each.own_shape, 1),
        own_scale=np.where(is_own, one_each.own_scale, FROM_THE_AGE),
    )
    kinds = _Kinds(one_each, errors and errors.of_lives(members), place[kind_of[members]])
    oldest, (_, shape, scale) = (
        np.zeros(len(members)),
        life_after(one_each, one_each.age, np.False_),
    )
    np.maximum.at(oldest, number, life_after(fleet, fleet.age, np.False_).age)
    lives, from_new = one_each.replace(shape=shape, scale=scale), countdown_of(one_each).from_new
    return kinds, number, grid_for(lives, oldest, from_new, cells / (fleet.levels + 1))


def _grids(kinds: _Kinds, grid: Grid, numbers: Indices) -> Grids:
    return Grids(grid.of(numbers), grid.of(kinds.renewed[numbers]))


def _steps(kinds: _Kinds, grid: Grid, states: States) -> _Steps:
    """A level takes one mission, but no work takes the state's stride."""
    fleet, errors, _ = kinds.some(states.kind)
    fleet = _without(fleet, *OF_DUE_WORK, *OF_WEAR).replace(failed=states.failed)
    fleet = fleet.replace(age=states.age, own_age=states.age, survival=FROM_THE_AGE)
    cost, age, failure, exists = effects_of_levels(fleet, errors, _NODES)
    missions, renews = np.ones(cost.shape), renewals(fleet).T
    if (states.stride > 1).any():
        striding = fleet.replace(usage=fleet.usage * states.stride)
        failure[0], missions[0] = effects_of_levels(striding, errors, _NODES)[2][0], states.stride
    possible = exists & (renews | (states.countdown > 0))
    possible[0] &= states.failed == 0
    left = np.where(renews, countdown_of(kinds.fleet).from_new[states.kind], states.countdown)
    own = _grids(kinds, grid, states.kind).after(fleet, renews)
    taken, nodes, weights = np.zeros(cost.shape), [], []
    for way in outcomes(fleet, Effect.of(fleet, age, failure, renews), missions, POINTS):
        taken += possible * way.chance * way.missions
        for node, weight in own.neighbours(way.failed, way.age, left - way.missions):
            nodes.append(node)
            weights.append(possible * way.chance * weight)
    rows = np.arange(cost.size + 1) * len(nodes)
    entries = np.dstack(weights).ravel(), np.dstack(nodes).ravel(), rows
    leads = sparse.csr_array(entries, (cost.size, len(states.age)))
    leads.eliminate_zeros()
    cost = np.where(possible, cost + failure * fleet.failure_cost, np.inf)
    # Where no action would mend the part, its run ends, and a new part's begins.
    cost[0, ~possible.any(0)] = 0
    return _Steps(cost, taken, leads)


def _solved(kinds: _Kinds, grid: Grid) -> tuple[Floats, Floats]:
    """The rates and the values. In the equations, a kind's rate has the place of its new part."""
    from scipy.sparse.linalg import splu

    states = states_of(grid, kinds.fleet)
    steps, every = _steps(kinds, grid, states), np.arange(len(states.age))
    new = (grid.first + grid.of_a_status - grid.ages.size)[kinds.renewed]
    policy, rate, table = steps.cost.argmin(0), np.zeros(len(new)), np.zeros(len(every))
    unsettled = np.ones(len(new), bool)
    for _ in range(_MOST_ROUNDS):
        open_ones = np.flatnonzero(unsettled[states.kind])
        cells, size = (policy[open_ones], open_ones), len(open_ones)
        leads = steps.leads[np.ravel_multi_index(cells, steps.cost.shape)][:, open_ones]
        of_rate = np.searchsorted(open_ones, new[states.kind[open_ones]])
        of_values = sparse.diags_array(1.0 * (of_rate != np.arange(size)))
        equations = (sparse.eye_array(size) - (1 - _RESTART) * leads) @ of_values
        equations += sparse.csr_array(
            (steps.missions[cells], (np.arange(size), of_rate)), leads.shape
        )
        # The factors stay so sparse that dense panels only cost time.
        table[open_ones] = splu(equations.tocsc(), relax=1, panel_size=1).solve(steps.cost[cells])
        rate[unsettled], table[new] = table[new[unsettled]], 0
        values = steps.values((1 - _RESTART) * table, rate[states.kind])
        margin = _BETTER * (np.maximum.reduceat(abs(table), grid.first) + abs(rate))
        better = values.min(0) < values[policy, every] - margin[states.kind]
        policy = np.where(better, values.argmin(0), policy)
        unsettled = np.isin(kinds.renewed, kinds.renewed[states.kind[better]])
        if not unsettled.any():
            break
    return np.maximum(rate, 0), table


_remembered: dict[bytes, tuple[Floats, Floats]] = {}


def _long_run(kinds: _Kinds, grid: Grid) -> tuple[Floats, Floats]:
    """The last few are kept, since variants of a problem and next week's all have the same."""
    stateless = _without(kinds.fleet, *OF_THE_STATE, "available")
    of_kinds = stateless, kinds.fleet.own_shape, kinds.fleet.own_scale, kinds.errors, grid
    leaves = (np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(of_kinds))
    index = kinds.fleet.index
    key = hashlib.sha256(
        repr((index and index.digest, kinds.fleet.levels, *leaves)).encode()
    ).digest()
    if (found := _remembered.pop(key, None)) is None:
        batch, pieces = grid.first[kinds.renewed] // _STATES_AT_ONCE, []
        for some in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch)) + 1):
            own = grid.of(some)
            pieces.append(_solved(kinds.some(some), own._replace(first=own.first - own.first[0])))
        found = np.hstack([rate for rate, _ in pieces]), np.hstack([table for _, table in pieces])
    _remembered[key] = found
    for old in list(_remembered)[:-_REMEMBERED]:
        _remembered.pop(old, None)
    return found


def long_run_values(fleet: Fleet, errors: FitErrors | None) -> RelativeValues:
    """In an endless run of missions like the next of a ``settled`` fleet."""
    kinds, kind_of, grid = _kinds_and_grid(fleet, errors, _CELLS)
    rate, table = _long_run(kinds, grid)
    return RelativeValues(_grids(kinds, grid, kind_of), rate[kind_of], table)


def values_up_to_the_end(
    fleet: Fleet, errors: FitErrors | None, durations: Sequence[float], for_risk: Floats | float
) -> RelativeValues:
    """What all the missions still cost, before each of them and after the last. There is no rate.

    A kind's failure costs as much more as its components have ``for_risk`` on average.
    """
    cells = _CELLS / max(len(durations) / _MISSIONS_AT_FULL_SIZE, 1)
    kinds, kind_of, grid = _kinds_and_grid(fleet, errors, cells)
    states = states_of(grid, kinds.fleet)
    states = states._replace(stride=np.ones_like(states.stride))
    kind = kinds.renewed[kind_of]
    more = (np.bincount(kind, for_risk + 0.0 * kind) / np.bincount(kind).clip(1))[kinds.renewed]
    dearer = kinds.fleet.replace(failure_cost=kinds.fleet.failure_cost + more)

    @lru_cache(maxsize=_REMEMBERED)
    def steps_for(duration: float) -> _Steps:
        return _steps(kinds._replace(fleet=dearer.replace(duration=duration)), grid, states)

    table = np.zeros((len(durations) + 1, len(states.age)))
    for mission in reversed(range(len(durations))):
        table[mission] = steps_for(durations[mission]).values(table[mission + 1]).min(0)
    return RelativeValues(_grids(kinds, grid, kind_of), np.zeros(len(kind_of)), table)
