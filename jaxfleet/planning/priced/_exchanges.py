"""Whole plans near the prices: a beam search over exchanges of modes.

At any prices, a plan's value is a constant, less its modes' regrets and the worth of what it leaves
unused. So the search takes only modes of small regret, and looks for a set of them that just fills
the capacities. On the way a limit may be broken, at a price that rises with the depth.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from jaxfleet._core._arrays import TINY, Floats, Indices
from jaxfleet.planning.priced._modes import Modes
from jaxfleet.planning.priced._relaxation import nearly_best

_DEPTH = 10  # exchanges in one pass, and two more for each limit that its start breaks
# The share of its price that is charged for what is unused or overdrawn, at the first and at the
# last depth. What is overdrawn costs so much more, and as if its price were at least so typical.
_FIRST_CHARGE, _LAST_CHARGE, _OVERDRAWN, _TYPICAL = 0.15, 1.0, 2.0, 0.1
_MOST_CELLS = 4e7  # states times moves times depth in a pass, for plans that break many limits


class Beam(NamedTuple):
    """The size of a search: the states that it keeps, the moves that it tries, and its passes."""

    width: int
    moves: int
    passes: int


def exchanged(
    modes: Modes, values: Floats, most: Floats, prices: Floats, start: Indices, beam: Beam
) -> Indices:
    """Plans within ``most`` of each column of ``modes.use``, the most valuable first; or none."""
    charge = modes.use @ prices
    merit = values - charge
    best = modes.best(merit)
    regrets, typical = merit[best][modes.group] - merit, modes.typical
    overdrawn = _OVERDRAWN * np.maximum(prices, _TYPICAL * (prices * typical).max() / typical)
    found, record = [], -np.inf
    for _ in range(beam.passes):
        regret = regrets.copy()
        regret[start] = np.inf
        moves = nearly_best(regret, charge + charge[start][modes.group], beam.moves + 4 * len(most))
        plans = _one_pass(modes, values, most, (prices, overdrawn), start, moves, beam.width)
        found += plans
        start = max(plans, key=lambda plan: values[plan].sum(), default=start)
        if not plans or values[start].sum() <= record:
            break
        record = values[start].sum()
    found.sort(key=lambda plan: -values[plan].sum())
    return np.array(found, np.int64).reshape(len(found), len(start))


def _in_slots(change: sparse.csr_array) -> tuple[Indices, Floats]:
    """By slot and move, a column and its change. An empty slot has the column after the last."""
    counts = np.diff(change.indptr)
    there = np.arange(counts.max(initial=1)) < counts[:, None]
    column, amount = np.full(there.shape, change.shape[1]), np.zeros(there.shape)
    column[there], amount[there] = change.indices, change.data
    return column.T, amount.T


def _one_pass(
    modes: Modes,
    values: Floats,
    most: Floats,
    prices: tuple[Floats, Floats],
    start: Indices,
    moves: Indices,
    width: int,
) -> list[Indices]:
    """The best plan within the limits at each depth. No group is changed twice."""
    groups, group = np.unique(modes.group[moves], return_inverse=True)
    old = start[modes.group[moves]]
    column, amount = _in_slots(modes.use[moves] - modes.use[old])
    unused, overdrawn = (np.append(price, 0) for price in prices)
    gain = values[moves] - values[old]
    profit = gain - (unused[column] * amount).sum(0)
    words = np.random.default_rng(0).integers(2**63, size=len(moves))

    slack = np.append(most - modes.use[start].sum(0), 0)[None]
    depth = min(_DEPTH + 2 * int((slack < 0).sum()), len(groups))
    width = max(1, min(width, int(_MOST_CELLS / (len(moves) * depth + 1))))
    value, merit, key = np.zeros(1), np.zeros(1), np.zeros(1, np.int64)
    taken, changed = np.zeros((1, 0), np.int64), np.zeros((1, len(groups)), bool)
    found = [start] if (slack >= 0).all() else []
    for charge in np.geomspace(_FIRST_CHARGE, _LAST_CHARGE, depth):
        waste = np.maximum(slack * unused, -slack * overdrawn)
        penalty, broken = waste.sum(1)[:, None], (slack < 0).sum(1)[:, None]
        for its_column, its_amount in zip(column, amount, strict=True):
            before = slack.take(its_column, 1)
            after = before - its_amount
            own = np.maximum(after * unused[its_column], after * -overdrawn[its_column])
            penalty = penalty + own - waste.take(its_column, 1)
            broken = broken + (after < 0) - (before < 0)
        closed = changed.take(group, 1)
        within = np.where(closed | (broken > 0), -np.inf, value[:, None] + gain)
        before_last, last = np.unravel_index(within.argmax(), within.shape)
        if within[before_last, last] > -np.inf:
            plan, new = start.copy(), moves[np.append(taken[before_last], last)]
            plan[modes.group[new]] = new
            found.append(plan)

        loss = np.where(closed, np.inf, charge * penalty - merit[:, None] - profit).ravel()
        # The same exchanges are reached in several orders.
        some = np.argpartition(loss, min(3 * width, len(loss) - 1))[: 3 * width]
        some = some[np.argsort(loss[some], kind="stable")]
        state, move = np.divmod(some[loss[some] < np.inf], len(moves))
        kept = np.sort(np.unique(key[state] + words[move], return_index=True)[1])[:width]
        state, move, rows = state[kept], move[kept], np.arange(len(kept))
        value, merit = value[state] + gain[move], merit[state] + profit[move]
        key, taken = key[state] + words[move], np.column_stack([taken[state], move])
        slack, changed = slack[state], changed[state]
        slack[rows, column[:, move]] -= amount[:, move]
        changed[rows, group[move]] = True
    return found


def drawn_back(modes: Modes, values: Floats, most: Floats, plan: Indices, safe: Indices) -> Indices:
    """A plan within the limits, which takes a ``safe`` plan's modes where they lose least."""
    plan, groups = plan.copy(), np.flatnonzero(plan != safe)
    relief = modes.use[plan[groups]] - modes.use[safe[groups]]
    loss, left = values[plan[groups]] - values[safe[groups]], np.ones(len(groups), bool)
    excess, typical = modes.use[plan].sum(0) - most, modes.typical
    while (excess > 0).any() and left.any():
        helps = relief @ ((excess > 0) / typical)
        rank = np.where(helps > 0, np.clip(loss, -1e9, 1e9) / np.maximum(helps, TINY**0.5), np.inf)
        turn = np.flatnonzero(left)[rank[left].argmin()]
        plan[groups[turn]], left[turn] = safe[groups[turn]], False
        span = slice(*relief.indptr[turn : turn + 2])
        excess[relief.indices[span]] -= relief.data[span]
    return plan
