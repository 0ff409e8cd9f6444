"""Learn Weibull parameters by gradient descent, knowing only which vehicles finished a mission.

Nobody recorded which part failed. The model's chance that a vehicle survives is the likelihood of
each outcome, and its gradient runs through the repairs and the mean residual life.
"""

import jax
import jax.numpy as jnp
import numpy as np
import optax

import jaxfleet as jf

MISSIONS, STEPS = 10_000, 150
components = [
    {"subsystem": "engine", "count": 1, "shape": 2.5, "scale": 100, "replace_cost": 4},
    {"subsystem": "pumps", "count": 2, "shape": 1.8, "scale": 50, "replace_cost": 1},
]
SUBSYSTEM = np.array([0, 1, 1])  # of each component
vehicle = [
    {"unit": "A", "subsystem": name, "position": position, "age": 0}
    for name, position in (("engine", 1), ("pumps", 1), ("pumps", 2))
]
fleet = jf.Problem(components, vehicle, duration=20).fleet

# Each mission has its own ages and levels. Its outcome comes from drawing each part's failure age.
random = np.random.default_rng(0)
age = random.uniform(0.05, 1.5, (MISSIONS, 3)) * fleet.scale
levels = random.integers(0, fleet.levels + 1, age.shape)
start = jax.vmap(lambda age, levels: jf.model.age_after(fleet.replace(age=age), levels))(
    age, levels
)
hazard = (np.asarray(start) / fleet.scale) ** fleet.shape + random.exponential(size=age.shape)
lasts = fleet.scale * hazard ** (1 / fleet.shape) > start + fleet.duration
finished = lasts[:, 0] & (lasts[:, 1] | lasts[:, 2])
print(f"{finished.sum():,} of {MISSIONS:,} missions were finished.")


def loss(logarithms: jax.Array) -> jax.Array:
    """The mean negative log-likelihood, for ``logarithms[(shape, scale), subsystem]``."""
    shape, scale = jnp.exp(logarithms)[:, SUBSYSTEM]
    guess = fleet.replace(shape=shape, scale=scale)
    risk = jax.vmap(lambda age, levels: jf.risk(guess.replace(age=age), levels))(age, levels)
    return -jnp.log(jnp.where(finished, 1 - risk, risk)).mean()


optimiser = optax.adam(optax.cosine_decay_schedule(0.1, STEPS), b1=0.8)


@jax.jit
def step(logarithms: jax.Array, state: optax.OptState) -> tuple[jax.Array, optax.OptState]:
    """One step of Adam."""
    updates, state = optimiser.update(jax.grad(loss)(logarithms), state)
    return optax.apply_updates(logarithms, updates), state


first = np.array([[1.2, 1.2], [200, 200]])
logarithms = jnp.log(first)
state = optimiser.init(logarithms)
for _ in range(STEPS):
    logarithms, state = step(logarithms, state)

print(f"{'':14}{'start':>8}{'learnt':>8}{'true':>8}")
for (i, j), learnt in np.ndenumerate(np.exp(logarithms)):
    part, name = components[j], ("shape", "scale")[i]
    print(f"{part['subsystem']:7}{name:7}{first[i, j]:8.2f}{learnt:8.2f}{part[name]:8.2f}")
