"""Weibull parameters from service records."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from numbers import Integral, Real
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._meshes import outside_any_mesh
from jaxfleet.fitting._intervals import fit_intervals
from jaxfleet.fitting._likelihood import Exposure, Optimum, maximise
from jaxfleet.fitting._records import Floats, Records, checked_records

NO_FAILURES = "no failures"
_GROWS = "no finite optimum: every failure is at the largest time, so the shape grows without limit"
_FALLS = "no finite optimum: the failures come so soon after entry that the shape falls to 0"
_RIDGE = "no finite optimum: the intervals are too few to tell a shape"
_UNSETTLED = "no optimum within the range and precision of floating-point numbers"


class Draws(NamedTuple):
    """Parameter sets drawn from a fit, along the first axis."""

    shape: Float[Array, "draw ..."]
    scale: Float[Array, "draw ..."]


class Uncertainty(NamedTuple):
    """A fit in the two parameters whose errors are independent.

    They are the logarithms of the shape and of the hazard at one age, the pivot, which is the
    geometric mean of the failures' ages. The errors are standard errors.
    """

    log_pivot: Any
    shape_error: Any
    hazard_error: Any

    def log_cumulative_hazard_error(self, shape: Any, log_age: Any) -> Any:
        """The standard error of log H at an age, by the delta method."""
        lever = shape * (log_age - self.log_pivot) - 1
        return np.hypot(self.hazard_error, lever * self.shape_error)

    def of_the_life(self, shape: Any, scale: Any) -> tuple[Any, Any, Any]:
        """The standard errors of the logarithms of shape and scale, and their correlation."""
        at_scale = self.log_cumulative_hazard_error(shape, np.log(scale))
        lever = shape * (np.log(scale) - self.log_pivot) - 1
        return self.shape_error, at_scale / shape, -lever * self.shape_error / at_scale


@dataclass(frozen=True, eq=False)
class WeibullFit:
    """The most likely Weibull life of each group of records.

    Without groups, each attribute is one value. With them, it has one entry per group, in the order
    of ``group``. Where there is no estimate, the parameters and their intervals are NaN.

    Attributes:
        group: The groups' names as they first appear in the records, or ``None``.
        shape: Weibull shape.
        scale: Weibull scale, in the unit of the times.
        shape_interval: The lower and upper confidence limit, on the last axis.
        scale_interval: The same for the scale.
        failures: The number of parts that failed.
        censored: The number still working when last seen.
        reason: Why there is no estimate, or ``None`` where there is one.
        confidence: The intervals' level.
    """

    group: tuple[Hashable, ...] | None
    shape: Any
    scale: Any
    shape_interval: Floats
    scale_interval: Floats
    failures: Any
    censored: Any
    reason: Any
    confidence: float
    _uncertainty: Uncertainty = field(repr=False)

    def sample(self, key: int | Array, n: int) -> Draws:
        """Draw ``n`` parameter sets from the estimate's large-sample distribution.

        The draws are normal in the logarithms of the shape and of the hazard at the failures'
        typical age. So each agrees with the number of failures seen, even where heavy censoring
        leaves the scale uncertain by orders of magnitude.

        Args:
            key: A seed, or a JAX random key.
            n: The number of sets.

        Returns:
            A named tuple of ``shape`` and ``scale``, each ``[n]`` or ``[n, group]``.
        """
        if not isinstance(n, Integral) or n < 0:
            raise InputError(Mistake(f"must be a whole number of draws, not {n!r}", "n"))
        if isinstance(key, Integral):
            key = jax.random.key(int(key))
        log_pivot, shape_error, hazard_error = self._uncertainty
        noise = jax.random.normal(jnp.asarray(key), (2, int(n), *np.shape(self.shape)))
        shape_shift, hazard_shift = noise[0] * shape_error, noise[1] * hazard_error
        shape = self.shape * jnp.exp(shape_shift)
        # H(pivot) = pivot · hazard(pivot) / shape
        at_pivot = self.shape * (log_pivot - np.log(self.scale)) + hazard_shift - shape_shift
        return Draws(shape, jnp.exp(log_pivot - at_pivot / shape))


@outside_any_mesh
def fit_weibull(
    time: ArrayLike,
    failed: ArrayLike,
    entry: ArrayLike | None = None,
    *,
    count: ArrayLike | None = None,
    group: Iterable[Hashable] | None = None,
    confidence: float = 0.95,
    working: ArrayLike | None = None,
) -> WeibullFit:
    """Fit a Weibull life by maximum likelihood, with censoring and left truncation.

    A record adds ``failed · log hazard(time) + H(entry) - H(time)`` to the log-likelihood. The
    work is done in float64, whatever JAX's setting.

    Args:
        time: Each part's age when it failed, or when it was last seen working.
        failed: True or 1 for a failure.
        entry: Its age when observation began; by default 0.
        count: The number of parts that the record stands for; by default 1.
        group: A name for each record. Each group gets its own fit, all in one batch.
        confidence: The level of the intervals, which are Wald intervals of the logarithms.
        working: For a failure that was only found at ``time``, the age when the part was last seen
            working (interval censoring). NaN where the time is exact.

    Raises:
        InputError: If a record is impossible. A group with no estimate is no error: see ``reason``.

    Example:
        >>> fit = fit_weibull([31, 58, 77, 90, 90], [1, 1, 1, 0, 0])
        >>> fit.failures, fit.reason
        (3, None)
    """
    return fit_records(checked_records(time, failed, entry, count, group, working), confidence)


def critical_value(confidence: float) -> float:
    """How many standard errors an interval reaches to each side."""
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        message = f"must be between 0 and 1, such as 0.95, not {confidence!r}"
        raise InputError(Mistake(message, "confidence"))
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def _search(records: Records, failures: Floats) -> tuple[Optimum, Floats, Floats]:
    """Each group's optimum, and the logarithms of its oldest age and of its pivot."""
    records = records.where((records.time > records.entry) & (records.parts > 0))
    log_time = np.log(records.time)
    log_oldest = np.full(len(failures), -np.inf)
    np.maximum.at(log_oldest, records.group, log_time)
    end = log_time - log_oldest[records.group]
    weighted = records.parts * records.failed * end
    centre = np.bincount(records.group, weighted, len(failures)) / failures
    span = np.log1p((records.time - records.entry) / records.entry)
    # Records of no parts fill up to a power of two, so that few sizes are ever compiled.
    padding = max(256, 1 << (len(end) - 1).bit_length()) - len(end)
    columns: list[Any] = [
        np.pad(c, (0, padding)) for c in (end, span, records.parts, records.group)
    ]
    with jax.enable_x64(True):
        optimum = jax.device_get(maximise(Exposure(*columns), centre))
    return optimum, log_oldest, log_oldest + centre


def fit_records(records: Records, confidence: float) -> WeibullFit:
    """Fit records that are already checked."""
    reach = critical_value(confidence) * np.array([-1, 1])
    failures = np.bincount(records.group, records.parts * records.failed).astype(np.float64)
    censored = np.bincount(records.group, records.parts * ~records.failed)
    # A part seen from new has an infinite span, and a group with no estimate carries NaN.
    with np.errstate(all="ignore"):
        optimum, log_oldest, log_pivot = _search(records, failures)
        shape = np.exp(optimum.log_shape)
        log_scale = log_oldest + (optimum.log_mass - np.log(failures)) / shape
        usable = optimum.settled & (optimum.curvature > 0) & (np.abs(log_scale) < 708)
        problems = [failures == 0, optimum.grows, optimum.falls, ~usable]
        reasons = np.select(problems, [NO_FAILURES, _GROWS, _FALLS, _UNSETTLED], "")
        errors = Uncertainty(log_pivot, (failures * optimum.curvature) ** -0.5, failures**-0.5)
        if (
            inexact := np.bincount(records.group, records.parts * (records.working < records.time))
            > 0
        ).any():
            *life, own_errors, sound = fit_intervals(records, failures)
            shape, log_scale, *fields = np.where(
                inexact, [*life, *own_errors], [shape, log_scale, *errors]
            )
            reasons, errors = (
                np.where(inexact, np.where(sound, "", _RIDGE), reasons),
                Uncertainty(*fields),
            )
        shape, log_scale = np.where(reasons == "", [shape, log_scale], np.nan)
        scale_error = errors.log_cumulative_hazard_error(shape, log_scale) / shape
        shape_interval = shape[:, None] * np.exp(errors.shape_error[:, None] * reach)
        scale_interval = np.exp(log_scale[:, None] + scale_error[:, None] * reach)

    def per_group(values: Any) -> Any:
        if records.names is not None:
            return values
        return values.item() if values.ndim == 1 else values[0]

    reason = tuple(text or None for text in reasons.tolist())
    return WeibullFit(
        group=records.names,
        shape=per_group(shape),
        scale=per_group(np.exp(log_scale)),
        shape_interval=per_group(shape_interval),
        scale_interval=per_group(scale_interval),
        failures=per_group(failures.astype(np.int64)),
        censored=per_group(censored.astype(np.int64)),
        reason=reason[0] if records.names is None else reason,
        confidence=float(confidence),
        _uncertainty=Uncertainty(*map(per_group, errors)),
    )
