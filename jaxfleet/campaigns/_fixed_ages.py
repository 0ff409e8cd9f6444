"""The best ages of renewal, by simulation on futures that are never reported.

A unit that stays home wears nothing out, so the cheapest ages may be ones that lose missions. None
are taken that complete fewer missions than running to failure does.
"""

import jax
import numpy as np

from jaxfleet._core import Floats, Indices, Mask, Tick
from jaxfleet.campaigns._rules import FIXED_AGE
from jaxfleet.campaigns._simulator import Drawn, Figures, Simulator
from jaxfleet.campaigns._trials import FIRST_FUTURE, trial
from jaxfleet.campaigns._world import World, with_plenty, without_limits
from jaxfleet.instance import resource_slots
from jaxfleet.life import age_by_hazard

_WORK = 1.2e7  # of one trial, as ``trial`` counts it
# The ages that are tried: those by which these shares of the parts have failed.
_FAILED_BY_THEN = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.52, 0.65, 0.8, 0.95])
# Under limits, the ages of least cost are tried again, with only the parts that have the most to
# gain renewed early: these shares of them.
_SHARES_RENEWED = (1, 0.5, 0.25, 0.1)
_MOST_SCARCE_KINDS = 12  # Those with still less to gain run to failure.
_ROUNDING = 1e-5  # of a capability in float32

# A spare is scarce if less than this share of its demand is met, over so many futures.
_NEARLY_ALL, _FUTURES_FOR_DEMAND = 0.98, 32


def _missions_lost(mean: Figures, other: Figures) -> float:
    """How many more missions one policy is expected to lose than another; 0 if no more."""
    return max(float((other.capability - mean.capability - _ROUNDING).sum()), 0.0)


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
        costs.append(trial(simulator, FIXED_AGE, tried_ages, _WORK, free)[1].sum(0))
    best = ages[np.argmin(costs, 0)[kind_of], np.arange(len(kind_of))]
    return _within_limits(simulator, best, costs[0] - np.min(costs, 0))


def _within_limits(simulator: Simulator, ages: np.ndarray, gains: Floats) -> np.ndarray:
    """A choice among those ages. Each step is taken only if it is cheaper and loses no mission.

    From running to failure, the kinds whose spares suffice are tried together, and then each of the
    others by itself. ``gains`` are what each kind's age saves with no limits.
    """
    kind_of, best = simulator.world.kind_of, np.full_like(ages, np.inf)
    of_best = trial(simulator, FIXED_AGE, best, _WORK)[0]

    def taken(kinds: Indices) -> bool:
        nonlocal best, of_best
        tried = np.where(np.isin(kind_of, kinds), ages, best)
        mean = trial(simulator, FIXED_AGE, tried, _WORK)[0]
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
        chunks = simulator.chunks(range(FIRST_FUTURE, FIRST_FUTURE + _FUTURES_FOR_DEMAND))
        records = [simulator.run(FIXED_AGE, ages, chunk, world).drawn for chunk in chunks]
        return jax.tree.map(lambda *parts: np.concatenate(parts).sum(0), *records)

    got, wanted = drawn(simulator.world), drawn(plenty)
    # Less is taken of every spare while units stay home, so it must have run out as well.
    short = (got.use < _NEARLY_ALL * wanted.use) & (got.ran_out > 0)
    scarce = np.flatnonzero(short & ~fleet.index.trades)
    return np.isin(resource_slots(fleet.index), scarce).sum(0) > 0
