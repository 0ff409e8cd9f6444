"""From a plan that about fills what there is to one that keeps within it, and uses it well.

Each pass values every single change exactly, chooses a core, and searches it as if the values of
its changes added up. The next pass checks the outcome, so only plans whose true figures are known
are ever returned.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxfleet._core import highest, loops, randoms, summed, where_highest
from jaxfleet.instance import (
    MONEY,
    TINY_32,
    Changes,
    Instance,
    Prices,
    Targets,
    blocks,
    single_changes,
)
from jaxfleet.solve.prices._tabu import Core, Terms, searched, waste

_OVERDRAWN = 2.0  # times its price, and times this share of the dearest resource's at least
_LEAST_PRICE = 0.1
# Gains do not quite add up. A plan that is to be just capable enough counts this share against it.
_CAUTION = 0.005
_OVERDRAWING, _WITHIN, _CAPABLE = 0, 1, 2


@dataclass(frozen=True)
class Exchanges:
    """The size of the search, chosen on simulated workshops of several shapes.

    Attributes:
        passes: So many are always made, and up to ``further_passes`` while a limit is broken.
        core: The components in a core, and ``core_a_resource`` more for each resource.
        steps: Those of a pass, for each component in its core.
        shuffle: The noise in the ranking of the components, so that each pass has another core.
    """

    passes: int = 3
    further_passes: int = 16
    core: int = 64
    core_a_resource: float = 1
    most_core: int = 512
    steps: float = 0.75
    shuffle: float = 0.1


class Planned(NamedTuple):
    """Of two plans for one goal, the better has the higher grade, or else the higher score."""

    levels: Int[Array, "component plan"]
    grade: Int[Array, " plan"]
    score: Float[Array, " plan"]


class _State(NamedTuple):
    number: Int[Array, ""]
    levels: Int[Array, "component plan"]
    saving: Bool[Array, " plan"]
    pressure: Float[Array, "capacity plan"]
    best: Planned
    done: Bool[Array, " plan"]


class _Exchanger:
    """The figures of one batch that never change, and the steps that use them."""

    def __init__(
        self, instance: Instance, targets: Targets, prices: Prices, size: Exchanges
    ) -> None:
        self.instance, self.targets, self.size = instance, targets, size
        self.structure = structure = instance.structure
        self.prices, resources = prices.relative, len(targets.most)
        most_taken = highest(abs(instance.use).swapaxes(0, 1))
        users = instance.totals((most_taken > 0).astype(most_taken.dtype))
        self.typical = (instance.totals(most_taken) + TINY_32) / (users + TINY_32)
        dearest = jnp.where(users > 0, self.prices * self.typical, 0).max(0)
        least = _LEAST_PRICE * dearest / self.typical
        self.overdrawn = _OVERDRAWN * jnp.maximum(self.prices, least)
        groups = sum(kind.components.shape[1] for kind, _ in blocks(structure))
        self.core = min(groups, size.most_core, int(size.core + size.core_a_resource * resources))

    def one_pass(self, state: _State) -> _State:
        """Score the plans in hand, and search on from those that are not done."""
        size, targets = self.size, self.targets
        changes = single_changes(self.instance, targets.most, state.levels)
        now = self._graded(state.levels, changes)
        ahead = (now.grade == state.best.grade) & (now.score > state.best.score)
        better = ~state.done & ((now.grade > state.best.grade) | ahead)
        best = jax.tree.map(lambda *pair: jnp.where(better, *pair), now, state.best)
        capable = changes.now.log_odds >= targets.least_log_odds
        saving = (state.saving | capable) & (targets.least_log_odds < jnp.inf)
        settled = best.grade >= jnp.where(saving, _CAPABLE, _WITHIN)
        last = size.passes + jnp.where(settled, 0, size.further_passes)
        done = state.done | (state.number >= last)

        terms = self._terms(changes, saving)
        chosen = self._chosen(state, changes, terms)
        steps = jnp.where(done.all(), 0, max(int(size.steps * self.core), size.core // 4))
        core = self._core(state.levels, changes, chosen, saving)
        found = jax.vmap(searched, (0, -1, -1, None))(core, terms, state.pressure, steps)
        levels = state.levels.at[chosen, jnp.arange(chosen.shape[0])[:, None]].set(found.levels)
        return _State(state.number + 1, levels, saving & found.found, found.pressure.T, best, done)

    def _graded(self, levels: Array, changes: Changes) -> Planned:
        targets, log_odds = self.targets, changes.now.log_odds
        within = (changes.slack >= 0).all(0)
        grade = jnp.where(log_odds >= targets.least_log_odds, _CAPABLE, _WITHIN)
        spent = jnp.where(targets.is_minimised, changes.taken, 0).sum(0)
        spent += targets.lost_cost * jax.nn.sigmoid(-log_odds)
        lacking = (jnp.minimum(changes.slack, 0) / self.typical).sum(0)
        score = jnp.where(within, jnp.where(grade == _CAPABLE, -spent, log_odds), lacking)
        levels = jnp.where(changes.wasted, self.instance.base, levels)
        return Planned(levels, jnp.where(within, grade, _OVERDRAWING).astype(jnp.int32), score)

    def _terms(self, changes: Changes, saving: Array) -> Terms:
        """With a last row for the capability, of which a change takes minus its gain."""
        now, one = changes.now, jnp.ones_like(changes.now.log_odds)
        surplus = (now.log_odds - self.targets.least_log_odds) * now.per_log_odds
        # Where any capability will do, it cannot run out, and is worth only the missions it saves.
        matters = self.targets.least_log_odds > -jnp.inf
        limited, minimised = saving & matters, self.targets.is_minimised & saving
        in_money = self.targets.lost_cost * now.per_gain
        worth = in_money * self.prices[MONEY]
        return Terms(
            jnp.vstack([changes.slack, jnp.where(limited, surplus, 1 / TINY_32)]),
            jnp.vstack([self.prices, jnp.maximum(one * matters, worth)]),
            jnp.vstack([jnp.where(minimised, 0, self.prices), limited * jnp.maximum(1 - worth, 0)]),
            jnp.vstack([self.overdrawn, _OVERDRAWN * one]),
            jnp.vstack([minimised, jnp.where(saving, in_money, 1)]),
        )

    def _chosen(self, state: _State, changes: Changes, terms: Terms) -> Int[Array, "plan core"]:
        """The components whose best change loses least for its size; one from each subsystem."""
        instance = self.instance
        price, slack = (instance.at_slots(x)[:, None] for x in (terms.price, terms.slack))
        overdrawn = instance.at_slots(terms.overdrawn * state.pressure)[:, None]
        relief = waste(jnp.minimum(slack, 0), 0.0, overdrawn) - waste(
            jnp.minimum(slack - jnp.minimum(changes.amount, 0), 0), 0.0, overdrawn
        )
        gain = terms.price[-1] * changes.gain
        merit = gain + summed(relief - price * changes.amount)
        size = abs(gain) + summed(price * abs(changes.amount)) + TINY_32
        other = jnp.arange(len(merit))[:, None, None] != state.levels
        rank = highest(jnp.where(instance.allowed & other, merit / size, -jnp.inf))
        key = randoms.fold(self.targets.key, state.number)
        noise = randoms.uniform(randoms.bits(key[:, None], jnp.arange(len(rank))[:, None]))
        rank += self.size.shuffle * noise

        ranks, components = [], []
        for kind, rows in blocks(self.structure):
            by_member = rank[rows].reshape(*kind.components.shape, -1)
            count = kind.components.shape[1]
            ranks.append(highest(by_member))
            components.append(
                rows.start + where_highest(by_member) * count + jnp.arange(count)[:, None]
            )
        places = jax.lax.top_k(jnp.concatenate(ranks).T.astype(jnp.float32), self.core)[1]
        return jnp.take_along_axis(jnp.concatenate(components).T, places, 1)

    def _core(self, levels: Array, changes: Changes, chosen: Array, saving: Array) -> Core:
        """With the plans on the first axis."""
        instance, plan = self.instance, jnp.arange(chosen.shape[0])[:, None]

        def of_core(figures: Array) -> Array:
            return jnp.moveaxis(figures[..., chosen, plan % figures.shape[-1]], -2, 0)

        gain = of_core(changes.gain)
        gain -= _CAUTION * saving[:, None, None] * abs(gain)
        resource = of_core(instance.drawn_on[..., None])
        return Core(
            of_core(levels),
            of_core(instance.allowed),
            jnp.concatenate([resource, jnp.full_like(resource[:, :1], len(self.prices))], 1),
            jnp.concatenate([of_core(changes.amount), -gain[:, None]], 1),
        )


def exchanged(
    instance: Instance, targets: Targets, levels: Array, prices: Prices, size: Exchanges
) -> Planned:
    """The best plans that are found from ``levels[component, plan]``, at some prices."""
    exchanger = _Exchanger(instance.within(targets.most), targets, prices, size)
    resources, plans = targets.most.shape
    none = Planned(levels, jnp.full(plans, -1, jnp.int32), 0 * prices.relative[0])
    pressure = jnp.ones((resources + 1, plans), prices.relative.dtype)
    start = _State(jnp.int32(0), levels, prices.saving, pressure, none, jnp.zeros(plans, bool))
    return loops.while_loop(lambda state: ~state.done.all(), exchanger.one_pass, start).best
