"""Annealing over the dispatcher's lists, for many chains and many plans at once.

A chain keeps its jobs in the order in which they started. A step moves a few of them, or a unit's,
changes their genes, and dispatches the list again. Now and then a chain takes over the schedule of
a better one that works on the same plan.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxfleet._core import jitted, randoms, where_rows
from jaxfleet.scheduling.people._dispatch import Genes, dispatch
from jaxfleet.scheduling.people._tables import JobTables, Rules, ShopTables
from jaxfleet.scheduling.people._vectors import NEVER

_STUCK = 1e15  # The cost of each job that found no place.
_PLACE_BITS = 15  # A job's wanted place and its present one share a word.


@dataclass(frozen=True)
class ListMoves:
    """What a step changes, and what it is judged by. Tuned on public instances with people.

    Attributes:
        moved: The jobs around one place in the list that move, on average; and that are
            ``forgiven``, begin ``shunning`` or are ``hurried``.
        near: The places over which a job's chance of a change falls by the factor e.
        fewest_near: With fewer jobs, a step changes fewer, or it would undo the last.
        patient_share: Of the jobs that move forward.
        pull_share: Of the steps: they bring forward a job that ends after the goal.
        unit_share: Of the steps, where there are bays or a limit on a unit's people.
        makespan_weight: The cost is the work after the goal, for each person, and these shares of
            the makespan and of the work that is overdue.
    """

    moved: float = 2.5
    forgiven: float = 4.0
    shunning: float = 0.5
    hurried: float = 2.0
    near: float = 30.0
    fewest_near: int = 6
    patient_share: float = 0.2
    pull_share: float = 0.3
    unit_share: float = 0.3
    makespan_weight: float = 0.3
    overdue_weight: float = 10.0


_SETTINGS = ListMoves()


class Chains(NamedTuple):
    """By chain: a schedule, with its jobs in the order of their starts, and how good it is."""

    genes: Genes
    start: Any
    end: Any
    people: Any
    overdue: Any  # ticks of work after it was due
    makespan: Any
    cost: Any


class Run(NamedTuple):
    """A stretch of the search. The first four are by chain, and times are in ticks."""

    key: Any
    plan: Any
    goal: Any  # the makespan that the cost steers for, and at which a chain may stop
    temperature: Any
    kin: Any  # how many neighbouring chains have one plan
    takeover: Any  # a chain's chance, in a step, of comparing itself with one of its kin
    daring: Any  # scales the chances of patience and of shunning
    first_step: Any  # Step 0 dispatches the lists as they are.
    last_step: Any


def dispatched(
    rules: Rules, shop: ShopTables, jobs: JobTables, run: Run, genes: Genes, old: Chains
) -> Chains:
    """The schedules of some lists. A chain that was in time gives up on a far longer one."""
    hopeless = old.makespan + jnp.minimum(old.makespan // 2, NEVER - old.makespan)
    gives_up = jnp.where(old.overdue > 0, NEVER, hopeless)
    starts = dispatch(rules, shop, jobs, run.plan, gives_up, genes)
    started = starts.end < NEVER
    tables = jobs.crew, jobs.time, jobs.due, jobs.weight
    crew, time, due, weight = (table[run.plan[:, None], starts.job] for table in tables)
    hands = jnp.where(started, jnp.maximum(shop.size[crew], 1) * weight, 0)

    def work_after(moment: Array) -> Array:
        return (hands * jnp.clip(starts.end - moment, 0, time + 1)).sum(1)

    stuck = jobs.count[run.plan] - started.sum(1)
    overdue = work_after(due) + _STUCK * stuck
    makespan = jnp.where(started, starts.end, 0).max(1)
    cost = (work_after(run.goal[:, None]) + _SETTINGS.overdue_weight * overdue) / shop.people
    places = jnp.arange(genes.order.shape[1])
    in_order = jnp.where(started & (stuck == 0)[:, None], starts.place, places)
    return Chains(
        _reordered(genes, in_order),
        starts.start,
        starts.end,
        starts.people,
        overdue,
        makespan,
        cost + _SETTINGS.makespan_weight * jnp.maximum(makespan - run.goal, 0),
    )


def _reordered(genes: Genes, places: Array) -> Genes:
    return jax.tree.map(jax.vmap(lambda gene, places: gene[places]), genes, Genes(*[places] * 3))


def mutated(
    rules: Rules, jobs: JobTables, run: Run, chains: Chains, key: Array
) -> tuple[Genes, Float[Array, "chain place"]]:
    """Each chain's list with a few other genes, and by how many places each job is to move."""
    order, patient, shuns = chains.genes
    places, count, draws = jnp.arange(order.shape[1]), jobs.count[run.plan, None], itertools.count()
    real = places < count

    def by_chain() -> Array:
        return randoms.uniform(randoms.bits(key, next(draws)))[:, None]

    def words(*shape: int) -> Array:
        draw_key = randoms.fold(key, next(draws)).reshape(2, -1, *(1,) * len(shape))
        return randoms.bits(draw_key, jnp.arange(math.prod(shape)).reshape(shape))

    def by_place() -> Array:
        return randoms.uniform(words(len(places)))

    # Late places are changed more often, since that leaves more of a good schedule as it is.
    focus = ((1 - by_chain() ** 2) * count).astype(jnp.int32)
    near = jnp.where(real, jnp.exp(-jnp.abs(places - focus) / _SETTINGS.near), 0)
    near /= jnp.maximum(near.sum(1, keepdims=True), _SETTINGS.fewest_near)
    reach = 2 * count.astype(jnp.float32) ** by_chain() + 2
    shift = jnp.where(by_place() < _SETTINGS.moved * near, (2 * by_place() - 1) * reach, 0)

    due = jobs.due[run.plan[:, None], order]
    late = real & (chains.end > jnp.where(chains.overdue[:, None] > 0, due, run.goal[:, None]))
    last = jnp.argmax(jnp.where(late, by_place(), 0), 1)[:, None]
    pulls = (by_chain() < _SETTINGS.pull_share) & late.any(1, keepdims=True)
    carried = places == jnp.where(pulls, last, focus)
    whole = jnp.zeros_like(pulls)
    if rules.bays or rules.room:
        unit, whole = jobs.unit[run.plan[:, None], order], by_chain() < _SETTINGS.unit_share
        carried |= whole & (unit == jnp.where(carried, unit, 0).max(1, keepdims=True))
    distance = jnp.where(pulls, -(by_chain() ** 2) * last, (2 * by_chain() - 1) * reach)
    shift = jnp.where(carried & (pulls | whole), distance, shift)

    patient &= by_place() >= _SETTINGS.hurried * near * (1 + by_chain())
    patient |= (shift < 0) & (by_place() < run.daring * _SETTINGS.patient_share)
    if rules.shifts or rules.versatile:
        draw, random_bits = by_place(), words(*shuns.shape[1:])
        shuns = jnp.where((draw > 1 - _SETTINGS.forgiven * near * by_chain())[..., None], 0, shuns)
        fresh = shuns & (random_bits >> 16 | random_bits << 16) | chains.people & random_bits
        shuns = jnp.where((draw < run.daring * _SETTINGS.shunning * near)[..., None], fresh, shuns)
    return Genes(order, patient, shuns), shift


def shifted(genes: Genes, shift: Array, real: Array, count: Array | int) -> Genes:
    """Lists of up to ``count`` jobs, with those at the ``real`` places moved, and first."""
    places = jnp.arange(genes.order.shape[1])
    wanted = jnp.clip(2 * (places + shift + count), 0, 6 * count).astype(jnp.uint32)
    ranks = jnp.where(real, wanted, 2 ** (32 - _PLACE_BITS) - 1) << _PLACE_BITS
    ranked = lax.sort(ranks | places.astype(jnp.uint32), is_stable=False) & (2**_PLACE_BITS - 1)
    return _reordered(genes, ranked.astype(jnp.int32))


def _better(one: Chains, other: Chains) -> Array:
    same = one.overdue == other.overdue
    return (one.overdue < other.overdue) | (same & (one.makespan < other.makespan))


@jitted("nested loops", static_argnums=0)
def annealed(
    rules: Rules, shop: ShopTables, jobs: JobTables, run: Run, chains: Chains, best: Chains
) -> tuple[Chains, Chains]:
    """The chains after a stretch, and the best that each has seen."""
    numbers = jnp.arange(len(run.plan))

    def step(state: tuple[Array, Chains, Chains]) -> tuple[Array, Chains, Chains]:
        number, chains, best = state
        key = randoms.fold(run.key, number)
        count = jobs.count[run.plan, None]
        real = jnp.arange(chains.start.shape[1]) < count
        changed = shifted(*mutated(rules, jobs, run, chains, randoms.fold(key, 0)), real, count)
        trial = dispatched(
            rules, shop, jobs, run, where_rows(number == 0, chains.genes, changed), chains
        )
        luck, compares, whom = (randoms.bits(key, draw) for draw in (1, 2, 3))
        heat = run.temperature * jnp.where(
            chains.overdue > 0, _SETTINGS.overdue_weight * run.daring, 1
        )
        allowance = -heat * jnp.log(randoms.uniform(luck))
        chains = where_rows(trial.cost <= chains.cost + allowance, trial, chains)
        rival = numbers - numbers % run.kin + randoms.below(whom, run.kin)
        takes = (randoms.uniform(compares) < run.takeover) & (chains.cost[rival] < chains.cost)
        chains = jax.tree.map(lambda rows: rows[jnp.where(takes, rival, numbers)], chains)
        return number + 1, chains, where_rows(_better(trial, best), trial, best)

    def goes_on(state: tuple[Array, Chains, Chains]) -> Array:
        number, _, best = state
        done = (best.overdue == 0) & (best.makespan <= run.goal)
        kin_done = (done & (numbers // run.kin == numbers[:, None] // run.kin)).any(1)
        return (number < run.last_step) & ~kin_done.all()

    return lax.while_loop(goes_on, step, (run.first_step, chains, best))[1:]
