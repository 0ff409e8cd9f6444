"""Train a network that tells each bearing's remaining life from its sensors, and plan on that.

The data are simulated. Each bearing was read once and then watched for a while, and all that is
known is whether it failed meanwhile. The chance of that is the model's own ``log_probability``.
"""

import jax
import jax.numpy as jnp
import numpy as np
import optax

import jaxfleet as jf

SHAPE, SCALE, MISSION = 2.5, 3000, 150
HIDDEN, STEPS = 16, 600
BEARING = {"subsystem": "bearing", "shape": SHAPE, "scale": SCALE}
COSTS = {"replace_cost": 200, "failure_cost": 1500}

Weights = dict[str, jax.Array]


def bearings(count: int, random: np.random.Generator) -> tuple[jf.Problem, np.ndarray, np.ndarray]:
    """A fleet with one in each unit; their sensors; and the life that each truly has left."""
    life = SCALE * random.weibull(SHAPE, count)
    used = random.uniform(0, 1, count)
    vibration = used**3 + random.normal(0, 0.04, count)
    warmth = used + random.normal(0, 0.15, count)
    fleet = {
        "unit": list(map(str, range(count))),
        "subsystem": ["bearing"] * count,
        "age": used * life,
    }
    problem = jf.Problem([BEARING | COSTS], fleet, duration=MISSION, required_units=1)
    return problem, np.column_stack([vibration, warmth, used * life / SCALE]), (1 - used) * life


def prognosis(weights: Weights, sensors: np.ndarray) -> dict[str, jax.Array]:
    """The mean and the standard deviation of each remaining life."""
    log_mean, spread = (jnp.tanh(sensors @ weights["in"] + weights["bias"]) @ weights["out"]).T
    mean = SCALE / 3 * jnp.exp(log_mean)
    return {"remaining": mean, "remaining_error": mean * (0.1 + jax.nn.sigmoid(spread))}


def trained(random: np.random.Generator) -> Weights:
    """By maximum likelihood."""
    problem, sensors, left = bearings(4000, random)
    watched = np.exp(random.uniform(np.log(MISSION / 2), np.log(SCALE), len(left)))
    fleet, no_work = problem.fleet.replace(usage=watched / MISSION), np.zeros(len(left), int)
    draws = np.where(left < watched, -1.0, 1.0)  # A part fails if its draw is below its chance.

    def loss(weights: Weights) -> jax.Array:
        known = fleet.replace(**prognosis(weights, sensors))
        return -jf.model.run_mission(known, no_work, draws).log_probability / len(left)

    adam = optax.chain(optax.clip(1.0), optax.adam(0.02))

    def step(state: tuple, _: None) -> tuple[tuple, None]:
        change, moments = adam.update(jax.grad(loss)(state[0]), state[1])
        return (optax.apply_updates(state[0], change), moments), None

    first = {
        "in": random.normal(size=(3, HIDDEN)),
        "bias": np.zeros(HIDDEN),
        "out": np.zeros((HIDDEN, 2)),
    }
    first = jax.tree.map(jnp.asarray, first)
    return jax.lax.scan(step, (first, adam.init(first)), length=STEPS)[0][0]


def main() -> None:
    """Plan a new fleet on its ages and on the prognosis, and see what then fails."""
    random = np.random.default_rng(0)
    weights = trained(random)
    problem, sensors, left = bearings(400, random)
    known = problem.replace(**jax.device_get(prognosis(weights, sensors)))
    for name, one in (("ages", problem), ("the prognosis", known)):
        plan = jf.plan(one, plans=1).recommended
        kept = plan.levels == 0
        print(
            f"On {name}: {np.count_nonzero(~kept)} replaced, with {left[~kept].mean():.0f} hours "
            f"left on average; {np.count_nonzero(left[kept] < MISSION)} fail, where "
            f"{plan.breakdowns:.0f} were expected"
        )


if __name__ == "__main__":
    main()
