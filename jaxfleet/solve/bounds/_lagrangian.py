"""What no plan exceeds in log-capability less priced cost, for a batch of prices.

A pool's chance is, in one unit's survival s, proportional to cover + s, where the cover depends on
the other units alone and rises with their survival. All covers are tied to one number of the pool,
its cushion K, by cover + s = K (s + (1 - s) ratio). The ratio too rises with the others' survival.

At the maximum, every unit is at the corner of its polygon that is best for its cover. So the
cushion is cut into ranges, and in each the corners that cannot be best are ruled out. That leaves a
box of survivals, whose ends bound the covers, the ratios and the cushion, which rules out more.

The maximum is then reached from a plan in hand by changing one unit after another. Each change is
valued at the most favourable cover that it can meet. docs/limits.md has the argument in full.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfleet.instance import Instance, Pivots, pivots, spectrum_size
from jaxfleet.model import Structure
from jaxfleet.solve.bounds._polygons import (
    LEAST_HAZARD,
    MOST_HAZARD,
    Polygons,
    choices_in_all,
    polygons,
)

RANGES, PASSES = 6, 8
ACCURACY = 1e-11  # of the pools' figures
_MARGIN = 1e-8  # Every comparison and every sum gives away this share, which is far more.
_MOST_TERMS, _HALVINGS = 24, 6  # of a cover's series, and of a range of ratios
_MOST_LOG = 300.0  # A lower limit of a cover or a cushion is cut off at e to this.


class _Span(NamedTuple):
    """What something lies between."""

    low: Array
    high: Array

    def within(self, other: "_Span") -> "_Span":
        return _Span(jnp.maximum(self.low, other.low), jnp.minimum(self.high, other.high))

    @property
    def possible(self) -> Array:
        return self.low <= self.high


class _Limits(NamedTuple):
    """By pool its cushion, and by unit its cover and its ratio, in each of some cases."""

    log_cushion: _Span
    cover: _Span
    ratio: _Span


def _widened(cover: _Span, low_survival: Array, high_survival: Array) -> _Span:
    """A cover is worked out from cover + survival, and has the rounding of that."""
    low, high = jnp.clip(cover.low, 0, np.exp(_MOST_LOG)), jnp.maximum(cover.high, 0)
    low = jnp.maximum(low - _MARGIN * (low + low_survival), 0)
    return _Span(low, high + _MARGIN * (high + high_survival))


def _tied(log_cushion: _Span, ratio: _Span, hazard: Array) -> _Span:
    """The covers that a unit with this hazard can have."""
    survival, failure = jnp.exp(-hazard), -jnp.expm1(-hazard)
    low = jnp.exp(log_cushion.low) * (survival + failure * ratio.low) - survival
    high = jnp.exp(log_cushion.high) * (survival + failure * ratio.high) - survival
    return _widened(_Span(low, high), survival, survival)


def _limits_of(
    worst: Array, best: Array, at_worst: Pivots, at_best: Pivots, pool: np.ndarray
) -> _Limits:
    """What holds throughout a box of hazards, from the figures at its two ends."""
    low, high = jnp.exp(-worst), jnp.exp(-best)
    cover = _Span(jnp.exp(-at_worst.log_slope) - low, jnp.exp(-at_best.log_slope) - high)
    least_cushion = jnp.minimum(at_worst.log_cushion, _MOST_LOG)
    below, above = (
        _MARGIN * (end.ratio + jnp.exp(end.log_tilt)[pool]) for end in (at_worst, at_best)
    )
    return _Limits(
        _Span(least_cushion - _MARGIN, at_best.log_cushion + _MARGIN),
        _widened(cover, low, high),
        _Span(jnp.maximum(at_worst.ratio - below, 0), at_best.ratio + above),
    )


def _cover_of(ratio: Array, spare: Array, odds: Array, terms: int, at_most: bool) -> Array:
    """The cover that goes with a ratio, from the first terms of its series.

    Each term is the chance of one failure fewer. With the least ``odds`` of failing of any unit the
    sum is too high, and with the greatest too low. ``at_most`` adds a bound on the later terms.
    """

    def factor(fewer: int) -> Array:
        return jnp.maximum(spare - fewer, 0) * ratio / (spare + fewer * odds * ratio)

    last = factor(terms)
    total = jnp.where(last < 1, last / (1 - last), jnp.inf) if at_most else 0 * last
    for fewer in reversed(range(terms)):
        total = factor(fewer) * (1 + total)
    return total


def _gain(cover: Array, old: Array, new: Array) -> Array:
    """What a change of a unit's hazard adds to log-capability."""
    before, after = jnp.exp(-old), jnp.exp(-new)
    growth = -jnp.sign(new - old) * jnp.maximum(before, after) * -jnp.expm1(-abs(new - old))
    growth /= cover + before
    return jnp.where(growth > -0.5, jnp.log1p(growth), jnp.log((cover + after) / (cover + before)))


class _Bounder:
    """One batch of polygons. Figures by corner and unit have an axis of cases before the plans."""

    def __init__(self, structure: Structure, corners: Polygons, scale: Array, start: Array) -> None:
        self.structure, self.pool = structure, np.zeros(len(structure.unit_types), np.int32)
        for number, pool in enumerate(structure.pools):
            self.pool[list(pool.units)] = number
        cost, self.hazard, steeper, flatter = (figure[:, :, None] for figure in corners)
        self.cost = jnp.where(cost < jnp.inf, cost * scale, jnp.inf)
        self.start = jnp.clip(start, LEAST_HAZARD, MOST_HAZARD)[:, None]

        # A corner is best only where neither of its edges gains, and only if it beats being down.
        survival, down_cost = jnp.exp(-self.hazard), self.cost[-1]
        revival = jnp.clip(jnp.where(down_cost < jnp.inf, self.cost - down_cost, 0), 0, _MOST_LOG)
        break_even = (survival - survival[-1]) / jnp.expm1(revival)
        low, high = (survival * (1 / (price * scale) - 1) for price in (steeper, flatter))
        not_worth_it = jnp.where((self.cost < jnp.inf) & (revival > 0), break_even, 0).max(0)
        low = low.at[-1].set(not_worth_it - survival[-1])
        high = jnp.where(revival > 0, jnp.minimum(high, break_even), high).at[-1].set(jnp.inf)
        self.best_for = _widened(_Span(low, high), survival, survival)

    def by_pool(self, figures: Array) -> Array:
        return jax.ops.segment_sum(figures, self.pool, len(self.structure.pools))

    def of_units(self, by_pool: _Span) -> _Span:
        return _Span(by_pool.low[self.pool], by_pool.high[self.pool])

    def anything(self) -> _Limits:
        """The limits before anything is known."""
        units, pools = (
            jnp.zeros((count, RANGES, self.cost.shape[-1]))
            for count in (len(self.pool), len(self.structure.pools))
        )
        return _Limits(*(_Span(none, none + jnp.inf) for none in (pools, units, units)))

    def one_pass(self, ranges: _Limits, _: None) -> tuple[_Limits, Array]:
        """Narrower ranges, of which one in each pool holds the maximum; and by pool a bound."""
        cover = _tied(self.of_units(ranges.log_cushion), ranges.ratio, self.hazard)
        there = (self.cost < jnp.inf) & cover.within(ranges.cover).within(self.best_for).possible
        possible = ranges.log_cushion.possible & (self.by_pool(1.0 * ~there.any(0)) == 0)
        there &= possible[self.pool]
        worst = jnp.where(there, self.hazard, LEAST_HAZARD).max(0)
        best = jnp.where(there, self.hazard, MOST_HAZARD).min(0)

        # One more box holds all the others, and the plan in hand.
        worst = jnp.hstack([worst, jnp.maximum(worst.max(1, keepdims=True), self.start)])
        best = jnp.hstack([best, jnp.minimum(best.min(1, keepdims=True), self.start)])
        points = jnp.hstack([worst, best, self.start])
        found = pivots(self.structure, points.reshape(len(points), -1), ACCURACY)

        def at(cases: slice) -> Pivots:
            return Pivots(*(x.reshape(-1, *points.shape[1:])[:, cases] for x in found))

        boxes = _limits_of(worst, best, at(slice(RANGES + 1)), at(slice(RANGES + 1, -1)), self.pool)
        by_range, whole = (jax.tree.map(lambda x, s=s: x[:, s], boxes) for s in np.s_[:-1, -1:])
        cushion = ranges.log_cushion.within(by_range.log_cushion)
        possible &= cushion.possible
        everywhere = _Span(
            jnp.where(possible, cushion.low, _MOST_LOG).min(1, keepdims=True),
            jnp.where(possible, cushion.high, 0).max(1, keepdims=True),
        )
        candidates = (there & possible[self.pool]).any(2, keepdims=True)
        bound = self._bound(candidates, whole, everywhere, at(slice(-1, None)))
        # Should rounding ever rule out every range, nothing is proven.
        bound = jnp.where(possible.any(1), bound[:, 0], jnp.inf)
        ratio = by_range.ratio.within(ranges.ratio)
        covers = (
            _tied(self.of_units(cushion), ratio, worst[:, :-1]),
            _tied(self.of_units(cushion), ratio, best[:, :-1]),
        )
        either = _Span(
            jnp.minimum(covers[0].low, covers[1].low), jnp.maximum(covers[0].high, covers[1].high)
        )
        cover = by_range.cover.within(either)
        ratio = self._ratios_for(cover, ratio, worst[:, :-1], best[:, :-1])
        return self._cut_anew(_Limits(cushion, cover, ratio), possible, everywhere), bound

    def _ratios_for(self, cover: _Span, ratio: _Span, worst: Array, best: Array) -> _Span:
        """Those of some ratios that can go with some covers, in a box of hazards."""
        pools, down = len(self.structure.pools), best >= MOST_HAZARD
        allowed = np.array([len(units) - required for units, required in self.structure.pools])
        spare = (allowed[:, None, None] - self.by_pool(1.0 * down))[self.pool] + down
        odds = _Span(
            jax.ops.segment_min(jnp.expm1(best), self.pool, pools),
            jax.ops.segment_max(jnp.where(down, 0, jnp.expm1(worst)), self.pool, pools),
        )
        odds, terms = self.of_units(odds), min(allowed.max(), _MOST_TERMS)

        def halve(_: Array, ends: tuple[_Span, _Span]) -> tuple[_Span, _Span]:
            (low, high), middle = ends, [jnp.sqrt(end.low * end.high) for end in ends]
            too_low = _cover_of(middle[0], spare, odds.low, terms, True) * (1 + _MARGIN) < cover.low
            too_high = _cover_of(middle[1], spare, odds.high, terms, False) > cover.high * (
                1 + _MARGIN
            )
            return (
                _Span(
                    jnp.where(too_low, middle[0], low.low), jnp.where(too_low, low.high, middle[0])
                ),
                _Span(
                    jnp.where(too_high, high.low, middle[1]),
                    jnp.where(too_high, middle[1], high.high),
                ),
            )

        low, high = jax.lax.fori_loop(0, _HALVINGS, halve, (ratio, ratio))
        return _Span(
            *(
                jnp.where(spare >= 1, *pair)
                for pair in zip((low.low, high.high), ratio, strict=True)
            )
        )

    def _bound(
        self, candidates: Bool[Array, "corner unit 1 plan"], box: _Limits, end: _Span, start: Pivots
    ) -> Array:
        """On the way from the plan in hand to the maximum, whose cushion lies within ``end``.

        Let T be the lower of the first and the last cushion. Lower a unit's survival whenever that
        leaves the cushion at T or more, and else raise one. Then each rise starts from T or more,
        and each fall ends no higher than the first cushion, or than one rise above T.
        """
        raises = self.hazard < self.start
        # The cushion is (cover + s) / (s + (1 - s) ratio), so one change moves it by no more than:
        moved = abs(_gain(box.cover.low, self.start, self.hazard))
        old, new = jnp.exp(-self.start), jnp.exp(-self.hazard)
        moved += jnp.maximum(
            *(abs(jnp.log((new + (1 - new) * r) / (old + (1 - old) * r))) for r in box.ratio)
        )
        rise = jnp.where(candidates & raises, moved, 0).max(0)
        rise = jax.ops.segment_max(rise, self.pool, len(end.low))
        first = start.log_cushion
        on_the_way = _Span(
            jnp.minimum(end.low, first) - _MARGIN,
            jnp.maximum(jnp.minimum(end.high, first) + rise, first) + _MARGIN,
        )
        worse = jnp.maximum(self.start, self.hazard)
        cover = _tied(self.of_units(on_the_way), box.ratio, worse).within(box.cover)
        favourable = jnp.where(raises, cover.low, cover.high)
        gain = _gain(favourable, self.start, self.hazard)
        net = gain - self.cost + _MARGIN * (abs(gain) + self.cost)
        net = self.by_pool(jnp.where(candidates, net, -jnp.inf).max(0))
        return net - jnp.exp(start.log_hazard) * (1 - _MARGIN)

    def _cut_anew(self, old: _Limits, possible: Array, everywhere: _Span) -> _Limits:
        """Into equal ranges, each of which keeps what held in all those that it overlaps."""
        width = jnp.minimum(everywhere.high, _MOST_LOG) - everywhere.low
        cuts = everywhere.low + width * np.linspace(0, 1, RANGES + 1)[:, None]
        new = _Span(cuts[:, :-1], cuts[:, 1:].at[:, -1:].set(everywhere.high))

        def by_old_range(figure: Array) -> Array:
            return jnp.moveaxis(figure, 1, 0)[:, :, None]

        overlap = _Span(*map(by_old_range, old.log_cushion)).within(new).possible
        overlap = (overlap & by_old_range(possible))[:, self.pool]

        def kept(span: _Span) -> _Span:
            low = jnp.where(overlap, by_old_range(span.low), np.exp(_MOST_LOG)).min(0)
            return _Span(low, jnp.where(overlap, by_old_range(span.high), 0).max(0))

        return _Limits(new, kept(old.cover), kept(old.ratio))


def numbers_for(structure: Structure, levels: int) -> int:
    """About how many numbers the bound works on at once, for one set of prices."""
    return max(
        (2 * RANGES + 3) * spectrum_size(structure, ACCURACY), choices_in_all(structure, levels)[1]
    )


def lagrangian_bound(
    instance: Instance,
    prices: Float[Array, "capacity plan"],
    scale: Float[Array, " plan"],
    weight: Float[Array, "unit plan"],
    hazard: Float[Array, "unit plan"],
) -> Float[Array, " plan"]:
    """The bound at ``prices * scale``; infinite where none is proven.

    It holds whatever the units' ``weight`` and ``hazard``. It is tight where those are their prices
    on hazard, and their hazards, in a plan that the prices favour.
    """
    structure = instance.structure
    bounder = _Bounder(structure, polygons(instance, prices, weight), scale, hazard)
    _, bounds = jax.lax.scan(bounder.one_pass, bounder.anything(), length=PASSES)
    bounds = jnp.where(jnp.isnan(bounds), jnp.inf, bounds).min(0)
    needed = np.array([pool.required > 0 for pool in structure.pools])[:, None]
    unneeded = -bounder.by_pool(bounder.cost.min(0))[:, 0] * (1 - _MARGIN)
    return jnp.where(needed, bounds, unneeded).sum(0)
