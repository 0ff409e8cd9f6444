"""From a marked work order to one or two plans that keep as much of it as they can."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from jaxfleet._core import (
    InputError,
    Levels,
    Mask,
    Mistake,
    amount,
    listed,
    percent,
    quoted,
    steady,
    warn_about,
)
from jaxfleet.explain import NO_SPARE, effects_of, finished, lacks_spare, without_unfinished
from jaxfleet.model import chosen
from jaxfleet.planning import cheapest_plan
from jaxfleet.problem import (
    GivenPlan,
    Options,
    Plan,
    ProblemData,
    Result,
    Shortfall,
    after_spent,
    checked_jobs,
    most_of,
    with_marks,
)
from jaxfleet.replanning._afresh import fewest_changes, rest_of_break
from jaxfleet.replanning._changes import changes_of
from jaxfleet.replanning._repair import Draft, Repairer
from jaxfleet.scheduling import scheduler_for

_WORK_ORDER = "work order"


def replanned(problem: ProblemData, issued: GivenPlan, now: float, options: Options) -> Result:
    """The least change that meets the limits, and beside it the same with what is new mended."""
    options = options.having(progress=steady(options.progress))
    problem = after_spent(problem, issued.spent)
    timing = scheduler_for(problem, options).under_way(issued, now)
    frozen = timing.frozen
    _warn_of_marks(problem, issued, now)
    _warn_of_blocked(problem, issued)
    if time_is_up := now > problem.limits.most_time:
        present, limit = map(problem.time_in_words, (now, problem.limits.max_time or 0))
        warn_about("now", f"it is {present}, and the max_time was {limit}, so no work can begin.")

    repairer = Repairer(problem, issued.levels, timing, options)
    first = repairer.first(issued.levels)
    _refuse_overdue(problem, timing.overdue(first.timed))
    least = repairer.improved(first, ~frozen, until_enough=True)

    def plan_of(draft: Draft) -> Plan:
        (plan,) = finished(problem, [draft.timed])
        changes = changes_of(problem, issued, plan)
        return replace(with_marks(plan, issued.jobs), changes=changes, now=now)

    out_of_reach = not repairer.is_enough(
        effects_of(problem, _strongest(problem, repairer.allowed))
    )
    nearest = plan_of(least)
    broken = set(nearest.broken_limits)
    if broken and broken <= {"min_capability", "min_level"} and not (out_of_reach or time_is_up):
        for other in _afresh(problem, issued, timing.remaining(first.timed), frozen, now, options):
            if not (plan := plan_of(other)).broken_limits:
                least, nearest = other, plan
                break
    if nearest.broken_limits:
        shortfall = _shortfall(problem, without_unfinished(problem, nearest), out_of_reach)
        return Result("replan", "infeasible", (), (), np.zeros((0, 2)), shortfall, solver="search")

    if least is not first:
        least = repairer.pruned(least)
        nearest = plan_of(least)
    news = _news(problem, issued, least.levels) & ~frozen
    fuller = repairer.improved(least, news, until_enough=False)
    plans = [nearest, *([] if fuller is least else [plan_of(fuller)])]
    plans = sorted((plan for plan in plans if not plan.broken_limits), key=lambda plan: plan.cost)
    choices, bound = tuple(range(len(plans))), np.zeros((0, 2))
    result = Result("replan", "heuristic", tuple(plans), choices, bound, solver="search")
    if not problem.has_total:
        return result
    best = plan_of(repairer.with_less_total(least))
    return replace(result, recommended=nearest if best.broken_limits else best)


def _strongest(problem: ProblemData, allowed: Mask) -> Levels:
    """The best work on each component, of that which takes no more than there is at all."""
    actions, most = problem.actions, np.append(most_of(problem.available), 0)
    possible = allowed & (actions.amount <= most[actions.resource]).all(2)
    return np.where(possible, actions.failure, np.inf).argmin(1).astype(np.int32)


def _afresh(
    problem: ProblemData,
    issued: GivenPlan,
    remaining: ProblemData,
    frozen: Mask,
    now: float,
    options: Options,
) -> Iterator[Draft]:
    """The full planner's work for the rest of the break, at the issued times and then at its own.

    It seeks the fewest changes first, and then the least cost, which leaves more money and hours.
    """
    rest = rest_of_break(remaining, issued.levels, frozen)
    for goal in (fewest_changes(rest, issued.levels * ~frozen), rest):
        plan = cheapest_plan(goal, options)
        levels, orders = np.where(frozen, issued.levels, plan.levels), [issued]
        if plan.jobs is not None:
            begun = [job for job in issued.jobs if job.status]
            orders.append(issued._replace(jobs=[*begun, *checked_jobs(problem, plan.jobs)]))
        for order in orders:
            timing = scheduler_for(problem, options).under_way(order, now)
            repairer = Repairer(problem, issued.levels, timing, options)
            yield repairer.improved(repairer.first(levels), ~frozen, until_enough=True)


def _news(problem: ProblemData, issued: GivenPlan, levels: Levels) -> Mask:
    """Which components are down, though the work order did not leave them so.

    One that it left for want of a spare counts too, if that has come.
    """
    known = np.zeros(len(levels), bool)
    known[[c for c in issued.why if not issued.levels[c]]] = True
    waiting = np.array([c for c, why in issued.why.items() if why == NO_SPARE], int)
    known[waiting] = lacks_spare(problem, issued.levels, waiting)
    known |= (issued.levels > 0) & (issued.levels == levels)
    return chosen(problem.down, levels) & ~known


def _warn_of_marks(problem: ProblemData, issued: GivenPlan, now: float) -> None:
    """Name the jobs whose status does not go with the time."""
    unmarked, early = [], []
    for job in issued.jobs:
        place = problem.unit_of[job.component], problem.station_of[job.component]
        start, name = issued.operations.get(place, (job.start,))[0], problem.job_name(job.component)
        if not job.status and start < now:
            unmarked.append(name)
        if job.status and start > now:
            early.append(name)
    for names, reason in (
        (unmarked, "was to start before now and has no status, so it counts as not begun"),
        (early, "marked, though it is to start later; its times are kept"),
    ):
        if names:
            warn_about(_WORK_ORDER, f"{listed(names, 6)}: {reason}.")


def _warn_of_blocked(problem: ProblemData, issued: GivenPlan) -> None:
    """Name the parts that are newly down, and whose work would have had to come earlier."""
    blocked = problem.waited_for(issued.levels, issued.begun)
    blocked &= _news(problem, issued, issued.levels)
    if blocked.any():
        names = listed(map(problem.job_name, np.flatnonzero(blocked)), 6)
        reason = "no work is added, since a job that must follow it has begun"
        warn_about(
            _WORK_ORDER, f"{names}: {reason}; empty that job's status to have it done again."
        )


def _refuse_overdue(problem: ProblemData, overdue: Mapping[int, float]) -> None:
    """Nobody can tell how long a job that should have ended will still hold its people."""
    mistakes = [
        Mistake(
            f"{problem.job_name(component)} is marked started, but should have ended "
            f"at {problem.time_in_words(end)}; mark it done, or write when it will end under "
            f"{'to' if problem.clock.start else 'end'}",
            _WORK_ORDER,
        )
        for component, end in overdue.items()
    ]
    if mistakes:
        raise InputError(*mistakes)


def _shortfall(problem: ProblemData, nearest: Plan, out_of_reach: bool) -> Shortfall:
    """Why even the nearest plan breaks a limit."""
    limits, broken, sentences = problem.limits, nearest.broken_limits, list(nearest.clashes[:3])
    fixed = "The work that has begun or is mandatory"
    if "budget" in broken:
        budget = amount(limits.budget or 0)
        sentences.append(f"{fixed} costs more than the budget of {budget}; raise that.")
    use = problem.use(nearest.levels[None])[0]
    for short in np.flatnonzero(problem.overdrawn(use)).tolist():
        sentences.append(
            f"{fixed} takes more of {quoted(problem.resources[short])} than the "
            f"{amount(problem.available[short])} that there were. Give the stock as it was at the "
            "start of the break, with any deliveries since."
        )
    jobs = zip(np.flatnonzero(nearest.levels).tolist(), nearest.jobs or (), strict=False)
    late = {component: job.end for component, job in jobs if job.end > limits.most_time}
    for component in [component for component in late if component in nearest.started][:3]:
        end = problem.clock.in_words(late[component])
        sentences.append(f"{problem.job_name(component)} would end at {end}, too late.")
    if nearest.started and (nearest.clashes or late.keys() & {*nearest.started}):
        sentences.append(
            "A job that is marked started keeps its people: name others, or empty its status to "
            "have it done afresh."
        )
    if "max_time" in broken and (not late or late.keys() & {*nearest.done}):
        most = amount(limits.max_time or 0)
        sentences.append(f"Work that is done or begun ends after the max_time of {most}; raise it.")
    for bound, components in problem.broken_bounds(nearest.levels).items():
        names = listed(map(problem.job_name, components), 6)
        sentences.append(f"No way was found to keep to the {bound} of {names}.")
    if "min_capability" in broken:
        reach = "No plan reaches" if out_of_reach else "No plan was found that reaches"
        sentences.append(
            f"{reach} the min_capability of {percent(limits.min_capability or 0)} from here; the "
            f"best found has {percent(nearest.capability, nearest.risk)}. With a lower one, less "
            "of the work order changes."
        )
    best = nearest.capability if broken == ("min_capability",) else None
    return Shortfall(broken, " ".join(sentences), out_of_reach, nearest, best, None)
