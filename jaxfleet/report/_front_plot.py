"""The picture of the front."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter
from numpy.typing import NDArray

from jaxfleet._result import Result
from jaxfleet.report._figure import BLUE, MUTED, ORANGE, new_figure, png
from jaxfleet.report._words import amount

_MOST_STEPS = 2000


def bound_corners(result: Result) -> NDArray[np.float64]:
    """Cost and capability at the corners of the bound's steps, over the costs of the plans.

    Where there are more steps than can be seen, neighbours are merged into the highest of them,
    so that what is drawn is still a bound.
    """
    if not len(result.bound) or not result.plans:
        return np.zeros((0, 2))
    cheapest = min(result.plans[0].cost, result.plans[0].cost_bound or np.inf)
    dearest = result.plans[-1].cost
    first, last = np.searchsorted(result.bound[:, 0], [cheapest, dearest], side="right")
    costs, capabilities = result.bound[max(first - 1, 0) : max(last, 1)].T
    cells = np.searchsorted(np.linspace(cheapest, dearest, _MOST_STEPS), costs)
    starts = np.unique(cells, return_index=True)[1]
    edges = np.maximum(np.append(costs[starts], max(dearest, costs[-1])), cheapest)
    heights = np.maximum.reduceat(capabilities, starts)
    return np.column_stack([np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)])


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
    points = np.array([(plan.cost, plan.capability) for plan in result.plans])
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
    axes.legend(loc="lower right", frameon=False, labelspacing=0.8)
    return png(figure)
