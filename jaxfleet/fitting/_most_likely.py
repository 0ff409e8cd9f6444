"""The most likely parameters of each group, and their observed information."""

import math
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfleet._core._arrays import TINY, Floats, Mask
from jaxfleet._core._kernel import QUICK_TO_COMPILE, SOON_COMPILED
from jaxfleet.fitting._layout import Layout
from jaxfleet.fitting._likelihood import Aged, Ages, Parameter, with_derivatives
from jaxfleet.fitting._newton import CLOSELY, EXACTLY, Local, Optimum, Region, maximised

FACTORS = slice(Parameter.REPAIR, Parameter.WORK_SHAPE)
LIFE = slice(Parameter.REPAIR)
# A best shape at either end counts as none. Ages that are not exact cannot tell one so high.
SHAPES, SHAPES_OF_INEXACT_AGES = (1e-3, 1e6), (0.05, 50)
# Planned work at an exact age would have an infinite shape, which the nodes could not resolve.
_WORK_SHAPES = 0.5, 8
_MOST_LOG_HAZARD = 1000
_SHAPE_STEP, _LOG_HAZARD_STEP, _ANGLE_STEP = 4, 8, 0.5  # the first is a factor
AS_NEW, AS_OLD = 0.0, math.pi / 2  # as angles
_NEAR_AN_END = 0.2
_FEW_FAILURES, _OTHER_SHAPES = 40, (1.6, 7)
# Terms times the cube of the parameters. Below it, optimising the kernel takes longer than it saves.
_QUICKLY_RUN = 400_000

_KERNELS = [
    jax.jit(with_derivatives, compiler_options=o) for o in (QUICK_TO_COMPILE, SOON_COMPILED)
]


class Peaks(NamedTuple):
    """The optimum, and the highest log-likelihoods with both factors 0, and with both 1.

    Those are NaN for a group whose life is not searched for.
    """

    best: Optimum
    as_new: Floats
    as_old: Floats


def _reach(at: Floats) -> tuple[Floats, Floats]:
    """How far each parameter may go down and up in one step."""
    down, up = np.full((2, *at.shape), float(_ANGLE_STEP))
    for shape in (Parameter.SHAPE, Parameter.WORK_SHAPE):
        down[shape], up[shape] = at[shape] * (1 - 1 / _SHAPE_STEP), at[shape] * (_SHAPE_STEP - 1)
        down[shape + 1] = up[shape + 1] = _LOG_HAZARD_STEP + abs(at[shape + 1])
    return down, up


class Search:
    """The likelihood of one layout, in float64. The factors of its points are angles."""

    def __init__(self, layout: Layout, searched: Mask) -> None:
        """A group that is not ``searched`` gets only its law of planned work."""
        self.layout = layout
        known, starts, _ = layout.evidence
        self._searched = searched & (layout.failures > 0)
        parameters = 2 * self._searched.any() + layout.occurs[:2, self._searched].any(1).sum()
        parameters += 2 * layout.occurs[2].any()
        self._kernel = _KERNELS[int(layout.terms * parameters**3 > _QUICKLY_RUN)]
        with jax.enable_x64(True):
            self._evidence = jax.device_put(layout.evidence)
        exact = starts is None and isinstance(known.ages, Ages)
        hazards, angles = (-_MOST_LOG_HAZARD, _MOST_LOG_HAZARD), (-np.inf, np.inf)
        self.shapes = SHAPES if exact else SHAPES_OF_INEXACT_AGES
        bounds = np.array([self.shapes, hazards, angles, angles, _WORK_SHAPES, hazards])
        # The grid of the renewal equation leaves tiny kinks in the likelihood of a start.
        tolerance = CLOSELY if starts is not None and starts.weight.any() else EXACTLY
        self._region = Region(bounds[:, :1], bounds[:, 1:], _reach, tolerance)

    def _run(self, at: Floats, one: int, other: int) -> tuple[Any, Aged]:
        ways = np.eye(len(Parameter))
        with jax.enable_x64(True):
            return self._kernel(self._evidence, at, ways[one], ways[other])

    def value(self, at: Floats) -> tuple[Floats, Aged]:
        """The log-likelihood at ``[parameter, group]``, and the ages."""
        figures, aged = jax.device_get(self._run(at, 0, 0))
        return figures[0], jax.tree.map(lambda array: array[..., 0], aged)

    def _local(self, at: Floats, wanted: Mask) -> Local:
        slope, curvature = np.zeros(at.shape), np.zeros((len(at), *at.shape))
        pairs = list(combinations_with_replacement(np.flatnonzero(wanted).tolist(), 2)) or [(0, 0)]
        # All are dispatched before any is waited for.
        for (one, other), figures in zip(pairs, [self._run(at, *p)[0] for p in pairs], strict=True):
            value, slope[one], curvature[one, other] = np.asarray(figures)
            curvature[other, one] = curvature[one, other]
        return Local(value, slope, curvature)

    def first_point(self) -> Floats:
        """A constant hazard, or a falling one where the ages lie very far apart."""
        layout, at = self.layout, np.zeros((len(Parameter), len(self.layout.failures)))
        known, spread = layout.evidence.known, np.ones(at.shape[1])
        if isinstance(known.ages, Ages):
            np.maximum.at(spread, known.group, known.ages.log_end.max(0) / _LOG_HAZARD_STEP)
        at[Parameter.SHAPE], at[Parameter.WORK_SHAPE] = 1 / spread, 1
        rate = np.maximum(layout.failures, 0.5) / (layout.exposure + TINY)
        at[Parameter.LOG_HAZARD] = np.where(spread > 1, -_LOG_HAZARD_STEP, np.log(rate).clip(max=9))
        return at

    def best(self, start: Floats, factors: Mask | bool, among: Mask | bool = True) -> Optimum:
        """From a start, over the life, the law of planned work, and those factors that are free."""
        free = np.zeros(start.shape, bool)
        free[LIFE] = self._searched
        free[FACTORS] = free[LIFE] & self.layout.occurs[:2] & factors
        free[Parameter.WORK_SHAPE :] = self.layout.occurs[2]
        return maximised(self._local, start, free & among, self._region)

    def peaks(self) -> Peaks:
        """The likelihood may have several peaks in the factors, so those are searched from afar."""
        new = self.best(self.first_point(), False)
        mended = self.layout.occurs[:2].any(0) & self._searched
        if not mended.any():
            return Peaks(new, *np.where(self._searched, [new.value] * 2, np.nan))

        def point(shape: Floats | float, angles: Any) -> Floats:
            start = np.where(np.arange(len(Parameter))[:, None] < FACTORS.start, tame, new.at)
            start[Parameter.SHAPE], start[FACTORS] = shape, angles
            return start

        tame = self.first_point()
        old = self.best(point(1, AS_OLD), False, mended)
        old = old._replace(value=np.where(mended, old.value, new.value))
        shape = np.sqrt(new.at[Parameter.SHAPE] * old.at[Parameter.SHAPE]).clip(0.4, 7)
        runs = [new, old, self.best(point(shape, math.pi / 4), True, mended)]
        # There can be a second peak near an end.
        lower = mended & (runs[-1].value < np.maximum(new.value, old.value) - 1e-6)
        angle = np.where(new.value > old.value, AS_NEW + _NEAR_AN_END, AS_OLD - _NEAR_AN_END)
        runs.append(self.best(point(shape, angle), True, lower))
        # With few failures there can be several, so those groups start from every corner too.
        if (
            few := mended & (self.layout.failures > 1) & (self.layout.failures < _FEW_FAILURES)
        ).any():
            ends = AS_NEW + _NEAR_AN_END, AS_OLD - _NEAR_AN_END
            corners = product(*(ends[: 1 + has[few].any()] for has in self.layout.occurs[:2]))
            for corner, shape in product(corners, _OTHER_SHAPES):
                runs.append(self.best(point(shape, np.array(corner)[:, None]), True, few))
        extremes = np.where(self._searched, [new.value, old.value], np.nan)
        return Peaks(self._highest(runs), *extremes)

    def _highest(self, runs: list[Optimum]) -> Optimum:
        """Each group's best of some runs, with the curvature in all of its parameters."""
        searched = np.array([~run.held.all(0) & run.settled for run in runs])
        values = np.where(searched, [run.value for run in runs], -np.inf)
        which, groups = np.nan_to_num(values, nan=-np.inf).argmax(0), np.arange(values.shape[1])
        at = np.array([run.at for run in runs])[which, :, groups].T
        return self.best(at, True)
