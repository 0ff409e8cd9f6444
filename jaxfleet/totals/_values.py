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
    FitErrors,
    Fleet,
    alone,
    effects_of_levels,
    kinds_among,
    renewals,
)
from jaxfleet.totals._grid import Grid, States, grid_for, states_of
from jaxfleet.totals._outcomes import Effect, countdown_of, outcomes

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
    """By component its grid and its rate; and by state, or by mission and state, the values."""

    grid: Grid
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
    """One component of each kind, with the errors of its life."""

    fleet: Fleet
    errors: FitErrors | None

    def some(self, which: Indices) -> _Kinds:
        return _Kinds(alone(self.fleet, which), self.errors and self.errors.of_lives(which))


def _without(fleet: Fleet, *leaves: str) -> Fleet:
    nothing: dict[str, Any] = dict.fromkeys(leaves)
    return replace(fleet, **nothing)


def _kinds_and_grid(
    fleet: Fleet, errors: FitErrors | None, cells: float
) -> tuple[_Kinds, Indices, Grid]:
    firsts, kind_of = kinds_among(fleet, *(errors[:3] if errors else ()))
    kinds, oldest = _Kinds(fleet, errors).some(firsts), np.zeros(len(firsts))
    np.maximum.at(oldest, kind_of, fleet.age)
    from_new = countdown_of(kinds.fleet).from_new
    return kinds, kind_of, grid_for(kinds.fleet, oldest, from_new, cells / (fleet.levels + 1))


def _steps(kinds: _Kinds, grid: Grid, states: States) -> _Steps:
    """A level takes one mission, but no work takes the state's stride."""
    fleet, errors = kinds.some(states.kind)
    fleet = _without(fleet, *OF_DUE_WORK)
    fleet = fleet.replace(age=states.age, failed=states.failed, survival=FROM_THE_AGE)
    cost, age, failure, exists = effects_of_levels(fleet, errors, _NODES)
    missions, renews = np.ones(cost.shape), renewals(fleet).T
    if (states.stride > 1).any():
        striding = fleet.replace(usage=fleet.usage * states.stride)
        failure[0], missions[0] = effects_of_levels(striding, errors, _NODES)[2][0], states.stride
    possible = exists & (renews | (states.countdown > 0))
    possible[0] &= states.failed == 0
    left = np.where(renews, countdown_of(kinds.fleet).from_new[states.kind], states.countdown)
    own, taken, nodes, weights = grid.of(states.kind), np.zeros(cost.shape), [], []
    for way in outcomes(fleet, Effect(age, failure, renews), missions, POINTS):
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
    new = grid.first + grid.of_a_status - grid.ages.size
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
        if not (unsettled := np.logical_or.reduceat(better, grid.first)).any():
            break
    return np.maximum(rate, 0), table


_remembered: dict[bytes, tuple[Floats, Floats]] = {}


def _long_run(kinds: _Kinds, grid: Grid) -> tuple[Floats, Floats]:
    """The last few are kept, since variants of a problem and next week's all have the same."""
    stateless = _without(kinds.fleet, *OF_THE_STATE, "available")
    leaves = (np.asarray(x).tobytes() for x in jax.tree.leaves((stateless, kinds.errors, grid)))
    index = kinds.fleet.index
    key = hashlib.sha256(
        repr((index and index.digest, kinds.fleet.levels, *leaves)).encode()
    ).digest()
    if (found := _remembered.pop(key, None)) is None:
        batch, pieces = grid.first // _STATES_AT_ONCE, []
        for some in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch)) + 1):
            own = grid.of(some)
            pieces.append(_solved(kinds.some(some), own._replace(first=own.first - own.first[0])))
        found = np.hstack([rate for rate, _ in pieces]), np.hstack([table for _, table in pieces])
    _remembered[key] = found
    for old in list(_remembered)[:-_REMEMBERED]:
        _remembered.pop(old, None)
    return found


def long_run_values(fleet: Fleet, errors: FitErrors | None) -> RelativeValues:
    """In an endless run of missions like the fleet's next."""
    kinds, kind_of, grid = _kinds_and_grid(fleet, errors, _CELLS)
    rate, table = _long_run(kinds, grid)
    return RelativeValues(grid.of(kind_of), rate[kind_of], table)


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
    more = np.bincount(kind_of, for_risk + 0.0 * kind_of) / np.bincount(kind_of)
    dearer = kinds.fleet.replace(failure_cost=kinds.fleet.failure_cost + more)

    @lru_cache(maxsize=_REMEMBERED)
    def steps_for(duration: float) -> _Steps:
        return _steps(kinds._replace(fleet=dearer.replace(duration=duration)), grid, states)

    table = np.zeros((len(durations) + 1, len(states.age)))
    for mission in reversed(range(len(durations))):
        table[mission] = steps_for(durations[mission]).values(table[mission + 1]).min(0)
    return RelativeValues(grid.of(kind_of), np.zeros(len(kind_of)), table)
