"""``quick_plan``: the batched planner, as one pure JAX function of a fleet."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Array, Int

from jaxfleet._core import InputError, Mistake, shardable
from jaxfleet.instance import granted, instance_of, request_for
from jaxfleet.model import Chance, Fleet
from jaxfleet.solve.prices._traced import least_log_odds, planned_within

# Cells of the instance times restarts. Small problems are the lumpy ones, and can afford them.
_RESTART_WORK = 10_000
_MOST_RESTARTS = 16


def quick_plan(
    fleet: Fleet,
    *,
    budget: ArrayLike | None = None,
    min_capability: ArrayLike | None = None,
    min_level: ArrayLike | None = None,
    max_level: ArrayLike | None = None,
) -> Int[Array, " component"]:
    """The levels of a good plan, with no proof. It works under ``jit``, ``vmap`` and ``scan``.

    It looks for the cheapest plan that meets ``min_capability`` within the budget. Where it finds
    none, or none is asked for, it gives the most capable plan within the budget, and where the
    mandatory work alone is over the budget, that work. So check the plan if a limit may be missed.
    The plan keeps within ``fleet.available`` of each resource, unless the mandatory work does not.

    Args:
        fleet: The fleet before maintenance.
        budget: The most that the plan may cost.
        min_capability: The least capability that it should have.
        min_level: The lowest level, of all components or of each. A problem has its own as
            ``problem.min_level``, which is not part of its fleet.
        max_level: The highest level.

    Raises:
        InputError: For a limit of the wrong shape, or out of range. Traced values are not checked.
    """
    bounds = 0 if min_level is None else min_level, fleet.levels if max_level is None else max_level
    _check(fleet, budget, min_capability, *bounds)
    least = np.nan if min_capability is None else min_capability
    # The risk is taken before rounding to float32; and any kind of number shares one compilation.
    limits = np.inf if budget is None else budget, least, 1 - least
    most, *sides = (jnp.asarray(limit, jnp.result_type(float)) for limit in limits)
    each = (jnp.broadcast_to(jnp.asarray(b, jnp.int32), np.shape(fleet.age)) for b in bounds)
    return _quick_plan(fleet, most, Chance(*sides), *each)


def _check(fleet: Fleet, *limits: Any) -> None:
    each = (), (int(fleet.structure.unit_starts[-1]),)
    rules = {
        "budget": (np.inf, each[:1]),
        "min_capability": (1, each[:1]),
        "min_level": (fleet.levels, each),
        "max_level": (fleet.levels, each),
    }
    known = {}
    for (name, (most, shapes)), limit in zip(rules.items(), limits, strict=True):
        if np.shape(limit) not in shapes:
            wanted = f"one number, or {each[1][0]}" if shapes[1:] else "one number"
            reason = f"it has shape {np.shape(limit)}; give {wanted}, and use jax.vmap for a batch"
            raise InputError(Mistake(reason, name))
        if limit is not None and not isinstance(limit, jax.core.Tracer):
            known[name] = values = np.ravel(limit)
            if len(wrong := values[~((values >= 0) & (values <= most))]):
                raise InputError(Mistake(f"{wrong[0]} is not between 0 and {most}", name))
    if (crossed := np.flatnonzero(known.get("min_level", 0) > known.get("max_level", np.inf))).size:
        raise InputError(Mistake(f"it is above max_level for component {crossed[0]}", "min_level"))


@jax.jit
@shardable()
def _quick_plan(
    fleet: Fleet, budget: Array, least: Chance, min_level: Array, max_level: Array
) -> Array:
    fleet, budget, least = jax.lax.stop_gradient((fleet, budget, least))
    instance = instance_of(fleet, min_level, max_level, budget)
    restarts = int(np.clip(_RESTART_WORK // instance.allowed.size, 1, _MOST_RESTARTS))
    levels = planned_within(instance, least_log_odds(least), 0, restarts)
    return granted(instance, request_for(levels, instance))
