"""Observed against fitted failures, over the time of the histories."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxfleet.fitting import HistoryFit
from jaxfleet.life import cumulative_hazard
from jaxfleet.report._colours import BLUE, ORANGE
from jaxfleet.report._figure import as_label, panels

_POINTS = 60


def failures_plot(fit: HistoryFit, dated: bool, groups: Sequence[int]) -> Figure:
    """One panel for each of these groups."""

    def draw(axes: Axes, group: int) -> None:
        _draw(axes, fit, group)
        axes.set_xlabel(("Days" if dated else "Running") + " since the record began")

    return panels(groups, draw, "Failures so far", "Lines close together mean that the model fits")


def _draw(axes: Axes, fit: HistoryFit, group: int) -> None:
    stretches = fit.detail.stretches
    of_group = (stretches.group == group) & (stretches.length > stretches.unwatched)
    end = stretches.end[of_group]
    age = fit.detail.ends[of_group]
    watched = (stretches.length - stretches.unwatched)[of_group]
    times = np.linspace(0, end.max(), _POINTS)

    def hazard_by(time: float) -> float:
        ages = np.maximum(age - np.clip(end - time, 0, watched), 0)
        return float(cumulative_hazard(ages, fit.shape[group], fit.scale[group]).sum())

    fitted = np.array(list(map(hazard_by, times))) - hazard_by(0)
    failures = np.sort(end[stretches.fails[of_group]])
    steps = (
        np.concatenate([[0], failures, times[-1:]]),
        np.minimum(np.arange(len(failures) + 2), len(failures)),
    )
    axes.step(*steps, where="post", color=ORANGE, label="Observed")
    axes.plot(times, fitted, color=BLUE, label="Fitted")
    figures = f"shape {fit.shape[group]:.3g}, scale {float(f'{fit.scale[group]:.4g}'):,.12g}"
    axes.set_title(f"{as_label(fit.group[group])}\n{figures}", loc="left", fontsize=10)
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: f"{time:,.10g}"))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
