"""Pictures that compare the restarts of a search. Each stays readable for 10,000 of them."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from jaxfleet.problem import Ensemble
from jaxfleet.report._colours import BLUE, GREEN, MUTED, ORANGE, PALETTE
from jaxfleet.report._figure import new_figure, png
from jaxfleet.report._front_plot import label_capability, label_front

# The paper's Figures 6 and 8 show four runs.
_SHOWN = 4
_MOST_CURVES = 30


def ensemble_pngs(ensemble: Ensemble) -> dict[str, bytes]:
    """The pictures under their file names."""
    plots: dict[str, Callable[[Axes, Ensemble], str]] = {
        "hypervolume": _hypervolume,
        "convergence": _convergence,
        "attainment": _attainment,
        "fronts": _fronts,
        "capabilities": _capabilities,
    }
    pictures = {}
    for name, draw in plots.items():
        figure = new_figure(7.5, 4.5)
        axes = figure.subplots()
        axes.set_title(draw(axes, ensemble), loc="left")
        if labels := axes.get_legend_handles_labels()[1]:
            figure.legend(loc="outside lower center", ncols=len(labels), frameon=False)
        pictures[f"restarts-{name}.png"] = png(figure)
    return pictures


def restart_front(ensemble: Ensemble, restart: int) -> NDArray[np.float64]:
    """Rows of cost and capability: the places where a restart's attained capability steps up."""
    attained = ensemble.attained[restart]
    return np.column_stack([ensemble.costs, attained])[np.diff(attained, prepend=0) > 0]


def _hypervolume(axes: Axes, ensemble: Ensemble) -> str:
    volumes = ensemble.hypervolume
    few = len(volumes) <= 200
    axes.plot(volumes, "o", markersize=5 if few else 2, alpha=1 if few else 0.4, mew=0)
    axes.axhline(median := np.median(volumes), color=ORANGE, label=f"Median, {median:.6g}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel="Restart", ylabel="Hypervolume")
    return f"Hypervolume of each of {len(volumes):,} restarts"


def _convergence(axes: Axes, ensemble: Ensemble) -> str:
    generations, curves = ensemble.generations, ensemble.convergence
    low, median, high = np.quantile(curves, [0, 0.5, 1], axis=0)
    axes.fill_between(generations, low, high, color=BLUE, alpha=0.15, lw=0, label="Worst to best")
    lines = axes.plot(generations, curves[:_MOST_CURVES].T, color=BLUE, lw=0.6, alpha=0.5)
    lines[0].set_label("Restarts" if len(lines) == len(curves) else f"First {len(lines)} restarts")
    axes.plot(generations, median, ".-", color=ORANGE, lw=2, label="Median")
    axes.set(xlabel="Generation", ylabel="Hypervolume")
    return f"Convergence of {len(curves):,} restarts"


def _attainment(axes: Axes, ensemble: Ensemble) -> str:
    # Each curve is thinner than the one under it, so that all show where they coincide.
    for name, quantile, colour in ("Best", 1, GREEN), ("Median", 0.5, BLUE), ("Worst", 0, ORANGE):
        curve = ensemble.attainment(quantile)
        label = name if curve.any() else f"{name}: no plan"
        found = np.where(curve > 0, curve, np.nan)
        axes.step(
            ensemble.costs, found, where="post", color=colour, lw=1 + 4 * quantile, label=label
        )
    label_front(axes)
    return f"Capability attained by {len(ensemble.attained):,} restarts"


def _fronts(axes: Axes, ensemble: Ensemble) -> str:
    for restart in range(min(_SHOWN, len(ensemble.attained))):
        front = restart_front(ensemble, restart)
        label = f"Restart {restart}" + ("" if len(front) else ": no plan")
        axes.plot(*front.T, "o", markersize=2 * (_SHOWN - restart), mew=0, label=label)
    label_front(axes)
    return f"Fronts of {_which(ensemble)}"


def _capabilities(axes: Axes, ensemble: Ensemble) -> str:
    restarts = range(min(_SHOWN, len(ensemble.attained)))
    labels = []
    for restart in restarts:
        values = restart_front(ensemble, restart)[:, 1]
        labels.append(f"Restart {restart}\n{len(values)} points")
        if len(values):
            axes.boxplot(
                values,
                positions=[restart - 0.1],
                widths=0.25,
                whis=(0, 100),
                manage_ticks=False,
                medianprops={"color": MUTED, "linewidth": 2},
            )
            axes.plot(np.full(len(values), restart + 0.2), values, "_", color=PALETTE[restart])
    axes.set_xticks(restarts, labels)
    axes.set_xlim(-0.5, len(restarts) - 0.5)
    axes.grid(False, axis="x")
    label_capability(axes)
    return f"Spread of capability along the fronts of {_which(ensemble)}"


def _which(ensemble: Ensemble) -> str:
    count = len(ensemble.attained)
    return f"{count} restarts" if count <= _SHOWN else f"the first {_SHOWN} of {count:,} restarts"
