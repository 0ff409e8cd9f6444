"""Weibull lives and the effect of repairs, from histories of failures and of work."""

import math
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import jax
import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Mask
from jaxfleet.fitting._events import Stretches, Work
from jaxfleet.fitting._fit import NO_FAILURES, critical_value
from jaxfleet.fitting._repair_likelihood import LOG_SHAPES, Folded, ages, maximise

FACTORS = ("repair_factor", "service_factor")
ESTIMATES = ("shape", "scale", *FACTORS)
LIKELIHOODS = ("log_likelihood", "log_likelihood_as_new", "log_likelihood_as_old")
_FIGURES = (*ESTIMATES, *(f"{name}_interval" for name in ESTIMATES), *LIKELIHOODS)
_TOO_FEW = "no finite optimum: the failures are too few, or too much alike"
_UNSETTLED = "the search for the optimum did not settle"
_AS_NEW, _AS_OLD = 0.0, math.pi / 2  # as angles
_NEAR_AN_END = 0.2
# A factor lies between 0 and 1 whatever the data say: as much as a standard error of a half.
_LEAST_INFORMATION = 4
_UNTOLD = 0.7  # An interval of a factor that is wider than this says next to nothing.
_FEW_FAILURES, _OTHER_STARTS = 40, (0.5, 2)  # The starts are logarithms of shapes.
_SHORTEST_LANE, _LANES_A_GROUP = 8, 4  # So padding adds at most about a quarter.
_MOST_SHOWN = 12


class Detail(NamedTuple):
    """What a fit keeps for its plots and its problem.

    Attributes:
        ends: The virtual age at the end of each stretch.
        covariance: By group, of the logarithms of shape and scale, and of the two factors.
    """

    stretches: Stretches
    ends: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class HistoryFit:
    """The most likely life and factors of each group of histories.

    Each attribute has one entry for each ``group``, and each interval its two ends on the last
    axis. Where there is no estimate, or no such event for a factor, the numbers are NaN.

    Attributes:
        shape: Weibull shape.
        scale: Weibull scale, in the unit of the meter or in days.
        repair_factor: What a repair after a failure multiplies the age by.
        service_factor: What preventive work multiplies it by.
        log_likelihood: At these estimates.
        log_likelihood_as_new: With both factors 0, and the best life for that.
        log_likelihood_as_old: With both factors 1.
        failures: How many count.
        reason: Why there is no estimate, or ``None`` where there is one.
        undetermined: The names of the factors that the data cannot tell.
        confidence: The intervals' level.
    """

    group: tuple[str, ...]
    shape: Floats
    scale: Floats
    repair_factor: Floats
    service_factor: Floats
    shape_interval: Floats
    scale_interval: Floats
    repair_factor_interval: Floats
    service_factor_interval: Floats
    log_likelihood: Floats
    log_likelihood_as_new: Floats
    log_likelihood_as_old: Floats
    failures: Indices
    reason: tuple[str | None, ...]
    undetermined: tuple[tuple[str, ...], ...]
    confidence: float
    detail: Detail = field(repr=False)

    def __repr__(self) -> str:
        def line(i: int) -> str:
            figures = (
                f"{n} {x:.4g}" for n in ESTIMATES if not math.isnan(x := getattr(self, n)[i])
            )
            return f"  {self.group[i]}: {self.reason[i] or ', '.join(figures)}"

        shown = [line(i) for i in range(min(len(self.group), _MOST_SHOWN))]
        title = f"HistoryFit: {self.failures.sum():,} failures in {len(self.group):,} groups"
        return "\n".join([title, *shown, *["  ..."] * (len(self.group) > _MOST_SHOWN)])


class _Search:
    """The stretches of all groups, folded for the kernels, in units of each group's oldest age."""

    def __init__(self, stretches: Stretches, groups: int) -> None:
        self.failures = np.bincount(stretches.group, stretches.fails, groups)
        life = np.cumsum(stretches.work == Work.RENEWAL) - 1
        self.unit = np.full(groups, np.finfo(float).tiny)
        np.maximum.at(self.unit, stretches.group, np.bincount(life, stretches.length)[life])
        # Sizes are from ladders, so that few are ever compiled. A lane holds a single group.
        sizes = np.bincount(stretches.group, minlength=groups)
        usual = min(sizes.sum() ** 0.5, sizes.sum() / np.count_nonzero(sizes) / _LANES_A_GROUP)
        length = 2 ** int(math.log2(max(usual, _SHORTEST_LANE)))
        lanes = -(-sizes // length)
        count = 8 * math.ceil(2 ** (math.ceil(8 * math.log2(max(lanes.sum(), 64))) / 8) / 8)
        unfilled = (length * lanes - sizes).cumsum() - (length * lanes - sizes)
        place = stretches.group.argsort(kind="stable").argsort() + unfilled[stretches.group]
        self._cell = place % length, place // length

        def fold(column: np.ndarray) -> np.ndarray:
            folded = np.zeros((length, count), column.dtype)
            folded[self._cell] = column
            return folded

        group = np.pad(np.arange(groups, dtype=np.int32).repeat(lanes), (0, count - lanes.sum()))
        times = (
            fold(x / self.unit[stretches.group]) for x in (stretches.length, stretches.unwatched)
        )
        work, fails = fold(stretches.work.astype(np.int8)), fold(stretches.fails)
        self._folded = jax.device_put(Folded._make([group, work, *times, fails]))

    def best(
        self, log_shape: Floats, angles: Floats | float, free: Mask
    ) -> tuple[Floats, Floats, Mask]:
        """From a start: the log shape and angles, the log-likelihood, and whether it settled."""
        count = self.failures
        start = np.column_stack([log_shape, np.broadcast_to(angles, free.shape)])
        free = np.column_stack([count > 0, free & (count > 0)[:, None]])
        at, loss, settled = jax.device_get(maximise(self._folded, count, start, free))
        return at, count * (np.log(np.maximum(count, 1) / self.unit) - 1 - loss), settled

    def ages(self, shape: Floats, factors: Floats) -> tuple[Floats, Floats, Floats]:
        """By stretch, its last age and that age's slopes in the factors; and each group's scale."""
        ends, slopes, mass = jax.device_get(ages(self._folded, shape, factors))
        return ends[self._cell], slopes[:, *self._cell], (mass / self.failures) ** (1 / shape)


def _best_of_all(
    search: _Search, stretches: Stretches, occurs: Mask
) -> tuple[Floats, Floats, Mask]:
    """The optimum; the log-likelihoods of it, of as new and of as old; and whether it settled."""
    fixed, start = np.zeros_like(occurs), np.zeros(len(occurs))
    new = search.best(start, _AS_NEW, fixed)
    if not occurs.any():
        return new[0], np.stack([new[1]] * 3), new[2]
    old = search.best(new[0][:, 0].clip(-1, 2), _AS_OLD, fixed)
    start = ((new[0] + old[0])[:, 0] / 2).clip(-1, 2)
    runs = [search.best(start, math.pi / 4, occurs), new, old]
    # The likelihood can have a second peak at an end.
    if (lower := runs[0][1] < np.maximum(new[1], old[1]) - 1e-6).any():
        angle = np.where(new[1] > old[1], _AS_NEW + _NEAR_AN_END, _AS_OLD - _NEAR_AN_END)
        runs.append(search.best(start, angle[:, None], occurs & lower[:, None]))
    # With few failures it can have several, so those groups are searched from every corner too.
    if (few := occurs.any(1) & (search.failures > 1) & (search.failures < _FEW_FAILURES)).any():
        own = _Search(Stretches._make(x[few[stretches.group]] for x in stretches), len(few))
        for corner in product((_AS_NEW + _NEAR_AN_END, _AS_OLD - _NEAR_AN_END), repeat=2):
            for log_shape in _OTHER_STARTS:
                at, likelihood, settled = own.best(log_shape + 0 * start, np.array(corner), occurs)
                runs.append((at, np.where(few & settled, likelihood, np.nan), settled))
    at, likelihood, settled = map(np.array, zip(*runs, strict=True))
    best = np.nan_to_num(likelihood, nan=-np.inf).argmax(0), np.arange(len(occurs))
    return at[best], np.stack([likelihood[best], new[1], old[1]]), settled[best]


def _covariance(group: Indices, scores: Floats, usable: Mask) -> Floats:
    """From the slopes of log h at each failure, whose squares add up to the information."""
    information = np.array(
        [[np.bincount(group, a * b, len(usable)) for a in scores] for b in scores]
    ).T
    information = information + np.diag([1e-9, 1e-9, _LEAST_INFORMATION, _LEAST_INFORMATION])
    return np.linalg.inv(np.where(usable[:, None, None], information, np.eye(4)))


def fit_stretches(stretches: Stretches, names: tuple[str, ...], confidence: float) -> HistoryFit:
    """Fit each of the named groups."""
    reach, groups = critical_value(confidence) * np.array([-1, 1]), len(names)
    counts = np.bincount(len(Work) * stretches.group + stretches.work, minlength=len(Work) * groups)
    occurs = counts.reshape(groups, -1)[:, [Work.REPAIR, Work.SERVICE]] > 0
    # A group with no estimate carries NaN.
    with jax.enable_x64(True), np.errstate(all="ignore"):
        search = _Search(stretches, groups)
        at, likelihoods, settled = _best_of_all(search, stretches, occurs)
        shape, factors = np.exp(at[:, 0].clip(*LOG_SHAPES)), np.sin(at[:, 1:]) ** 2
        ends, slopes, scale = search.ages(shape, factors)
        inside = (
            (LOG_SHAPES[0] < at[:, 0]) & (at[:, 0] < LOG_SHAPES[1]) & (scale > 0) & (scale < np.inf)
        )
        faults = [search.failures == 0, ~inside | (search.failures == 1), ~settled]
        reasons = np.select(faults, [NO_FAILURES, _TOO_FEW, _UNSETTLED], "")

        usable, group, age = reasons == "", stretches.group[stretches.fails], ends[stretches.fails]
        own = shape[group]
        of_life = [1 + own * np.log(age / scale[group]), -own]
        scores = np.vstack([of_life, (own - 1) * slopes[:, stretches.fails] / age])
        covariance = _covariance(group, scores, usable)
        # Near a shape of 1 the likelihood is flat, but may be sharply curved where a factor is 0.
        telling = np.where(occurs.all(1), -math.log1p(-confidence), reach[1] ** 2 / 2)
        flat = likelihoods[0] - likelihoods[1:].min(0) < telling
        covariance[flat, 2, 2] = covariance[flat, 3, 3] = 1 / _LEAST_INFORMATION
        errors = np.sqrt(np.diagonal(covariance, 0, 1, 2)).T[..., None]
        life = np.where(usable, [shape, scale * search.unit], np.nan)
        factors = np.where(usable & occurs.T, factors.T, np.nan)
        of_factors = (factors[..., None] + errors[2:] * reach).clip(0, 1)
        intervals = *(life[..., None] * np.exp(errors[:2] * reach)), *of_factors
    untold = np.diff(of_factors)[..., 0].T > _UNTOLD
    figures = *life, *factors, *intervals, *np.where(usable, likelihoods, np.nan)
    return HistoryFit(
        names,
        **dict(zip(_FIGURES, figures, strict=True)),
        failures=search.failures.astype(np.int64),
        reason=tuple(reason or None for reason in reasons.tolist()),
        undetermined=tuple(
            tuple(n for n, wide in zip(FACTORS, row, strict=True) if wide) for row in untold
        ),
        confidence=float(confidence),
        detail=Detail(stretches, ends * search.unit[stretches.group], covariance),
    )
