"""A fit of histories as JSON and as columns."""

from typing import Any

from jaxfleet.fitting import ESTIMATES, LIKELIHOODS, HistoryFit
from jaxfleet.formats.lives._fit_file import finite
from jaxfleet.formats.versions import FORMATS


def fit_columns(fit: HistoryFit) -> dict[str, list[Any]]:
    """A row for each group, with ``None`` wherever there is no number."""
    numbers = {name: getattr(fit, name) for name in (*ESTIMATES, *LIKELIHOODS)}
    for name in ESTIMATES:
        numbers[f"{name}_low"], numbers[f"{name}_high"] = getattr(fit, f"{name}_interval").T
    return {
        "group": list(fit.group),
        **{name: list(map(finite, values.tolist())) for name, values in numbers.items()},
        "failures": fit.failures.tolist(),
        "basis": list(fit.basis),
        "reason": list(fit.reason),
    }


def history_document(fit: HistoryFit) -> dict[str, Any]:
    """As plain values that ``json.dumps`` takes."""
    columns, fits = fit_columns(fit), []
    for row, undetermined in zip(
        zip(*columns.values(), strict=True), fit.undetermined, strict=True
    ):
        one = dict(zip(columns, row, strict=True)) | {"undetermined": list(undetermined)}
        for name in ESTIMATES:
            ends = [one.pop(f"{name}_{end}") for end in ("low", "high")]
            one[f"{name}_interval"] = None if one[name] is None else ends
        fits.append(one)
    return {
        "format": FORMATS["history"],
        "confidence": fit.confidence,
        "fits": fits,
        "start": fit.start,
        "notes": list(fit.notes),
    }
