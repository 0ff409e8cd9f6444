"""What the policies find out by simulation. They do it on futures that are never reported."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import jax
import numpy as np

from jaxfleet._core._arrays import TINY, Floats
from jaxfleet._core._progress import Tick
from jaxfleet.campaigns._later_cost import AGES, Outlook, one_of_each_kind, values
from jaxfleet.campaigns._replanning import REPLANNING, Foresight
from jaxfleet.campaigns._rules import FIXED_AGE
from jaxfleet.campaigns._simulator import Figures, Policy, Simulator
from jaxfleet.campaigns._world import kinds_of_components
from jaxfleet.life._weibull import age_by_hazard
from jaxfleet.problem._data import ProblemData

_FIRST_FUTURE = 2**40  # far beyond those that are reported
# Cells of the action table times missions times futures, in one trial. Rationing makes a cell
# this many times as dear. A large fleet averages its own luck, and needs few futures.
_TRIAL_WORK, _RATIONING, _FEWEST_FUTURES, _MOST_FUTURES = 1.5e6, 6, 8, 2048
_RULE_GAIN = 8  # A rule is this many times as quick to simulate.
# The ages that are tried: those by which these shares of the parts have failed.
_FAILED_BY_THEN = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.52, 0.65, 0.8, 0.95])
# What a mission below min_capability counts for, in missions' costs, beyond those of next-mission.
_SHORT_PENALTY = 20


# What is tuned, each as a multiple of a natural size, and the rung that it starts from.
_LADDERS = {
    "price": ((0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8), 4),
    "if_left_failed": ((0.1, 0.3, 1, 4), 2),
    "discount": ((0.4, 0.6, 0.75, 0.9, 1), 4),
    "spare_price": ((0, 0.3, 1), 0),
}
_USUAL_TRIALS = 10


def _means(
    simulator: Simulator, policy: Policy, data: Any, gain: float = 1
) -> tuple[Figures, Floats]:
    """By mission, the mean figures and observations of the futures that are for tuning."""
    world = simulator.world
    work = simulator.cells * len(world.missions.duration) * (_RATIONING if world.rationed else 1)
    count = 2 ** round(np.log2(np.clip(gain * _TRIAL_WORK / work, _FEWEST_FUTURES, _MOST_FUTURES)))
    chunks = simulator.chunks(range(_FIRST_FUTURE, _FIRST_FUTURE + count))
    records = (simulator.run(policy, data, chunk) for chunk in chunks)
    sums = [
        (Figures(*(figure.sum(0, np.float64) for figure in record.figures)), record.observed)
        for record in records
    ]
    return jax.tree.map(lambda *parts: sum(parts) / count, *sums)


def best_ages(simulator: Simulator, tick: Tick) -> np.ndarray:
    """By component, the age of renewal with the least cost. All kinds are tried at once."""
    fleet, kind_of = simulator.world.fleet, simulator.world.kind_of
    hazards = np.append(np.inf, -np.log1p(-_FAILED_BY_THEN[::-1]))
    ages = age_by_hazard(hazards[:, None], fleet.shape, fleet.scale).astype(np.float32)
    costs: list[Floats] = []
    for own in ages:
        tick(len(costs) / len(ages))
        costs.append(_means(simulator, FIXED_AGE, own, _RULE_GAIN)[1].sum(0))
    return ages[np.argmin(costs, 0)[kind_of], np.arange(len(kind_of))]


def no_foresight(simulator: Simulator) -> Foresight:
    """The data of planning for the next mission alone."""
    world, kinds = simulator.world, simulator.layout.kinds
    value = np.zeros((len(world.missions.duration), kinds, 2, AGES), np.float32)
    outlook = Outlook(value, np.ones(kinds, np.float32), np.float32(1), 0 * world.delivered)
    return Foresight(np.float32(0), outlook, np.full(len(world.kind_of), -1, np.int32))


def _climbed(score: Callable[..., float], knobs: Iterable[str]) -> dict[str, float]:
    """Take one knob after another along its ladder, for as long as the score falls."""
    best = {knob: float(ladder[start]) for knob, (ladder, start) in _LADDERS.items()}
    for knob in knobs:
        ladder, start = _LADDERS[knob]
        for way in (ladder[start + 1 :], ladder[:start][::-1]):
            for value in way if best[knob] == ladder[start] else ():
                if score(**best | {knob: value}) >= score(**best):
                    break
                best[knob] = value
    return best


def _spare_prices(problem: ProblemData) -> Floats:
    """For each stock, what the work that draws on it costs for each unit of it."""
    actions, count = problem.actions, len(problem.resources)
    paid = np.bincount(
        actions.resource.ravel(), ((actions.amount > 0) * actions.cost[..., None]).ravel(), count
    )
    drawn = np.bincount(actions.resource.ravel(), actions.amount.ravel(), count)
    return ~np.isnan(problem.delivered) * paid / (drawn + TINY)


def best_foresight(problem: ProblemData, simulator: Simulator, tick: Tick) -> Foresight:
    """The cheapest of a few outlooks that misses min_capability no more often than none at all."""
    world, blind = simulator.world, no_foresight(simulator)
    kinds, step = one_of_each_kind(world, kinds_of_components(problem)[0])
    (pilot, observed), missions = _means(simulator, REPLANNING, blind), world.missions
    # A part matters as its importance does, and the more the less risk a mission allows.
    strict = (missions.most_risk < 1) / np.maximum(missions.most_risk, 1e-9)
    importance, risk = np.moveaxis(observed * strict[:, None, None], 2, 0)
    prices = importance / np.bincount(world.kind_of) * pilot.work_cost.sum() / (risk.sum() + TINY)
    spare_prices, usual = _spare_prices(problem), (pilot.work_cost + pilot.failure_cost).mean()

    def foresight(
        price: float, if_left_failed: float, discount: float, spare_price: float
    ) -> Foresight:
        spares, own = (x.astype(np.float32) for x in (spare_price * spare_prices, price * prices))
        outlook = Outlook(blind.outlook.value, step, np.float32(discount), spares)
        with jax.enable_x64(False):
            value = values(kinds, missions.duration, own, np.float32(if_left_failed), outlook)
        return Foresight(np.float32(1), outlook._replace(value=np.asarray(value)), blind.first)

    def score(mean: Figures) -> float:
        more_often = max(mean.short.sum() - pilot.short.sum(), 0)
        return (mean.work_cost + mean.failure_cost).sum() + _SHORT_PENALTY * usual * more_often

    @cache
    def trial(**knobs: float) -> float:
        tick(min(trial.cache_info().currsize / _USUAL_TRIALS, 0.99))
        return score(_means(simulator, REPLANNING, foresight(**knobs))[0])

    matter = prices.any(), prices.any(), True, spare_prices.any()
    best = _climbed(trial, (knob for knob, it in zip(_LADDERS, matter, strict=True) if it))
    return foresight(**best) if trial(**best) <= score(pilot) else blind
