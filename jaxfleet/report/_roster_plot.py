"""The picture of a roster: a row for each person, a colour for each unit, and hours off shaded."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from jaxfleet.formats.people import Spells
from jaxfleet.report._colours import MUTED, OFF_DUTY, ORANGE, PALETTE
from jaxfleet.report._figure import LONGEST_TITLE, as_label, new_figure, png
from jaxfleet.staff import HOURS_A_DAY, WEEKDAYS, Clock, Staff

_MOST_NAMED, _MOST_LABELLED = 100, 40  # rows
_LETTERS_ACROSS = 170  # of a bar's label that the whole width holds
_TICK_STEPS, _MOST_TICKS = (1, 2, 3, 6, 12, 24, 48, 168, 336, 672), 12  # hours
_PALE = 0.25  # the opacity of a job while it rests


class Bar(NamedTuple):
    """A job. Those with one ``label`` have one colour."""

    label: str
    people: Sequence[str]
    start: float
    end: float


class Chart(NamedTuple):
    """What there is to draw. Without the ``staff``, their hours are not known."""

    bars: Sequence[Bar]
    staff: Staff | None
    clock: Clock
    max_time: float | None
    time_heading: str

    @property
    def rows(self) -> list[str]:
        """The people, and a last row if some work needs nobody."""
        busy = dict.fromkeys(person for bar in self.bars for person in bar.people)
        nobody = [""] * any(not bar.people for bar in self.bars)
        return [*(self.staff.names if self.staff else busy), *nobody]


def roster_png(chart: Chart, title: str) -> bytes:
    """The chart as a picture of its own."""
    rows = chart.rows
    letters = max(map(len, map(as_label, rows)), default=0)
    figure = new_figure(
        12 + 0.1 * letters, 1.6 + min(0.36 * len(rows), 3 + 0.13 * min(len(rows), _MOST_NAMED))
    )
    figure.suptitle(as_label(title, LONGEST_TITLE), x=0.01, ha="left", size=11)
    draw_roster(figure.subplots(), chart)
    return png(figure)


def _box(row: int, start: float, end: float, half: float) -> list[tuple[float, float]]:
    return [(start, row - half), (end, row - half), (end, row + half), (start, row + half)]


def draw_no_work(axes: Axes) -> None:
    """A note in place of a schedule that is empty."""
    axes.set_axis_off()
    place: dict[str, Any] = {"transform": axes.transAxes, "ha": "center", "color": MUTED}
    axes.text(0.5, 0.5, "No unit spends time in the workshop.", **place)


def draw_limit(axes: Axes, max_time: float | None, end: float) -> float:
    """Mark ``max_time`` on a schedule that has this end, and return the last time to show."""
    # A limit far beyond the end would squeeze the bars.
    if max_time is None or max_time > 1.5 * end:
        return end
    axes.axvline(max_time, color=ORANGE, linestyle="--", linewidth=1.2)
    axes.set_title("Dashed line: max_time", loc="right", size=9, color=ORANGE)
    return max(end, max_time)


def draw_roster(axes: Axes, chart: Chart) -> None:
    """Each person's jobs."""
    if not (end := max((bar.end for bar in chart.bars), default=0)):
        draw_no_work(axes)
        return
    end = 1.01 * draw_limit(axes, chart.max_time, end)
    rows = {name: row for row, name in enumerate(chart.rows)}
    shaded = bool(chart.staff) and _shade_hours_off(axes, chart, end)
    _draw_bars(axes, chart, rows, end)
    named = list(rows)[:: math.ceil(len(rows) / _MOST_NAMED)]
    axes.set_yticks(
        [rows[name] for name in named], [as_label(name or "(nobody)") for name in named]
    )
    axes.tick_params(axis="y", length=0, labelsize=9 if len(named) <= 50 else 7.5)
    axes.grid(False, axis="y")
    axes.set(xlim=(0, end), ylim=(len(rows) - 0.5, -0.5))
    heading = as_label(chart.time_heading)
    if chart.clock.start:
        axes.set_xticks(*_dated_ticks(chart.clock, end))
        heading = f"From {chart.clock.in_words(0)}"
    axes.set_xlabel(f"{heading}. A unit keeps its colour" + "; grey is time off" * shaded)


def _shade_hours_off(axes: Axes, chart: Chart, end: float) -> bool:
    assert chart.staff is not None
    boxes = []
    for row in range(len(chart.staff.names)):
        begins, ends = chart.staff.shifts([row])
        off = zip(np.append(0, ends), np.minimum(np.append(begins, end), end), strict=True)
        boxes += [_box(row, first, last, 0.5) for first, last in off if first < last]
    axes.add_collection(PolyCollection(boxes, facecolor=OFF_DUTY, linewidth=0, zorder=0))
    return bool(boxes)


def _draw_bars(axes: Axes, chart: Chart, rows: dict[str, int], end: float) -> None:
    spells, numbers = chart.staff and Spells(chart.staff), dict[str, int]()
    whole, worked = list[tuple[Any, str]](), list[tuple[Any, str]]()
    for label, people, start, stop in sorted(chart.bars, key=lambda bar: bar.start):
        colour = PALETTE[numbers.setdefault(label, len(numbers)) % len(PALETTE)]
        stretches = spells.of(people, start, stop) if spells else [(start, stop)]
        first, last = max(stretches, key=lambda stretch: stretch[1] - stretch[0])
        text = as_label(label)
        fits = (
            len(rows) <= _MOST_LABELLED and (last - first) / end * _LETTERS_ACROSS > len(text) + 0.5
        )
        for row in (rows[person] for person in people or [""]):
            whole += [(_box(row, start, stop, 0.2), colour)] * (len(stretches) > 1)
            worked += [(_box(row, *stretch, 0.38), colour) for stretch in stretches]
            if fits:
                axes.text(
                    (first + last) / 2,
                    row,
                    text,
                    size=7,
                    color="white",
                    ha="center",
                    va="center_baseline",
                )
    edge = 0.4 if len(worked) < 20 * _LETTERS_ACROSS else 0
    for pairs, look in (
        (whole, {"alpha": _PALE, "lw": 0}),
        (worked, {"lw": edge, "edgecolor": "white"}),
    ):
        boxes, colours = zip(*pairs, strict=True) if pairs else ((), ())
        axes.add_collection(PolyCollection(boxes, facecolors=colours, **look))


def _dated_ticks(clock: Clock, end: float) -> tuple[list[float], list[str]]:
    """At round times of day, with the day's name where it begins."""
    assert clock.start is not None
    step = next((step for step in _TICK_STEPS if end / step <= _MOST_TICKS), end / _MOST_TICKS)
    midnight = clock.midnight(clock.start.date())
    times, labels, day = [], [], None
    for time in map(clock.elapsed, np.arange(midnight, clock.wall(end), step).tolist()):
        if time >= 0 and (moment := clock.moment(time)):
            name = f"{WEEKDAYS[moment.weekday()]} {moment:%m-%d}" * (moment.date() != day)
            times.append(time)
            labels.append(name if step >= HOURS_A_DAY else f"{moment:%H:%M}\n{name}")
            day = moment.date()
    return times, labels
