"""Mean-field annealing with Lagrangian prices.

Each component has a chance for each of its levels: a soft maximum of what the level adds to
log-capability, less the price of what it takes. Each price follows its resource's excess by a
Newton step. As the temperature falls, the chances become a plan that about fills what there is.

A unit that is down needs all its repairs or none, which no single component can see. So it is
planned as if it goes, and has a gate: the chance that it does, from its worth less its priced work.
Parts that stand in for each other would all take up their work and drop it together. So they move
slowly at first, and at last one at a time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxfleet._core import at_row, highest, loops, randoms, summed, where_highest
from jaxfleet.instance import (
    DOWN,
    LEAST_LEFT,
    MONEY,
    TINY_32,
    Instance,
    Prices,
    Targets,
    blocks,
    by_unit,
    gain_of,
    kind_order,
    standing,
    stops_its_unit,
    units_of,
    weighed_parts,
)
from jaxfleet.model import Chance, mean_chances

_MOST_TURNS = 4  # In a larger subsystem, several parts have their turn together.
_PRICE_RANGE = 1e6  # A price stays within this factor of its first value.


@dataclass(frozen=True)
class Cooling:
    """The annealer's settings, chosen on simulated workshops of several shapes.

    Attributes:
        rounds: Each weighs the components anew, and then moves the prices ``price_steps`` times.
        first_heat: The temperature, as a share of the price of a component's dearest work. It
            falls geometrically to ``last_heat``.
        gate_heat: A gate's temperature is so many times that share of its unit's priced work.
        damping: The share of the way that chances and weights move in a round.
        shared_damping: The same for all the parts of a redundant subsystem together.
        newton: The share of its Newton step that a price takes.
        first_price: Of what a resource's work gains for each unit that it takes.
        trust_growth: A price's largest step grows by this while it moves one way, and shrinks by
            ``trust_shrinking`` when it turns.
        deciding: The last share of the rounds, in which a gate is drawn to its nearer end, and
            the parts of a redundant subsystem choose in turn.
        pull: How strongly it is drawn at last, in its temperatures.
        ample: With log-odds this far above its target, a plan's price of a total grows by the
            factor ``stride`` in a round.
    """

    rounds: int = 32
    price_steps: int = 2
    first_heat: float = 0.25
    last_heat: float = 0.003
    gate_heat: float = 2
    damping: float = 0.5
    shared_damping: float = 0.6
    newton: float = 0.6
    first_price: float = 0.2
    trust_growth: float = 1.3
    trust_shrinking: float = 0.7
    deciding: float = 0.4
    pull: float = 6
    ample: float = 0.2
    stride: float = 3


class Annealed(NamedTuple):
    """The likeliest levels, which may overdraw a little, and the prices that led to them."""

    levels: Int[Array, "component plan"]
    prices: Prices


class _Market(NamedTuple):
    """The prices, and how they have been moving."""

    prices: Float[Array, "capacity plan"]
    trust: Float[Array, "capacity plan"]
    excess: Float[Array, "capacity plan"]
    use: Float[Array, "capacity plan"]
    gate: Float[Array, "unit plan"]


class _State(NamedTuple):
    """Between two rounds. The components' chances and choices are those if their unit goes."""

    chances: Chance
    choice: Int[Array, "component plan"]
    gate: Float[Array, "unit plan"]
    weight: Float[Array, "unit plan"]
    market: _Market
    found: Annealed


class _Values(NamedTuple):
    """What stays the same while the prices move in one round.

    Attributes:
        value: What each level adds, if the unit goes; and ``worth`` what it adds that it does.
        coldness: One over each component's temperature.
        pull: Added to the logit of each gate.
        aim: What the plan should take of each resource.
        step: The move of each price that changes its users' chances by about a factor of e.
        ceiling: The price of money does not rise above this.
    """

    value: Float[Array, "level component plan"]
    coldness: Float[Array, "component plan"]
    worth: Float[Array, "unit plan"]
    pull: Float[Array, "unit plan"]
    heat: Float[Array, ""]
    aim: Float[Array, "capacity plan"]
    step: Float[Array, "capacity plan"]
    ceiling: Float[Array, " plan"]


class _Annealer:
    """The figures of one batch that never change, and the steps that use them."""

    def __init__(self, instance: Instance, targets: Targets, cooling: Cooling) -> None:
        self.instance, self.targets, self.cooling = instance, targets, cooling
        self.structure = structure = instance.structure
        self.unit = units_of(structure, kind_order(structure))
        groups = [kind.components for kind, _ in blocks(structure)]
        self.turns = np.hstack([np.full(g.size, min(len(g), _MOST_TURNS)) for g in groups])[:, None]
        self.turn = np.hstack([np.indices(g.shape).sum(0).ravel() for g in groups])[:, None]
        self.plans = targets.most.shape[1]
        self.down: Bool[Array, "unit #plan"] = self._hazard(instance.base) > DOWN
        self.most_taken = highest(abs(instance.use).swapaxes(0, 1))
        self.squares = instance.totals(self.most_taken**2) + TINY_32
        components, units = len(self.unit), len(structure.unit_types)
        words = randoms.bits(targets.key[:, None], jnp.arange(components + units)[:, None])
        bias = jnp.exp(targets.noise * (4 * randoms.uniform(words) - 2)).astype(instance.use.dtype)
        self.bias, self.unit_bias = bias[:components], bias[components:]
        self.strongest = where_highest(jnp.where(instance.allowed, -instance.failure, -jnp.inf))
        self.first_prices, self.per_money = self._first_prices()
        if instance.if_home is not None:
            self.if_home = by_unit(structure, at_row(instance.if_home, instance.base), self.unit)
            self.can_go = self._hazard(self.strongest) <= DOWN
            self.mendable = at_row(instance.survival, self.strongest) > 0

    def _chances(self, levels: Array) -> Chance:
        return Chance(at_row(self.instance.survival, levels), at_row(self.instance.failure, levels))

    def _hazard(self, levels: Array) -> Array:
        return weighed_parts(self.structure, self._chances(levels)).hazard

    def _first_prices(self) -> tuple[Array, Array]:
        """By resource, a share of what its work gains for each unit that it takes.

        The first is for the hazard that it removes, and the second for the money that it saves.
        """
        instance = self.instance
        removed = at_row(instance.failure, instance.base) - at_row(instance.failure, self.strongest)
        # A failed part would outweigh all the others.
        removed = jnp.minimum(removed, removed.mean(0)) + TINY_32**0.5
        gains = instance.totals((self.most_taken > 0) * removed)
        taken = instance.totals(self.most_taken)
        first = jnp.where(taken > 0, self.cooling.first_price * gains / (taken + TINY_32), 1)
        saved = instance.totals((self.most_taken > 0) * highest(-instance.use[MONEY]))
        per_money = (self.cooling.first_price * saved / (taken + TINY_32)).at[MONEY].set(0)
        return jnp.broadcast_to(first, self.targets.most.shape), per_money

    def _natural(self, of_money: Array) -> Array:
        """The size of each price, at some price of money."""
        return self.first_prices + self.per_money * of_money

    def _with_price_of_money(self, prices: Array, before: Array, of_money: Array) -> Array:
        """What saves money gets dearer with it."""
        return (prices * (self._natural(of_money) / self._natural(before))).at[MONEY].set(of_money)

    def start(self) -> _State:
        """With the strongest work everywhere, since a unit that is given up rarely comes back."""
        shape, prices = (len(self.unit), self.plans), self._natural(self.first_prices[MONEY])
        chances = Chance(*(jnp.broadcast_to(side, shape) for side in self._chances(self.strongest)))
        gate = jnp.ones((len(self.down), self.plans), prices.dtype)
        use = jnp.broadcast_to(
            self.instance.totals(self.instance.taken(self.strongest)), prices.shape
        )
        found = Prices(prices, 0 * prices[0], gate, jnp.zeros(self.plans, bool))
        market = _Market(prices, jnp.ones_like(prices), 0 * prices, use, gate)
        choice = jnp.broadcast_to(self.strongest, shape)
        return _State(chances, choice, gate, gate, market, Annealed(choice, found))

    def one_round(self, number: Array, state: _State) -> _State:
        """Weigh the components, move the prices, and move the chances towards the new choices."""
        cooling, instance = self.cooling, self.instance
        done = (number / max(cooling.rounds - 1, 1)).astype(state.gate.dtype)
        state, values, log_scale = self._values(state, done)
        weight = state.weight
        market = loops.fori_loop(
            0, cooling.price_steps, lambda _, old: self._price_step(values, old), state.market
        )
        merit = self._merit(values, market.prices)
        chosen = _soft_maximum(merit, values.coldness)
        its_turn, deciding = (number + self.turn) % self.turns == 0, done > 1 - cooling.deciding
        rate = jnp.where(deciding, its_turn, cooling.shared_damping / self.turns)
        rate = jnp.where(self.turns == 1, cooling.damping, rate).astype(done.dtype)
        aimed_at = mean_chances(chosen, Chance(instance.survival, instance.failure))
        chances = jax.tree.map(lambda old, new: old + rate * (new - old), state.chances, aimed_at)
        choice = jnp.where(its_turn, where_highest(merit), state.choice)
        levels = jnp.where(market.gate[self.unit] > 0.5, choice, instance.base)
        saving = (values.aim < self.targets.most).any(0)
        prices = Prices(market.prices, log_scale, weight, saving)
        gate = self._damped(state.gate, market.gate)
        return _State(chances, choice, gate, weight, market, Annealed(levels, prices))

    def _damped(self, old: Array, new: Array) -> Array:
        return old + self.cooling.damping * (new - old)

    def _values(self, state: _State, done: Array) -> tuple[_State, _Values, Array]:
        """With the units' new weights in the state, and the logarithm of their scale."""
        cooling, instance, prices = self.cooling, self.instance, state.market.prices
        parts = weighed_parts(self.structure, state.chances)
        gate = jnp.maximum(state.gate, LEAST_LEFT)
        now = standing(self.structure, parts.hazard - jnp.log(gate))
        opening = 1 / gate - 1
        weight = self._damped(state.weight, now.weight / (gate * (1 + now.share * opening)))
        worth = gain_of(opening, now.share, now.weight) - gain_of(-1.0, now.share, now.weight)
        # This is the logarithm of 1 + rise to the third order, and quicker.
        rise = parts.slope * (state.chances.failure - instance.failure)
        value = rise * jax.lax.rsqrt(jnp.maximum(1 + rise, LEAST_LEFT))
        allowed = instance.allowed
        if instance.if_home is not None:
            # However little the capability is worth, it is the gate that keeps a unit home.
            stops = stops_its_unit(instance.survival, state.chances.survival, parts)
            allowed &= ~(stops & self.mendable)
        value = jnp.where(allowed, weight[self.unit] * self.bias * value, -jnp.inf)

        # Money is worth no more than the capability that would save as much in lost missions.
        by_lost_missions = 1 / (self.targets.lost_cost * now.per_gain + TINY_32)
        ceiling = jnp.minimum(self.first_prices[MONEY] * _PRICE_RANGE, by_lost_missions)
        if instance.if_home is not None:
            # Where the capability is ample, the price of a total heads for that in long strides.
            ample = now.log_odds > self.targets.least_log_odds + cooling.ample
            stride = jnp.where(self.targets.least_log_odds > -jnp.inf, cooling.stride, jnp.inf)
            strides = ample & self.targets.is_minimised[MONEY] & (self.per_money > 0).any(0)
            of_money = jnp.minimum(prices[MONEY] * jnp.where(strides, stride, 1), ceiling)
            prices = self._with_price_of_money(prices, prices[MONEY], of_money)
        market = state.market._replace(prices=prices)
        heat = cooling.first_heat * (cooling.last_heat / cooling.first_heat) ** done
        temperature = heat * summed(instance.at_slots(prices) * self.most_taken)
        step = instance.totals(temperature * self.most_taken) / self.squares

        deciding = jnp.maximum(done - 1 + cooling.deciding, 0) / cooling.deciding
        pull = cooling.pull * deciding * (2 * state.gate - 1)
        lacking = (self.targets.least_log_odds - now.log_odds) * now.per_log_odds
        aim = self._aim(market, lacking)
        coldness = 1 / (temperature + TINY_32)
        values = _Values(value, coldness, worth * self.unit_bias, pull, heat, aim, step, ceiling)
        return state._replace(weight=weight, market=market), values, now.log_scale

    def _aim(self, market: _Market, lacking: Array) -> Array:
        """All that there is, but of the saved resource only what buys the value that is lacking."""
        reach = abs(market.use) / 2 + jnp.sqrt(self.squares / len(self.unit))
        change = jnp.clip(self.cooling.damping * lacking / market.prices, -reach, reach)
        enough = jnp.minimum(market.use + change, self.targets.most)
        wanted = self.targets.is_minimised & (self.targets.least_log_odds < jnp.inf)
        return jnp.where(wanted, enough, self.targets.most)

    def _merit(self, values: _Values, prices: Array) -> Array:
        return values.value - summed(self.instance.at_slots(prices)[:, None] * self.instance.use)

    def _price_step(self, values: _Values, market: _Market) -> _Market:
        cooling, instance = self.cooling, self.instance
        chosen = _soft_maximum(self._merit(values, market.prices), values.coldness)
        by_level = instance.use.swapaxes(0, 1)
        mean, square = summed(chosen[:, None] * by_level), summed(chosen[:, None] * by_level**2)

        charge = by_unit(self.structure, summed(instance.at_slots(market.prices) * mean), self.unit)
        gate_coldness = 1 / (cooling.gate_heat * values.heat * abs(charge) + TINY_32)
        if instance.if_home is not None:
            charge -= market.prices[MONEY] * self.if_home
            charge = jnp.where(self.can_go, charge, jnp.inf)
        gate = jax.nn.sigmoid((values.worth - charge) * gate_coldness + values.pull)
        gate = jnp.where(self.down, gate, 1)
        goes, wavering = gate[self.unit], (gate * (1 - gate) * gate_coldness)[self.unit]
        response = goes * jnp.maximum(square - mean**2, 0) * values.coldness + wavering * mean**2

        use = instance.totals(goes * mean)
        if instance.if_home is not None:
            use = use.at[MONEY].add(((1 - gate) * self.if_home).sum(0))
        excess = use - values.aim
        newton = cooling.newton * excess / (instance.totals(response) + TINY_32)
        change = jnp.where(
            excess * market.excess < 0, cooling.trust_shrinking, cooling.trust_growth
        )
        trust = jnp.minimum(market.trust * change, 1 / values.heat)
        prices = market.prices + jnp.clip(newton, -trust * values.step, trust * values.step)
        natural = self._natural(market.prices[MONEY])
        lowest = jnp.maximum(market.prices / 2, natural / _PRICE_RANGE)
        prices = jnp.clip(prices, lowest, natural * _PRICE_RANGE)
        of_money = jnp.minimum(prices[MONEY], values.ceiling)
        prices = self._with_price_of_money(prices, market.prices[MONEY], of_money)
        return _Market(prices, trust, excess, use, gate)


def _soft_maximum(merit: Array, coldness: Array) -> Array:
    """Chances over the first axis. A fourth power stands for the exponential, and is quicker."""
    odds = jnp.maximum(1 + (merit - highest(merit)) * coldness / 4, 0) ** 4
    return odds * (1 / summed(odds))


def annealed(instance: Instance, targets: Targets, cooling: Cooling) -> Annealed:
    """A plan and its prices for each of the targets."""
    annealer = _Annealer(instance.within(targets.most), targets, cooling)
    return loops.fori_loop(0, cooling.rounds, annealer.one_round, annealer.start()).found
