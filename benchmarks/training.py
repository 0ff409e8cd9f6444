"""Training a policy"""

import argparse
import runpy
from collections.abc import Iterator
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks import _peers
from benchmarks._timing import ROOT, Row, main, parts, python
from jaxfleet.model._expected_cost import baseline_of, estimate, simulated

_EXAMPLE = ROOT / "examples" / "train_a_policy.py"
_ESTIMATES = 200


def example(options: argparse.Namespace) -> Iterator[Row]:
    """The whole process: compiling, training, tuning the fixed ages and the campaign."""
    process = python("-m", "examples.train_a_policy")
    yield _peers.within(options.quick, "The example, cold", process.seconds, 1)
    for line in process.output.splitlines():
        yield Row("It prints", line)


def baseline(options: argparse.Namespace) -> Iterator[Row]:
    """The variance of one gradient of the example, summed over its entries."""
    names = runpy.run_path(str(_EXAMPLE))
    fleet, sizes = names["problem"].fleet, [names[n] for n in ("MISSIONS", "FUTURES", "LOST_COST")]

    def cost(weights: dict, life: jax.Array, key: jax.Array, with_baseline: bool) -> jax.Array:
        with_lives = fleet.replace(shape=fleet.shape * life[0], scale=fleet.scale * life[1])
        futures = simulated(with_lives, partial(names["policy"], weights), key, *sizes)
        return estimate(futures, baseline_of(futures.cost) * with_baseline)

    slopes = jax.jit(jax.vmap(jax.grad(cost, (0, 1)), (None, None, 0, None)))
    first, keys = jax.random.key(0), jax.random.split(jax.random.key(1), _ESTIMATES)
    stages = {"untrained": names["first_weights"](first), "trained": names["trained"](first)[0]}
    for stage, weights in stages.items():
        without, with_it = (
            np.array([_variance(part) for part in slopes(weights, jnp.ones(2), keys, used)])
            for used in (False, True)
        )
        in_weights, in_life = without / with_it
        figures = f"{in_weights:.0f} times in the weights, {in_life:.0f} times in shape and scale"
        yield Row(f"The baseline cuts the variance, {stage}", figures)


def _variance(estimates: object) -> float:
    return sum(float(leaf.var(0).sum()) for leaf in jax.tree.leaves(estimates))


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """The rows of this benchmark."""
    yield from parts(options, (example, baseline))


if __name__ == "__main__":
    main(measure)
