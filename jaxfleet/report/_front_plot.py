"""The picture of the front."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from jaxfleet._core import amount
from jaxfleet.problem import Result
from jaxfleet.report._bound import bound_corners, drawn_plans
from jaxfleet.report._colours import BLUE, GREEN, MUTED, ORANGE
from jaxfleet.report._figure import LONGEST_TITLE, as_label, new_figure, png
from jaxfleet.report._words import left_off_in_words


def label_front(axes: Axes, cost: str = "Cost") -> None:
    """Cost across, and capability up in percent."""
    axes.set_xlabel(as_label(cost))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda cost, _: f"{cost:,.12g}"))
    label_capability(axes)


def label_capability(axes: Axes) -> None:
    """Capability up, in percent."""
    axes.set_ylabel("Capability")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda chance, _: f"{100 * chance:.12g}%"))


def front_png(result: Result) -> bytes:
    """The front as a picture of its own."""
    figure = new_figure(8, 4.8)
    draw_front(figure.subplots(), result)
    return png(figure)


def draw_front(axes: Axes, result: Result) -> None:
    """The plans, the options among them, and the proven bound."""
    points = np.array([(plan.cost, plan.capability) for plan in drawn_plans(result)])
    if len(corners := bound_corners(result)):
        axes.plot(*corners.T, color=MUTED, lw=1, label="Proven bound: no plan lies above it")
    if intervals := [p.capability_interval for p in drawn_plans(result) if p.capability_interval]:
        band = "95% interval from the fitted lives"
        axes.fill_between(
            points[:, 0], *np.transpose(intervals), color=BLUE, alpha=0.12, lw=0, label=band
        )
    size = 4.5 if len(points) <= 150 else 2
    axes.plot(*points.T, "o", color=BLUE, markersize=size, label="Plans")
    options = points[list(result.options)]
    axes.plot(*options.T, "o", color=ORANGE, markersize=14, mec="white", label="Options")
    for number, (cost, capability) in enumerate(options, 1):
        axes.text(
            cost, capability, str(number), color="white", size=8, ha="center", va="center_baseline"
        )
    if best := result.recommended:
        point = best.cost, best.capability
        axes.plot(*point, "*", color=GREEN, markersize=17, mec="white", label="Recommended")
    label_front(axes, result.labels.of_cost())
    if len(points) == 1:  # The bound is within rounding of it, and would set the scale.
        axes.set(xlim=(0, 2 * points[0, 0] or 1), ylim=(0, 1.05))
    span = f"{amount(points[0, 0])} to {amount(points[-1, 0])}"
    title = f"{len(points):,} plans, costing {span}" if len(points) > 1 else "One plan"
    title = (
        ": ".join(filter(None, [result.labels.name, title])) + " (interrupted)" * result.interrupted
    )
    axes.set_title(as_label(title, LONGEST_TITLE), loc="left")
    if len(points) < len(result.plans):
        words = as_label(left_off_in_words(result), LONGEST_TITLE)
        axes.text(0.98, 0.03, words, transform=axes.transAxes, ha="right", color=MUTED, size=9)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.07), frameon=False)
