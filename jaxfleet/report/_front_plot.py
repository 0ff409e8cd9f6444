"""The picture of the front."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from jaxfleet._core._figures import amount
from jaxfleet.problem._result import Result
from jaxfleet.report._bound import bound_corners, drawn_plans
from jaxfleet.report._colours import BLUE, MUTED, ORANGE
from jaxfleet.report._figure import new_figure, png
from jaxfleet.report._words import left_off_in_words


def label_front(axes: Axes) -> None:
    """Cost across, and capability up in percent."""
    axes.set_xlabel("Cost")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda cost, _: f"{cost:,.12g}"))
    label_capability(axes)


def label_capability(axes: Axes) -> None:
    """Capability up, in percent."""
    axes.set_ylabel("Capability")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda chance, _: f"{100 * chance:.12g}%"))


def front_png(result: Result) -> bytes:
    """The plans, the options among them, and the proven bound."""
    figure = new_figure(8, 4.8)
    axes = figure.subplots()
    points = np.array([(plan.cost, plan.capability) for plan in drawn_plans(result)])
    if len(corners := bound_corners(result)):
        axes.plot(*corners.T, color=MUTED, lw=1, label="Proven bound: no plan lies above it")
    size = 4.5 if len(points) <= 150 else 2
    axes.plot(*points.T, "o", color=BLUE, markersize=size, label="Plans")
    options = points[list(result.options)]
    axes.plot(*options.T, "o", color=ORANGE, markersize=14, mec="white", label="Options")
    for number, (cost, capability) in enumerate(options, 1):
        axes.text(
            cost, capability, str(number), color="white", size=8, ha="center", va="center_baseline"
        )
    label_front(axes)
    span = f"{amount(points[0, 0])} to {amount(points[-1, 0])}"
    title = f"{len(points):,} plans, costing {span}" if len(points) > 1 else "One plan"
    axes.set_title(title + (" (interrupted)" if result.interrupted else ""), loc="left")
    if len(points) < len(result.plans):
        words = left_off_in_words(result)
        axes.text(0.98, 0.03, words, transform=axes.transAxes, ha="right", color=MUTED, size=9)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return png(figure)
