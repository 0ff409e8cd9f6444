"""Which files a campaign becomes, and its page."""

import base64
from collections.abc import Sequence

from jaxfleet.campaigns import Campaign
from jaxfleet.formats.results import campaign_document, json_bytes
from jaxfleet.problem import ProblemData, plan_in_words
from jaxfleet.report._belonging import checked_effects, problem_of
from jaxfleet.report._campaign_words import (
    ages_in_words,
    answer,
    budget_table,
    policy_table,
    spares_in_words,
    spares_table,
    unpriced_downtime,
)
from jaxfleet.report._contents import plan_contents
from jaxfleet.report._pictures import drawn
from jaxfleet.report._templates import rendered
from jaxfleet.report._week_words import left_down_in_words


def campaign_contents(
    problem: ProblemData, campaign: Campaign, warnings: Sequence[str] = ()
) -> dict[str, bytes]:
    """Each file under its name. The page repeats the ``warnings`` that the user was given.

    Raises:
        InputError: If the campaign's plan is of another problem.
    """

    def pictures() -> dict[str, bytes]:
        from jaxfleet.report._campaign_plot import FIGURES, campaign_png

        each = {title: campaign_png(campaign, figure) for figure, title in FIGURES.items()}
        return each | {"campaign.png": campaign_png(campaign, *FIGURES)}

    files = {"campaign.json": json_bytes(campaign_document(campaign))}
    first, plan = problem.at(problem.missions[0]) if problem.missions else problem, campaign.plan
    if plan:
        problem_of(first, plan)
        checked_effects(first, plan)
        files |= plan_contents(first, plan, "first-break", "First break")
    charts = drawn("campaign.png", pictures)
    files |= {name: charts.pop(name) for name in ["campaign.png"] if charts}
    # Looking ahead is the policy whose spares a planner would order.
    policies = sorted(campaign.policies, key=lambda one: one.policy != "look-ahead")
    files["campaign.html"] = rendered(
        "campaign.html",
        campaign=campaign,
        answer=answer(problem, campaign),
        policies=policy_table(problem, campaign),
        budget=budget_table(campaign),
        warnings=list(
            filter(None, [*problem.warnings, *warnings, unpriced_downtime(problem, campaign)])
        ),
        of_spares=spares_in_words(policies[0]),
        ages=ages_in_words(campaign),
        charts={title: base64.b64encode(data).decode() for title, data in charts.items()},
        spares={one.policy: spares_table(one) for one in policies},
        plan=plan and plan_in_words(plan),
        left_down=left_down_in_words(first, plan) if plan else [],
    )
    return files
