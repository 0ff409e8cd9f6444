"""Weibull parameters from service records."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array
from numpy.typing import ArrayLike

from jaxfleet._core import Floats, InputError, Mistake, outside_any_mesh
from jaxfleet.fitting._estimates import estimated
from jaxfleet.fitting._events import Stretches, Work
from jaxfleet.fitting._priors import Beliefs
from jaxfleet.fitting._records import Records, checked_records
from jaxfleet.life import Draws, Uncertainty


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
        basis: ``log``, or ``prior`` if a life that was given counts too; ``None`` with no estimate.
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
    basis: Any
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
        noise = jax.random.normal(jnp.asarray(key), (2, int(n), *np.shape(self.shape)))
        return self._uncertainty.drawn_by_rate(self.shape, self.scale, *noise)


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
        InputError: If a record is impossible. A group with no estimate gets a ``reason`` instead.

    Example:
        >>> fit = fit_weibull([31, 58, 77, 90, 90], [1, 1, 1, 0, 0])
        >>> fit.failures, fit.reason
        (3, None)
    """
    return fit_records(checked_records(time, failed, entry, count, group, working), confidence)


def _as_stretches(records: Records) -> Stretches:
    """Each record is a history of one stretch."""
    size = len(records.time)
    return Stretches(
        history=np.arange(size),
        group=records.group,
        work=np.full(size, Work.RENEWAL),
        length=records.time,
        unwatched=records.entry,
        end=records.time,
        fails=records.failed,
        planned=np.zeros(size, bool),
        unit_age=np.full(size, np.nan),
        parts=records.parts,
        unseen=records.time - records.working,
    )


def fit_records(records: Records, confidence: float, beliefs: Beliefs | None = None) -> WeibullFit:
    """Fit records that are already checked, with what the user says of their groups."""
    censored = np.bincount(records.group, records.parts * ~records.failed)
    found = estimated(_as_stretches(records), confidence, beliefs or Beliefs.none(len(censored)))
    with np.errstate(over="ignore"):
        life, intervals = np.exp(found.lives.figures[:2]), np.exp(found.lives.intervals[:2])

    def per_group(values: Any) -> Any:
        if records.names is not None:
            return values
        return values.item() if isinstance(values, np.ndarray) and values.ndim == 1 else values[0]

    return WeibullFit(
        group=records.names,
        shape=per_group(life[0]),
        scale=per_group(life[1]),
        shape_interval=per_group(intervals[0]),
        scale_interval=per_group(intervals[1]),
        failures=per_group(found.search.layout.failures.astype(np.int64)),
        censored=per_group(censored.astype(np.int64)),
        basis=per_group(found.basis),
        reason=per_group(tuple(text or None for text in found.reason.tolist())),
        confidence=float(confidence),
        _uncertainty=Uncertainty(*map(per_group, found.lives.uncertainty)),
    )
