"""A campaign, step by step: prepare the policies, plan the first break, and run the futures."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from jaxfleet._core import (
    MOST_FUTURES,
    InputError,
    Mistake,
    Progress,
    deferred_interrupt,
    quoted,
    steady,
    suggestion,
)
from jaxfleet.campaigns._first_break import first_plan
from jaxfleet.campaigns._fixed_ages import best_ages
from jaxfleet.campaigns._outlook import Outlook, outlook_of
from jaxfleet.campaigns._planning import PLANNING
from jaxfleet.campaigns._result import POLICIES, Asked, Campaign, Policies
from jaxfleet.campaigns._risk_price import looking_ahead
from jaxfleet.campaigns._rules import FIXED_AGE, USERS_OWN, snapshots_of
from jaxfleet.campaigns._simulator import Policy, Record, Simulator
from jaxfleet.campaigns._tally import Tally
from jaxfleet.campaigns._world import (
    check_campaign,
    check_mandatory_hours,
    items_of,
    kinds_of_components,
    with_plenty,
)
from jaxfleet.problem import Interrupted, Options, Plan, ProblemData

_PLANNING = ("next-mission", "look-ahead")


class _Ready(NamedTuple):
    """A policy with its data, and what it found on the way."""

    policy: Policy
    data: Any
    replace_at: dict[str, float] | None = None
    plan: Plan | None = None


def _differ(one: Asked, other: Asked) -> bool:
    """Functions are told apart by identity: models that hold arrays cannot be compared."""
    both_named = isinstance(one, str) and isinstance(other, str)
    return one != other if both_named else one is not other


def checked_policies(policies: Policies) -> dict[str, Asked]:
    """Each under its name. A function's is its own, unless it comes in a mapping."""
    if policies is None or isinstance(policies, str) or callable(policies):
        policies = POLICIES if policies is None else [policies]
    if isinstance(policies, Mapping):
        named = list(policies.items())
    else:
        named = [(p if isinstance(p, str) else getattr(p, "__name__", "own"), p) for p in policies]
    reasons = [
        f"{quoted(policy)} is unknown; {suggestion(str(policy), POLICIES)}"
        for _, policy in named
        if not callable(policy) and policy not in POLICIES
    ]
    if not named:
        reasons.append("give at least one")
    if any(_differ(dict(named)[name], policy) for name, policy in named):
        reasons.append("two have the same name; give them as a mapping from names to policies")
    if any(name in POLICIES and _differ(name, policy) for name, policy in named):
        reasons.append("one has the name of a built-in policy; rename it")
    if reasons:
        raise InputError(*(Mistake(reason, "policies") for reason in reasons))
    return {str(name): policy for name, policy in named}


def run_campaign(
    problem: ProblemData, policies: Policies, futures: int, seed: int, progress: Progress
) -> Campaign:
    """Raises ``Interrupted`` on Ctrl-C, if any futures are done."""
    asked, options = checked_policies(policies), Options(seed=seed, progress=progress)
    if (
        isinstance(futures, bool)
        or not isinstance(futures, Integral)
        or not 0 < futures <= MOST_FUTURES
    ):
        reason = f"{futures!r} is not possible; give a whole number from 1 to {MOST_FUTURES:,}"
        raise InputError(Mistake(reason, "futures"))
    check_campaign(problem)
    simulator, progress = Simulator(problem, seed), steady(progress)
    check_mandatory_hours(simulator.world)
    options = options.having(progress=lambda *_: progress("Planning the first break", 0))
    plain = cache(partial(outlook_of, problem, simulator.world))
    if any(isinstance(policy, str) and policy in _PLANNING for policy in asked.values()):
        simulator.prepare(PLANNING, plain())
    ready = {
        name: _ready(problem, simulator, p, plain, options, progress) for name, p in asked.items()
    }

    tallies, done = {name: Tally(problem) for name in ready}, 0
    with deferred_interrupt() as stop:
        for chunk in simulator.chunks(range(futures)):
            try:
                progress("Simulating", done / futures)
                records = [_records(simulator, one, chunk) for one in ready.values()]
            except KeyboardInterrupt:
                if not done:
                    raise
                break
            for name, (record, demand) in zip(ready, records, strict=True):
                if ready[name].policy is USERS_OWN:
                    _refuse_nan(name, record.observed)
                tallies[name].add(record, demand)
            done = chunk.stop
            if stop.is_set():
                break

    names = {policy: name for name, policy in asked.items() if isinstance(policy, str)}
    ahead = names.get("look-ahead", "")
    usual = "fixed-age" if np.isfinite(problem.replace_at).any() else "run-to-failure"
    campaign = Campaign(
        done,
        ready[ahead].plan if ahead else None,
        tuple(
            t.result(n, tallies.get(ahead), ready[n].replace_at or {}) for n, t in tallies.items()
        ),
        names.get(usual),
        done < futures,
        problem.labels,
    )
    if campaign.interrupted:
        raise Interrupted(campaign)
    return campaign


def _records(simulator: Simulator, ready: _Ready, futures: range) -> tuple[Record, Record]:
    """Some futures as they are, and with spares that never run out, which shows the demand."""
    record, data = simulator.run(ready.policy, ready.data, futures), ready.data
    if (plenty := with_plenty(simulator.world)) is None:
        return record, record
    if isinstance(data, Outlook):  # Its first break was planned for few spares.
        data = data._replace(first=np.full_like(data.first, -1))
    return record, simulator.run(ready.policy, data, futures, plenty)


def _refuse_nan(name: str, returned_nan: np.ndarray) -> None:
    for mission in np.flatnonzero(returned_nan)[:1]:
        reason = (
            f"{quoted(name)} returned NaN in the break before mission {mission + 1}; "
            "return a level for every component, and 0 for no work"
        )
        raise InputError(Mistake(reason, "policies"))


def _ready(
    problem: ProblemData,
    simulator: Simulator,
    asked: Asked,
    plain: Callable[[], Outlook],
    options: Options,
    progress: Progress,
) -> _Ready:
    if callable(asked):
        return _Ready(USERS_OWN, snapshots_of(asked, simulator.world, simulator.layout))
    if asked == "run-to-failure":
        return _Ready(FIXED_AGE, np.full(len(problem.unit_of), np.inf, np.float32))
    if asked == "fixed-age" and np.isfinite(problem.replace_at).any():
        return _Ready(FIXED_AGE, problem.replace_at.astype(np.float32))
    if asked == "fixed-age":
        ages = best_ages(simulator, partial(progress, "Finding the best fixed ages"))
        return _Ready(FIXED_AGE, ages, replace_at=_by_name(problem, ages))
    if asked == "next-mission":
        return _Ready(PLANNING, plain()._replace(ahead=np.float32(0)))
    outlook = looking_ahead(problem, simulator, plain(), partial(progress, "Pricing the risk"))
    plan = first_plan(problem.at(problem.missions[0]), simulator.world, outlook, options)
    return _Ready(PLANNING, outlook._replace(first=plan.levels), plan=plan)


def _by_name(problem: ProblemData, ages: np.ndarray) -> dict[str, float]:
    """The finite ages, under the name of each kind of part."""
    (items, item_of), found = items_of(problem), dict[str, float]()
    for component in kinds_of_components(problem)[0]:
        unit_type = problem.types[problem.structure.unit_types[problem.unit_of[component]]]
        name = f"{unit_type}, " * (len(problem.types) > 1) + items[item_of[component]]
        if name in found:
            name = problem.describe(component)
        if np.isfinite(ages[component]):
            found[name] = float(f"{ages[component]:.6g}")
    return found
