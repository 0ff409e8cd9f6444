"""The most likely parameters of each group, and their observed information."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfleet._core import TINY, Floats, Mask, cores, jitted, local_devices
from jaxfleet.fitting._layout import Layout
from jaxfleet.fitting._likelihood import Aged, Ages, Parameter, with_derivatives
from jaxfleet.fitting._newton import CLOSELY, EXACTLY, ROUGHLY, Local, Optimum, Region, maximised

FACTOR_ROWS = slice(Parameter.REPAIR, Parameter.WORK_SHAPE)
LIFE = slice(Parameter.REPAIR)
# A best shape at either end counts as none. Ages that are not exact cannot tell one so high.
SHAPES, SHAPES_OF_INEXACT_AGES = (1e-3, 1e6), (0.05, 50)
# Planned work at an exact age would have an infinite shape, which the nodes could not resolve.
_WORK_SHAPES = 0.5, 8
_MOST_LOG_HAZARD = 1000
_SHAPE_STEP, _LOG_HAZARD_STEP, _ANGLE_STEP = 4, 8, 0.25  # the first is a factor
AS_NEW, AS_OLD = 0.0, math.pi / 2  # as angles
_NEAR_AN_END = 0.2
_SHARPER, _FIRST_SHAPES = 2.5, (0.4, 5)
_FEW_FAILURES, _OTHER_SHAPES = 40, (1.6, 7)
# Terms times the cube of the parameters. Below it, optimising the kernel does not pay.
_QUICKLY_RUN = 400_000

_KERNELS = jitted("none")(with_derivatives), jitted("most")(with_derivatives)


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
        parameters = max(parameters, 2 * layout.occurs[2].any())
        is_long = bool(layout.terms * parameters**3 > _QUICKLY_RUN)
        self._kernel = _KERNELS[is_long]
        # Pairs of one call share their exponentials, and each call keeps about one core busy.
        self._pairs_a_call = math.ceil(math.comb(parameters + 1, 2) / cores()) if is_long else 1
        with jax.enable_x64(True):
            self._evidence = jax.device_put(layout.evidence, local_devices()[0])
        exact = starts is None and isinstance(known.ages, Ages)
        hazards, angles = (-_MOST_LOG_HAZARD, _MOST_LOG_HAZARD), (-np.inf, np.inf)
        self.shapes = SHAPES if exact else SHAPES_OF_INEXACT_AGES
        bounds = np.array([self.shapes, hazards, angles, angles, _WORK_SHAPES, hazards])
        tolerance = EXACTLY if isinstance(known.ages, Ages) else CLOSELY
        if starts is not None and starts.weight.any():
            tolerance = ROUGHLY  # The grid of the renewal equation leaves tiny kinks.
        self._region = Region(bounds[:, :1], bounds[:, 1:], _reach, tolerance)

    def _run(self, at: Floats, pairs: Sequence[tuple[int, int]]) -> tuple[Any, Aged]:
        padded = np.resize(np.array(pairs, np.int32), (self._pairs_a_call, 2))
        with jax.enable_x64(True):
            return self._kernel(self._evidence, at, padded)

    def value(self, at: Floats) -> tuple[Floats, Aged]:
        """The log-likelihood at ``[parameter, group]``, and the ages."""
        figures, aged = jax.device_get(self._run(at, [(0, 0)]))
        return figures[0, 0], jax.tree.map(lambda array: array[..., 0], aged)

    def _derivatives(self, at: Floats, pairs: Sequence[tuple[int, int]]) -> Floats:
        def of_some(first: int) -> Floats:
            return np.asarray(self._run(at, pairs[first : first + self._pairs_a_call])[0])

        firsts = range(0, len(pairs), self._pairs_a_call)
        with ThreadPoolExecutor(cores()) as pool:
            each = pool.map if self._pairs_a_call > 1 and len(firsts) > 1 else map
            return np.concatenate([*each(of_some, firsts)])[: len(pairs)]

    def _local(self, at: Floats, moving: Mask) -> tuple[Floats, Local]:
        """The derivatives, once the hazard is such that as many failures are expected as were seen.

        Where ages are known, that is the best hazard for the other parameters. It straightens the
        ridge in the factors, which a step would otherwise fall off.
        """
        hazard, at = Parameter.LOG_HAZARD, at.copy()
        if (scaled := moving[hazard] & moving[FACTOR_ROWS].any(0)).any():
            expected = self.layout.failures - self._derivatives(at, [(hazard, hazard)])[0][1]
            at[hazard] += np.where(
                scaled & (expected > 0), np.log(self.layout.failures / expected), 0
            )
        wanted = np.flatnonzero(moving.any(1)).tolist()
        pairs = list(combinations_with_replacement(wanted, 2)) or [(0, 0)]
        slope, curvature = np.zeros(at.shape), np.zeros((len(at), *at.shape))
        for (one, other), figures in zip(pairs, self._derivatives(at, pairs), strict=True):
            value, slope[one], curvature[one, other] = figures
            curvature[other, one] = curvature[one, other]
        return at, Local(value, slope, curvature)

    def _first_point(self) -> Floats:
        """A constant hazard, or a falling one where the ages lie very far apart."""
        layout, at = self.layout, np.zeros((len(Parameter), len(self.layout.failures)))
        known, spread = layout.evidence.known, np.ones(at.shape[1])
        if isinstance(known.ages, Ages):
            np.maximum.at(spread, known.group, known.ages.log_end.max(0) / _LOG_HAZARD_STEP)
        at[Parameter.SHAPE], at[Parameter.WORK_SHAPE] = 1 / spread, 1
        rate = np.maximum(layout.failures, 0.5) / (layout.exposure + TINY)
        at[Parameter.LOG_HAZARD] = np.where(spread > 1, -_LOG_HAZARD_STEP, np.log(rate).clip(max=9))
        return at

    def _with_planned_work(self, start: Floats) -> Floats:
        """With the most likely law of planned work. That hardly depends on the life."""
        free = np.zeros(start.shape, bool)
        free[Parameter.WORK_SHAPE :] = self.layout.occurs[2]
        return maximised(self._local, start, free, self._region).at if free.any() else start

    def best(self, start: Floats, factors: Mask | bool, among: Mask | bool = True) -> Optimum:
        """From a start, over the life and those factors that are free."""
        free = np.zeros(start.shape, bool)
        free[LIFE] = self._searched
        free[FACTOR_ROWS] = free[LIFE] & self.layout.occurs[:2] & factors
        return maximised(self._local, start, free & among, self._region)

    def peaks(self) -> Peaks:
        """The likelihood may have several peaks in the factors, so those are searched from afar."""
        tame = self._with_planned_work(self._first_point())
        new = self.best(tame, False)
        mended = self.layout.occurs[:2].any(0) & self._searched
        if not mended.any():
            return Peaks(new, *np.where(self._searched, [new.value] * 2, np.nan))

        def point(shape: Floats | float, angles: Any) -> Floats:
            start = tame.copy()
            start[Parameter.SHAPE], start[FACTOR_ROWS] = shape, angles
            return start

        old = self.best(point(1, AS_OLD), False, mended)
        old = old._replace(value=np.where(mended, old.value, new.value))
        # Wrong factors blur the ages, and so draw the shape towards 1.
        blurred = np.log([new.at[Parameter.SHAPE], old.at[Parameter.SHAPE]])
        shape = np.exp(_SHARPER * blurred.mean(0)).clip(*_FIRST_SHAPES)
        runs = [new, old, self.best(point(shape, math.pi / 4), True, mended)]
        # There can be a second peak near an end.
        lower = mended & (runs[-1].value < np.maximum(new.value, old.value) - 1e-6)
        angle = np.where(new.value > old.value, AS_NEW + _NEAR_AN_END, AS_OLD - _NEAR_AN_END)
        if lower.any():
            runs.append(self.best(point(shape, angle), True, lower))
        # With few failures there can be several, so those groups start from every corner too.
        few = mended & (self.layout.failures > 1) & (self.layout.failures < _FEW_FAILURES)
        if few.any():
            ends = AS_NEW + _NEAR_AN_END, AS_OLD - _NEAR_AN_END
            corners = product(*(ends[: 1 + has[few].any()] for has in self.layout.occurs[:2]))
            for corner, other_shape in product(corners, _OTHER_SHAPES):
                runs.append(self.best(point(other_shape, np.array(corner)[:, None]), True, few))
        extremes = np.where(self._searched, [new.value, old.value], np.nan)
        return Peaks(self._highest(runs), *extremes)

    def _highest(self, runs: list[Optimum]) -> Optimum:
        """Each group's best of some runs. The first two lack the factors' curvature."""
        searched = np.array([~run.held.all(0) & run.settled for run in runs])
        values = np.where(searched, [run.value for run in runs], -np.inf)
        which, groups = np.nan_to_num(values, nan=-np.inf).argmax(0), np.arange(values.shape[1])
        fields = (
            np.moveaxis(np.array(field)[which, ..., groups], 0, -1)
            for field in zip(*runs, strict=True)
        )
        best, at_an_end = Optimum._make(fields), (which < 2) & self.layout.occurs[:2].any(0)
        if not (at_an_end & self._searched).any():
            return best
        again = self.best(best.at, True, at_an_end)
        return Optimum._make(np.where(at_an_end, *pair) for pair in zip(again, best, strict=True))
