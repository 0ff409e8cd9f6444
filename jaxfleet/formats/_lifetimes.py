"""The table of service records, and the table of parameters fitted to them."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxfleet._core._names import numbered
from jaxfleet.fitting._records import Floats, Records, breaches, checked_records
from jaxfleet.formats._versions import FORMATS
from jaxfleet.tables._columns import Choice, Column, Number, Text
from jaxfleet.tables._table import Source, read_table
from jaxfleet.tables._writer import csv_bytes

if TYPE_CHECKING:
    from jaxfleet.fitting._fit import WeibullFit

_FAILED = ("1", "failed", "failure", "fail", "f", "yes", "y", "true")
_RUNNING = ("0", "running", "working", "censored", "suspended", "suspension", "s", "c", "no", "n")
_EVENTS = dict.fromkeys(_FAILED, 1) | dict.fromkeys((*_RUNNING, "false"), 0)

_COLUMNS: tuple[Column, ...] = (
    Number("time", lookalikes=("age", "life", "lifetime", "hours", "duration")),
    Choice(
        "event",
        words=_EVENTS,
        remedy=" (1 for a failure, 0 for a part still working)",
        aliases=("failed",),
        lookalikes=("status", "failure"),
    ),
    Number("entry", default=0, lookalikes=("entry age", "entry time", "truncation")),
    Number("count", default=1, whole=True, lookalikes=("quantity", "qty", "frequency")),
    Text("group", default=""),
)


def _breach(values: Floats, remedy: str, row: int) -> str:
    return f"{values[row]:.15g} {remedy}"


def read_lifetimes(source: Source) -> tuple[Records, list[str]]:
    """The records of a table, and the headings that were not used.

    Without groups, the records form one group whose name is empty.

    Raises:
        InputError: With every mistake in the table.
    """
    table = read_table(source, _COLUMNS, "lifetimes")
    time, failed, entry, count = (table.numbers[n] for n in ("time", "event", "entry", "count"))
    for column, broken, remedy in breaches(time, failed, entry, count):
        table.complain(broken, column, partial(_breach, table.numbers[column], remedy))
    numbers, names = numbered(table.texts["group"])
    if names:
        nameless = (np.array(numbers) < 0) & ~table.faulty["group"]
        table.complain(nameless, "group", "the cell is empty; other rows name a group, so name one")
    table.raise_mistakes()
    group = [names[number] if names else "" for number in numbers]
    return checked_records(time, failed, entry, count, group), table.unused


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
