"""The public calls on a problem. They join the planners, which know no file, to the formats."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from jaxfleet._core import (
    InputError,
    Mistake,
    Progress,
    collected_warnings,
    outside_any_mesh,
    silent,
)
from jaxfleet.api._problem import Problem
from jaxfleet.campaigns import Campaign, Policies
from jaxfleet.formats.results import CheckpointFile, OutputFolder
from jaxfleet.planning import evaluated, plan_by_search, plan_exactly
from jaxfleet.problem import Method, Objective, Options, Plan, ProblemData, Result, checked_jobs
from jaxfleet.tables import Source

if TYPE_CHECKING:
    from jaxfleet.fitting import HistoryFit


def plan(
    problem: Problem,
    *,
    method: Method = "auto",
    plans: int | Literal["all"] = 60,
    bands: int = 3,
    seed: int = 0,
    effort: float | None = None,
    restarts: int | None = None,
    population: int | None = None,
    generations: int | None = None,
    threshold: float | None = None,
    start: Any = None,
    plain_start: bool | None = None,
    objective: Objective | None = None,
    memory: float | None = None,
    checkpoint: str | PathLike[str] | None = None,
    local: bool = False,
    progress: Progress = silent,
) -> Result:
    """Find a front of maintenance plans within the problem's limits, and schedule each.

    Args:
        problem: The problem.
        method: ``exact`` proves how good its plans are. ``mssa`` is a sparrow search tuned for this
            problem, and ``mssa-paper`` the published one. ``auto`` is ``exact``, unless a setting
            of a search is given.
        plans: The most plans to return, or ``"all"``. The cheapest and the most capable are always
            among them, and the others lie where money still buys capability. A single plan is
            the most capable.
        bands: Into how many bands of cost to cut that stretch, for one option from each. With a
            ``max_time``, the options are the two ends and knees between them, so many in all.
        seed: The same seed gives the same result. On a GPU, that needs
            ``XLA_FLAGS=--xla_gpu_deterministic_ops=true``.
        effort: For ``exact``: more takes longer, proves the plans of larger fleets optimal, and
            narrows the gap of the others. Default 1.
        restarts: How many independent searches to run and merge. Default 1.
        population: The plans that a search scores in each generation. Default 400.
        generations: How many generations each search runs. Default 1000.
        threshold: For ``mssa-paper``: the producers' safety threshold. Default 0.9.
        start: For ``mssa``: plans, or their levels, to put in the first generation.
        plain_start: For ``mssa``: whether to start from random plans and ``start`` alone. By
            default it also starts from the exact planner's plans, and never ends worse than they.
        objective: For ``mssa``: a JAX function of a fleet and one plan's levels that returns two
            or more numbers to minimise, in place of cost and risk. The limits still hold.
        memory: The gigabytes that the searches running at one time may take. Default 1.
        checkpoint: A file that keeps a search's state, and from which it goes on if it exists.
        local: In a ``jax.distributed`` job, search in this process alone. By default a search is
            shared among all the processes, and waits for each to make the same call.
        progress: Called with the name of a phase and the fraction of it that is done.

    Returns:
        The result. If anything but work has a price, its ``recommended`` plan has the least total
        cost. Where no plan meets the limits, its status is ``infeasible``.

    Raises:
        InputError: If a setting is wrong, or belongs to another method.
        Interrupted: On Ctrl-C, with the best plans so far.
    """
    settings = {name: value for name, value in locals().items() if name != "problem"}
    return sweep([problem], **settings)[0]


@outside_any_mesh
def sweep(problems: Iterable[Problem], **settings: Any) -> list[Result]:
    """Plan many variants of a problem, with the settings of ``plan``, and compile only once.

    A search runs all restarts of all the problems as one batch. Each result is what ``plan`` gives
    for that problem. On Ctrl-C, ``Interrupted`` has the result of the problem that was under way.
    """
    options, problems = Options(**settings), list(problems)
    _check_problems(problems)
    if options.method == "exact":
        return [plan_exactly(_data(problem), options) for problem in problems]
    checkpoint = CheckpointFile(None if options.checkpoint is None else Path(options.checkpoint))
    return plan_by_search([_data(problem) for problem in problems], options, checkpoint)


@outside_any_mesh
def evaluate(
    problem: Problem,
    levels: ArrayLike | Mapping[str, Sequence[int]],
    *,
    order: Sequence[str] | None = None,
    jobs: Sequence[Any] | None = None,
    seed: int = 0,
) -> Plan:
    """Score and schedule one plan. It may break limits; ``broken_limits`` then names them.

    Args:
        problem: The problem.
        levels: A whole level for each component, in component order or under each unit's name.
        order: The units' names in workshop order. By default, a short order is searched for.
            It has no meaning where the problem has people.
        jobs: With people, a plan's ``jobs``, or mappings with their keys. Their people and starts
            are kept, and ``clashes`` names each rule that they break. Other work goes into gaps.
        seed: The seed of the search.

    Raises:
        InputError: If the levels, the order or the jobs do not fit the problem.
    """
    data = _data(problem)
    given = () if jobs is None else checked_jobs(data, jobs)
    return evaluated(data, levels, order, Options(seed=seed), given)


@outside_any_mesh
def replan(
    problem: Problem,
    work_order: Source,
    *,
    now: float | datetime | str,
    seed: int = 0,
    effort: float | None = None,
    progress: Progress = silent,
) -> Result:
    """Plan the rest of a break from a marked work order, and change as little of it as possible.

    Jobs that are marked ``done`` or ``started`` keep their action, people and start, and count
    against every limit. Nothing else starts before ``now``.

    Args:
        problem: The problem at the start of the break, with what has changed since: a new failure,
            an absence, a delivery.
        work_order: A path, or a table held in Python, with a column ``status``.
        now: Hours from the start of the break, or a date and time.
        seed: The seed of the full planner, which runs only if a few changes are not enough.
        effort: More tries more changes. Default 1.
        progress: Called with the name of a phase and the fraction of it that is done.

    Returns:
        A result with one or two plans, each with its ``changes``: the least change that was found
        to meet the limits, and where that leaves something new failed, one that mends it too.
        The ``recommended`` plan also has the changes that lower the total enough to be worth it.

    Raises:
        InputError: If the work order or the time does not fit the problem.
    """
    from jaxfleet.formats.work_orders import checked_now, read_work_order
    from jaxfleet.replanning import replanned

    _check_problems([problem])
    settings: dict[str, Any] = {"seed": seed, "effort": effort, "progress": progress}
    data, options = _data(problem), Options(**settings)
    hours = checked_now(data, now)
    with collected_warnings() as warnings:
        issued = read_work_order(data, work_order, problem.origin.dialect, to_replan=True)
        result = replanned(data, issued, hours, options)
    if shortfall := result.shortfall:
        nearest = replace(shortfall.nearest, warnings=tuple(warnings))
        return replace(result, shortfall=replace(shortfall, nearest=nearest))
    warned = partial(replace, warnings=tuple(warnings))
    best = result.recommended and warned(result.recommended)
    return replace(result, plans=tuple(map(warned, result.plans)), recommended=best)


@outside_any_mesh
def campaign(
    problem: Problem,
    *,
    policies: Policies = None,
    futures: int = 1000,
    missions: int | Sequence[Mapping[str, Any]] | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Campaign:
    """Simulate many missions under some policies of maintenance, all on the same random futures.

    Args:
        problem: The problem.
        policies: Any of ``run-to-failure``, ``fixed-age``, ``next-mission`` and ``look-ahead``;
            by default all. A JAX function of a fleet and a break is one too, if it returns levels
            or ``logits[component, level]``. A mapping gives them names.
        futures: How many futures to simulate.
        missions: Their number, or a mapping for each, in place of the problem's own.
        seed: A future's luck depends only on this and on its number.
        progress: Called with the name of a phase and the fraction of it that is done.

    Raises:
        InputError: If a setting is wrong, or the problem lacks what a campaign needs.
        Interrupted: On Ctrl-C, with the campaign of the futures that are done.
    """
    from jaxfleet.campaigns import run_campaign

    _check_problems([problem])
    problem = problem if missions is None else problem.replace(missions=missions)
    return run_campaign(_data(problem), policies, futures, seed, progress)


@outside_any_mesh
def fit_history(
    log: Source,
    *logs: Source,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    events: Mapping[str, Any] | None = None,
    holds: Mapping[Any, str] | None = None,
    since: Any = None,
    until: Any = None,
    after_failure: Literal["repair", "replace"] = "repair",
    start: Literal["auto", "new", "unknown"] = "auto",
    gaps: bool | None = None,
    where: Mapping[str, Any] | None = None,
    without: Mapping[str, Any] | None = None,
    prior: Source = None,
    pool: Literal["auto", "none"] = "auto",
    confidence: float = 0.95,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "HistoryFit":
    """Fit a Weibull life and Kijima's two factors to each group of a maintenance log.

    Args:
        log: A path, a data frame or a list of dicts, with ``unit``, ``time`` and ``event``, and
            optionally ``type``, ``subsystem``, ``component``, ``position`` and ``count``.
        logs: Further tables of the same log.
        columns: The tables' heading for each column, and under ``"ignore"`` those not to read.
        events: The log's own words, such as ``{"failed": -1, "serviced": ["PM", "OH"]}``.
        holds: For a table all of whose rows are one event, that event, under the table's file name
            or its place among the tables, from 0.
        since: When failures began to be logged, as a date or a meter reading.
        until: When the log ends. By default each unit's record ends at its last row.
        after_failure: What follows a failure if no replacement is logged at the same time.
        start: Whether the parts were ``new``, or of ``unknown`` age, when a unit's record begins.
            ``auto`` decides from the log, and the fit's ``start`` and ``notes`` say how.
        gaps: Whether ``time`` is the time since the unit's row before.
        where: Read only the rows with one of some values under a heading: ``{"Stage": "Done"}``.
        without: Leave out the rows with one of some values, given in the same way.
        prior: A table of what you know: ``subsystem``, optionally ``type`` and ``shape``, ``scale``
            or ``mtbf``, and ``worth``, the number of failures that it weighs as.
        pool: With ``auto``, a group with fewer than 20 failures borrows from the others. With
            ``none``, each is fitted by itself, by maximum likelihood.
        confidence: The confidence level of the intervals.
        day_first: For dates such as 03/04/2024, where none of them shows it.
        decimal: The decimal mark, and ``encoding`` the code page, where the files do not show them.

    Raises:
        InputError: With every mistake in the tables. A group with no estimate is not one.
    """
    from jaxfleet.formats.logs import LogSettings, fitted_log, log_dialect

    several = isinstance(log, list | tuple) and log and not isinstance(log[0], Mapping)
    settings = LogSettings(
        events=events,
        holds=holds,
        since=since,
        until=until,
        after_failure=after_failure,
        confidence=confidence,
        start=start,
        gaps=gaps,
        prior=prior,
        pool=pool,
    )
    sources = [*(log if several else [log]), *logs]
    dialect = log_dialect(
        columns=columns,
        where=where,
        without=without,
        day_first=day_first,
        decimal=decimal,
        encoding=encoding,
    )
    return fitted_log(sources, dialect, settings)[1]


@outside_any_mesh
def save(problem: Problem, result: Result | Plan | Campaign, folder: str | PathLike[str]) -> None:
    """Write what ``--out`` writes: result, report, pictures and work orders.

    The files of an earlier run in the folder are replaced or removed. One that was changed since
    is moved to a subfolder ``kept-1``, ``kept-2`` and so on. Other files are left alone. A run that
    was interrupted replaces nothing: beside an earlier one, it goes to ``interrupted-1`` and so on.

    Args:
        problem: The problem that was planned.
        result: Its result, its campaign, or one plan, whose files are those of ``evaluate``.
        folder: Where to write; created if need be.

    Raises:
        InputError: If the result is of another problem, the folder cannot be written, or a file
            to be written is an input of the problem.
    """
    from jaxfleet.report import campaign_contents, contents, plan_contents, problem_of

    # Everything is made in memory first, so that a refusal leaves the earlier run as it was.
    data, inputs = _data(problem), problem.origin.paths
    if isinstance(result, Campaign):
        files = campaign_contents(data, result)
        OutputFolder(folder, "campaign", inputs).for_run(result.interrupted).fill(files)
    elif isinstance(result, Plan):
        data = problem_of(data, result, within_bounds=False)
        files = plan_contents(data, result, "evaluated", "Evaluated plan")
        OutputFolder(folder, "evaluate", inputs).fill(files)
    else:
        files = contents(data, result)
        OutputFolder(folder, "plan", inputs).for_run(result.interrupted).fill(files)


def _check_problems(problems: Sequence[Any]) -> None:
    if wrong := [type(p).__name__ for p in problems if not isinstance(p, Problem)]:
        reason = f"give a Problem, from jaxfleet.load(path), not a {wrong[0]}"
        raise InputError(Mistake(reason, "problem"))


def _data(problem: Problem) -> ProblemData:
    """A copy, so that its action table, many times its own size, is freed with the call."""
    return replace(problem.data)
