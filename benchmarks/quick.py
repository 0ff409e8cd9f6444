"""The planner that is one JAX function"""

import argparse
from collections.abc import Iterator

import jax
import numpy as np

import jaxfleet as jf
from benchmarks import _peers
from benchmarks._fleets import vehicles
from benchmarks._timing import Row, main, median_time, timed

_BATCH, _PLANS_IN_Y, _MOST_EXCESS = 64, 10_000, 0.01


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Batches of 85 of 100, each plan with ages and a required capability of its own."""
    problems = [vehicles(100, 85, seed) for seed in range(1 if options.quick else 4)]
    fleet, leasts = problems[0].fleet, np.linspace(0.7, 0.95, _BATCH, dtype=np.float32)

    @jax.jit
    @jax.vmap
    def plan(age: jax.Array, least: jax.Array) -> jax.Array:
        return jf.quick_plan(fleet.replace(age=age), min_capability=least)

    ages = np.random.default_rng(0).uniform(150, 350, (_BATCH, len(fleet.age))).astype(np.float32)
    first, _ = timed(lambda: plan(ages, leasts).block_until_ready())
    each = median_time(lambda: plan(ages, leasts).block_until_ready(), 15) / _BATCH
    count = _peers.yardstick(options.quick)[0] / each
    figure = f"{count:,.0f}, at {1e3 * each:.1f} ms each"
    yield Row("Plans in Y, warm", figure, f"{_PLANS_IN_Y:,}", count >= _PLANS_IN_Y)
    yield Row("The first batch, with its compilation", f"{first:.1f} s")

    excess = []
    for problem in problems:
        levels = np.asarray(plan(np.broadcast_to(problem.fleet.age, ages.shape), leasts))
        step_bound = jf.plan(problem).bound
        with jax.enable_x64(True):
            cost = np.asarray(jf.cost(problem.fleet, levels))
        excess += list(cost / step_bound[np.searchsorted(step_bound[:, 1], leasts), 0] - 1)
    median = float(np.median(excess))
    what = f"Above the proven least cost, median and worst of {len(excess)} plans"
    yield Row(
        what, f"{median:.2%}, {max(excess):.2%}", f"{_MOST_EXCESS:.0%}", median <= _MOST_EXCESS
    )


if __name__ == "__main__":
    main(measure)
