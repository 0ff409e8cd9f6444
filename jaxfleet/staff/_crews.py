"""Crews: which people can fill one, and the pools of people for whom crews compete."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from jaxfleet._core import Indices, Mask

Crew: TypeAlias = tuple[int, ...]
"""The trade of each person that a job needs at once."""

# Trades that share people have a pool for each union, so their number can double with each trade.
_MOST_POOLS = 256


class Pools(NamedTuple):
    """Sets of people, each being all who have one of some trades.

    By Hall's theorem, people can fill some crews at once if no pool is asked for more people than
    it has. Single trades come first, then the largest unions, then the others.

    Attributes:
        members: By pool and person.
        trades: By pool and trade, whether all who have the trade are in the pool.
        need: By crew and pool, how many of the crew must come from the pool.
        singles: How many pools are of single trades.
    """

    members: Mask
    trades: Mask
    need: Indices
    singles: int


def pools_of(able: Mask, crews: Sequence[Crew]) -> Pools:
    """The pools of ``able[person, trade]``, for the trades that these crews have."""
    asked = np.zeros((len(crews), able.shape[1]), np.int64)
    for number, crew in enumerate(crews):
        np.add.at(asked[number], list(crew), 1)
    singles = [frozenset(np.flatnonzero(has).tolist()) for has in able.T[asked.any(0)]]
    found = list(dict.fromkeys(singles + _connected(singles)))
    for pool in found:  # The list grows on the way.
        if len(found) >= _MOST_POOLS:
            break
        found += [u for u in dict.fromkeys(pool | s for s in singles if pool & s) if u not in found]
    members = np.zeros((len(found), len(able)), bool)
    for number, pool in enumerate(found):
        members[number, list(pool)] = True
    trades = (~members).astype(np.float32) @ able == 0
    return Pools(members, trades, asked @ trades.T, len(set(singles)))


def _connected(sets: list[frozenset[int]]) -> list[frozenset[int]]:
    """The unions of those sets that overlap, directly or through others."""
    unions: list[frozenset[int]] = []
    for one in sets:
        touching = [union for union in unions if union & one]
        unions = [union for union in unions if not union & one] + [one.union(*touching)]
    return unions


def matched(able: Mask, crew: Crew, people: Iterable[int]) -> tuple[int, ...] | None:
    """A different one of these people for each trade of the crew, the earlier ones if possible."""
    people = list(people)
    can = {trade: [person for person in people if able[person, trade]] for trade in set(crew)}
    trade_of: dict[int, int] = {}

    def one_more(trade: int, seen: set[int]) -> bool:
        """Give the trade another person, moving others between trades where that frees one."""
        seen.add(trade)
        chosen = next((person for person in can[trade] if person not in trade_of), None)
        if chosen is None:
            movable = (p for p in can[trade] if trade_of[p] not in seen)
            chosen = next((p for p in movable if one_more(trade_of[p], seen)), None)
        if chosen is not None:
            trade_of[chosen] = trade
        return chosen is not None

    if not all(one_more(trade, set()) for trade in crew):
        return None
    given = {t: iter([p for p in can[t] if trade_of.get(p) == t]) for t in Counter(crew)}
    return tuple(next(given[trade]) for trade in crew)
