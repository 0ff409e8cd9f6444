"""What a mode is worth to the fleet, near a plan in hand.

The capability is linear in each unit's survival. So one gradient gives, for every mode, the exact
change in log-capability if that alone were changed. Where all units are required these changes add
up exactly, and otherwise nearly.
"""

import hashlib
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfleet._core._arrays import Floats, Indices
from jaxfleet.model._fleet import Structure
from jaxfleet.model._ugf import Chance
from jaxfleet.model._wiring import fleet_chance
from jaxfleet.planning.priced._modes import Modes
from jaxfleet.problem._data import ProblemData

_BATCH = 8  # plans in one call of the kernel, so that it has one shape
# A unit that is lost is weighed as if it had this hazard, or else the fleet might have no chance
# at all, and nothing would be worth doing.
_LOST = 12.0
_NO_CHANCE = 1e-280  # Below this, gradients underflow, and units are weighed as if in series.


@partial(jax.jit, static_argnums=0)
def _chances(structure: Structure, hazard: Float[Array, "unit plan"]) -> tuple[Array, ...]:
    """Capability, risk, and each unit's Birnbaum importance."""
    units = Chance(jnp.exp(-hazard), -jnp.expm1(-hazard))
    chance, pull = jax.vjp(partial(fleet_chance, structure), units)
    (slopes,) = pull(Chance(jnp.ones_like(chance.survival), jnp.zeros_like(chance.survival)))
    return *chance, slopes.survival - slopes.failure


class Worth:
    """Scores plans of modes, and weighs modes.

    Attributes:
        in_series: Whether every unit that counts is required, so that no weight depends on a plan.
    """

    def __init__(self, problem: ProblemData, modes: Modes) -> None:
        self._structure, self._modes = problem.structure, modes
        self._unit, units = problem.unit_of[modes.leading], len(problem.units)
        self._needed, self._essential = np.zeros((2, units), bool)
        for members, required in problem.structure.pools:
            self._needed[list(members)] = required > 0
            self._essential[list(members)] = required == len(members)
        self._scored: dict[bytes, Floats] = {}
        self.in_series = bool((self._needed == self._essential).all())

    def hazards(self, plans: Indices) -> Floats:
        """By unit and plan."""
        return np.column_stack([np.bincount(self._unit, self._modes.hazard[p]) for p in plans])

    def _batched(self, hazard: Floats) -> list[Floats]:
        size = hazard.shape[1]
        padded = hazard[:, np.minimum(np.arange(size + -size % _BATCH), size - 1)]
        batches = np.split(padded, padded.shape[1] // _BATCH, 1)
        figures = zip(*(_chances(self._structure, some) for some in batches), strict=True)
        return [np.concatenate(figure, -1)[..., :size] for figure in figures]

    def chances(self, plans: Indices) -> tuple[Floats, Floats]:
        """Each plan's capability and risk."""
        if self.in_series:
            hazard = self._needed @ self.hazards(plans)
            return np.exp(-hazard), -np.expm1(-hazard)
        # A front is scored again and again as it grows.
        hazard = self.hazards(plans)
        keys = [hashlib.blake2b(column.tobytes()).digest() for column in hazard.T]
        if new := [plan for plan, key in enumerate(keys) if key not in self._scored]:
            figures = np.transpose(self._batched(hazard[:, new])[:2])
            self._scored |= zip((keys[plan] for plan in new), figures, strict=True)
        capability, risk = np.transpose([self._scored[key] for key in keys])
        return capability, risk

    def values(self, plan: Indices) -> Floats:
        """By mode, what it would add to a plan's log-capability."""
        modes = self._modes
        relief = modes.hazard[plan][modes.group] - modes.hazard
        share = self._shares(self.hazards(plan[None]))[self._unit][modes.group]
        if self.in_series:
            return share * relief
        return np.where(
            share == 1, relief, np.log1p(np.minimum(share, 1 - 1e-15) * np.expm1(relief))
        )

    def _shares(self, hazard: Floats) -> Floats:
        """By unit, the share of the capability that is lost without it."""
        if self.in_series:
            return 1.0 * self._needed
        capability, _, importance = self._batched(np.minimum(hazard, _LOST))
        if capability[0] < _NO_CHANCE:
            return 1.0 * self._needed
        slope, hazard = np.maximum(importance[:, 0], 0) / capability[0], hazard[:, 0]
        without = np.maximum(1 - slope * np.exp(-np.minimum(hazard, _LOST)), 1e-15)
        own = slope * np.exp(-hazard)
        return np.where(self._essential, 1, own / (own + without))
