"""``jaxfleet history``: from a maintenance log to lives, the effect of repairs, and a problem."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._figures import digits
from jaxfleet._core._names import listed
from jaxfleet.cli import _flags
from jaxfleet.cli._notes import FEW_FAILURES, plotted_fits, saving
from jaxfleet.cli._runtime import start_jax
from jaxfleet.cli._terminal import say, say_json, say_table, warn
from jaxfleet.formats._output_folder import OutputFolder

if TYPE_CHECKING:
    from jaxfleet.fitting._history_fit import HistoryFit
    from jaxfleet.formats.problem._writer import Draft

_LOG, _PROBLEM = "What the log means", "The problem to write"


def history(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="Tables with unit, subsystem, time and event."),
    ],
    event: Annotated[
        list[str] | None,
        _flags.option(
            "The log's own word for replaced, failed, serviced or seen. May be repeated.",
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
    out: Annotated[
        Path | None, _flags.option("Write the problem and the plots here.", _PROBLEM, "DIR")
    ] = None,
    problem: Annotated[
        Path | None, _flags.option("Write this one, with new ages and lives.", _PROBLEM, "PROBLEM")
    ] = None,
    duration: Annotated[float | None, _flags.option("Of the next mission.", _PROBLEM)] = None,
    required_units: Annotated[
        int | None, _flags.option("For that mission. Default: all.", _PROBLEM)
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
    events: dict[str, list[str]] = {}
    for meaning, word in _flags.pairs_of(event, "--event", "EVENT=WORD, as in failed=BRK"):
        events.setdefault(meaning, []).append(word)
    held = dict(_flags.pairs_of(holds, "--holds", "FILE=EVENT, as in faults.csv=failed", last=True))
    start_jax(device)
    from jaxfleet._problem import load
    from jaxfleet.formats._history_file import history_document
    from jaxfleet.formats.logs._places import Places
    from jaxfleet.formats.logs._problem import new_problem, updated_problem
    from jaxfleet.formats.logs._reading import LogSettings, fitted_log
    from jaxfleet.formats.logs._table import COLUMN_NAMES

    dialect = _flags.dialect_of(COLUMN_NAMES, column, ignore, decimal, encoding)
    given = _flags.with_limits(load(problem), **mission) if problem else None
    folder = out and OutputFolder(out, "history", [*logs, *(given.origin.paths if given else ())])
    settings = LogSettings(events, held, since, until, after_failure, day_first, confidence)
    with _flags.named_as_flags(*LogSettings._fields, "columns", "problem"):
        log, fit = fitted_log(logs, dialect, settings, Places(given.data) if given else None)
        if as_json:
            say_json(history_document(fit))
        else:
            _say_fits(fit)
        if not folder:
            return
        draft = (
            updated_problem(given.data, given.origin, log, fit)
            if given
            else new_problem(log, fit, mission)
        )
    with saving(folder):
        folder.fill(files := _files(draft, fit, log.histories.dated))
    warn(f"Wrote {listed(files)} in {out}.")
    if not given:
        warn(f"Next: jaxfleet check {out}, which lists what only you know.")


def _say_fits(fit: HistoryFit) -> None:
    from jaxfleet.fitting._history_fit import FACTORS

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
        [group, f"{fit.failures[i]:,}", *(estimate(name, i) for name in names)]
        for i, group in enumerate(fit.group)
    )
    say_table(["group", "failures", *names], rows, "<" + ">" * (len(names) + 1))
    say(
        f"\nIn brackets, {100 * fit.confidence:g}% intervals."
        + " A factor of 0 is as new, and 1 as old." * bool(factors)
    )
    likelihoods = (
        fit.log_likelihood,
        *[fit.log_likelihood_as_new, fit.log_likelihood_as_old] * bool(factors),
    )
    rows = (
        [group, *(f"{own[i]:.3f}" for own in likelihoods)]
        for i, group in enumerate(fit.group)
        if not fit.reason[i]
    )
    say()
    headings = ["group", "log-likelihood", "if as good as new", "if as bad as old"]
    say_table(headings[: 1 + len(likelihoods)], rows, "<" + ">" * len(likelihoods))
    notes = [
        f"No estimate for {group}: {reason}."
        for group, reason in zip(fit.group, fit.reason, strict=True)
        if reason
    ]
    notes += [
        f"The data cannot tell the {' or the '.join(untold)} of {group}."
        for group, untold in zip(fit.group, fit.undetermined, strict=True)
        if untold
    ]
    if ((fit.shape > 0) & (fit.failures < FEW_FAILURES)).any():
        notes.append(f"With fewer than {FEW_FAILURES} failures, the intervals are only rough.")
    if notes:
        say("\n" + "\n".join(notes))


def _files(draft: Draft, fit: HistoryFit, dated: bool) -> dict[str, bytes]:
    from jaxfleet.formats.problem._writer import problem_files

    def draw(groups: Sequence[int]) -> Any:
        from jaxfleet.report._failures_plot import failures_plot

        return failures_plot(fit, dated, groups)

    remark = "The ages and the lives are from a log, by jaxfleet history."
    pictures = plotted_fits("failures", fit.reason, fit.failures.tolist(), draw)
    return problem_files(draft, remark) | pictures
