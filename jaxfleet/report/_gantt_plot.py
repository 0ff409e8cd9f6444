"""The picture of one plan's schedule: a row for each unit, a look for each station."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from jaxfleet.problem import Plan, ProblemData
from jaxfleet.report._colours import INK, PALETTE
from jaxfleet.report._figure import LONGEST_TITLE, as_label, new_figure, png
from jaxfleet.report._roster_plot import (
    Bar,
    Chart,
    draw_limit,
    draw_no_work,
    draw_roster,
    roster_png,
)
from jaxfleet.staff import Clock

# With more rows than these, the units' names and the bays' numbers would overlap.
_MOST_NAMED_UNITS, _MOST_ROWS_WITH_BAYS = 100, 40
# Once the colours are used up, they come again with a pattern: enough for the most stations.
_HATCHES = "////", "....", "\\\\\\\\", "xxxx", "----", "||||", "++++", "ooo"
_PATTERNS = [(None, "white"), *((hatch, ink) for ink in ("white", INK) for hatch in _HATCHES)]
_KEYS_TO_A_COLUMN = 40  # of the legend


def _rows_and_stations(plan: Plan, problem: ProblemData | None) -> tuple[dict[str, int], list[str]]:
    """The units that enter the workshop, and the stations that they visit, each in their order."""
    busy = {op.unit for op in plan.operations}
    rows = {unit: row for row, unit in enumerate(unit for unit in plan.order if unit in busy)}
    used = dict.fromkeys(op.station for op in plan.operations)
    return rows, [station for station in (problem.stations if problem else used) if station in used]


def _looks(stations: list[str], problem: ProblemData | None) -> dict[str, dict[str, Any]]:
    """How each station is drawn. No two are alike, and in a problem's plans each keeps its own."""
    looks = {}
    for number, name in enumerate(problem.stations if problem else stations):
        turn, colour = divmod(number, len(PALETTE))
        hatch, ink = _PATTERNS[turn % len(_PATTERNS)]
        looks[name] = {"facecolor": PALETTE[colour], "hatch": hatch, "edgecolor": ink}
    return looks


def _legend_columns(stations: list[str]) -> int:
    return max(1, math.ceil(len(stations) / _KEYS_TO_A_COLUMN))


def _roster(plan: Plan, problem: ProblemData | None) -> Chart:
    bars = [Bar(job.unit, job.people, job.start, job.end) for job in plan.jobs or ()]
    heading = plan.labels.of_time("Time")
    if problem is None or problem.workforce is None:
        return Chart(bars, None, Clock(), None, heading)
    staff, clock = problem.workforce.place.staff, problem.clock
    return Chart(bars, staff, clock, problem.limits.max_time, heading)


def gantt_png(problem: ProblemData, plan: Plan, title: str) -> bytes:
    """The Gantt chart as a picture of its own."""
    if plan.jobs is not None:
        return roster_png(_roster(plan, problem), title)
    rows, stations = _rows_and_stations(plan, problem)
    height = min(0.36 * len(rows), 3 + 0.13 * min(len(rows), _MOST_NAMED_UNITS))
    unit_letters, station_letters = (
        max(map(len, map(as_label, names)), default=0) for names in (rows, stations)
    )
    columns = _legend_columns(stations)
    figure = new_figure(
        8.2 + 0.1 * unit_letters + columns * (0.8 + 0.1 * station_letters),
        max(1.5 + height, 1.3 + 0.24 * math.ceil(len(stations) / columns)),
    )
    figure.suptitle(as_label(title, LONGEST_TITLE), x=0.01, ha="left", size=11)
    draw_gantt(figure.subplots(), plan, problem)
    return png(figure)


def draw_gantt(axes: Axes, plan: Plan, problem: ProblemData | None) -> None:
    """The units that enter the workshop, in their order. The problem adds its time limit."""
    if plan.jobs is not None:
        draw_roster(axes, _roster(plan, problem))
        return
    rows, stations = _rows_and_stations(plan, problem)
    if not rows:
        draw_no_work(axes)
        return

    sparse = len(rows) <= _MOST_NAMED_UNITS
    half = 0.38 if sparse else 0.5
    looks, bars = _looks(stations, problem), {station: list[Any]() for station in stations}
    for unit, station, _, start, stop in plan.operations:
        low, high = rows[unit] - half, rows[unit] + half
        bars[station].append([(start, low), (stop, low), (stop, high), (start, high)])
    edge = 0.6 if len(rows) <= _MOST_ROWS_WITH_BAYS else 0
    for station, corners in bars.items():
        axes.add_collection(PolyCollection(corners, lw=edge, **looks[station]))
    end = draw_limit(axes, problem.limits.max_time if problem else None, plan.makespan)
    shared = {op.station for op in plan.operations if op.bay > 1}
    numbered = bool(shared) and len(rows) <= _MOST_ROWS_WITH_BAYS
    for unit, station, bay, start, stop in plan.operations if numbered else ():
        if station in shared and stop - start > end / 70:
            place = (start + stop) / 2, rows[unit]
            # A plain patch keeps the number clear of a pattern.
            patch = {"facecolor": looks[station]["facecolor"], "linewidth": 0, "pad": 0.5}
            text = axes.text(*place, str(bay), size=8, ha="center", va="center_baseline")
            text.set(color="white", bbox=patch if looks[station]["hatch"] else None)

    named = list(rows)[:: 1 if sparse else math.ceil(2 * len(rows) / _MOST_NAMED_UNITS)]
    axes.set_yticks([rows[unit] for unit in named], [as_label(unit) for unit in named])
    axes.tick_params(axis="y", length=0, labelsize=9 if len(named) <= 50 else 7.5)
    axes.set(xlim=(0, 1.02 * end), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel(
        as_label(plan.labels.of_time("Time")) + "; the number on a bar is its bay" * numbered
    )
    axes.legend(
        handles=[Patch(label=as_label(name), **looks[name]) for name in stations],
        title="Station",
        ncols=_legend_columns(stations),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        handleheight=1.1,
        labelspacing=0.3,
        frameon=False,
    )
