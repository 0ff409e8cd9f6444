"""A campaign in a planner's words, the same in the terminal and the report.

A cost never stands without the share of the missions that are completed for it.
"""

from jaxfleet._core import amount, counted, within_error
from jaxfleet.campaigns import Campaign, PolicyResult, Saving
from jaxfleet.problem import ProblemData
from jaxfleet.report._words import Table

_MOST_AGES = 12
_WORTH_A_WORD = 0.01  # of the missions


def share(fraction: float) -> str:
    """A share of the futures. One that is not all or none does not look it."""
    text = f"{100 * fraction:.1f}%"
    if 0 < fraction < 1 and text in ("0.0%", "100.0%"):
        return "<0.1%" if fraction < 0.5 else ">99.9%"
    return text


def _rounded(saving: Saving) -> list[float]:
    return [
        within_error(x, saving.high - saving.mean) for x in (saving.mean, saving.low, saving.high)
    ]


def _asks_capability(problem: ProblemData) -> bool:
    usual = problem.limits.min_capability
    return any([one.limits.get("min_capability", usual) for one in problem.missions] or [usual])


def answer(problem: ProblemData, campaign: Campaign) -> list[str]:
    """What looking ahead saves against today's practice, or else the dearest other policy."""
    others = [one for one in campaign.policies if one.saving]
    if not others:
        return []
    other = campaign[campaign.practice] if campaign.practice else max(others, key=lambda p: p.cost)
    assert other.saving is not None
    ahead, money = campaign["look-ahead"], campaign.labels.money
    name = f"today's practice ({other.policy})" if campaign.practice else other.policy
    mean, low, high = _rounded(other.saving)
    if low > 0:
        verdict = f"saves {money(mean)} against {name}"
    elif high < 0:
        verdict, (low, high) = f"costs {money(-mean)} more than {name}", (-high, -low)
    else:
        verdict = f"costs about the same as {name}"
    more = ahead.success - other.success
    at_odds = abs(more) > _WORTH_A_WORD and (more > 0) != (mean > 0) and low > 0
    lines = [
        f"Looking ahead {verdict}, {'but' if at_odds else 'and'} completes "
        f"{share(ahead.success)} of the missions against {share(other.success)}.",
        f"The 95% interval of the difference is {amount(low)} to {money(high)}, over "
        f"{counted(len(ahead.missions), 'mission')} and {campaign.futures:,} futures, "
        "which are the same for all policies.",
    ]
    if problem.lost_cost:
        lines.append(
            f"Both costs include {money(problem.lost_cost)} for each mission that is lost."
        )
    elif at_odds:
        each = float(f"{abs(mean / more) / len(ahead.missions):.2g}")
        lines.append(
            f"It is the better policy if a lost mission costs {'more' if more > 0 else 'less'} "
            f"than {money(each)}. To have that weighed, write lost_cost under [mission]."
        )
    return lines


def _at_home(policy: PolicyResult) -> float | None:
    """The mean number of units that stay home in a mission, if that is known."""
    means = [mission.home for mission in policy.missions if mission.home is not None]
    return sum(means) / len(means) if means else None


def unpriced_downtime(problem: ProblemData, campaign: Campaign) -> str | None:
    """A warning if units stay home and that costs nothing."""
    worst = max(campaign.policies, key=lambda one: _at_home(one) or 0)
    if problem.down_cost or (home := _at_home(worst) or 0) < _WORTH_A_WORD * len(problem.units):
        return None
    return (
        f"Under {worst.policy}, {amount(round(home, 2))} units stay home in a mean mission, and "
        "that costs nothing here, so too few spares look like a saving. To count it, write "
        "down_cost under [mission]."
    )


def policy_table(problem: ProblemData, campaign: Campaign) -> Table:
    """Each policy's cost and missions."""

    def row(one: PolicyResult) -> list[str]:
        cost = amount(within_error(one.cost, one.cost_error))
        error = amount(within_error(one.cost_error or 0, one.cost_error)) if one.cost_error else ""
        cells = [one.policy, cost, error, share(one.success), *[share(one.short)] * asks]
        saving = "{} ({} to {})".format(*map(amount, _rounded(one.saving))) if one.saving else ""
        return [*cells, *[saving] * paired]

    paired, asks = any(one.saving for one in campaign.policies), _asks_capability(problem)
    headings = ["Policy", campaign.labels.of_cost(), "Standard error", "Missions completed"]
    headings += ["Below min_capability"] * asks + ["Looking ahead saves"] * paired
    return headings, list(map(row, campaign.policies))


def budget_table(campaign: Campaign) -> Table:
    """What each policy's cost is made of, and how far it varies."""

    def row(one: PolicyResult) -> list[str]:
        assert one.cost_parts is not None and one.cost_range is not None
        costs = (*vars(one.cost_parts).values(), *one.cost_range)
        *parts, low, high = (amount(within_error(cost, one.cost_error)) for cost in costs)
        return [one.policy, *parts[: 4 + lost], f"{low} to {high}", f"{_at_home(one) or 0:,.1f}"]

    lost = any(one.cost_parts and one.cost_parts.lost for one in campaign.policies)
    headings = ["Policy", "Planned work", "Repairs", "Failures", "Downtime"]
    headings += ["Lost missions"] * lost + ["Total, in 9 futures of 10", "Units at home"]
    return headings, [row(one) for one in campaign.policies if one.cost_parts and one.cost_range]


def spares_table(policy: PolicyResult) -> Table:
    """The demand for each spare that has any, what there was of it, and the shelf to keep."""
    spares = [one for one in policy.spares if one.mean or one.demand]
    columns = {
        "Spare": [one.name for one in spares],
        "Demand": [f"{one.mean if one.demand is None else one.demand:,.1f}" for one in spares],
        "For 90%": [amount(one.for_90) for one in spares],
        "For 99%": [amount(one.for_99) for one in spares],
    }
    if any(one.runs_out for one in spares):
        columns["Taken"] = [f"{one.mean:,.1f}" for one in spares]
        columns["Runs out in"] = [share(one.runs_out) for one in spares]
    if any(one.shelf_90 is not None for one in spares):
        for heading, name in (("Shelf for 90%", "shelf_90"), ("Shelf for 99%", "shelf_99")):
            shelves = (getattr(one, name) for one in spares)
            columns[heading] = ["" if shelf is None else amount(shelf) for shelf in shelves]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def spares_in_words(policy: PolicyResult) -> str:
    """What the columns of that table mean."""
    words = (
        "Demand is the mean that the whole campaign would take if no spare ran out; the next two "
        "columns meet it in 90% and in 99% of the futures."
    )
    if any(one.shelf_90 is not None for one in policy.spares):
        words += (
            " A shelf, with each spare ordered as it is needed, covers that share of the breaks."
        )
    return words


def ages_in_words(campaign: Campaign) -> str | None:
    """The ages that fixed-age found for itself."""
    found = next((one.replace_at for one in campaign.policies if one.replace_at), None)
    ages = [f"{name} at {float(f'{age:.3g}'):,g}" for name, age in (found or {}).items()]
    if ages[_MOST_AGES:]:
        ages[_MOST_AGES:] = [f"and {len(ages) - _MOST_AGES:,} more"]
    lead = "fixed-age renews at the cheapest ages that lose no mission"
    return f"{lead}: {'; '.join(ages)}." if ages else None
