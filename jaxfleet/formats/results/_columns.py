"""Problems, results and campaigns as columns of plain values."""

from typing import Any

from jaxfleet.campaigns import Campaign
from jaxfleet.problem import ProblemData, Result

_OF_A_PLAN = ("cost", "capability", "risk", "expected_units", "makespan", "cost_bound", "gap")
_OF_A_MISSION = ("cost", "capability", "success", "short", "failures", "home")


def component_columns(problem: ProblemData) -> dict[str, list[Any]]:
    """A row for each component, in the order of a plan's levels and of a fleet's leaves."""
    units, types = problem.unit_of.tolist(), problem.structure.unit_types
    ages = zip(problem.fleet.age.tolist(), problem.has_age, strict=True)
    return {
        "unit": [problem.units[unit] for unit in units],
        "type": [problem.types[types[unit]] for unit in units],
        "subsystem": [problem.stations[station] for station in problem.station_of],
        "position": problem.position.tolist(),
        "component": list(problem.component_names),
        "age": [age if known else None for age, known in ages],
        "status": ["failed" if failed else "working" for failed in problem.fleet.failed],
    }


def plan_columns(result: Result) -> dict[str, list[Any]]:
    """A row for each plan, with the numbers that it has in the report."""
    plans, options = result.plans, {index: n for n, index in enumerate(result.options, 1)}
    columns: dict[str, list[Any]] = {
        "plan": list(range(1, len(plans) + 1)),
        "option": list(map(options.get, range(len(plans)))),
        **{name: [getattr(plan, name) for plan in plans] for name in _OF_A_PLAN},
    }
    if intervals := [plan.capability_interval for plan in plans if plan.capability_interval]:
        columns["capability_low"], columns["capability_high"] = map(
            list, zip(*intervals, strict=True)
        )
    if plans and plans[0].total_parts is not None:
        columns["total_cost"] = [plan.total_cost for plan in plans]
    for name in plans[0].resources if plans else ():
        columns[f"{name} used"] = [plan.resources[name] for plan in plans]
    return columns


def campaign_columns(campaign: Campaign) -> dict[str, list[Any]]:
    """A row for each policy and mission."""
    rows = [(one, *pair) for one in campaign.policies for pair in enumerate(one.missions, 1)]
    return {
        "policy": [one.policy for one, _, _ in rows],
        "mission": [number for _, number, _ in rows],
        **{name: [getattr(mission, name) for _, _, mission in rows] for name in _OF_A_MISSION},
    }
