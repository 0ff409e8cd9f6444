"""Annealing over the work and its order together, with the true schedule as a constraint.

Each chain looks for the most capable plan within limits of its own, or for the cheapest that is
capable enough. Limits may be broken at a price, which rises while they are and falls while they are
not. A chain's figures are what it takes of each capacity, minus its log-odds, and how late it is.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfleet._core import Indices, at, at_row, randoms, selected, summed, where_highest, where_rows
from jaxfleet.instance import FIRST_RESOURCE, MONEY, TINY_32, Instance, Targets
from jaxfleet.model import Chance, fleet_chance
from jaxfleet.scheduling import OrderMoves

_DEAD = 15.0  # The hazard of an operation that is sure to fail. More would drown others in float32.
_ENOUGH = 1e-5  # of log-odds, by which a plan is to pass its target in float32
BANDS, CELLS = 64, 1024
"""A record is kept for each band of cost. The front to beat is known in each cell."""


@dataclass(frozen=True)
class Chaining:
    """The chains' settings, chosen on ``short_break`` and on small workshops with few bays.

    Attributes:
        cooling: The factor by which the temperature falls in a round.
        pairs: The share of the changes of work that are to two operations. Of those, some are
            ``at_one_station``, where one can take the time that the other frees, or
            ``of_one_unit``.
        few_modes: Up to so many, all of an operation's are as likely to be proposed.
        resource_price: What passing a limit costs at first, beside the gain of a typical piece of
            work; and ``time_price``.
        rate: By this share, or by ``drift`` over a round, the price of the budget and of the
            capability moves in a step. They are then broken half of the time.
        hard_rise: Any other price rises so many times as fast, and falls ``hard_fall`` times. The
            time limit, broken often, would draw every chain to one pattern of work. The resources
            would rarely all be kept at once.
        price_range: As multiples of the first price.
    """

    cooling: float = 4
    pairs: float = 0.55
    at_one_station: float = 0.4
    of_one_unit: float = 0.2
    few_modes: int = 8
    resource_price: float = 2
    time_price: float = 8
    rate: float = 0.0005
    drift: float = 10
    hard_rise: float = 4
    hard_fall: float = 0.6
    price_range: tuple[float, float] = (0.01, 1e4)


_SETTINGS = Chaining()


class Moves(NamedTuple):
    """All that the chains of a group share.

    Attributes:
        instance: That of the modes, counted. Beside it are their ``time`` and their ``sizes``.
        free: The operations that have a choice, repeated to fill the list.
        heights: By cell of cost, the log-odds of the front. The last is infinite.
        heat: The first temperature, as a share of what a typical renewal gains.
    """

    instance: Instance
    time: Float[Any, "mode operation"]
    sizes: Int[Any, " operation"]
    free: Int[Any, " lot"]
    order: OrderMoves
    heights: Float[Any, " cell"]
    cell_width: Float[Any, ""]
    heat: Float[Any, ""]
    work_share: Float[Any, ""]
    order_share: Float[Any, ""]


class Records(NamedTuple):
    """The best plan that each chain has seen, and then the one that beats each band by most."""

    merit: Float[Any, " record"]
    modes: Int[Any, "record operation"]
    order: Any


class ChainStates(NamedTuple):
    """Between two stretches of a round.

    Attributes:
        pressure: Each price over its first value.
        gain: In log-odds, that of a typical renewal, which sets the scale of everything else.
    """

    modes: Int[Any, "operation chain"]
    order: Any
    late: Float[Any, " chain"]
    pressure: Float[Any, "figure chain"]
    gain: Float[Any, " chain"]
    records: Records

    @classmethod
    def first(cls, modes: Indices, order: Any, capacities: int) -> ChainStates:
        """On the host, from ``modes[chain, operation]`` and the state of their ``order``."""
        chains, modes = len(modes), modes.astype(np.int32)
        record = np.arange(chains + BANDS) % chains
        merit = np.repeat(np.array([-np.inf, _ENOUGH], np.float32), [chains, BANDS])
        records = Records(merit, modes[record], selected(order, record))
        none, pressure = np.zeros(chains, np.float32), np.ones((capacities + 2, chains), np.float32)
        return cls(modes.T, order, none, pressure, none, records)


class _Plans(NamedTuple):
    """The chains' plans, with what a step would otherwise look up again."""

    modes: Int[Array, "operation chain"]
    time: Float[Array, "operation chain"]
    hazard: Float[Array, "operation chain"]
    figures: Float[Array, "figure chain"]


class _Change(NamedTuple):
    """Other modes for two operations, and the figures if the plan were then in time.

    The last axis is of the chains, and may follow one of proposals.
    """

    operations: Int[Array, "2 ..."]
    modes: Int[Array, "2 ..."]
    figures: Float[Array, "figure ..."]


class _Stepper:
    """The figures of one group that never change, and the steps that use them."""

    def __init__(self, moves: Moves, targets: Targets, proposals: int) -> None:
        instance, capacities = moves.instance, len(targets.most)
        self.moves, self.targets, self.proposals = moves, targets, proposals
        self.structure, self.units = instance.structure, len(instance.structure.unit_types)
        survival, failure = instance.survival[..., 0], instance.failure[..., 0]
        hazard = jnp.where(failure < 0.5, -jnp.log1p(-failure), -jnp.log(survival))
        self.hazard = jnp.minimum(hazard, _DEAD)
        drawn = instance.drawn_on[:, None, :, None] == jnp.arange(capacities)
        self.use = summed(jnp.where(drawn, instance.use, 0))
        saving, row = targets.least_log_odds < jnp.inf, jnp.arange(capacities + 2)[:, None]
        self.minimised = row == jnp.where(saving, targets.minimised, capacities)
        self.is_soft = (row == MONEY) | (row == capacities)
        least = jnp.where(saving, targets.least_log_odds + _ENOUGH, -jnp.inf)
        self.limits = jnp.vstack([targets.most, -least, jnp.zeros_like(least)])

    def log_odds(self, hazard: Float[Array, "unit ..."]) -> Array:
        flat = hazard.reshape(len(hazard), -1)
        survival, failure = fleet_chance(self.structure, Chance(jnp.exp(-flat), -jnp.expm1(-flat)))
        log_odds = jnp.log(survival + TINY_32) - jnp.log(failure + TINY_32)
        return log_odds.reshape(hazard.shape[1:])

    def by_unit(self, figures: Float[Array, "operation ..."]) -> Array:
        return figures.reshape(self.units, -1, *figures.shape[1:]).sum(1)

    def plans(self, state: ChainStates) -> _Plans:
        """With the figures worked out afresh."""
        cells = state.modes, jnp.arange(len(state.modes))[:, None]
        hazard = self.hazard[cells]
        figures = self.use[cells].sum(0).T, -self.log_odds(self.by_unit(hazard)), state.late
        return _Plans(state.modes, self.moves.time[cells], hazard, jnp.vstack(figures))

    def typical_gain(self, plans: _Plans) -> Array:
        """A unit that is lost as things stand may still be worth saving, so none counts as lost."""
        renewal = jnp.minimum(jnp.ptp(self.hazard, axis=0), 1)
        hazard, step = jnp.minimum(self.by_unit(plans.hazard), 1), 0.01
        rise = step * self.by_unit(renewal)[:, None] / jnp.maximum((renewal > 0).sum(), 1)
        before, after = self.log_odds(jnp.stack([hazard, hazard + rise], 1))
        return jnp.where(before > after, before - after, rise.sum()) / step + TINY_32**0.5

    def first_prices(self, gain: Array) -> Float[Array, "figure chain"]:
        spans = jnp.ptp(jnp.dstack([self.use, self.moves.time]), axis=0)
        typical = spans.sum(0) / jnp.maximum((spans > 0).sum(0), 1)
        prices = gain / jnp.where(typical > 0, typical, 1)[:, None]
        others = _SETTINGS.resource_price * prices[FIRST_RESOURCE:-1]
        return jnp.vstack(
            [prices[MONEY], others, jnp.ones_like(gain), _SETTINGS.time_price * prices[-1]]
        )

    def rise(self, prices: Array, old: Array, new: Array) -> Array:
        """What going from some figures to others costs. The new may have an axis of proposals."""
        shape = len(old), *(1,) * (new.ndim - old.ndim), -1
        prices, old, limits, minimised = (
            x.reshape(shape) for x in (prices, old, self.limits, self.minimised)
        )
        over = jnp.maximum(new - limits, 0) - jnp.maximum(old - limits, 0)
        lost = prices[MONEY] * (self.lost(new) - self.lost(old))
        return summed(prices * jnp.where(minimised, new - old, over)) + lost

    def lost(self, figures: Array) -> Array:
        """What the risk comes to in money."""
        return self.targets.lost_cost * jax.nn.sigmoid(figures[-2])

    def proposed(self, plans: _Plans, key: Array) -> _Change:
        """A few changes of work for each chain. The more promising modes are the likelier."""
        moves, stations = self.moves, len(plans.modes) // self.units
        counters = jnp.arange(6 * self.proposals).reshape(6, -1, 1)
        words = randoms.bits(key[:, None, None], counters)
        first, other = at(moves.free, randoms.below(words[:2], len(moves.free)))
        kind, is_pair = randoms.uniform(words[2]), randoms.uniform(words[3]) < _SETTINGS.pairs
        station = jnp.where(kind < _SETTINGS.at_one_station, first, other) % stations
        unit = jnp.where(kind > 1 - _SETTINGS.of_one_unit, first, other) // stations
        operations = jnp.stack([first, unit * stations + station])
        old, sizes = (
            at(plans.modes, operations, jnp.arange(key.shape[1])),
            at(moves.sizes, operations),
        )
        lot = randoms.uniform(words[4:])
        lot = jnp.where(sizes > _SETTINGS.few_modes, lot**3, lot)
        new = (lot * (sizes - 1)).astype(jnp.int32)
        changes = jnp.stack([jnp.ones_like(is_pair), is_pair & (operations[0] != operations[1])])
        new = jnp.where(changes & (sizes > 1), new + (new >= old), old)
        more = summed(at(self.use, new, operations) - at(self.use, old, operations))
        worse = at(self.hazard, new, operations) - at(self.hazard, old, operations)
        of_unit = operations[:, None] // stations == jnp.arange(self.units)[:, None, None]
        hazard = self.by_unit(plans.hazard)[:, None] + summed(jnp.where(of_unit, worse[:, None], 0))
        log_odds = self.log_odds(jnp.maximum(hazard, 0))[None]
        use = plans.figures[:-2, None] + jnp.moveaxis(more, -1, 0)
        return _Change(operations, new, jnp.concatenate([use, -log_odds, 0 * log_odds]))

    def changed(self, plans: _Plans, change: _Change, makes: Array) -> _Plans:
        """The plans with one change each, for the chains that make it."""
        tables: tuple[Array, ...] = plans[:-1]
        for operation, mode in zip(change.operations[::-1], change.modes[::-1], strict=True):
            here = makes & (jnp.arange(len(plans.modes))[:, None] == operation)
            entries = mode, at(self.moves.time, mode, operation), at(self.hazard, mode, operation)
            tables = tuple(jnp.where(here, *pair) for pair in zip(entries, tables, strict=True))
        return _Plans._make([*tables, jnp.where(makes, change.figures, plans.figures)])

    def recorded(self, records: Records, trial: _Plans, order: Any) -> Records:
        """With the plans that were just tried, wherever they are the best so far."""
        moves, within = self.moves, trial.figures <= self.limits
        spent = summed(jnp.where(self.minimised, trial.figures, 0)) + self.lost(trial.figures)
        own = jnp.where(within.all(0), -spent, -jnp.inf)
        cell = jnp.clip(trial.figures[MONEY] / moves.cell_width, 0, CELLS).astype(jnp.int32)
        fits = within[FIRST_RESOURCE:-2].all(0) & within[-1]
        ahead = jnp.where(fits, -trial.figures[-2] - at(moves.heights, cell), -jnp.inf)
        band = jnp.minimum(cell * BANDS // CELLS, BANDS - 1)

        def renewed() -> Records:
            in_band = jnp.where(band == jnp.arange(BANDS)[:, None], ahead, -jnp.inf)
            merit = jnp.append(own, in_band.max(1))
            chain = jnp.append(jnp.arange(len(own)), in_band.argmax(1))
            new = Records(merit, *selected((trial.modes.T, order), chain))
            return where_rows(merit > records.merit, new, records)

        better = (own > records.merit[: len(own)]) | (ahead > at(records.merit, len(own) + band))
        return jax.lax.cond(better.any(), renewed, lambda: records)


def advanced(
    proposals: int, moves: Moves, targets: Targets, state: ChainStates, span: Int[Array, " 3"]
) -> ChainStates:
    """After the steps from ``span[0]`` up to ``span[1]`` of ``span[2]``. Step 0 changes nothing.

    A step looks at some ``proposals``, and schedules the first that would be accepted if it fitted.
    """
    stepper = _Stepper(moves, targets, proposals)
    plans = stepper.plans(state)
    gain = jnp.where(span[0] == 0, stepper.typical_gain(plans), state.gain)
    first_prices, rate = (
        stepper.first_prices(gain),
        jnp.maximum(_SETTINGS.rate, _SETTINGS.drift / span[2]),
    )
    rising = 1 + rate * jnp.where(stepper.is_soft, 1, _SETTINGS.hard_rise)
    falling = 1 / (1 + rate * jnp.where(stepper.is_soft, 1, _SETTINGS.hard_fall))

    def step(count: Array, now: tuple[_Plans, Any, Array, Records]) -> tuple[Any, ...]:
        plans, order, pressure, records = now
        key, prices = randoms.fold(targets.key, count), first_prices * pressure
        luck, works, reorders = randoms.uniform(randoms.bits(key[:, None], jnp.arange(3)[:, None]))
        allowance = -moves.heat * gain * _SETTINGS.cooling ** (-count / span[2]) * jnp.log(luck)
        changes = stepper.proposed(plans, randoms.fold(key, 0))
        hopeful = stepper.rise(prices, plans.figures, changes.figures) <= allowance
        first = where_highest(hopeful * 1.0)
        change = _Change._make(at_row(x.swapaxes(0, 1), first) for x in changes)
        makes = hopeful.any(0) & (works < moves.work_share) & (count > 0)
        reorders = (~makes | (reorders < moves.order_share)) & (count > 0)
        trial = stepper.changed(plans, change, makes)
        tried, late = moves.order.tried(
            order, trial.modes, trial.time, reorders, randoms.fold(key, 1)
        )
        trial = trial._replace(figures=trial.figures.at[-1].set(late))
        accepted = (stepper.rise(prices, plans.figures, trial.figures) <= allowance) | (count == 0)
        plans = jax.tree.map(partial(jnp.where, accepted), trial, plans)
        pressure *= jnp.where(plans.figures > stepper.limits, rising, falling)
        pressure = jnp.where(stepper.minimised, 1, jnp.clip(pressure, *_SETTINGS.price_range))
        records = stepper.recorded(records, trial, tried)
        return plans, where_rows(accepted, tried, order), pressure, records

    start = plans, state.order, state.pressure, state.records
    plans, order, pressure, records = jax.lax.fori_loop(span[0], span[1], step, start)
    return ChainStates(plans.modes, order, plans.figures[-1], pressure, gain, records)
