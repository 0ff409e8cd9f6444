"""Fitted parameters as JSON and as a table."""

import math
from typing import Any

from jaxfleet.fitting._fit import WeibullFit
from jaxfleet.formats._versions import FORMATS
from jaxfleet.tables._writer import csv_bytes


def fit_document(fit: WeibullFit) -> dict[str, Any]:
    """A grouped fit as JSON, with ``null`` wherever there is no number."""

    def number(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    fits = [
        {
            "group": name or None,
            "shape": number(fit.shape[i]),
            "scale": number(fit.scale[i]),
            "shape_interval": None if fit.reason[i] else [*map(number, fit.shape_interval[i])],
            "scale_interval": None if fit.reason[i] else [*map(number, fit.scale_interval[i])],
            "failures": int(fit.failures[i]),
            "censored": int(fit.censored[i]),
            "reason": fit.reason[i],
        }
        for i, name in enumerate(fit.group or ())
    ]
    return {"format": FORMATS["fit"], "confidence": fit.confidence, "fits": fits}


def parameters_csv(fit: WeibullFit) -> bytes:
    """A grouped fit under the components table's headings, with empty cells for no estimate."""
    rows = [(f["group"], f["shape"], f["scale"], FORMATS["fit"]) for f in fit_document(fit)["fits"]]
    return csv_bytes(("subsystem", "shape", "scale", "format"), rows)
