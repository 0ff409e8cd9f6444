"""From service records to a plan, and how sure its capability is.

The records are simulated, so the true capability is known and can be set beside the interval.
"""

import jax
import numpy as np

import jaxfleet as jf

PARTS = ("engine", "gearbox", "brakes")
SHAPE, SCALE = np.array([2.4, 1.8, 3.0]), np.array([7000.0, 5200.0, 2800.0])
PRICE = (2900, 1400, 560)
TRUCKS, RECORDS = 6, 150
random = np.random.default_rng(0)

# Each part has been watched from new, for a time of its own. Many are still working.
life = SCALE * random.weibull(SHAPE, (RECORDS, len(PARTS)))
watched = random.uniform(1000, 8000, life.shape)
time, failed = np.minimum(life, watched), life <= watched
fit = jf.fit_weibull(time.ravel(), failed.ravel(), group=PARTS * RECORDS)
for i, part in enumerate(PARTS):
    print(
        f"{part:8} shape {fit.shape[i]:.2f} (true {SHAPE[i]}), "
        f"scale {fit.scale[i]:.0f} (true {SCALE[i]:.0f}), from {fit.failures[i]} failures"
    )

components = [
    {"subsystem": part, "shape": shape, "scale": scale, "replace_cost": price, "repair_time": 2}
    for part, shape, scale, price in zip(PARTS, fit.shape, fit.scale, PRICE, strict=True)
]
fleet = [
    {"unit": f"truck {truck + 1}", "subsystem": part, "age": random.uniform(0.4, 1.2) * scale}
    for truck in range(TRUCKS)
    for part, scale in zip(PARTS, SCALE, strict=True)
]
problem = jf.Problem(components, fleet, duration=300, required_units=5, min_capability=0.8)
plan = jf.plan(problem).plans[0]
print(
    f"\nThe cheapest plan for 80% costs {plan.cost:.0f}; its capability is {plan.capability:.1%}."
)


def capability(shape: jax.Array, scale: jax.Array) -> jax.Array:
    """The plan's capability with one shape and scale for each part, the same in every truck."""
    tile = jax.numpy.tile
    changed = problem.fleet.replace(shape=tile(shape, TRUCKS), scale=tile(scale, TRUCKS))
    return jf.capability(changed, plan.levels)


low, high = np.quantile(jax.vmap(capability)(*fit.sample(0, 2000)), [0.025, 0.975])
print(f"95% interval, from the fit's uncertainty: {low:.1%} to {high:.1%}")
print(f"With the true parameters: {capability(SHAPE, SCALE):.1%}")
