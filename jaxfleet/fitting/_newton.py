"""Newton's method for many small maximisations at once, with bounds and a line search for each.

The kernel gives the derivatives of all groups in one pass. The steps are taken on the host: they
are a few small matrices, and a compiled loop would double the time to compile.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxfleet._core import TINY, Floats, Mask

_MOST_TURNS = 150
# Twice the gain that a step promises is its length squared, in standard errors.
EXACTLY, CLOSELY, ROUGHLY = 1e-20, 1e-4, 1e-2
_NEAR = 1e-8  # Nearer than this, a gain is lost in the rounding of the sum, and a step is trusted.
_NEAR_ENOUGH = 0.1  # Where a kink or rounding stops the search, this will do.
_SHORTEST_STEP = 0.05
_LEAST_CURVATURE = 1e-12  # of a matrix whose diagonal is 1


class Local(NamedTuple):
    """A function of each group at one point: ``slope[parameter, group]``, and so on."""

    value: Floats
    slope: Floats
    curvature: Floats


class Optimum(NamedTuple):
    """Where each group's search ended. ``held`` are the parameters that are fixed or at a bound."""

    at: Floats
    value: Floats
    curvature: Floats
    held: Mask
    settled: Mask


class Region(NamedTuple):
    """Where to search, and how closely.

    Attributes:
        lowest: By parameter and group. Likewise ``highest``.
        reach: For a point, how far the next step may go down and up.
        tolerance: A search ends once its next step would promise less.
    """

    lowest: Floats
    highest: Floats
    reach: Callable[[Floats], tuple[Floats, Floats]]
    tolerance: float


def inverse_information(curvature: Floats, held: Mask) -> Floats:
    """By group, the inverse of minus ``curvature[parameter, parameter, group]``, made positive.

    The rows and columns of the parameters that are ``held`` are 0.
    """
    moving = (~held & np.isfinite(curvature).all((0, 1))).T
    both = moving[:, :, None] & moving[:, None, :]
    information = np.where(both, -curvature.T, np.eye(len(held)))
    size = np.sqrt(abs(np.diagonal(information, 0, 1, 2)) + TINY**0.5)
    sizes = size[:, :, None] * size[:, None, :]
    values, vectors = np.linalg.eigh(information / sizes)
    inverse = (vectors / np.maximum(abs(values), _LEAST_CURVATURE)[:, None]) @ vectors.mT
    return np.where(both, inverse / sizes, 0)


def _step(at: Floats, here: Local, free: Mask, region: Region) -> tuple[Floats, Floats, Mask]:
    """Newton's step within its reach, what the whole of it promises, and which are held."""
    at_lowest, at_highest = at <= region.lowest, at >= region.highest
    held, outward = ~free, here.slope
    # A parameter at a bound stays there if its slope, or else the step of the others, leads out.
    for _ in range(2):
        held = held | (at_lowest & (outward < 0)) | (at_highest & (outward > 0))
        slope = np.where(held, 0, here.slope)
        outward = np.einsum("gij,jg->ig", inverse_information(here.curvature, held), slope)
    down, up = region.reach(at)
    room = np.where(
        outward < 0, np.minimum(down, at - region.lowest), np.minimum(up, region.highest - at)
    )
    share = np.where((outward != 0) & (room > 0), room / (abs(outward) + TINY), 1).min(0)
    return outward * np.minimum(share * (1 + _NEAR), 1), (outward * slope).sum(0), held


def maximised(
    local: Callable[[Floats, Mask], tuple[Floats, Local]], start: Floats, free: Mask, region: Region
) -> Optimum:
    """``local`` takes a point and which of its entries may move, by parameter and group.

    It returns that point or a better one, and the derivatives there.
    """
    at, here = local(start, free)
    length, done = np.ones(start.shape[1]), ~free.any(0)
    for _ in range(_MOST_TURNS):
        step, promised, held = _step(at, here, free, region)
        done |= ~(promised > region.tolerance) | (
            (length < _SHORTEST_STEP) & (promised < _NEAR_ENOUGH)
        )
        done |= length < _NEAR
        if done.all():
            break
        trial = np.clip(at + np.where(done, 0, length * step), region.lowest, region.highest)
        trial, there = local(trial, free & ~done)
        sound = np.isfinite(there.value + there.slope.sum(0) + there.curvature.sum((0, 1)))
        gains = ~done & sound & ((there.value > here.value) | (promised < _NEAR))
        # A group that was this near has now arrived, as far as its rounding can tell.
        done |= gains & (promised < _NEAR**1.5)
        at = np.where(gains, trial, at)
        here = Local._make(np.where(gains, new, old) for new, old in zip(there, here, strict=True))
        length = np.where(gains, np.minimum(4 * length, 1), length / 4)
    # The last step is too short to need a check.
    arrived = promised < region.tolerance
    at = np.clip(np.where(arrived, at + step, at), region.lowest, region.highest)
    value = here.value + np.where(arrived, promised / 2, 0)
    return Optimum(at, value, here.curvature, held, promised < _NEAR_ENOUGH)
