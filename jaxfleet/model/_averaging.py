"""A fleet whose lives and ages are uncertain: each chance averaged over them, and one drawn truth.

The lives err as ``Uncertainty`` says. An age and an age factor err normally, within their ranges.
An age that was inferred from the life also follows it: where the life is longer, the part is older.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxfleet._core import Floats, Indices
from jaxfleet.life import Uncertainty, mission_hazard, one_minus_exp
from jaxfleet.model._capability import component_chances, fixed_survival
from jaxfleet.model._due import has_limits, renews, running_time
from jaxfleet.model._fleet import Fleet
from jaxfleet.model._kijima import age_after
from jaxfleet.model._named import named_or
from jaxfleet.model._own_life import has_own_life, has_survival
from jaxfleet.model._ugf import Chance

# The nodes of Gauss's rule in the shape, the age and the hazard: for a plan, and inside a campaign.
FINE, COARSE = (5, 5, 9), (3, 1, 3)
_NOT_NEW = 1e-9  # an age factor


class Errors(NamedTuple):
    """The errors as kernels take them.

    Attributes:
        fit_of: By component, a number that it shares with those that err together with it; and
            ``factor_fit_of`` is the same by action.
    """

    life: Uncertainty
    age: Any
    age_elasticity: Any
    age_factor: Any
    fit_of: Any
    factor_fit_of: Any


class FitErrors(NamedTuple):
    """Standard errors: of the logarithms of a component's life, its age, and an action's factor.

    ``age_elasticity`` is the slope of the logarithm of an age in that of the scale.
    """

    shape: Floats
    scale: Floats
    correlation: Floats
    age: Floats
    age_elasticity: Floats
    age_factor: Floats

    def of_lives(self, components: Indices) -> "FitErrors":
        """Those of some components, if their ages were known."""
        known = np.zeros(len(components))
        return FitErrors._make([*(x[components] for x in self[:3]), known, known, self.age_factor])

    def of(self, fleet: Fleet) -> Errors:
        """For this fleet. Entries with the same figures are taken to be of one fit."""

        def numbered(*keys: Any) -> np.ndarray:
            which = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1]
            return which.ravel().astype(np.int32)

        shape = np.asarray(fleet.shape)
        factor = self.age_factor if fleet.action_age_factor is None else fleet.action_age_factor
        return Errors(
            Uncertainty.from_errors(shape, *self[:3]),
            self.age,
            self.age_elasticity,
            self.age_factor,
            numbered(shape, fleet.scale, *self[:3]),
            numbered(factor, self.age_factor),
        )


def share_kept(fleet: Fleet, levels: Array) -> Array:
    """The share of each component's age, and so of its error, that the work leaves."""
    aged = fleet.replace(age=jnp.where(fleet.age > 0, fleet.age, 1e-6 * fleet.scale))
    return age_after(aged, levels) / aged.age


def _nodes(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def _drawn(
    fleet: Fleet, errors: Errors, age: Array, of_shape: Array, of_hazard: Array
) -> dict[str, Array]:
    """The ages, shapes and scales, for lives that are so many standard errors off.

    An age with an elasticity of 1 is that of a part which has often been renewed. Whatever their
    shape, such parts fail once in a mean life, so the shape's error drops out for them.
    """
    shape, scale = errors.life.drawn(fleet.shape, fleet.scale, of_shape, of_hazard)
    return {
        "age": jnp.maximum(age, 0) * (scale / fleet.scale) ** errors.age_elasticity,
        "shape": shape * (fleet.shape / shape) ** errors.age_elasticity,
        "scale": scale,
    }


def averaged_chances(
    fleet: Fleet, errors: Errors, levels: Array, nodes: tuple[int, int, int]
) -> Chance:
    """Each component's mean chance of lasting the mission; components are on the first axis."""
    kept, running = share_kept(fleet, levels), running_time(fleet)
    with_errors = dataclasses.replace(fleet, action_age_factor=errors.age_factor)
    of_factor = named_or(with_errors, levels, "action_age_factor", 0.0, lambda: 0 * kept)
    age, age_error = kept * fleet.age, jnp.hypot(kept * errors.age, of_factor * fleet.age)
    points, weights = zip(*map(_nodes, nodes), strict=True)
    grid = [*np.meshgrid(*points, indexing="ij"), np.einsum("i,j,k->ijk", *weights)]

    def add(sums: Chance, node: Array) -> tuple[Chance, None]:
        of_shape, of_age, of_hazard, weight = node
        drawn = _drawn(fleet, errors, age + of_age * age_error, of_shape, of_hazard)
        hazard = mission_hazard(duration=running, **drawn)
        chance = Chance(jnp.exp(-hazard), one_minus_exp(-hazard))
        return jax.tree.map(lambda total, one: total + weight * one, sums, chance), None

    none = jnp.zeros_like(age)
    mean = jax.lax.scan(
        add, Chance(none, none), jnp.asarray(np.reshape(grid, (len(grid), -1)).T, age.dtype)
    )[0]
    # The errors are those of its kind's life, and say nothing of a part's own.
    own = (has_own_life(fleet) | has_survival(fleet)) & ~renews(fleet, levels)
    is_known = jnp.moveaxis(own | ~(fixed_survival(fleet, levels) < 0), -1, 0)
    return Chance._make(
        jnp.where(is_known, known, jnp.moveaxis(jnp.minimum(side, 1), -1, 0))
        for known, side in zip(component_chances(fleet, levels), mean, strict=True)
    )


class Noise(NamedTuple):
    """Standard normal numbers: by fit of a life, by fit of a factor, and by component."""

    shape: Any
    hazard: Any
    age_factor: Any
    age: Any


def drawn_fleet(fleet: Fleet, errors: Errors, noise: Noise) -> Fleet:
    """A truth that the fleet may have."""
    of_life = noise.shape[errors.fit_of], noise.hazard[errors.fit_of]
    changes = _drawn(fleet, errors, fleet.age + errors.age * noise.age, *of_life)
    if fleet.action_age_factor is not None:
        shift = errors.age_factor * noise.age_factor[errors.factor_fit_of]
        factor = jnp.clip(fleet.action_age_factor + shift, 0, 1)
        if has_limits(fleet):  # Whether work counts as a renewal is no matter of chance.
            factor = jnp.where(fleet.action_age_factor == 0, 0, jnp.maximum(factor, _NOT_NEW))
        changes["action_age_factor"] = factor
    return dataclasses.replace(fleet, **changes)  # type: ignore[arg-type]
