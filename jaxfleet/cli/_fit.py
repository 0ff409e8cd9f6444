"""``jaxfleet fit``: Weibull parameters from service records."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxfleet._core import digits, listed
from jaxfleet.cli import _flags
from jaxfleet.cli._notes import plotted_fits, saving, say_if_rough
from jaxfleet.cli._runtime import start_jax
from jaxfleet.cli._terminal import say, say_json, say_table, warn
from jaxfleet.formats.results import OutputFolder

if TYPE_CHECKING:
    from jaxfleet.fitting import Records, WeibullFit


def fit(
    lifetimes: Annotated[
        Path,
        typer.Argument(
            metavar="LIFETIMES",
            help="A table with time and event (or censored); optionally entry, count and group.",
        ),
    ],
    confidence: _flags.ConfidenceFlag = 0.95,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the parameters and probability plots here."),
    ] = None,
    device: _flags.DeviceFlag = None,
    as_json: _flags.JsonFlag = False,
    column: _flags.ColumnFlag = None,
    ignore: _flags.IgnoreFlag = None,
    decimal: _flags.DecimalFlag = None,
    encoding: _flags.EncodingFlag = None,
    day_first: _flags.DayFirstFlag = None,
    until: Annotated[
        str | None, typer.Option(metavar="DATE", help="When parts with no removal still worked.")
    ] = None,
    prior: _flags.PriorFlag = None,
    where: _flags.WhereFlag = None,
    without: _flags.WithoutFlag = None,
) -> None:
    """Fit Weibull parameters to service records."""
    start_jax(device)
    from jaxfleet.fitting import Beliefs, fit_records
    from jaxfleet.formats.lives import (
        COLUMN_NAMES,
        Dating,
        GroupName,
        beliefs_of,
        fit_document,
        measures_of,
        read_lifetimes,
        read_prior,
    )

    dialect = _flags.dialect_of(
        COLUMN_NAMES, column, ignore, decimal, encoding, where=where, without=without
    )
    known = read_prior(prior, replace(dialect, rules=())) if prior else None
    lives = measures_of(known) if known else []
    with _flags.named_as_flags("where", "without"):
        records, unused = read_lifetimes(lifetimes, dialect, Dating(until, day_first), lives)
    if unused:
        warn(f"Columns not used: {listed(unused)}.")
    folder = out and OutputFolder(out, "fit", filter(None, (lifetimes, prior)))
    beliefs = Beliefs.none(len(names := records.names or ("",)))
    if known:
        groups = [GroupName(str(name)) for name in names]
        beliefs = beliefs_of(known, groups, beliefs)
    with _flags.named_as_flags("confidence"):
        fitted = fit_records(records, confidence, beliefs)
    if as_json:
        say_json(fit_document(fitted))
    else:
        _say_fits(fitted)
    for name, reason in zip(fitted.group or (), fitted.reason, strict=True):
        if reason:
            (warn if as_json else say)(f"No estimate{f' for {name}' if name else ''}: {reason}.")
    if folder:
        with saving(folder):
            folder.fill(files := _files(records, fitted))
        warn(f"Wrote {listed(files)} in {out}.")


def _say_fits(fitted: WeibullFit) -> None:
    rows = []
    for i, name in enumerate(fitted.group or ()):
        figures = ["-"] * 4
        if fitted.reason[i] is None:
            figures = [digits(fitted.shape[i], 5), digits(fitted.scale[i], 6)]
            for limits in (fitted.shape_interval[i], fitted.scale_interval[i]):
                figures.append(" to ".join(digits(end, 4) for end in limits))
        rows.append(
            [str(name or "all"), *figures, str(fitted.failures[i]), str(fitted.censored[i])]
        )
    intervals = [f"{name}, {100 * fitted.confidence:g}% interval" for name in ("shape", "scale")]
    say_table(("group", "shape", "scale", *intervals, "failures", "censored"), rows, "<>>>>>>")
    if believed := [
        n or "all"
        for n, basis in zip(fitted.group or (), fitted.basis, strict=True)
        if basis == "prior"
    ]:
        say(f"\nThese rest on the prior too: {listed(believed)}.")
    say_if_rough(fitted.basis, fitted.failures.tolist())


def _files(records: Records, fitted: WeibullFit) -> dict[str, bytes]:
    from jaxfleet.formats.lives import parameters_csv

    def draw(groups: Sequence[int]) -> Any:
        from jaxfleet.report import probability_plot

        return probability_plot(records, fitted, groups)

    pictures = plotted_fits("probability", fitted.reason, fitted.failures.tolist(), draw)
    return {"weibull.csv": parameters_csv(fitted)} | pictures
