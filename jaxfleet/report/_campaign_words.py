"""A campaign in a planner's words, the same in the terminal and the report.

A cost never stands without the share of the missions that are completed for it.
"""

from jaxfleet._core._figures import amount, counted, within_error
from jaxfleet._core._names import listed
from jaxfleet.campaigns._result import Campaign, PolicyResult, Saving
from jaxfleet.problem._data import ProblemData

Table = tuple[list[str], list[list[str]]]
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
    lines = [
        f"Looking ahead {verdict}, and completes {share(ahead.success)} of the missions against "
        f"{share(other.success)}.",
        f"The 95% interval of the difference is {amount(low)} to {money(high)}, over "
        f"{counted(len(ahead.missions), 'mission')} and {campaign.futures:,} futures, "
        "which are the same for all policies.",
    ]
    if ahead.success < other.success - _WORTH_A_WORD:
        lines.append(
            "It buys only the capability that min_capability asks for; raise that for more."
            if _asks_capability(problem)
            else "With no min_capability, a lost mission costs it nothing; set one."
        )
    return lines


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


def spares_table(policy: PolicyResult) -> Table:
    """What to hold for the whole campaign, of the spares that it ever takes or lacks."""
    limited = any(one.runs_out for one in policy.spares)
    rows = [
        [
            one.name,
            f"{one.mean:,.1f}",
            amount(one.for_90),
            amount(one.for_99),
            *[share(one.runs_out)] * limited,
        ]
        for one in policy.spares
        if one.mean or one.runs_out
    ]
    return ["Spare", "Mean", "For 90%", "For 99%", *["Runs out in"] * limited], rows


def ages_in_words(campaign: Campaign) -> str | None:
    """The ages that fixed-age found for itself."""
    found = next((one.replace_at for one in campaign.policies if one.replace_at), None)
    ages = (f"{name} at {float(f'{age:.3g}'):,g}" for name, age in (found or {}).items())
    return f"fixed-age renews {listed(ages)}; these ages cost the least." if found else None
