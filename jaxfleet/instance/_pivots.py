"""What each unit's survival is worth to its pool, with no loop over the units.

Multiply every unit's odds of failing by one tilt, such that the expected number of failures is the
number that decides. The chances of the counts near it are then large, and a short discrete Fourier
transform of the generating function gives them, with and without each unit. Untilting is exact. So
the figures keep their relative accuracy however likely or unlikely the mission is.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfleet._core import Indices, Mask, loops
from jaxfleet.model import Structure

MOST_LOG_ODDS = 60.0
"""A unit's odds of failing are taken to lie within e to the plus or minus this."""

_TILT_RANGE = MOST_LOG_ODDS + 10  # with room for the logarithm of the number of units
_TILT_STEP = 0.5  # The tilted mean is found to within so many standard deviations.


class Pivots(NamedTuple):
    """By unit, figures of the rest of its pool, which may lose m units.

    Attributes:
        log_slope: The logarithm of the slope of log-capability in the unit's survival. The slope
            is the chance that exactly m of the others fail, over the pool's chance.
        ratio: The chance that exactly m - 1 of the others fail, over that of m.
        log_hazard: By pool, the logarithm of minus the logarithm of its chance.
        log_cushion: By pool, the logarithm of its chance over that of exactly m failures.
        log_tilt: By pool. The error of a ratio is a share of the tilt, and not of the ratio.
    """

    log_slope: Float[Array, "unit ..."]
    ratio: Float[Array, "unit ..."]
    log_hazard: Float[Array, "pool ..."]
    log_cushion: Float[Array, "pool ..."]
    log_tilt: Float[Array, "pool ..."]


class _Batch(NamedTuple):
    """Pools of about one size: their numbers, ``members[place, pool]`` and failures allowed."""

    pools: Indices
    members: Indices
    present: Mask
    spare: Indices

    @property
    def variance(self) -> float:
        """No pool's tilted number of failures has more."""
        mean = self.spare + 0.5
        return float((mean * (1 - mean / self.present.sum(0))).max())

    def reach(self, accuracy: float) -> int:
        """A count is further than this from its mean with less chance than that, by Bernstein."""
        exponent = -math.log(accuracy)
        far = exponent / 3 + math.sqrt(exponent**2 / 9 + 2 * exponent * self.variance)
        return min(
            math.ceil(far), int(np.maximum(self.present.sum(0) - self.spare, self.spare).max())
        )


def _batches(structure: Structure) -> list[_Batch]:
    """Of the pools that require any unit."""
    sizes = np.array([len(pool.units) for pool in structure.pools])
    required = np.array([pool.required for pool in structure.pools])
    classes, batches = np.where(required > 0, np.ceil(np.log2(sizes) / 2), -1), []
    for size_class in np.unique(classes[classes >= 0]):
        pools = np.flatnonzero(classes == size_class)
        present = np.arange(sizes[pools].max())[:, None] < sizes[pools]
        members = np.zeros(present.shape, np.int64)
        members.T[present.T] = np.concatenate([structure.pools[pool].units for pool in pools])
        batches.append(_Batch(pools, members, present, (sizes - required)[pools]))
    return batches


def pivots(structure: Structure, hazard: Float[Array, "unit plan"], accuracy: float) -> Pivots:
    """From minus the logarithm of each unit's survival, to a relative error of about ``accuracy``.

    A pool that requires no unit has a hazard of 0, and its units a slope of 0.
    """
    log_odds = jnp.clip(hazard + jnp.log(-jnp.expm1(-hazard)), -MOST_LOG_ODDS, MOST_LOG_ODDS)
    by_pool = jnp.zeros((len(structure.pools), hazard.shape[1]), hazard.dtype)
    found = Pivots(
        jnp.full_like(hazard, -jnp.inf), 0 * log_odds, by_pool - jnp.inf, by_pool, by_pool
    )
    for batch in _batches(structure):
        of_batch = _of_batch(batch, log_odds[batch.members], accuracy)
        units, places = batch.members[batch.present], np.nonzero(batch.present)
        found = Pivots(
            found.log_slope.at[units].set(of_batch[0][places]),
            found.ratio.at[units].set(of_batch[1][places]),
            found.log_hazard.at[batch.pools].set(of_batch[2]),
            found.log_cushion.at[batch.pools].set(of_batch[3]),
            found.log_tilt.at[batch.pools].set(of_batch[4]),
        )
    return found


def spectrum_size(structure: Structure, accuracy: float) -> int:
    """The numbers in the largest arrays of ``pivots``, for one plan."""
    return sum(batch.members.size * (batch.reach(accuracy) + 1) for batch in _batches(structure))


def _log_tilt(log_odds: Array, mean: np.ndarray, variance: float) -> Array:
    """By bisection, the one at which so many of the units on the first axis fail on average."""
    halvings = math.ceil(math.log2(_TILT_RANGE * (1 + variance**0.5) / _TILT_STEP))

    def halve(done: Array, tilt: Array) -> Array:
        too_many = jax.nn.sigmoid(log_odds + tilt).sum(0) > mean
        step = _TILT_RANGE * 0.5 ** (done + 1).astype(tilt.dtype)
        return jnp.where(too_many, tilt - step, tilt + step)

    return loops.fori_loop(0, halvings, halve, jnp.zeros_like(log_odds[0]))


def _of_batch(batch: _Batch, log_odds: Array, accuracy: float) -> tuple[Array, ...]:
    """The fields of ``Pivots``, from ``log_odds[place, pool, plan]`` of failing."""
    dtype, reach = log_odds.dtype, batch.reach(accuracy)
    log_odds = jnp.where(batch.present[..., None], log_odds, -jnp.inf)
    spare = batch.spare.astype(dtype)[:, None]
    tilt = _log_tilt(log_odds, spare + 0.5, batch.variance)
    fails, lasts = jax.nn.sigmoid(log_odds + tilt), jax.nn.sigmoid(-log_odds - tilt)
    log_factor = jax.nn.softplus(log_odds + tilt) - jax.nn.softplus(log_odds)
    log_untilt = log_factor.sum(0) - spare * tilt

    # An odd number of points keeps every unit's factor away from 0. Half of them mirror the others.
    angle = 2 * np.pi * np.arange(reach + 1) / (2 * reach + 1)
    weight = np.where(angle > 0, 2, 1) / (2 * reach + 1)
    complex_type = np.result_type(dtype, np.complex64)
    point = np.exp(1j * angle).astype(complex_type)[:, None, None]
    centred = (weight[:, None] * np.exp(-1j * np.outer(angle, batch.spare))).astype(complex_type)
    factor = lasts[:, None] + fails[:, None] * point
    spectrum = factor.prod(0) * centred[..., None]
    without = spectrum * factor.conj() * (1 / (factor.real**2 + factor.imag**2))
    at_limit, one_fewer = without.real.sum(1), (without * point).real.sum(1)

    # The tail that the tilt leans away from is the smaller, and its terms die out.
    likely, distance = tilt > 0, np.arange(reach + 1)
    wave = np.exp(1j * np.outer(distance, angle)).astype(complex_type)[..., None, None]
    below, above = (wave * spectrum).real.sum(1), (wave.conj() * spectrum).real.sum(1)
    decay = jnp.exp(-distance.astype(dtype)[:, None, None] * abs(tilt))
    tail = jnp.where(likely, (above[1:] * decay[:-1]).sum(0), (below * decay).sum(0))
    log_tail = jnp.minimum(log_untilt + jnp.log(tail) - jnp.maximum(tilt, 0), 0)
    small = jnp.maximum(jnp.exp(log_tail), jnp.finfo(dtype).eps ** 2)
    log_chance = jnp.where(likely, jnp.log1p(-jnp.exp(log_tail)), log_tail)
    log_hazard = jnp.where(
        likely, log_tail + jnp.log(-jnp.log1p(-small) / small), jnp.log(-log_tail)
    )
    # Written so that the untilting cancels exactly where it is large.
    log_relative = jnp.where(likely, log_untilt - log_chance, -jnp.log(tail))
    return (
        jnp.log(at_limit) - log_factor + log_relative,
        jnp.maximum(one_fewer, 0) / at_limit * jnp.exp(tilt),
        log_hazard,
        -jnp.log(below[0]) - log_relative,
        tilt,
    )
