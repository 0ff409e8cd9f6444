"""``jaxfleet history``: from a maintenance log to lives, the effect of repairs, and a problem."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxfleet._core import InputError, Mistake, digits, listed
from jaxfleet.cli import _flags
from jaxfleet.cli._notes import plotted_fits, saving, say_if_rough
from jaxfleet.cli._runtime import start_jax
from jaxfleet.cli._terminal import say, say_json, say_table, warn
from jaxfleet.formats.results import OutputFolder

if TYPE_CHECKING:
    from jaxfleet.fitting import HistoryFit
    from jaxfleet.formats.problem import Draft

_LOG, _PROBLEM = "What the log means", "The problem to write"
_BASES = {
    "pooled": "pooled: there were few failures, so the other groups count too.",
    "prior": "prior: the life that you gave counts too, as a first guess.",
}


def history(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="Tables with unit, subsystem, time and event."),
    ],
    event: Annotated[
        list[str] | None,
        _flags.option(
            "The log's own word for replaced, failed, serviced, seen or retired. May be repeated.",
            _LOG,
            "EVENT=WORD",
        ),
    ] = None,
    holds: Annotated[
        list[str] | None,
        _flags.option("All rows of this file are this event. May be repeated.", _LOG, "FILE=EVENT"),
    ] = None,
    since: Annotated[
        str | None, _flags.option("When failures began to be logged.", _LOG, "TIME")
    ] = None,
    until: Annotated[str | None, _flags.option("When the log ends.", _LOG, "TIME")] = None,
    after_failure: Annotated[
        str,
        _flags.option("What follows a failure with no replacement logged.", _LOG, "repair|replace"),
    ] = "repair",
    start: Annotated[
        str,
        _flags.option(
            "Were the parts new when a unit's record begins? Default: auto.",
            _LOG,
            "new|unknown|auto",
        ),
    ] = "auto",
    gaps: Annotated[
        bool | None,
        typer.Option(
            "--gaps/--no-gaps",
            help="The times are those since the unit's row before.",
            rich_help_panel=_LOG,
            show_default=False,
        ),
    ] = None,
    where: _flags.WhereFlag = None,
    without: _flags.WithoutFlag = None,
    prior: _flags.PriorFlag = None,
    pool: Annotated[
        str,
        _flags.option(
            "With none, groups with few failures do not borrow from the others.", None, "auto|none"
        ),
    ] = "auto",
    out: Annotated[
        Path | None, _flags.option("Write the problem and the plots here.", _PROBLEM, "DIR")
    ] = None,
    problem: Annotated[
        Path | None,
        _flags.option(
            "An existing problem, to be written with new ages and lives.", _PROBLEM, "PROBLEM"
        ),
    ] = None,
    duration: Annotated[
        float | None, _flags.option("The length of the next mission.", _PROBLEM)
    ] = None,
    required_units: Annotated[
        int | None, _flags.option("How many units that mission needs. Default: all.", _PROBLEM)
    ] = None,
    confidence: _flags.ConfidenceFlag = 0.95,
    device: _flags.DeviceFlag = None,
    as_json: _flags.JsonFlag = False,
    column: _flags.ColumnFlag = None,
    ignore: _flags.IgnoreFlag = None,
    decimal: _flags.DecimalFlag = None,
    encoding: _flags.EncodingFlag = None,
    day_first: _flags.DayFirstFlag = None,
) -> None:
    """Fit lives and the effect of repairs to a maintenance log, and write a problem from it."""
    mission = {"duration": duration, "required_units": required_units}
    if not out and (duration, required_units) != (None, None):
        raise InputError(Mistake("--duration and --required-units are for the problem; add --out"))
    events = _flags.lists_of(event, "--event", "EVENT=WORD, as in failed=BRK")
    held = dict(_flags.pairs_of(holds, "--holds", "FILE=EVENT, as in faults.csv=failed", last=True))
    start_jax(device)
    from jaxfleet.api import load_for_a_fit
    from jaxfleet.formats.lives import history_document
    from jaxfleet.formats.logs import (
        COLUMN_NAMES,
        LogSettings,
        fitted_log,
        new_problem,
        updated_problem,
    )

    dialect = _flags.dialect_of(
        COLUMN_NAMES, column, ignore, decimal, encoding, (), day_first, where=where, without=without
    )
    given = _flags.with_limits(load_for_a_fit(problem), **mission) if problem else None
    inputs = [*logs, *filter(None, [prior]), *(given.origin.paths if given else ())]
    folder = out and OutputFolder(out, "history", inputs)
    settings = LogSettings(
        events=events,
        holds=held,
        since=since,
        until=until,
        after_failure=after_failure,
        confidence=confidence,
        start=start,
        gaps=gaps,
        prior=prior,
        pool=pool,
    )
    with _flags.named_as_flags(*LogSettings._fields, "columns", "where", "without", "problem"):
        log, fit = fitted_log(
            logs, dialect, settings, (given.data, given.origin) if given else None
        )
        if folder and given:
            draft = updated_problem(given.data, given.origin, log, fit)
        elif folder:
            draft = new_problem(log, fit, mission)
    if as_json:
        say_json(history_document(fit))
    else:
        _say_fits(fit)
    if not folder:
        return
    with saving(folder):
        folder.fill(files := _files(draft, fit, log.dated))
    warn(f"Wrote {listed(files)} in {out}.")
    if not given:
        warn(f"Next: jaxfleet check {out}, which lists what only you know.")


def _say_fits(fit: HistoryFit) -> None:
    from jaxfleet.fitting import FACTORS

    def estimate(name: str, i: int) -> str:
        value, (low, high) = getattr(fit, name)[i], getattr(fit, f"{name}_interval")[i]
        if name in FACTORS:
            return "-" if math.isnan(value) else f"{value:.3f} ({low:.2f} to {high:.2f})"
        return (
            "-"
            if math.isnan(value)
            else f"{digits(value, 5)} ({digits(low, 3)} to {digits(high, 3)})"
        )

    factors = [name for name in FACTORS if not all(map(math.isnan, getattr(fit, name)))]
    names = ["shape", "scale", *factors]
    rows = (
        [group, f"{fit.failures[i]:,}", *(estimate(name, i) for name in names), fit.basis[i] or "-"]
        for i, group in enumerate(fit.group)
    )
    say_table(["group", "failures", *names, "basis"], rows, "<" + ">" * (len(names) + 1) + "<")
    say(
        f"\nIn brackets, {100 * fit.confidence:g}% intervals."
        + " A factor of 0 is as new, and 1 as old." * bool(factors)
        + "".join(f"\n{words}" for basis, words in _BASES.items() if basis in fit.basis)
    )
    _say_likelihoods(fit, bool(factors))
    notes = list(fit.notes)
    for reason in dict.fromkeys(filter(None, fit.reason)):
        groups = (
            group
            for group, its_reason in zip(fit.group, fit.reason, strict=True)
            if its_reason == reason
        )
        notes.append(
            f"No estimate for {listed(groups)}: {reason}. Give what you know with --prior."
        )
    for untold in dict.fromkeys(filter(None, fit.undetermined)):
        groups = (
            g
            for g, its_unknowns in zip(fit.group, fit.undetermined, strict=True)
            if its_unknowns == untold
        )
        notes.append(f"The data cannot tell the {' or the '.join(untold)} of {listed(groups)}.")
    say("\n" + "\n".join(notes))
    say_if_rough(fit.basis, fit.failures.tolist())


def _say_likelihoods(fit: HistoryFit, has_factors: bool) -> None:
    """Of the groups that rest on their own log alone."""
    likelihoods = [fit.log_likelihood]
    likelihoods += [fit.log_likelihood_as_new, fit.log_likelihood_as_old] * has_factors
    rows = [
        [
            group,
            *("-" if math.isnan(of_model[i]) else f"{of_model[i]:.3f}" for of_model in likelihoods),
        ]
        for i, group in enumerate(fit.group)
        if fit.basis[i] == "log"
    ]
    if rows:
        say()
        headings = ["group", "log-likelihood", "if as good as new", "if as bad as old"]
        say_table(headings[: 1 + len(likelihoods)], rows, "<" + ">" * len(likelihoods))


def _files(draft: Draft, fit: HistoryFit, dated: bool) -> dict[str, bytes]:
    from jaxfleet.formats.problem import problem_files

    def draw(groups: Sequence[int]) -> Any:
        from jaxfleet.report import failures_plot

        return failures_plot(fit, dated, groups)

    remark = "The ages and the lives are from a log, by jaxfleet history."
    pictures = plotted_fits("failures", fit.reason, fit.failures.tolist(), draw)
    return problem_files(draft, remark) | pictures
