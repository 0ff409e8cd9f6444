"""The one way to fit: from stretches, and what the user knows, to each group's life and factors.

A group with enough failures gets its most likely parameters, with Wald intervals from the observed
information. One with few gets a posterior, if there is a prior for it or its ages are unknown.
"""

from concurrent.futures import ThreadPoolExecutor
from numbers import Real
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jaxfleet._core._arrays import TINY, Floats, Indices, Mask
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet.fitting._events import Stretches
from jaxfleet.fitting._layout import Layout, laid_out
from jaxfleet.fitting._likelihood import Parameter
from jaxfleet.fitting._most_likely import FACTORS, LIFE, Peaks, Search
from jaxfleet.fitting._newton import inverse_information
from jaxfleet.fitting._posterior import ROUNDS, Posterior
from jaxfleet.fitting._priors import Beliefs, Normal, Population, vague
from jaxfleet.life._log_form import LogLaw
from jaxfleet.life._uncertainty import Uncertainty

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
_POOLING_STEPS = 4  # after each round of points
_PIVOTS = np.linspace(-4, 4, 17)  # Logarithms of ages in a group's unit, or in its scale, to try.
_MOST_EXPONENT = 300


class Lives(NamedTuple):
    """Estimates by figure and group: of the logarithms of shape and scale, and the two factors.

    ``intervals`` has their two ends on a last axis, and ``uncertainty`` is by field and group.
    """

    figures: Floats
    intervals: Floats
    uncertainty: Floats

    def put(self, groups: Indices | Mask, others: "Lives") -> None:
        """Take another's estimates for some groups."""
        for own, theirs in zip(self, others, strict=True):
            own[:, groups] = theirs


class Estimates(NamedTuple):
    """Of all groups. Where there is a ``reason`` for no estimate, the lives are NaN.

    Attributes:
        basis: ``log``, ``pooled`` or ``prior``.
        search: Of the likelihood, for whoever wants its value or the ages at the estimates.
    """

    lives: Lives
    reason: np.ndarray
    basis: np.ndarray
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
    search: Search, peaks: Peaks, reach: Floats, vague_ages: Mask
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

    angles = np.arcsin(abs(np.sin(best.at[FACTORS])))
    angle_errors = np.sqrt(np.diagonal(covariance)[:, FACTORS].T)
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
        _RIDGE: vague_ages & (grows | falls | ~sound | ~(shape_error < _LARGEST_ERROR)),
        _TOO_FEW: (grows | falls) & (layout.occurs.any(0) | (layout.evidence.starts is not None)),
        _GROWS: grows,
        _FALLS: falls,
        _UNSETTLED: ~sound,
    }
    return lives, np.select(list(faults.values()), list(faults), "").astype(object)


def _with_belief(lives: Lives, belief: Normal, given: Mask, reach: Floats) -> Lives:
    """The product of the estimates' large-sample normal and a prior."""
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
    errors = Uncertainty.from_errors(np.exp(life[0]), *sizes, covariance[:, 0, 1] / sizes.prod(0))
    return Lives(
        np.vstack([life, lives.figures[FACTORS]]),
        np.vstack([_wald(life[0], life[1], errors, reach), lives.intervals[FACTORS]]),
        np.array(errors),
    )


def _summary(posterior: Posterior, confidence: float) -> Lives:
    """The intervals are the posterior's quantiles.

    The estimate and its errors are those whose draws give the cumulative hazard the posterior's
    own mean and variance, at the age where it is surest. Those two are what a plan rests on.
    """
    log_shape = posterior.mean(lambda figures: figures[0])
    shape_error = np.sqrt(posterior.mean(lambda figures: (figures[0] - log_shape[:, None]) ** 2))
    middle = posterior.quantiles(np.array([0.5]))[..., 0]

    def hazard_at(log_age: Floats) -> Floats:
        """The logarithm of its mean, and the variance of a log-normal with those moments."""

        def log_hazard(figures: Floats) -> Floats:
            exponent = np.exp(figures[0].clip(max=5)) * (log_age[:, None] - figures[1])
            return exponent.clip(-_MOST_EXPONENT, _MOST_EXPONENT)

        mean, square = (
            np.log(posterior.mean(lambda x, n=n: np.exp(n * log_hazard(x)))) for n in (1, 2)
        )
        return np.array([log_age, mean, square - 2 * mean])

    tried = np.array(
        [
            hazard_at(centre + step / np.exp(log_shape))
            for centre in (posterior.layout.log_unit, middle[1])
            for step in _PIVOTS
        ]
    )
    log_pivot, log_mean, variance = tried[tried[:, 2].argmin(0), :, np.arange(len(log_shape))].T
    above_scale = (log_mean - variance / 2) / np.exp(log_shape)
    intervals = posterior.quantiles(np.array([1 - confidence, 1 + confidence]) / 2)
    figures = np.vstack([log_shape, log_pivot - above_scale, middle[FACTORS].clip(0, 1)])
    intervals[FACTORS] = intervals[FACTORS].clip(0, 1)
    intervals[..., 0], intervals[..., 1] = (
        np.minimum(intervals[..., 0], figures),
        np.maximum(intervals[..., 1], figures),
    )
    return Lives(
        figures,
        intervals,
        np.array([above_scale - np.exp(-log_shape), shape_error, np.sqrt(variance.clip(0))]),
    )


def _own_layout(stretches: Stretches, chosen: Mask) -> Layout:
    """That of some groups alone, numbered from 0."""
    own = stretches.where(chosen[stretches.group])
    return laid_out(own._replace(group=(np.cumsum(chosen) - 1)[own.group]), int(chosen.sum()))


def _weighed(
    posterior: Posterior,
    sampled: Mask,
    borrows: Mask,
    found: Normal,
    beliefs: Beliefs,
    population: Population | None,
    planned_work: Floats,
) -> None:
    """Run the rounds. ``found`` has the estimates and variances of the groups that are not sampled."""
    layout, log_scale = posterior.layout, found.mean[1].copy()
    log_scale[sampled] = (
        layout.log_unit
        + np.log(np.maximum(layout.exposure, 1) / np.maximum(layout.failures, 1)) / 2
    )
    general = alone = vague(log_scale)
    siblings = flat = Normal(found.mean, np.full(found.mean.shape, 1 / TINY**0.1))

    def prior_of_all() -> Normal:
        own = beliefs.normal(np.exp(general.mean[0])).times(siblings).where(beliefs.given, general)
        return own.where(sampled, flat)

    def of_sampled(normal: Normal) -> Normal:
        return Normal(normal.mean[:, sampled], normal.variance[:, sampled])

    for _ in range(ROUNDS):
        posterior.add_round(of_sampled(prior_of_all()), planned_work[:, sampled])
        for _ in range(_POOLING_STEPS):
            if population is None:
                break
            prior = prior_of_all()
            found.mean[:, sampled], found.variance[:, sampled] = posterior.weigh(of_sampled(prior))
            general, siblings = population.priors(found, prior)
            general, siblings = general.where(borrows, alone), siblings.where(borrows, flat)
        posterior.weigh(of_sampled(prior_of_all()))


def estimated(
    stretches: Stretches,
    confidence: float,
    beliefs: Beliefs,
    part: Indices | None = None,
    most_likely: bool = True,
) -> Estimates:
    """Fit each group.

    Args:
        stretches: Those of all groups.
        confidence: The level of the intervals.
        beliefs: What the user says of each group.
        part: If groups are to borrow from each other: for each, a number that it shares with the
            same part in other types.
        most_likely: Whether a group with no prior gets its optimum, also where ages are unknown.
    """
    reach, groups = critical_value(confidence) * np.array([-1, 1]), len(beliefs.worth)
    # A part seen from new has an infinite span, and a group with no estimate carries NaN.
    with np.errstate(all="ignore"):
        layout = laid_out(stretches, groups)
        few, seen_failing = layout.failures < ENOUGH_FAILURES, layout.failures > 0
        believed = beliefs.given.any(0) & (few | beliefs.insisted)
        has_scale = seen_failing | beliefs.given[1]
        borrows = few & (part is not None) & (has_scale.sum() > has_scale)
        unknown = np.bincount(stretches.group, stretches.age_unknown * stretches.weight, groups) > 0
        unknown &= (layout.failures < _ENOUGH_WITH_UNKNOWN_AGES) & (not most_likely)
        sampled = borrows | (has_scale & ((few & believed) | unknown))

        search = Search(layout, ~sampled)
        posterior = Posterior(_own_layout(stretches, sampled)) if sampled.any() else None
        with ThreadPoolExecutor(1) as pool:
            compiled = pool.submit(posterior.compile) if posterior else None
            peaks = search.peaks()
        vague_ages = np.bincount(stretches.group, stretches.weight * stretches.unseen, groups) > 0
        lives, reason = _most_likely(search, peaks, reach, vague_ages)
        reason[sampled] = ""
        if (corrected := believed & ~sampled & (reason == "")).any():
            own = Lives._make(figure[:, corrected] for figure in lives)
            said = Beliefs._make(column[corrected] for column in beliefs)
            belief = said.normal(np.exp(own.figures[0]))
            lives.put(corrected, _with_belief(own, belief, said.given, reach))
        if posterior and compiled:
            compiled.result()
            used = np.vstack([np.ones((2, groups), bool), layout.occurs[:2]]) & (reason == "")
            variance = (np.diff(lives.intervals)[..., 0] / np.diff(reach)) ** 2 + 1e-6
            found = Normal(np.where(used, lives.figures, 0), np.where(used, variance, 1))
            population = Population(part, used) if part is not None and borrows.any() else None
            planned_work = peaks.best.at[Parameter.WORK_SHAPE :].copy()
            _weighed(
                posterior, sampled, borrows, found, beliefs.only(believed), population, planned_work
            )
            lives.put(sampled, _summary(posterior, confidence))
    for figure in lives:
        figure[:, reason != ""] = np.nan
    basis = np.select([believed, borrows], ["prior", "pooled"], "log")
    return Estimates(lives, reason, basis, search, peaks)
