"""A campaign mission by mission: a line for each policy."""

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxfleet.campaigns import POLICIES, Campaign
from jaxfleet.report._colours import BLUE, GREEN, MUTED, ORANGE, PALETTE
from jaxfleet.report._figure import as_label, new_figure, png

FIGURES = {
    "cost": "Mean cost",
    "capability": "Mean capability",
    "failures": "Mean number of failures",
}
# Where two policies do the same, their lines coincide, and only the markers tell them apart.
_LOOKS = dict(zip(POLICIES, [(MUTED, "x"), (ORANGE, "s"), (GREEN, "^"), (BLUE, "o")], strict=True))
_MOST_MARKERS = 40


def draw_campaign(axes: Axes, campaign: Campaign, figure: str, legend: bool = True) -> None:
    """One of the ``FIGURES``."""
    others = iter(PALETTE[3:] * len(campaign.policies))
    missions = range(1, len(campaign.policies[0].missions) + 1)
    for one in campaign.policies:
        colour, marker = _LOOKS.get(one.policy) or (next(others), "D")
        values = [getattr(mission, figure) for mission in one.missions]
        marker *= len(values) <= _MOST_MARKERS
        axes.plot(missions, values, color=colour, label=as_label(one.policy), marker=marker, ms=4)
    title = campaign.labels.of_cost(FIGURES[figure]) if figure == "cost" else FIGURES[figure]
    axes.set_title(as_label(title, 60), loc="left", size=11)
    axes.set_xlabel("Mission")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if figure == "capability":
        axes.yaxis.set_major_formatter(FuncFormatter(lambda chance, _: f"{100 * chance:.10g}%"))
    else:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axes.set_ylim(bottom=0)
    if legend:
        axes.legend(frameon=False)


def campaign_png(campaign: Campaign, *figures: str) -> bytes:
    """Some of the figures side by side, over one legend."""
    picture = new_figure(4.2 * len(figures), 3.7)
    for place, figure in enumerate(figures, 1):
        draw_campaign(picture.add_subplot(1, len(figures), place), campaign, figure, legend=False)
    keys = picture.axes[0].get_legend_handles_labels()
    picture.legend(*keys, loc="outside lower center", ncols=2 * len(figures), frameon=False)
    return png(picture)
