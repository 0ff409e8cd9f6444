"""Weibull lives and the effect of repairs, from histories of failures and of work."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, Indices
from jaxfleet.fitting._estimates import Estimates, critical_value, estimated
from jaxfleet.fitting._events import Stretches, Work
from jaxfleet.fitting._likelihood import Aged, Parameter
from jaxfleet.fitting._priors import Beliefs
from jaxfleet.life import LogLaw, Uncertainty

FACTORS = ("repair_factor", "service_factor")
ESTIMATES = ("shape", "scale", *FACTORS)
LIKELIHOODS = ("log_likelihood", "log_likelihood_as_new", "log_likelihood_as_old")
_FIGURES = (*ESTIMATES, *(f"{name}_interval" for name in ESTIMATES), *LIKELIHOODS)
_UNTOLD = 0.7  # An interval of a factor that is wider than this says next to nothing.
_LONGER = 1.4
_MOST_SHOWN = 12


class Detail(NamedTuple):
    """What a fit keeps for its plots and its problem.

    Attributes:
        ends: The virtual age at the end of each stretch; NaN if it rests on no estimate.
        end_errors: The standard deviation that an unknown first age leaves in that.
        elasticity: The slope of the logarithm of that age in the logarithm of the scale.
        uncertainty: Of each group's life.
    """

    stretches: Stretches
    ends: Floats
    end_errors: Floats
    elasticity: Floats
    uncertainty: Uncertainty


@dataclass(frozen=True, eq=False)
class HistoryFit:
    """The life and the factors of each group of histories.

    Each attribute has one entry for each ``group``, and each interval its two ends on the last
    axis. Where there is no estimate, or no such event for a factor, the numbers are NaN.

    Attributes:
        shape: Weibull shape.
        scale: Weibull scale, in the unit of the meter or in days.
        repair_factor: What a repair after a failure multiplies the age by.
        service_factor: What preventive work multiplies it by.
        log_likelihood: Its value at these estimates.
        log_likelihood_as_new: With both factors 0, and the best life for that.
        log_likelihood_as_old: With both factors 1.
        failures: The number of failures that the fit counts.
        basis: What the estimate rests on: the group's own ``log`` alone, or also the other groups
            (``pooled``), or also a life that was given (``prior``). ``None`` with no estimate.
        reason: Why there is no estimate, or ``None`` where there is one.
        undetermined: The names of the factors that the data cannot tell.
        confidence: The intervals' level.
        start: For each unit, whether its parts were ``new`` or of ``unknown`` age when its record
            began.
        notes: In sentences, what was decided about the log.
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
    basis: tuple[str | None, ...]
    reason: tuple[str | None, ...]
    undetermined: tuple[tuple[str, ...], ...]
    confidence: float
    detail: Detail = field(repr=False)
    start: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        def line(i: int) -> str:
            figures = (
                f"{n} {x:.4g}" for n in ESTIMATES if not math.isnan(x := getattr(self, n)[i])
            )
            basis = f" ({self.basis[i]})" * (self.basis[i] not in ("log", None))
            return f"  {self.group[i]}: {self.reason[i] or ', '.join(figures)}{basis}"

        shown = [line(i) for i in range(min(len(self.group), _MOST_SHOWN))]
        title = f"HistoryFit: {self.failures.sum():,} failures in {len(self.group):,} groups"
        return "\n".join([title, *shown, *["  ..."] * (len(self.group) > _MOST_SHOWN)])


def _at_the_estimates(found: Estimates, longer: float = 1) -> tuple[Floats, Aged]:
    """Each group's log-likelihood in its own unit, and the ages, for lives so much longer."""
    log_shape, log_scale, *factors = found.lives.figures
    log_scale = log_scale + math.log(longer)
    law = LogLaw.of(np.exp(log_shape), log_scale - found.search.layout.log_unit)
    has_life, at = ~np.isnan(log_shape), found.peaks.best.at.copy()
    point = np.array([*law, *np.arcsin(np.sqrt(factors))])
    at[: Parameter.WORK_SHAPE, has_life] = point[:, has_life]
    return found.search.value(at)


def _last_ages(stretches: Stretches, found: Estimates, aged: Aged) -> tuple[Floats, Floats]:
    """By stretch, its last virtual age, and the error that an unknown first age leaves in that."""
    layout, group, unknown = found.search.layout, stretches.group, stretches.age_unknown
    unit = np.exp(layout.log_unit)[group]
    first = np.zeros(len(group)) if layout.folding is None else aged.chained[layout.folding.cell]
    missing, error = np.zeros((2, len(group)))
    if aged.starts is not None and (starts := layout.evidence.starts) is not None:
        # A stretch has the age of its bin, in proportion to the time that its own place was in use.
        bins = layout.start_of
        share = stretches.unit_age[unknown] / unit[unknown] / starts.unit_age[bins]
        share = np.where(share < np.inf, share, 1)
        in_the_chain = layout.folding is not None
        missing[unknown] = aged.starts.mean[bins] * (share - in_the_chain)
        error[unknown] = np.sqrt(aged.starts.variance[bins]) * share
        missing[unknown & np.isnan(found.lives.figures[0])[group]] = np.nan

    # What is left of a first age is the product of the factors since, until the part is renewed.
    is_renewal = stretches.work == Work.RENEWAL
    renewal, left = np.flatnonzero(is_renewal)[np.cumsum(is_renewal) - 1], np.ones(len(group))
    for work, factor in zip((Work.REPAIR, Work.SERVICE), found.lives.figures[2:], strict=True):
        count = np.cumsum(stretches.work == work)
        left *= factor[group] ** (count - count[renewal])
    return (first + left * missing[renewal]) * unit + stretches.length, left * error[renewal] * unit


def _elasticity(stretches: Stretches, found: Estimates) -> Floats:
    """By stretch, how its last age follows the scale, over the range that a scale may well err."""
    if not stretches.age_unknown.any():
        return np.zeros(len(stretches.length))
    younger, older = (
        _last_ages(stretches, found, _at_the_estimates(found, longer)[1])[0]
        for longer in (1 / _LONGER, _LONGER)
    )
    return np.nan_to_num(np.log(older / younger) / (2 * math.log(_LONGER))).clip(0, 1)


def fit_stretches(
    stretches: Stretches,
    names: tuple[str, ...],
    confidence: float,
    beliefs: Beliefs,
    part: Indices | None,
) -> HistoryFit:
    """Fit each of the named groups. They borrow from each other unless ``part`` is ``None``."""
    found = estimated(stretches, confidence, beliefs, part)
    layout, peaks, usable = found.search.layout, found.peaks, found.reason == ""
    occurs = layout.occurs[:2]
    with np.errstate(all="ignore"):
        value, aged = _at_the_estimates(found)
        ends, end_errors = _last_ages(stretches, found, aged)
        elasticity = _elasticity(stretches, found)
        life, life_intervals = np.exp(found.lives.figures[:2]), np.exp(found.lives.intervals[:2])
    extremes = [peaks.as_new, peaks.as_old]
    likelihoods = np.vstack([value, np.where(occurs.any(0), extremes, value)])
    # Densities of time were taken in the groups' own units.
    timed = stretches.fails | (stretches.planned & layout.occurs[2, stretches.group])
    likelihoods -= layout.log_unit * np.bincount(
        stretches.group, stretches.weight * timed, len(names)
    )

    # Near a shape of 1 the likelihood is flat, but may be sharply curved where a factor is 0.
    telling = np.where(occurs.all(0), -math.log1p(-confidence), critical_value(confidence) ** 2 / 2)
    flat = likelihoods[0] - likelihoods[1:].min(0) < telling
    factors = np.where(occurs, found.lives.figures[2:], np.nan)
    factor_intervals = np.where(flat[:, None], [0, 1], found.lives.intervals[2:])
    factor_intervals[np.isnan(factors)] = np.nan
    untold = np.diff(factor_intervals)[..., 0].T > _UNTOLD
    figures = (
        *life,
        *factors,
        *life_intervals,
        *factor_intervals,
        *np.where(usable, likelihoods, np.nan),
    )
    return HistoryFit(
        names,
        **dict(zip(_FIGURES, figures, strict=True)),
        failures=layout.failures.astype(np.int64),
        basis=found.basis,
        reason=tuple(reason or None for reason in found.reason.tolist()),
        undetermined=tuple(
            tuple(n for n, wide in zip(FACTORS, row, strict=True) if wide) for row in untold
        ),
        confidence=float(confidence),
        detail=Detail(
            stretches, ends, end_errors, elasticity, Uncertainty(*found.lives.uncertainty)
        ),
    )
