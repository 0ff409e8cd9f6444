"""The one way to fit: from stretches, and what the user knows, to each group's life and factors.

A group with enough failures gets its most likely parameters, with Wald intervals from the observed
information. One with few gets a posterior, if there is a prior for it or its ages are unknown.
"""

from concurrent.futures import ThreadPoolExecutor
from numbers import Real
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, Indices, InputError, Mask, Mistake
from jaxfleet.fitting._events import Stretches
from jaxfleet.fitting._layout import Layout, laid_out
from jaxfleet.fitting._likelihood import Parameter
from jaxfleet.fitting._most_likely import FACTOR_ROWS, LIFE, Peaks, Search
from jaxfleet.fitting._newton import inverse_information
from jaxfleet.fitting._posterior import ROUNDS, Posterior
from jaxfleet.fitting._priors import USUAL_SHAPE, Beliefs, Normal, Population, vague
from jaxfleet.life import LogLaw, Uncertainty

ENOUGH_FAILURES = 20
# Where ages are unknown, it takes this many for Wald intervals to hold the truth as they should.
_ENOUGH_WITH_UNKNOWN_AGES = 100
NO_FAILURES = "no failures"
_GROWS = "no finite optimum: every failure is at the largest time, so the shape grows without limit"
_FALLS = "no finite optimum: the failures come so soon after entry that the shape falls to 0"
_RIDGE = "no finite optimum: the intervals are too few to tell a shape"
_TOO_FEW = "no finite optimum: the failures are too few, or too much alike"
_UNSETTLED = "no optimum within the range and precision of floating-point numbers"
_LARGEST_LOG = 708  # of a float64
_LARGEST_ERROR = 30.0  # of a logarithm. Beyond it the optimum is a ridge, and no point.
_LEAST_INFORMATION = 1.5  # of a factor's angle, which lies within a right angle whatever the data
# A life that is given as so many times all the running stands for "never", and is like no other.
_NEVER_FAILS = 1000
_POOLING_STEPS = 4  # after each round of points
_FLAT, _LEAST_VARIANCE = 1e30, 1e-6  # variances: of no prior at all, and of the surest estimate


class Lives(NamedTuple):
    """Estimates by figure and group: of the logarithms of shape and scale, and the two factors.

    ``intervals`` has their two ends on a last axis, and ``uncertainty`` is by field and group.
    """

    figures: Floats
    intervals: Floats
    uncertainty: Floats

    def put(self, groups: Indices | Mask, others: "Lives") -> None:
        """Take another's estimates for some groups."""
        for figure, theirs in zip(self, others, strict=True):
            figure[:, groups] = theirs


class Estimates(NamedTuple):
    """Of all groups. Where there is a ``reason`` for no estimate, the lives are NaN.

    Attributes:
        basis: ``log``, ``pooled`` or ``prior``; ``None`` with no estimate.
        search: Of the likelihood, for whoever wants its value or the ages at the estimates.
    """

    lives: Lives
    reason: np.ndarray
    basis: tuple[str | None, ...]
    search: Search
    peaks: Peaks


def critical_value(confidence: float) -> float:
    """How many standard errors an interval reaches to each side."""
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        message = f"must be between 0 and 1, such as 0.95, not {confidence!r}"
        raise InputError(Mistake(message, "confidence"))
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def _wald(log_shape: Floats, log_scale: Floats, errors: Uncertainty, reach: Floats) -> Floats:
    """The intervals of those two logarithms."""
    sizes = np.array(errors.errors(np.exp(log_shape))[:2])
    return np.array([log_shape, log_scale])[..., None] + sizes[..., None] * reach


def _most_likely(
    search: Search, peaks: Peaks, reach: Floats, has_intervals: Mask
) -> tuple[Lives, np.ndarray]:
    """The estimates at the optimum, and each group's reason for none; empty where there is one."""
    layout, best = search.layout, peaks.best
    curvature, law = best.curvature.copy(), LogLaw(*best.at[LIFE])
    for factor in (Parameter.REPAIR, Parameter.SERVICE):
        curvature[factor, factor] -= _LEAST_INFORMATION
    covariance = inverse_information(curvature, best.held).T
    log_pivot = -covariance[0, 1] / covariance[0, 0]
    hazard_error = np.sqrt(covariance[1, 1] + log_pivot * covariance[0, 1])
    shape_error = np.sqrt(covariance[0, 0]) / law.shape
    errors = Uncertainty(log_pivot - law.log_scale, shape_error, hazard_error)
    life = np.log(law.shape), law.log_scale + layout.log_unit

    angles = np.arcsin(abs(np.sin(best.at[FACTOR_ROWS])))
    angle_errors = np.sqrt(np.diagonal(covariance)[:, FACTOR_ROWS].T)
    of_angles = (angles[..., None] + angle_errors[..., None] * reach).clip(0, np.pi / 2)
    lives = Lives(
        np.vstack([life, np.sin(angles) ** 2]),
        np.vstack([_wald(*life, errors, reach), np.sin(of_angles) ** 2]),
        np.array(errors),
    )
    grows, falls = law.shape >= search.shapes[1], law.shape <= search.shapes[0]
    sound = best.settled & ~best.held[LIFE].any(0) & (abs(life[1]) < _LARGEST_LOG)
    faults = {
        NO_FAILURES: layout.failures == 0,
        _RIDGE: has_intervals & (grows | falls | ~sound | ~(shape_error < _LARGEST_ERROR)),
        _TOO_FEW: (grows | falls) & (layout.occurs.any(0) | (layout.evidence.starts is not None)),
        _GROWS: grows,
        _FALLS: falls,
        _UNSETTLED: ~sound,
    }
    return lives, np.select(list(faults.values()), list(faults), "").astype(object)


def _with_belief(lives: Lives, beliefs: Beliefs, reach: Floats) -> Lives:
    """The product of the estimates' large-sample normal and a prior."""
    belief, given = beliefs.normal(np.exp(lives.figures[0])), beliefs.given
    shape_error, scale_error, correlation = Uncertainty(*lives.uncertainty).errors(
        np.exp(lives.figures[0])
    )
    mixed = correlation * shape_error * scale_error
    information = np.linalg.inv(np.array([[shape_error**2, mixed], [mixed, scale_error**2]]).T)
    precision = np.where(given, 1 / belief.variance, 0)[LIFE].T
    covariance = np.linalg.inv(information + precision[..., None] * np.eye(2))
    pull = precision * np.nan_to_num(belief.mean - lives.figures)[LIFE].T
    life = lives.figures[LIFE] + np.einsum("gij,gj->ig", covariance, pull)
    sizes = np.sqrt(np.diagonal(covariance, 0, 1, 2)).T
    correlation = covariance[:, 0, 1] / sizes.prod(0)
    errors = Uncertainty.from_errors(np.exp(life[0]), sizes[0], sizes[1], correlation)
    return Lives(
        np.vstack([life, lives.figures[FACTOR_ROWS]]),
        np.vstack([_wald(life[0], life[1], errors, reach), lives.intervals[FACTOR_ROWS]]),
        np.array(errors),
    )


def _own_layout(stretches: Stretches, chosen: Mask) -> Layout:
    """That of some groups alone, numbered from 0."""
    of_chosen = stretches.where(chosen[stretches.group])
    return laid_out(
        of_chosen._replace(group=(np.cumsum(chosen) - 1)[of_chosen.group]), int(chosen.sum())
    )


def _summary(posterior: Posterior, confidence: float) -> Lives:
    """The intervals are the posterior's quantiles, widened where they miss the estimate."""
    log_shape, log_scale, uncertainty = posterior.life()
    quantiles = posterior.quantiles(np.array([1 - confidence, 1, 1 + confidence]) / 2)
    quantiles[FACTOR_ROWS] = quantiles[FACTOR_ROWS].clip(0, 1)
    low, middle, high = np.moveaxis(quantiles, 2, 0)
    figures = np.vstack([log_shape, log_scale, middle[FACTOR_ROWS]])
    intervals = np.stack([np.minimum(low, figures), np.maximum(high, figures)], 2)
    return Lives(figures, intervals, np.array(uncertainty))


class _Ways(NamedTuple):
    """By group: whether the user's word counts, it borrows from others, and it gets a posterior."""

    believed: Mask
    borrows: Mask
    sampled: Mask

    @classmethod
    def of(cls, stretches: Stretches, failures: Floats, beliefs: Beliefs, pools: bool) -> "_Ways":
        few, has_scale = failures < ENOUGH_FAILURES, (failures > 0) | beliefs.given[1]
        believed = beliefs.given.any(0) & (few | beliefs.insisted)
        others_have_one = has_scale.sum() - has_scale > 0
        borrows = few & others_have_one & pools
        unknown = np.bincount(stretches.group, stretches.age_unknown * stretches.weight, len(few))
        skewed = (unknown > 0) & (failures < _ENOUGH_WITH_UNKNOWN_AGES) & pools
        return cls(believed, borrows, borrows | (has_scale & ((few & believed) | skewed)))


def _sample(
    posterior: Posterior,
    ways: _Ways,
    found: Normal,
    beliefs: Beliefs,
    population: Population | None,
    planned_work: Floats,
) -> None:
    """Run the posterior's rounds, and learn the priors of the groups that borrow in between.

    ``found`` has the estimates of the groups that are not sampled, and gains those of the others.
    """
    layout, sampled, log_scale = posterior.layout, ways.sampled, found.mean[1].copy()
    lives_watched = np.maximum(layout.exposure, 1) / np.maximum(layout.failures, 1)
    log_scale[sampled] = layout.log_unit + np.log(lives_watched) / USUAL_SHAPE
    general = alone = vague(log_scale)
    siblings = flat = Normal(log_scale + 0 * found.mean, np.full(found.mean.shape, _FLAT))

    def priors() -> Normal:
        said = beliefs.normal(np.exp(general.mean[0])).times(siblings)
        return said.where(beliefs.given & ways.believed, general).where(sampled, flat)

    for _ in range(ROUNDS):
        posterior.add_round(priors().of(sampled), planned_work[:, sampled])
        for _ in range(_POOLING_STEPS):
            prior = priors()
            found.mean[:, sampled], found.variance[:, sampled] = posterior.weigh(prior.of(sampled))
            if population is None:
                break
            general, siblings = population.priors(found, prior)
            general = general.where(ways.borrows, alone)
            siblings = siblings.where(ways.borrows, flat)


def estimated(
    stretches: Stretches, confidence: float, beliefs: Beliefs, part: Indices | None = None
) -> Estimates:
    """Fit each group.

    Args:
        stretches: Those of all groups.
        confidence: The level of the intervals.
        beliefs: What the user says of each group.
        part: For each group, a number that it shares with the same part in other types. With
            ``None``, no group borrows, and each that has no prior gets its optimum.
    """
    reach, groups = critical_value(confidence) * np.array([-1, 1]), len(beliefs.worth)
    # A part seen from new has an infinite span, and a group with no estimate carries NaN.
    with np.errstate(all="ignore"), ThreadPoolExecutor(1) as beside:
        layout = laid_out(stretches, groups)
        ways = _Ways.of(stretches, layout.failures, beliefs, part is not None)
        posterior = Posterior(_own_layout(stretches, ways.sampled)) if ways.sampled.any() else None
        compiled = beside.submit(posterior.compile) if posterior else None
        search = Search(layout, ~ways.sampled)
        peaks = search.peaks()
        has_intervals = (
            np.bincount(stretches.group, stretches.weight * stretches.unseen, groups) > 0
        )
        lives, reason = _most_likely(search, peaks, reach, has_intervals)
        reason[ways.sampled] = ""
        if (corrected := ways.believed & ~ways.sampled & (reason == "")).any():
            uncorrected = Lives._make(figure[:, corrected] for figure in lives)
            said = Beliefs._make(column[corrected] for column in beliefs)
            lives.put(corrected, _with_belief(uncorrected, said, reach))
        if posterior and compiled:
            compiled.result()
            used = np.vstack([np.ones((2, groups), bool), layout.occurs[:2]]) & (reason == "")
            variance = (np.diff(lives.intervals)[..., 0] / np.diff(reach)) ** 2 + _LEAST_VARIANCE
            found = Normal(np.where(used, lives.figures, 0), np.where(used, variance, 1))
            watched = layout.exposure * np.exp(layout.log_unit)
            counted = used & ~(beliefs.scale > _NEVER_FAILS * watched.max())
            population = (
                Population(part, counted) if part is not None and ways.borrows.any() else None
            )
            planned_work = peaks.best.at[Parameter.WORK_SHAPE :]
            _sample(posterior, ways, found, beliefs, population, planned_work)
            lives.put(ways.sampled, _summary(posterior, confidence))
    for figure in lives:
        figure[:, reason != ""] = np.nan
    basis = np.select([reason != "", ways.believed, ways.borrows], ["", "prior", "pooled"], "log")
    return Estimates(lives, reason, tuple(one or None for one in basis.tolist()), search, peaks)
