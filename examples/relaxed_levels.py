"""Optimise fractional levels with optax, round them, and set the result beside the exact plan.

The relaxed problem has local optima, so many starts run in one batch. This fleet has no fixed
costs: they jump at level 0, and no gradient sees a jump.
"""

import jax
import jax.numpy as jnp
import numpy as np
import optax

import jaxfleet as jf

BUDGET, STARTS, STEPS = 12.0, 128, 150
random = np.random.default_rng(0)
components = [
    {"subsystem": "engine", "count": 1, "shape": 2.4, "scale": 180, "replace_cost": 4},
    {"subsystem": "pumps", "count": 2, "shape": 2.0, "scale": 70, "replace_cost": 1.5},
    {"subsystem": "brakes", "count": 2, "shape": 3.0, "scale": 90, "replace_cost": 1},
]
ages = [
    {"unit": unit, "subsystem": row["subsystem"], "position": p + 1, "age": random.uniform(60, 220)}
    for unit in "ABCD"
    for row in components
    for p in range(row["count"])
]
problem = jf.Problem(components, ages, duration=12, required_units=3, budget=BUDGET)
fleet, top = problem.fleet, problem.fleet.levels
level_price = fleet.replace_cost / top


def loss(logits: jax.Array) -> jax.Array:
    """Each start puts its own price on cost, so that some of them end near the budget."""
    levels = top * jax.nn.sigmoid(logits)
    prices = jnp.geomspace(0.002, 0.05, STARTS)
    return jnp.sum(prices * jf.cost(fleet, levels) - jf.log_capability(fleet, levels))


@jax.jit
def descend(logits: jax.Array) -> jax.Array:
    """Each start's fractional levels after Adam's steps."""
    optimiser = optax.adam(0.2, b2=0.9)

    def step(_: int, carry: tuple) -> tuple:
        logits, state = carry
        updates, state = optimiser.update(jax.grad(loss)(logits), state)
        return optax.apply_updates(logits, updates), state

    logits, _ = jax.lax.fori_loop(0, STEPS, step, (logits, optimiser.init(logits)))
    return top * jax.nn.sigmoid(logits)


def rounded(fractional: np.ndarray) -> np.ndarray:
    """Round down, then buy the best single levels with what is left of the budget."""
    levels = np.floor(fractional).astype(int)
    while True:
        raised = levels + np.eye(len(levels), dtype=int)
        allowed = (levels < top) & (raised @ level_price <= BUDGET + 1e-9)
        if not allowed.any():
            return levels
        gain = np.asarray(jf.capability(fleet, raised) - jf.capability(fleet, levels))
        levels = raised[np.argmax(np.where(allowed, gain / level_price, -np.inf))]


# Start from thorough repairs: a light repair of an old part does next to nothing, and has no slope.
relaxed = np.asarray(descend(random.normal(3, 1, (STARTS, len(level_price)))))
affordable = relaxed @ level_price <= BUDGET
fractional = relaxed[np.where(affordable, jf.capability(fleet, relaxed), 0).argmax()]
result = jf.plan(problem, method="exact")
for name, levels in (
    ("do nothing", 0 * fractional),
    ("fractional", fractional),
    ("rounded", rounded(fractional)),
    (f"exact ({result.status})", result.plans[-1].levels),
):
    figures = f"cost {jf.cost(fleet, levels):5.2f}  capability {jf.capability(fleet, levels):.2%}"
    print(f"{name:16}{figures}  levels", *(f"{level:2.0f}" for level in levels))
