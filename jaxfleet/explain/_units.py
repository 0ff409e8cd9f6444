"""What a plan means for the units: which cannot go, and how many finish."""

import numpy as np

from jaxfleet._core import Floats, Indices, Levels, Mask
from jaxfleet.model import chosen
from jaxfleet.problem import ProblemData

_NOISE = 1e-13  # Fourier transforms leave up to this much where a chance is all but 0.


def finishing(survival: Floats) -> Floats:
    """By plan, the chance that exactly 0, 1, 2 and so on of ``survival[plan, unit]`` finish."""
    units = survival.shape[1]
    survival = np.pad(survival, ((0, 0), (0, (1 << (units - 1).bit_length()) - units)))
    counts = np.stack([1 - survival, survival], 2)
    while counts.shape[1] > 1:
        spectra = np.fft.rfft(counts, length := 2 * counts.shape[2] - 1)
        counts = np.fft.irfft(spectra[:, ::2] * spectra[:, 1::2], length)
    return np.where(counts[:, 0, : units + 1] > _NOISE, np.minimum(counts[:, 0, : units + 1], 1), 0)


def parts_lacking(problem: ProblemData, down: Mask) -> Indices:
    """By subsystem, how many of the components that are down must be mended for it to work."""
    structure = problem.structure
    too_many = np.add.reduceat(down, structure.subsystem_starts, dtype=int) - structure.spare_parts
    return np.maximum(too_many, 0)


def left_down(problem: ProblemData, levels: Levels) -> tuple[Indices, Indices]:
    """The components that a plan leaves failed or due, and the units that cannot work for it."""
    down = chosen(problem.down, levels)
    return np.flatnonzero(down), np.flatnonzero(~problem.structure.units_working(down))


def how_left(problem: ProblemData, levels: Levels, component: int) -> str:
    """Whether a component that a plan leaves down ``stays failed`` or ``stays due``."""
    is_failed = problem.fleet.failed[component] and not levels[component]
    return "stays failed" if is_failed else "stays due"
