"""report.html: the decision as plain HTML, and every plan's detail as data for its scripts."""

import base64
import zlib
from dataclasses import replace
from datetime import UTC
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import Levels, about, percent
from jaxfleet.explain import (
    FOR_WORK,
    Effects,
    capability_intervals,
    effects_of,
    finishing,
    gains_of,
    left_down,
    total_changes,
    why_left,
    why_worked,
)
from jaxfleet.formats.work_orders import spare_and_trade
from jaxfleet.model import Slopes, chosen, importance_from
from jaxfleet.problem import (
    Operation,
    Plan,
    ProblemData,
    Result,
    interval_in_words,
    peaks_in_words,
    with_unit,
)
from jaxfleet.report._belonging import checked_effects
from jaxfleet.report._bound import bound_corners, drawn_plans
from jaxfleet.report._colours import PALETTE
from jaxfleet.report._templates import rendered
from jaxfleet.report._total_words import (
    headline,
    limit_cost_table,
    outlook_in_words,
    total_in_words,
    total_table,
    unpriced_in_words,
    work_table,
)
from jaxfleet.report._week_words import (
    changed_plans,
    changes_table,
    due_table,
    left_down_by_option,
    left_down_in_words,
    order_table,
    past_replace_at,
)
from jaxfleet.report._words import (
    AT_A_GLANCE,
    RECOMMENDED,
    already_enough,
    binding_table,
    ceiling_in_words,
    finishing_in_words,
    gap_in_words,
    left_off_in_words,
    options_in_words,
    options_of,
    percent_above,
    shortlist,
    status_in_words,
)

_WIDE_GAP = 0.01  # From this gap in cost on, that in capability is given too.


def report_html(problem: ProblemData, result: Result) -> bytes:
    """The whole page.

    Raises:
        InputError: If a plan of the result was made for another problem.
    """
    levels = np.zeros_like(problem.min_level)
    idle = effects_of(problem, levels)
    nothing = Plan(0.0, float(idle.capability), float(idle.risk), 0.0, None, levels, {}, (), ())
    nothing = replace(
        nothing,
        capability_interval=capability_intervals(problem, levels[None], [nothing.capability])[0],
    )
    # The page numbers the plans from 1, after doing nothing.
    actions: dict[tuple[str, ...], int] = {}
    entries = [_entry(problem, nothing, idle, actions) | {"name": "No maintenance"}]
    options = {id(plan): (prefix, name) for prefix, name, plan in options_of(result)}
    plans = result.plans or [plan for _, _, plan in shortlist(result)]
    for number, plan in enumerate(plans, 1):
        prefix, name = options.get(id(plan), ("", f"Plan {number}"))
        entry = _entry(problem, plan, checked_effects(problem, plan), actions)
        reasons = list(why_left(problem, plan).values()) if prefix else []
        entries.append(entry | {"name": name, "files": prefix, "whyLeft": reasons})
    if len(result.plans) > 1 and result.method != "replan":
        # Under a user's own objectives, the dearest plan need not be the most capable.
        best = max(range(len(plans)), key=lambda i: (plans[i].capability, -plans[i].risk))
        entries[1]["role"], entries[best + 1]["role"] = "lowest cost", "highest capability"

    if best_plan := result.recommended:
        entry = _entry(problem, best_plan, checked_effects(problem, best_plan), actions)
        reasons = list(why_left(problem, best_plan).values())
        entries.append(entry | {"name": "Recommended", "files": RECOMMENDED, "whyLeft": reasons})
    drawn, available = len(drawn_plans(result)), problem.within_hours(problem.available)
    data = {
        "plans": entries,
        "options": [int(index) + 1 for index in result.options],
        "recommended": len(entries) - 1 if best_plan else None,
        "drawn": drawn,
        "bound": bound_corners(result).tolist(),
        "costHeading": problem.labels.of_cost(),
        "maxTime": problem.limits.max_time,
        "units": problem.units,
        "stations": problem.stations,
        "bays": [int(count) for count in problem.bays],
        "palette": PALETTE,
        "reasons": FOR_WORK,
        "actions": list(actions),
        "resources": problem.resources,
        "available": [most if np.isfinite(most) else None for most in available.tolist()],
        "people": _people(problem, max(p.makespan for p in [*plans, best_plan or nothing])),
        **_components(problem),
    }
    return rendered(
        "report.html",
        data=data,
        result=result,
        status=status_in_words(result),
        left_off=left_off_in_words(result) if drawn < len(result.plans) else "",
        enough=already_enough(problem, result),
        ceiling=ceiling_in_words(result),
        binding=binding_table(problem, result),
        to_order=order_table(result),
        due=due_table(problem),
        left_down=left_down_by_option(problem, result),
        changes={name: changes_table(plan) for name, plan in changed_plans(result)},
        answer=best_plan and _answer(problem, result, best_plan),
        of_options=options_in_words(problem, result),
        replace_at=past_replace_at(problem, (plan for _, _, plan in shortlist(result))),
        warnings=[*problem.warnings, *(warning for plan in plans[:1] for warning in plan.warnings)],
        mission=_mission(problem),
        facts=_facts(problem),
        mandatory=int(np.count_nonzero(problem.min_level)),
        labels=problem.labels,
    )


def _answer(problem: ProblemData, result: Result, plan: Plan) -> dict[str, Any]:
    """The words and the tables of the recommended plan."""
    return {
        "headline": headline(problem, plan),
        "outlook": outlook_in_words(problem, plan),
        "total": total_in_words(plan),
        "parts": total_table(plan),
        "work": work_table(problem, plan),
        "limits": limit_cost_table(result),
        "left_down": left_down_in_words(problem, plan),
        "unpriced": unpriced_in_words(problem, plan),
    }


def _mission(problem: ProblemData) -> str:
    """What capability is the chance of."""
    structure = problem.structure
    if len(structure.pools) > AT_A_GLANCE:
        return (
            f"enough units of each of the {len(structure.pools):,} types complete the next mission"
        )
    needs = []
    for units, required in structure.pools:
        kind = problem.types[structure.unit_types[units[0]]] if len(structure.pools) > 1 else ""
        count = f"at least {required:,} of the" if required < len(units) else "all"
        needs.append(f"{count} {len(units):,} {kind} units".replace("  ", " "))
    if len(problem.units) == 1:
        return "the unit completes the next mission"
    who = " and ".join(filter(None, [", ".join(needs[:-1]), needs[-1]]))
    return f"{who} complete the next mission"


def _facts(problem: ProblemData) -> dict[str, str]:
    failed = int(np.count_nonzero(problem.fleet.failed))
    facts = {
        "Units": f"{len(problem.units):,}",
        "Components": f"{len(problem.min_level):,}" + (f", {failed:,} failed" if failed else ""),
        "Mission length": with_unit(float(problem.fleet.duration), problem.labels.age_unit),
    }
    for name, limit, in_words in (
        ("Budget", problem.limits.budget, problem.labels.money),
        ("Required capability", problem.limits.min_capability, percent),
        ("Time limit", problem.limits.max_time, problem.labels.time),
    ):
        if limit is not None:
            facts[name] = in_words(limit)
    if workforce := problem.workforce:
        facts["People"] = f"{len(workforce.place.staff.names):,}"
        if workforce.place.bays:
            facts["Bays"] = f"{workforce.place.bays:,}"
        if problem.clock.start:
            facts["Start"] = problem.clock.in_words(0)
    return facts


def _people(problem: ProblemData, makespan: float) -> dict[str, Any] | None:
    """Their names, and their hours off as far as a chart can reach. Many share one rota."""
    if problem.workforce is None:
        return None
    staff, start, end = problem.workforce.place.staff, problem.clock.start, 2 * makespan

    def off(on: NDArray[np.bool_]) -> list[list[float]]:
        changes = np.append(staff.edges, np.inf)[np.diff(on, prepend=True, append=True)].reshape(
            -1, 2
        )
        return np.minimum(changes[changes[:, 0] < end], end).tolist()

    rotas, rota_of = np.unique(staff.on.T, axis=0, return_inverse=True)
    return {
        "names": staff.names,
        "start": start and start.replace(tzinfo=UTC).timestamp() * 1000,
        "clockChanges": problem.clock.changes(end),
        "off": list(map(off, rotas)),
        "offOf": rota_of.ravel().tolist(),
        "closed": off(staff.on.sum(1) > 0),
    }


def _components(problem: ProblemData) -> dict[str, Any]:
    names, name_of = np.unique(np.array(problem.component_names, object), return_inverse=True)
    fleet, has_age = problem.fleet, problem.has_age & ~problem.is_check
    return {
        "names": names.tolist(),
        "namesDiffer": bool(any(names) or problem.position.max() > 1),
        "components": _pack(
            unit=np.asarray(problem.unit_of, "<i4"),
            station=np.asarray(problem.station_of, "<i4"),
            position=np.asarray(problem.position, "<i4"),
            name=np.asarray(name_of, "<i4"),
            why=np.asarray(why_worked(problem), "u1"),
            age=np.asarray(np.where(has_age, problem.fleet.age, np.nan), "<f4"),
            wear=np.asarray(() if fleet.wear is None else fleet.wear, "<f4"),
            limit=np.asarray(() if fleet.wear_limit is None else fleet.wear_limit, "<f4"),
            chance=np.asarray(problem.actions.failure[:, 0], "<f4"),
        ),
    }


def _actions(problem: ProblemData, plan: Plan, numbers: dict[tuple[str, ...], int]) -> NDArray[Any]:
    """Each job's number among the ``numbers`` of actions with their spare and trade, which grow."""
    jobs = np.flatnonzero(plan.levels)
    keys: list[Any] = [plan.levels[jobs]]
    if (index := problem.fleet.index) is not None:
        keys += [index.kind_of[jobs], problem.fleet.failed[jobs], *index.component_resource[jobs].T]
        keys += [chosen(problem.work.crew, plan.levels)[jobs]] if problem.workforce else []
        keys += [chosen(problem.actions.time, plan.levels)[jobs] > 0]
    _, firsts, kind = np.unique(np.column_stack(keys), True, True, axis=0)
    cells = zip(jobs[firsts].tolist(), plan.levels[jobs[firsts]].tolist(), strict=True)
    words = ((problem.level_names(c)[f], *spare_and_trade(problem, c, f)) for c, f in cells)
    number_of_kind = np.array([numbers.setdefault(entry, len(numbers)) for entry in words], "<i4")
    return number_of_kind[kind.ravel()]


def _entry(
    problem: ProblemData, plan: Plan, effects: Effects, actions: dict[tuple[str, ...], int]
) -> dict[str, Any]:
    """One plan: its figures in words, and its detail packed until it is chosen."""
    (chances,) = finishing(np.asarray(effects.survival)[None])
    down, stuck = left_down(problem, plan.levels)
    ceiling = plan.capability_bound if (plan.gap or 0) > _WIDE_GAP else None
    saves = np.zeros(0)
    if plan.total_cost is not None:
        saves = total_changes(problem, plan.levels, effects)[plan.levels > 0, 0]
    replaced = int(np.count_nonzero(chosen(problem.actions.replaces, plan.levels)))
    return {
        "x": float(plan.cost),
        "y": float(plan.capability),
        "cost": problem.labels.money(plan.cost),
        "total": "" if plan.total_cost is None else problem.labels.money(about(plan.total_cost)),
        "capability": percent(plan.capability, plan.risk),
        "interval": interval_in_words(plan),
        "finishing": finishing_in_words(chances),
        "whyLeft": [],
        "done": plan.done,
        "started": plan.started,
        "makespan": problem.labels.time(plan.makespan),
        "peaks": peaks_in_words(plan),
        "gap": gap_in_words(plan),
        "ceiling": percent_above(ceiling) if ceiling and ceiling < 1 else "",
        "band": plan.capability_interval,
        "broken": plan.broken_limits,
        "replaced": replaced,
        "repaired": int(np.count_nonzero(plan.levels)) - replaced,
        "files": "",
        "role": "",
        "detail": _pack(
            level=np.asarray(plan.levels, "u1"),
            cost=np.asarray(chosen(problem.actions.cost, plan.levels)[plan.levels > 0], "<f8"),
            action=_actions(problem, plan, actions),
            finishing=np.asarray(chances, "<f4"),
            worth=np.asarray(-gains_of(problem, plan.levels, effects)[plan.levels > 0, 0], "<f4"),
            saves=np.asarray(saves, "<f4"),
            down=np.asarray(down, "<i4"),
            stuck=np.asarray(stuck, "<i4"),
            use=np.asarray(problem.use(plan.levels[None])[0], "<f8"),
            survival=np.asarray(effects.survival, "<f8"),
            **_schedule(problem, plan),
            **_weak_points(problem, plan.levels, effects),
        ),
    }


def _schedule(problem: ProblemData, plan: Plan) -> dict[str, NDArray[Any]]:
    units = {name: i for i, name in enumerate(problem.units)}
    stations = {name: i for i, name in enumerate(problem.stations)}
    # With people, each job is an operation of its own.
    jobs = plan.jobs or ()
    operations = plan.operations or [(j.unit, j.subsystem, j.bay, j.start, j.end) for j in jobs]
    columns = list(zip(*operations, strict=True)) or [()] * len(Operation._fields)
    unit, station, bay, start, end = columns
    staff = problem.workforce.place.staff.names if problem.workforce else ()
    people = {name: i for i, name in enumerate(staff)}
    return {
        "hands": np.array([len(job.people) for job in jobs], "<i4"),
        "people": np.array([people[name] for job in jobs for name in job.people], "<i4"),
        "order": np.array([units[name] for name in plan.order], "<i4"),
        "unit": np.array([units[name] for name in unit], "<i4"),
        "station": np.array([stations[name] for name in station], "<i4"),
        "bay": np.array(bay, "<i4"),
        "start": np.array(start, "<f4"),
        "end": np.array(end, "<f4"),
    }


def _weak_points(problem: ProblemData, levels: Levels, effects: Effects) -> dict[str, NDArray[Any]]:
    """The components whose failure costs most capability. Slopes are for a change of 1%."""
    slopes = Slopes._make(chosen(column, levels) for column in problem.slopes)
    importance = importance_from(effects.birnbaum, chosen(problem.actions.failure, levels), slopes)
    birnbaum, improvement, age, duration = map(np.asarray, importance)
    weakest = np.argsort(-improvement, kind="stable")[:AT_A_GLANCE]
    weakest = weakest[improvement[weakest] > 0]
    return {
        "weakest": np.asarray(weakest, "<i4"),
        "gain": np.asarray(improvement[weakest], "<f8"),
        "birnbaum": np.asarray(birnbaum[weakest], "<f8"),
        "older": np.asarray(0.01 * age[weakest] * problem.fleet.age[weakest], "<f8"),
        "longer": np.array([0.01 * duration * problem.fleet.duration], "<f8"),
        "stationGain": np.asarray(np.bincount(problem.station_of, improvement), "<f8"),
    }


def _pack(**columns: NDArray[Any]) -> dict[str, Any]:
    """Arrays as compressed text, for ``unpack`` in page/data.js."""
    data = zlib.compress(b"".join(column.tobytes() for column in columns.values()), 3)
    return {
        "columns": [(name, column.dtype.str[1:], len(column)) for name, column in columns.items()],
        "bytes": base64.b64encode(data).decode(),
    }
