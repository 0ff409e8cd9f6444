"""Results for a notebook: as tables, and drawn into the user's own axes."""

from typing import Any

import numpy as np

from jaxfleet._core import InputError, Mistake, listed, outside_any_mesh, quoted
from jaxfleet.api._problem import Problem
from jaxfleet.campaigns import Campaign
from jaxfleet.fitting import HistoryFit
from jaxfleet.formats.lives import fit_columns
from jaxfleet.formats.results import campaign_columns, component_columns, plan_columns
from jaxfleet.formats.work_orders import work_order
from jaxfleet.problem import Job, Operation, Plan, ProblemData, Result
from jaxfleet.scheduling.people import JobSchedule, ScheduledJob


@outside_any_mesh
def table(thing: Any, plan: Plan | None = None) -> dict[str, list[Any]]:
    """A dict of columns by name, for ``pandas.DataFrame`` or ``polars.DataFrame``.

    Args:
        thing: A ``Result``, for its plans; a ``Plan``, for its operations or jobs; a ``Problem``,
            for its components in component order; a ``Campaign``, for each policy's missions; a
            ``HistoryFit``, for its groups; or a ``JobSchedule``, for its jobs.
        plan: With a problem, this plan's work order.

    Raises:
        InputError: For anything else, and for a plan of another problem.
    """
    if isinstance(thing, Problem) and plan is not None:
        _, headings, rows = work_order(_data_for(thing, plan), plan)
        columns = _from_rows(headings, rows)
        hidden = "issued", "issued_end", "format"
        return {name: cells for name, cells in columns.items() if name not in hidden}
    if plan is None:
        if isinstance(thing, Plan | JobSchedule) and thing.jobs is not None:
            rows = [[*job._replace(people="; ".join(job.people))] for job in thing.jobs]  # type: ignore[arg-type]
            return _from_rows((Job if isinstance(thing, Plan) else ScheduledJob)._fields, rows)
        if isinstance(thing, Plan):
            return _from_rows(Operation._fields, thing.operations)
        if isinstance(thing, Problem):
            return component_columns(thing.data)
        if isinstance(thing, Result):
            return plan_columns(thing)
        if isinstance(thing, Campaign):
            return campaign_columns(thing)
        if isinstance(thing, HistoryFit):
            return fit_columns(thing)
    raise _neither("a Result, a Plan, a Problem, a Campaign or a HistoryFit", thing)


@outside_any_mesh
def plot(thing: Any, plan: Plan | None = None, *, ax: Any = None, show: str = "cost") -> Any:
    """Draw into matplotlib axes, and return them. No setting of matplotlib is changed.

    Args:
        thing: A ``Result``, for its front; a ``Plan``, for its Gantt chart; or a ``Campaign``.
        plan: With a ``Problem``, this plan's Gantt chart with the time limit.
        ax: The axes; by default pyplot's current ones.
        show: Of a campaign, ``cost``, ``capability`` or ``failures`` by mission.

    Raises:
        InputError: For anything else, and for a result with no plans.
    """
    from jaxfleet.report import FIGURES, draw_campaign, draw_front, draw_gantt

    if show not in (choices := list(FIGURES) if isinstance(thing, Campaign) else ["cost"]):
        raise InputError(Mistake(f"{quoted(show)} cannot be drawn; give {listed(choices)}", "show"))
    if not isinstance(thing, (Result, Plan, Campaign) if plan is None else Problem):
        raise _neither("a Result, a Plan or a Campaign", thing)
    if isinstance(thing, Result) and thing.shortfall:
        raise InputError(f"the result has no plans to draw. {thing.shortfall.message}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    if isinstance(thing, Problem):
        assert plan is not None
        draw_gantt(ax, plan, _data_for(thing, plan))
    elif isinstance(thing, Plan):
        draw_gantt(ax, thing, None)
    elif isinstance(thing, Result):
        draw_front(ax, thing)
    else:
        draw_campaign(ax, thing, show)
    return ax


def _data_for(problem: Problem, plan: Any) -> ProblemData:
    from jaxfleet.report import problem_of

    if not isinstance(plan, Plan):
        raise InputError(
            Mistake(f"give a Plan, not a {type(plan).__name__}; axes go under ax=", "plan")
        )
    return problem_of(problem.data, plan, within_bounds=False)


def _neither(kinds: str, thing: Any) -> InputError:
    return InputError(f"give {kinds}, or a Problem and a Plan; not a {type(thing).__name__}")


def _from_rows(headings: Any, rows: Any) -> dict[str, list[Any]]:
    """polars wants one type in a column, so whole numbers among floats become floats."""
    columns = {heading: [row[i] for row in rows] for i, heading in enumerate(headings)}
    for heading, cells in columns.items():
        if any(isinstance(cell, float | np.floating) for cell in cells):
            columns[heading] = [None if cell is None else float(cell) for cell in cells]
    return columns
