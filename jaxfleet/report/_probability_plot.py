"""Weibull probability plots: the records as points, and the fit as a straight line."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxfleet.fitting import Records, WeibullFit, critical_value, empirical_hazard
from jaxfleet.life import Uncertainty
from jaxfleet.report._colours import BLUE, ORANGE
from jaxfleet.report._figure import as_label, panels


def probability_plot(records: Records, fit: WeibullFit, groups: Sequence[int]) -> Figure:
    """One panel for each of these groups of a grouped fit."""

    def draw(axes: Axes, group: int) -> None:
        _draw(axes, records.where(records.group == group), fit, group)

    return panels(
        groups, draw, "Share failed", "Points close to the line mean that a Weibull life fits"
    )


def _draw(axes: Axes, records: Records, fit: WeibullFit, group: int) -> None:
    shape, scale = fit.shape[group], fit.scale[group]
    ages, hazard = empirical_hazard(records, shape, scale)
    first, last = np.log([ages[0], records.time[records.parts > 0].max()])
    margin = 0.05 * (last - first) + 0.1 / max(shape, 1)
    log_age = np.linspace(first - margin, last + margin, 60)
    line = shape * (log_age - np.log(scale))
    errors = Uncertainty(*(values[group] for values in fit._uncertainty))  # noqa: SLF001
    reach = critical_value(fit.confidence) * errors.log_cumulative_hazard_error(shape, line / shape)

    axes.plot(ages, np.log(hazard), "o", color=ORANGE, markersize=4, label="Failures")
    axes.plot(np.exp(log_age), line, color=BLUE, label="Fit")
    band = f"{100 * fit.confidence:g}% interval of the fit"
    axes.fill_between(
        np.exp(log_age), line - reach, line + reach, color=BLUE, alpha=0.13, linewidth=0, label=band
    )
    _age_axis(axes, *np.exp(log_age[[0, -1]]))
    shown = [*np.log(hazard[[0, -1]]), line[0], line[-1]]
    _share_axis(axes, min(shown) - 0.5, max(shown) + 0.5)
    name = as_label(str(records.names[group])) if records.names else ""
    parts = fit.failures[group] + fit.censored[group]
    figures = f"shape {shape:.3g}, scale {_plain(float(f'{scale:.4g}'))}"
    figures += f"; {fit.failures[group]:,} of {parts:,} failed"
    axes.set_title(f"{name}\n{figures}".strip(), loc="left", fontsize=10)


def _plain(number: float, _: object = None) -> str:
    return f"{number:,.0f}" if 1e3 <= number < 1e9 else f"{number:.5g}"


def _age_axis(axes: Axes, youngest: float, oldest: float) -> None:
    axes.set(xscale="log", xlim=(youngest, oldest), xlabel="Age")
    decades = np.log10(oldest / youngest)
    if decades < 0.9:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    else:
        steps = (1, 2, 5) if decades < 2.2 else (1,)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=7))
    axes.xaxis.set_major_formatter(_plain)
    axes.xaxis.set_minor_locator(ticker.NullLocator())


def _share_axis(axes: Axes, bottom: float, top: float) -> None:
    """Label log H with the share failed, 1 - exp(-H), leaving out labels that would crowd."""
    small = [step * 10.0**-power for power in range(1, 16) for step in (1, 5, 2)]
    heights: list[float] = []
    labels = []
    for share in sorted([0.9, *small, 0.99, 0.999], key=lambda s: f"{s:e}"[0] != "1"):
        height = np.log(-np.log1p(-share))
        clear = all(abs(height - other) > (top - bottom) / 13 for other in heights)
        if bottom <= height <= top and clear:
            heights.append(height)
            labels.append(f"{100 * share:g}%")
    axes.set_yticks(heights, labels)
    axes.set_ylim(bottom, top)
