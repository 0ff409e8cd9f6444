"""What the policies find out by simulation. They do it on futures that are never reported.

A unit that stays home wears nothing out, so the cheapest setting may be one that loses missions.
No setting is taken that completes fewer missions than the policy does untuned. For the policies
that plan, a capability beyond ``min_capability`` does not count, since nobody has asked for it.
"""

from collections.abc import Callable, Iterable
from itertools import compress
from typing import Any

import jax
import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Mask, Tick
from jaxfleet.campaigns._later_cost import AGES, Outlook, one_of_each_kind, values
from jaxfleet.campaigns._replanning import REPLANNING, Foresight
from jaxfleet.campaigns._rules import FIXED_AGE
from jaxfleet.campaigns._simulator import Drawn, Figures, Policy, Simulator
from jaxfleet.campaigns._stocks import stores_of
from jaxfleet.campaigns._world import World, kinds_of_components, with_plenty, without_limits
from jaxfleet.instance import resource_slots
from jaxfleet.life import age_by_hazard
from jaxfleet.problem import ProblemData

_FIRST_FUTURE = 2**40  # far beyond those that are reported
# Cells of the action table times missions times futures, in one trial. Rationing makes a cell
# this many times as dear. A large fleet averages its own luck, and needs few futures.
_TRIAL_WORK, _RATIONING, _FEWEST_FUTURES, _MOST_FUTURES = 1.5e6, 6, 8, 2048
_RULE_GAIN = 8  # A rule is this many times as quick to simulate.
# The ages that are tried: those by which these shares of the parts have failed.
_FAILED_BY_THEN = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.52, 0.65, 0.8, 0.95])
# Under limits, the ages of least cost are tried again, with only the parts that have the most to
# gain renewed early: these shares of them.
_SHARES_RENEWED = (1, 0.5, 0.25, 0.1)
_MOST_SCARCE_KINDS = 12  # Those with still less to gain run to failure.
# What a mission that is lost, or below min_capability, counts for while a setting is sought, in
# missions' costs. Only those count that the untuned policy does not have too.
_PENALTY = 20
_ROUNDING = 1e-5  # of a capability in float32

# What is tuned, each as a multiple of a natural size, and the rung that it starts from.
_LADDERS = {
    "price": ((0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8), 4),
    "if_left_failed": ((0.1, 0.3, 1, 4), 2),
    "discount": ((0.4, 0.6, 0.75, 0.9, 1), 4),
    "spare_price": ((0, 0.3, 1), 0),
}
_USUAL_TRIALS = 10
# Beyond down_cost, a unit at home is charged the first of these multiples of the dearest job with
# which no mission is lost.
_HOME_PRICES = (0, 0.3, 1, 4, 30)
# A spare is scarce if less than this share of its demand is met, over so many futures.
_NEARLY_ALL, _FUTURES_FOR_DEMAND = 0.98, 32


def _means(
    simulator: Simulator,
    policy: Policy,
    data: Any,
    gain: float = 1,
    world: World | None = None,
    enough: Any = 1,
) -> tuple[Figures, Floats]:
    """By mission, the mean figures and observations of the futures that are for tuning.

    A capability counts only up to ``enough``.
    """
    world = world or simulator.world
    work = simulator.cells * len(world.missions.duration) * (_RATIONING if world.rationed else 1)
    count = 2 ** round(np.log2(np.clip(gain * _TRIAL_WORK / work, _FEWEST_FUTURES, _MOST_FUTURES)))
    chunks = simulator.chunks(range(_FIRST_FUTURE, _FIRST_FUTURE + count))
    records = (simulator.run(policy, data, chunk, world) for chunk in chunks)

    def summed(figures: Figures) -> Figures:
        capped = figures._replace(capability=np.minimum(figures.capability, enough))
        return Figures(*(figure.sum(0, np.float64) for figure in capped))

    sums = [(summed(record.figures), record.observed) for record in records]
    return jax.tree.map(lambda *parts: sum(parts) / count, *sums)


def _missions_lost(mean: Figures, untuned: Figures) -> float:
    """How many more missions one policy is expected to lose than another; 0 if no more."""
    return max(float((untuned.capability - mean.capability - _ROUNDING).sum()), 0.0)


def best_ages(simulator: Simulator, tick: Tick) -> np.ndarray:
    """By component, the age of renewal with the least cost. All kinds are tried at once.

    That is done with no limits, where every failed part is renewed and no unit stays home.
    """
    free = without_limits(simulator.world)
    fleet, kind_of = free.fleet, free.kind_of
    hazards = np.append(np.inf, -np.log1p(-_FAILED_BY_THEN[::-1]))
    ages = age_by_hazard(hazards[:, None], fleet.shape, fleet.scale).astype(np.float32)
    costs: list[Floats] = []
    for tried_ages in ages:
        tick(len(costs) / len(ages))
        costs.append(_means(simulator, FIXED_AGE, tried_ages, _RULE_GAIN, free)[1].sum(0))
    best = ages[np.argmin(costs, 0)[kind_of], np.arange(len(kind_of))]
    return _within_limits(simulator, best, costs[0] - np.min(costs, 0))


def _within_limits(simulator: Simulator, ages: np.ndarray, gains: Floats) -> np.ndarray:
    """A choice among those ages. Each step is taken only if it is cheaper and loses no mission.

    From running to failure, the kinds whose spares suffice are tried together, and then each of the
    others by itself. ``gains`` are what each kind's age saves with no limits.
    """
    kind_of, best = simulator.world.kind_of, np.full_like(ages, np.inf)
    of_best = _means(simulator, FIXED_AGE, best, _RULE_GAIN)[0]

    def taken(kinds: Indices) -> bool:
        nonlocal best, of_best
        tried = np.where(np.isin(kind_of, kinds), ages, best)
        mean = _means(simulator, FIXED_AGE, tried, _RULE_GAIN)[0]
        if better := mean.cost.sum() < of_best.cost.sum() and not _missions_lost(mean, of_best):
            best, of_best = tried, mean
        return bool(better)

    renewed = np.unique(kind_of[ages < np.inf])
    renewed = renewed[np.argsort(-gains[renewed], kind="stable")]
    is_scarce = np.isin(renewed, kind_of[_takes_scarce_spare(simulator, ages)])
    plentiful = renewed[~is_scarce]
    counts = {int(np.ceil(share * len(plentiful))) for share in _SHARES_RENEWED} - {0}
    for count in sorted(counts, reverse=True):
        if taken(plentiful[:count]):
            break
    for kind in renewed[is_scarce][:_MOST_SCARCE_KINDS]:
        taken(kind[None])
    return best


def _takes_scarce_spare(simulator: Simulator, ages: np.ndarray) -> Mask:
    """Which components are renewed from a spare of which those ages want more than they get."""
    fleet, plenty = simulator.world.fleet, with_plenty(simulator.world)
    if plenty is None or fleet.index is None:
        return np.zeros(len(ages), bool)

    def drawn(world: World) -> Drawn:
        chunks = simulator.chunks(range(_FIRST_FUTURE, _FIRST_FUTURE + _FUTURES_FOR_DEMAND))
        records = [simulator.run(FIXED_AGE, ages, chunk, world).drawn for chunk in chunks]
        return jax.tree.map(lambda *parts: np.concatenate(parts).sum(0), *records)

    got, wanted = drawn(simulator.world), drawn(plenty)
    # Less is taken of every spare while units stay home, so it must have run out as well.
    short = (got.use < _NEARLY_ALL * wanted.use) & (got.ran_out > 0)
    scarce = np.flatnonzero(short & ~fleet.index.trades)
    return np.isin(resource_slots(fleet.index), scarce).sum(0) > 0


def no_foresight(simulator: Simulator) -> Foresight:
    """The data of planning for the next mission alone."""
    world, kinds = simulator.world, simulator.layout.kinds
    value = np.zeros((len(world.missions.duration), kinds, 2, AGES), np.float32)
    one, free = np.float32(1), 0 * world.stores.delivered
    outlook = Outlook(value, np.full(kinds, one), one, free, np.float32(world.down_cost))
    return Foresight(np.float32(0), outlook, np.full(len(world.kind_of), -1, np.int32))


def _climb(score: Callable[..., float], best: dict[str, float], knobs: Iterable[str]) -> None:
    """Take one knob of ``best`` after another along its ladder, for as long as the score falls."""
    for knob in knobs:
        ladder, start = _LADDERS[knob]
        for way in (ladder[start + 1 :], ladder[:start][::-1]):
            for value in way if best[knob] == ladder[start] else ():
                if score(**best | {knob: value}) >= score(**best):
                    break
                best[knob] = value


def _spare_prices(problem: ProblemData) -> Floats:
    """For each stock, what the work that draws on it costs for each unit of it."""
    actions, count = problem.actions, len(problem.resources)
    paid = np.bincount(
        actions.resource.ravel(), ((actions.amount > 0) * actions.cost[..., None]).ravel(), count
    )
    drawn = np.bincount(actions.resource.ravel(), actions.amount.ravel(), count)
    return stores_of(problem).is_stock * paid / (drawn + TINY)


def best_foresight(problem: ProblemData, simulator: Simulator, tick: Tick) -> Foresight:
    """The cheapest of a few outlooks that loses no mission against none at all.

    With no min_capability, no outlook means no work. It is then held to running to failure.
    """
    world, blind, firsts = simulator.world, no_foresight(simulator), kinds_of_components(problem)[0]
    kinds, step = one_of_each_kind(world, firsts)
    missions = world.missions
    enough = np.where(missions.most_risk < 1, 1 - missions.most_risk, 1)
    pilot, observed = _means(simulator, REPLANNING, blind, enough=enough)
    # A part matters as its importance does, and the more the less risk a mission allows.
    strict = (missions.most_risk < 1) / np.maximum(missions.most_risk, 1e-9)
    importance, risk = np.moveaxis(observed * strict[:, None, None], 2, 0)
    prices = importance / np.bincount(world.kind_of) * pilot.work_cost.sum() / (risk.sum() + TINY)
    untuned = pilot
    if not strict.all():
        never = np.full(len(world.kind_of), np.inf, np.float32)
        by_rule = _means(simulator, FIXED_AGE, never)[0]
        untuned = pilot._replace(capability=np.where(strict, pilot.capability, by_rule.capability))
    spare_prices, dearest_job = _spare_prices(problem), problem.actions.cost.max()
    sizes = [subsystem.size for subsystem in problem.structure.subsystems]
    stops_unit = (problem.structure.spare_parts == 0).repeat(sizes)[firsts]

    def foresight(
        home_price: float, price: float, if_left_failed: float, discount: float, spare_price: float
    ) -> Foresight:
        spares, part_prices = (
            x.astype(np.float32) for x in (spare_price * spare_prices, price * prices)
        )
        at_home = np.float32(world.down_cost + home_price * dearest_job)
        outlook = Outlook(blind.outlook.value, step, np.float32(discount), spares, at_home)
        with jax.enable_x64(False):
            left = np.float32(if_left_failed)
            value = values(kinds, missions.duration, part_prices, left, stops_unit, outlook)
        return Foresight(np.float32(1), outlook._replace(value=np.asarray(value)), blind.first)

    trials: dict[tuple[tuple[str, float], ...], Figures] = {}

    def score(mean: Figures) -> float:
        missed = max(mean.short.sum() - pilot.short.sum(), 0) + _missions_lost(mean, untuned)
        return mean.cost.sum() + _PENALTY * max(pilot.cost.mean(), dearest_job) * missed

    def trial(**knobs: float) -> float:
        if (key := tuple(knobs.items())) not in trials:
            tick(min(len(trials) / _USUAL_TRIALS, 0.99))
            trials[key] = _means(simulator, REPLANNING, foresight(**knobs), enough=enough)[0]
        return score(trials[key])

    has_effect = prices.any(), prices.any(), True, spare_prices.any()
    start = {knob: float(ladder[rung]) for knob, (ladder, rung) in _LADDERS.items()}
    for home_price in _HOME_PRICES:
        start["home_price"] = home_price
        trial(**start)
        if not _missions_lost(trials[tuple(start.items())], untuned):
            break
    _climb(trial, start, compress(_LADDERS, has_effect))
    outcomes = {**trials, (): pilot}
    best = min(outcomes, key=lambda k: (_missions_lost(outcomes[k], untuned), score(outcomes[k])))
    return foresight(**dict(best)) if best else blind
