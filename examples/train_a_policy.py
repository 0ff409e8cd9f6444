"""Train a small policy through ``expected_cost``, and set it beside the best fixed ages.

Six pumps run for twelve missions, and five must finish each. The policy sees a pump's wear, whether
it has failed and how many missions are left, and chooses among no work, a service and a new pump.
Fixed ages can only renew, so what the policy gains is in finding when a service will do.
"""

import jax
import jax.numpy as jnp
import optax

import jaxfleet as jf

MISSIONS, LOST_COST = 12, 40.0
HIDDEN, STEPS, FUTURES = 16, 400, 256

pump = {"subsystem": "pump", "shape": 3, "scale": 600, "failure_cost": 20}
actions = [
    {"subsystem": "pump", "action": "service", "when": "working", "cost": 2, "age_factor": 0.3},
    {"subsystem": "pump", "action": "replace", "when": "any", "cost": 5, "age_factor": 0},
]
pumps = {"unit": list("ABCDEF"), "subsystem": ["pump"] * 6, "age": [0, 90, 180, 270, 360, 450]}
problem = jf.Problem(
    [pump], pumps, actions=actions, duration=100, required_units=5, missions=MISSIONS
)


def policy(weights: dict, fleet: jf.Fleet, number: jax.Array) -> jax.Array:
    """The logits of each pump's levels, from one small network that all pumps share."""
    wear = fleet.age / fleet.scale
    nearness_of_the_end = jnp.full_like(wear, 1 / (MISSIONS - number))
    seen = jnp.column_stack([4 * wear - 2, 4 * fleet.failed, 2 * nearness_of_the_end])
    return jnp.tanh(seen @ weights["first"] + weights["bias"]) @ weights["last"]


def cost_of(weights: dict, key: jax.Array) -> jax.Array:
    return jf.model.expected_cost(
        problem.fleet,
        jax.tree_util.Partial(policy, weights),
        key,
        missions=MISSIONS,
        futures=FUTURES,
        lost_cost=LOST_COST,
    )


def first_weights(key: jax.Array) -> dict:
    """Those of a policy that draws every level equally often."""
    first, bias = jax.random.split(key)
    return {
        "first": jax.random.normal(first, (3, HIDDEN)),
        "bias": jax.random.normal(bias, (HIDDEN,)),
        "last": jnp.zeros((HIDDEN, problem.fleet.levels + 1)),
    }


@jax.jit
def trained(key: jax.Array) -> tuple[dict, jax.Array]:
    """The weights after Adam's steps, and the cost at each step."""
    optimiser = optax.adam(optax.cosine_decay_schedule(0.03, STEPS))

    def step(carry: tuple, key: jax.Array) -> tuple:
        weights, state = carry
        cost, slopes = jax.value_and_grad(cost_of)(weights, key)
        updates, state = optimiser.update(slopes, state)
        return (optax.apply_updates(weights, updates), state), cost

    keys = jax.random.split(key, STEPS + 1)
    weights = first_weights(keys[0])
    (weights, _), costs = jax.lax.scan(step, (weights, optimiser.init(weights)), keys[1:])
    return weights, costs


def compared(weights: dict) -> jf.Campaign:
    """Both policies on the same futures. A campaign takes the likeliest level."""
    policies = {
        "fixed-age": "fixed-age",
        "trained": lambda fleet, now: policy(weights, fleet, now.number),
    }
    return jf.campaign(problem, policies=policies, futures=20_000)


if __name__ == "__main__":
    weights, costs = trained(jax.random.key(0))
    print(f"Training takes the cost, with lost missions, from {costs[0]:.0f} to {costs[-1]:.0f}.")
    for one in compared(weights).policies:
        figures = f"{one.cost:.1f} ± {one.cost_error:.1f}, and completes {one.success:.2%}"
        print(f"{one.policy} costs {figures} of the missions.")
