"""The batched planner's kernels and its bound, each against a plain calculation."""

import itertools
from functools import partial

import jax
import mpmath
import numpy as np
import pytest
from brute_force import at_least
from schedule_checker import check_schedule

from jaxfleet.instance._instance import Instance
from jaxfleet.instance._pivots import pivots
from jaxfleet.model._fleet import Pool, Structure, Subsystem
from jaxfleet.scheduling.stations._timetable import timetables
from jaxfleet.scheduling.stations._trim import _paths_around
from jaxfleet.solve.bounds._lagrangian import ACCURACY, lagrangian_bound

ONE = Subsystem(1, 1)


def counts_of(hazards):
    """The chance of each number of failures, in 60 digits."""
    counts = [mpmath.mpf(1)]
    for hazard in hazards:
        lasts, fails = mpmath.exp(-mpmath.mpf(hazard)), -mpmath.expm1(-mpmath.mpf(hazard))
        counts = [a * lasts + b * fails for a, b in zip([*counts, 0], [0, *counts], strict=True)]
    return counts


@pytest.mark.parametrize(("bits", "accuracy", "error"), [(64, ACCURACY, 1e-10), (32, 1e-4, 1e-3)])
def test_the_pools_figures_keep_their_accuracy_from_hopeless_to_certain(bits, accuracy, error):
    sizes, required = [1, 4, 4, 3, 9, 120], [1, 4, 1, 0, 6, 100]
    members = np.split(np.random.default_rng(0).permutation(sum(sizes)), np.cumsum(sizes)[:-1])
    pools = tuple(Pool(tuple(m.tolist()), k) for m, k in zip(members, required, strict=True))
    structure, random = Structure(((ONE,),), (0,) * sum(sizes), pools, 1), np.random.default_rng(1)
    hazard = random.lognormal(0, 1, (sum(sizes), 6)) * [1e-9, 1e-3, 0.1, 0.1, 1, 3]
    hazard[random.random(len(hazard)) < 0.15, 3] = 40
    hazard = hazard.clip(max=40)
    with jax.enable_x64(bits == 64):
        found = jax.device_get(jax.jit(partial(pivots, structure, accuracy=accuracy))(hazard))
    assert (found.log_slope[members[3]] == -np.inf).all()
    with mpmath.workdps(60):
        for (number, pool), plan in itertools.product(enumerate(pools), range(6)):
            if not pool.required:
                continue
            own, spare = hazard[list(pool.units), plan], len(pool.units) - pool.required
            counts, others = counts_of(own), [0, *counts_of(own[1:]), 0]
            chance = sum(counts[: spare + 1])
            risk = sum(counts[spare + 1 :])
            log_chance = mpmath.log1p(-risk) if risk < 0.5 else mpmath.log(chance)
            wanted = -log_chance, chance / counts[spare], others[spare + 1] / chance
            figures = (
                found.log_hazard[number],
                found.log_cushion[number],
                found.log_slope[pool.units[0]],
            )
            for figure, right in zip(figures, wanted, strict=True):
                assert figure[plan] == pytest.approx(float(mpmath.log(right)), abs=error)
            ratio, tilt = found.ratio[pool.units[0], plan], np.exp(found.log_tilt[number, plan])
            assert ratio == pytest.approx(
                float(others[spare] / others[spare + 1]), rel=error, abs=error * float(tilt)
            )


PAIRED, PLAIN = (Subsystem(2, 1),), (ONE,)
WIRINGS = {
    "one pool": Structure((PAIRED, PLAIN), (0, 1, 1, 0, 1, 1, 1), (Pool(tuple(range(7)), 4),), 2),
    "three pools": Structure(
        ((ONE, ONE), PLAIN),
        (0, 1, 0, 1, 1, 1, 1),
        (Pool((0, 2), 2), Pool((1, 3, 4, 5), 2), Pool((6,), 0)),
        2,
    ),
}
PLANS = np.array(list(itertools.product(range(3), repeat=9)))


def log_capabilities(structure, survival):
    """Of all plans, with each unit's hazard."""
    lasts, units, first = survival[PLANS, np.arange(9)], [], 0
    for kind in structure.unit_types:
        units.append(1.0)
        for size, required in structure.types[kind]:
            units[-1] = units[-1] * at_least(lasts[:, first : first + size], required)
            first += size
    units = np.transpose(units)
    pools = (at_least(units[:, list(pool.units)], pool.required) for pool in structure.pools)
    with np.errstate(divide="ignore"):
        return np.log(np.prod(list(pools), 0)), -np.log(units)


@pytest.mark.slow
@pytest.mark.parametrize("wiring", ["one pool", "three pools"])
def test_no_plan_beats_the_lagrangian_bound_at_any_prices(wiring):
    structure = WIRINGS[wiring]
    bound, excess = jax.jit(lagrangian_bound), []
    for seed in range(150):
        random = np.random.default_rng(seed)
        hazard = (
            random.lognormal(0, 0.7, (3, 9)) * [[1], [0.6], [0.2]] * 10 ** random.uniform(-1.7, 0.3)
        )
        survival = np.exp(-hazard)
        survival[0, random.random(9) < random.choice([0, 0.2, 0.6])] = 0
        survival[2, random.random(9) < 0.05] = 1
        allowed = random.random((3, 9)) < 0.85
        allowed[random.integers(3, size=9), np.arange(9)] = True
        resource = np.array([np.zeros(9, int), random.integers(1, 3, 9)])
        amount = random.uniform(0, 2, (2, 3, 9)).round(seed % 2) * np.arange(3)[:, None]
        prices, scale = random.lognormal(0, 1, (3, 4)), 10 ** random.uniform(-5, 0, 4)

        possible = allowed[PLANS, np.arange(9)].all(1)
        logged, hazards = log_capabilities(structure, survival)
        priced = (prices[resource][:, None] * amount[..., None]).sum(0) * scale
        values = np.where(possible, logged, -np.inf)[:, None] - priced[PLANS, np.arange(9)].sum(1)
        # Two sets of prices start from their best plan, and the others from any.
        start = np.append(values.argmax(0)[:2], random.integers(len(PLANS), size=2))
        weight = np.minimum(-logged[start] + 1e-3, 1) / scale * random.lognormal(0, 0.5, (7, 4))
        instance = Instance(
            structure, allowed, survival, 1 - survival, amount, resource, np.ones(3)
        )
        with jax.enable_x64(True):
            found = np.asarray(bound(instance.by_kind(), prices, scale, weight, hazards[start].T))
        best = values.max(0)
        assert (found >= best - 1e-15).all()
        if np.isfinite(best).all():
            excess += list((found / best)[:2])
    assert np.median(excess) > 0.97


def test_the_longest_path_through_an_operation_is_what_it_may_not_pass():
    random = np.random.default_rng(0)
    times = random.integers(1, 9, (6, 4)) * (random.random((6, 4)) < 0.6) * 1.0
    order = np.arange(6)

    def makespan(own, bays):
        (schedule,) = timetables(own[None], [order], bays)
        check_schedule(own, bays, schedule)
        return schedule

    before, after = (np.asarray(x)[..., 0] for x in _paths_around(times[..., None], (1,) * 4))
    length = makespan(times, (1,) * 4).makespan
    for cell in np.ndindex(times.shape):
        longer = times.copy()
        longer[cell] = 100
        assert makespan(longer, (1,) * 4).makespan == before[cell] + 100 + after[cell] > length
    before = np.asarray(_paths_around(times[..., None], (2, 1, 3, 1))[0])[..., 0]
    assert (before == makespan(times, (2, 1, 3, 1)).start)[times > 0].all()
