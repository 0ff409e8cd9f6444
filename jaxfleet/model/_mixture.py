"""The exact means of a fleet's figures, where each component draws its level at random.

Capability is linear in each component's survival. So if the draws are independent, the mean
capability is the capability at the mean survivals. The batched planner anneals this relaxation.
"""

from typing import NamedTuple

import jax
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxfleet._core import shardable, summed
from jaxfleet.life import as_floats
from jaxfleet.model._capability import component_chances
from jaxfleet.model._fleet import Fleet
from jaxfleet.model._kijima import component_cost, component_time
from jaxfleet.model._lookup import every_level
from jaxfleet.model._named import total_use, uses
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import outcome


class Mixture(NamedTuple):
    """The means over all the plans that may be drawn.

    Attributes:
        capability: The chance that enough units complete the mission.
        risk: ``1 - capability``, with its full relative accuracy however small it is.
        cost: The cost of the maintenance.
        resources: How much it takes of each resource, in the order of ``fleet.available``.
    """

    capability: Float[Array, "..."]
    risk: Float[Array, "..."]
    cost: Float[Array, "..."]
    resources: Float[Array, "... resource"]


def mean_chances(weights: Array, by_level: Chance) -> Chance:
    """The means of chances over the levels, which are on the first axis of all the arrays."""
    return Chance(*(summed(weights * side) for side in by_level))


def check_by_level(fleet: Fleet, shape: tuple[int, ...], name: str) -> None:
    """Raise ``ValueError`` unless the shape is that of a table by component and level."""
    wanted = int(fleet.structure.unit_starts[-1]), fleet.levels + 1
    if shape != wanted:
        raise ValueError(
            f"{name} must have a row for each of the {wanted[0]} components and a column for each "
            f"level from 0 to {fleet.levels}, which is shape {wanted}, not {shape}"
        )


@jax.jit
@shardable(weights=2)
def mixture(fleet: Fleet, weights: ArrayLike) -> Mixture:
    """The exact mean capability, risk, cost and use of resources, where levels are drawn.

    It is smooth in the weights, so it gives a gradient in the choice among named actions too.

    Args:
        fleet: The fleet before maintenance.
        weights: ``weights[..., component, level]`` is the chance of that level, from 0 to
            ``fleet.levels``. Components draw independently, and the weights of each are divided by
            their sum. Leading axes are a batch.
    """
    (weights,) = as_floats(weights)
    check_by_level(fleet, weights.shape[-2:], "weights")
    batch, every = weights.shape[:-2], every_level(fleet)
    weights = weights.reshape(-1, *weights.shape[-2:]).T
    weights /= summed(weights)

    by_level = Chance(*(side.T[..., None] for side in component_chances(fleet, every)))
    capability, risk = outcome(fleet.structure, mean_chances(weights, by_level))
    cost = summed(weights * component_cost(fleet, every)[..., None]).sum(0)
    taken = uses(fleet, every, component_time(fleet, every))
    resources = 0 if fleet.index is None else len(fleet.index.resources)

    def mean_use(plan_weights: Array) -> Array:
        return total_use(taken._replace(amount=plan_weights[..., None] * taken.amount), resources)

    use = jax.vmap(mean_use, -1)(weights)
    return Mixture(
        capability.reshape(batch),
        risk.reshape(batch),
        cost.reshape(batch),
        use.reshape(*batch, resources),
    )
