"""Fitted parameters as JSON and as a table."""

import math
from typing import Any

from jaxfleet.fitting import WeibullFit
from jaxfleet.formats.versions import FORMATS
from jaxfleet.tables import csv_bytes

ERROR_COLUMNS = ("shape_error", "scale_error", "error_correlation")


def finite(value: float) -> float | None:
    """A number as JSON and tables take it."""
    return float(value) if math.isfinite(value) else None


def fit_document(fit: WeibullFit) -> dict[str, Any]:
    """A grouped fit as JSON, with ``null`` wherever there is no number."""
    fits = [
        {
            "group": name or None,
            "shape": finite(fit.shape[i]),
            "scale": finite(fit.scale[i]),
            "shape_interval": None if fit.reason[i] else [*map(finite, fit.shape_interval[i])],
            "scale_interval": None if fit.reason[i] else [*map(finite, fit.scale_interval[i])],
            "failures": int(fit.failures[i]),
            "censored": int(fit.censored[i]),
            "basis": fit.basis[i],
            "reason": fit.reason[i],
        }
        for i, name in enumerate(fit.group or ())
    ]
    return {"format": FORMATS["fit"], "confidence": fit.confidence, "fits": fits}


def parameters_csv(fit: WeibullFit) -> bytes:
    """A grouped fit under the components table's headings, with empty cells for no estimate."""
    errors = fit._uncertainty.errors(fit.shape)  # noqa: SLF001
    rows: list[tuple[Any, ...]] = []
    for i, name in enumerate(fit.group or ()):
        shape, scale, *error_cells = (
            None if fit.reason[i] else finite(x[i]) for x in (fit.shape, fit.scale, *errors)
        )
        rows.append((name or None, shape, scale, FORMATS["fit"], *error_cells))
    return csv_bytes(("subsystem", "shape", "scale", "format", *ERROR_COLUMNS), rows)
