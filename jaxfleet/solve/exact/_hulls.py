"""Hulls: the few plans of a part that are best at some price, and a line above all its plans.

Parts in series add their log-survival, so the hull of a series is its parts' steps, sorted by what
they buy for their cost. No front is merged, however many parts there are.
"""

from typing import NamedTuple

import numpy as np

from jaxfleet._core import TINY, Floats, Indices
from jaxfleet.solve.exact._fronts import DEAD, Fronts, ranges, upper_hull
from jaxfleet.solve.exact._pointers import BackPointers

_NEARBY = 1.25  # About this much does a few failures' news change the price of survival.


class Hulls(NamedTuple):
    """Two fronts for each of some parts.

    Attributes:
        incumbent: Real plans.
        relaxed: The corners of a line, in cost and log-survival, that no plan lies above.
        alive: By part, a cost below which its survival is 0.
    """

    incumbent: Fronts
    relaxed: Fronts
    alive: Floats

    def select(self, parts: Indices) -> "Hulls":
        """Some of the parts, numbered anew from 0."""
        incumbent = self.incumbent.select(parts)
        relaxed = incumbent if self.relaxed is self.incumbent else self.relaxed.select(parts)
        return Hulls(incumbent, relaxed, self.alive[parts])

    @staticmethod
    def chain(batches: list["Hulls"], order: Indices) -> "Hulls":
        """The parts of several batches, which are the ``order``-th of all."""
        incumbent, relaxed, alive = zip(*batches, strict=True)
        whole = Hulls(Fronts.chain(incumbent), Fronts.chain(relaxed), np.concatenate(alive))
        return whole.select(np.argsort(order))


def of_components(fronts: Fronts) -> Hulls:
    """The hulls of parts whose complete fronts are at hand."""
    alive = np.minimum.reduceat(
        np.where(fronts.within[:, 0] > 0, fronts.cost, np.inf), fronts.firsts
    )
    return Hulls(fronts, fronts, np.where(np.isfinite(alive), alive, 0))


class Tangent(NamedTuple):
    """By part: the cost of its best point at a price, and its failure plus that cost's worth."""

    price: float
    cost: Floats
    height: Floats


def tangent_at(parts: Fronts, price: float) -> Tangent:
    """For a price in survival for each unit of cost."""
    priced = parts.beyond[:, 0] + price * parts.cost
    height = np.minimum.reduceat(priced, parts.firsts)
    best = np.where(priced == height[parts.owner], parts.cost, np.inf)
    return Tangent(price, np.minimum.reduceat(best, parts.firsts), height)


def most_flexible_first(parts: Fronts, prices: Floats) -> Indices:
    """The parts, from the one whose spending changes most with the price, near some prices.

    The recursion gains by adapting a part's plan to the failures so far; the first has seen none.
    """
    price = float(np.sqrt(prices.min() * prices.max()))
    low, high = (tangent_at(parts, price * factor).cost for factor in (_NEARBY, 1 / _NEARBY))
    return np.argsort(low - high, kind="stable")


def log_hull(fronts: Fronts) -> Fronts:
    """The corners of each front's hull in cost and log-survival."""
    return fronts[upper_hull(fronts.owner, fronts.cost, fronts.log_survival)]


def survival_hull(fronts: Fronts) -> Fronts:
    """The corners of each front's hull in cost and survival."""
    reliable = (fronts.beyond[fronts.lasts, 0] < 0.5)[fronts.owner]
    value = np.where(reliable, -fronts.beyond[:, 0], fronts.within[:, 0])
    return fronts[upper_hull(fronts.owner, fronts.cost, value)]


def above_chords(corners: Fronts, alive: Floats) -> Fronts:
    """A line in log-survival above the straight lines in survival between some corners.

    The logarithm of such a line is concave, so its tangents at the two ends meet above it. Where it
    starts from 0, the stretch before the part can be ``alive`` is left out.
    """
    cost, logged = corners.cost, corners.log_survival
    left = np.flatnonzero(np.diff(corners.owner) == 0)
    start, run, owner = cost[left], np.diff(cost)[left], corners.owner[left]
    dead = logged[left] <= DEAD
    # An edge from 0 begins again at this share of its length and its height.
    share = np.where(dead, np.clip(alive[owner] / (run + TINY) * (1 - 1e-12), 1e-9, 1), 0)
    gain = np.where(dead, -np.log(share + TINY), np.diff(logged)[left])
    begins, low = start + share * run, logged[left + 1] - gain
    # With g the gain, the tangents' slopes are e^g - 1 and 1 - e^-g for the whole length.
    small, safe = gain < 1e-3, np.clip(gain, 1e-3, 700)
    meet = np.where(small, 0.5 - gain / 6, (safe + np.expm1(-safe)) / (2 * np.cosh(safe) - 2))
    apex = logged[left + 1] + np.expm1(-gain) * (1 - meet) * (1 - 1e-6 * (gain < 1))
    points = Fronts.from_logs(
        np.concatenate([corners.owner, owner[dead], owner]),
        np.concatenate([cost, begins[dead], begins + meet * (start + run - begins)]),
        np.concatenate([logged, low[dead], apex]),
    )
    return log_hull(points[np.lexsort((points.cost, points.owner))])


def in_series(parts: Hulls, counts: Indices, pointers: BackPointers) -> Hulls:
    """The hulls of series of the first ``counts[0]`` parts, the next ``counts[1]`` and so on."""
    corners = log_hull(parts.incumbent)
    incumbent, steps = _series(corners, counts)
    # A corner of the series has taken its steps up to there, so each part is at the point that
    # follows from how many of its own are among them.
    keys = np.sort(
        corners.owner[steps] * len(incumbent)
        + np.delete(np.arange(len(incumbent)), incumbent.firsts)
    )
    first_part = np.cumsum(counts) - counts

    def expand(points: Indices) -> tuple[Indices, Indices]:
        series = incumbent.owner[points]
        place = np.arange(len(points)).repeat(counts[series])
        part = ranges(first_part[series], counts[series])
        taken = np.searchsorted(keys, part * len(incumbent) + points[place], "right")
        return place, corners.name[taken + part]

    named = incumbent.named(pointers.add(len(incumbent), expand))
    relaxed = (
        named if parts.relaxed is parts.incumbent else _series(log_hull(parts.relaxed), counts)[0]
    )
    return Hulls(named, relaxed, np.add.reduceat(parts.alive, first_part))


def _series(corners: Fronts, counts: Indices) -> tuple[Fronts, Indices]:
    """The corners of each series, and the part's corner that each of its steps starts from."""
    series_of = np.arange(len(counts)).repeat(counts)[corners.owner]
    logged = corners.log_survival
    steps = np.flatnonzero(np.diff(corners.owner) == 0)
    run, gain = np.diff(corners.cost)[steps], np.diff(logged)[steps]
    order = np.lexsort((-gain / (run + TINY), series_of[steps]))
    steps, run, gain = steps[order], run[order], gain[order]
    best = np.bincount(series_of[corners.lasts], logged[corners.lasts])
    cuts = np.cumsum(np.bincount(series_of[steps], minlength=len(counts)))[:-1]
    # Gains are summed back from the best, so that a small risk keeps its relative accuracy.
    cost = [np.append(0, np.cumsum(pieces)) for pieces in np.split(run, cuts)]
    loss = [np.append(np.cumsum(pieces[::-1])[::-1], 0) for pieces in np.split(gain, cuts)]
    owner = np.arange(len(counts)).repeat(list(map(len, cost)))
    return Fronts.from_logs(owner, np.concatenate(cost), best[owner] - np.concatenate(loss)), steps
