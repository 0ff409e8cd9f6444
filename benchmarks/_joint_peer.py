"""The peer for the work and its schedule together: CP-SAT, on half hours, where all units must go.

A job has an optional interval for each level, each team that can do it, and each length that the
team's rests can give it. The people's hours are redundant sums besides.
"""

import os
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from ortools.sat.python import cp_model

import jaxfleet as jf
from jaxfleet.staff import matched

_TICKS_AN_HOUR = 2
_HAZARD_STEPS = 1e7  # to a hazard of 1
_CENTS = 100


def _ways(problem: jf.Problem, component: int, level: int) -> Iterator[tuple[tuple, int, list]]:
    """Each team and length in ticks with which some work can be done, and the possible starts."""
    data = problem.data
    place, (row, crew, time) = data.workforce.place, data.work.at((component, level))
    unit, trades = data.unit_of[component], place.crews[crew]
    last = min(place.due[unit], problem.max_time)
    ticks = np.arange(int(place.arrives[unit] * _TICKS_AN_HOUR), int(last * _TICKS_AN_HOUR))
    start = ticks / _TICKS_AN_HOUR
    for people in combinations(range(len(place.staff.names)), len(trades)):
        if (team := matched(place.staff.able, trades, people)) is None:
            continue
        end = place.staff.end_of(team, start, time + 0 * start)
        possible = place.staff.on[place.staff.period_at(start)][:, team].all(1) & (end <= last)
        possible &= data.workforce.pause[row] | (end == start + time)
        for length in np.unique((end - start)[possible]):
            starts = ticks[possible & (end - start == length)].tolist()
            yield team, round(length * _TICKS_AN_HOUR), starts


def cheapest_by_cp_sat(
    problem: jf.Problem, capability: float, seconds: float
) -> tuple[jf.Plan | None, bool]:
    """The cheapest plan found that is so capable, checked; and whether that is proven."""
    data, model = problem.data, cp_model.CpModel()
    place, actions = data.workforce.place, data.actions
    horizon = int(problem.max_time * _TICKS_AN_HOUR)
    starts = [model.new_int_var(0, horizon, "") for _ in data.unit_of]
    ends = [model.new_int_var(0, horizon, "") for _ in data.unit_of]
    stays = [[model.new_int_var(0, horizon, "") for _ in range(3)] for _ in data.units]
    is_in = [model.new_bool_var("") for _ in data.units]
    ways, of_person, on_unit = [], defaultdict(list), defaultdict(list)
    takes = {
        cell: model.new_bool_var("") for cell in zip(*np.nonzero(actions.allowed), strict=True)
    }
    for (component, level), is_taken in takes.items():
        if not level:
            continue
        unit, own = data.unit_of[component], []
        for team, length, possible in _ways(problem, component, level):
            own.append(way := model.new_bool_var(""))
            domain = cp_model.Domain.from_values(possible)
            model.add_linear_expression_in_domain(starts[component], domain).only_enforce_if(way)
            model.add(ends[component] == starts[component] + length).only_enforce_if(way)
            interval = model.new_optional_fixed_size_interval_var(
                starts[component], length, way, ""
            )
            ways.append((way, component, level, team))
            on_unit[unit].append((interval, len(team)))
            for person in team:
                ticks = round(data.work.time[component, level] * _TICKS_AN_HOUR)
                of_person[person].append((interval, ticks * way))
        model.add(sum(own) == is_taken)
        model.add_implication(is_taken, is_in[unit])
        model.add(stays[unit][0] <= starts[component]).only_enforce_if(is_taken)
        model.add(stays[unit][2] >= ends[component]).only_enforce_if(is_taken)
        waits_for = data.workforce.after[[data.work.row[component, level]]].toarray()[0]
        for earlier in np.flatnonzero((data.unit_of == unit) & (waits_for[data.station_of] > 0)):
            both = [is_taken, ~takes[earlier, 0]]
            model.add(starts[component] >= ends[earlier]).only_enforce_if(both)
    for component, levels in enumerate(actions.allowed):
        model.add_exactly_one(takes[component, level] for level in np.flatnonzero(levels))
    hours = place.staff.hours_until(problem.max_time)
    for person, jobs in of_person.items():
        model.add_no_overlap(interval for interval, _ in jobs)
        model.add(sum(ticks for _, ticks in jobs) <= int(hours[person] * _TICKS_AN_HOUR))
    for unit, jobs in on_unit.items():
        if place.room[unit] < len(hours):
            model.add_cumulative(*zip(*jobs, strict=True), int(place.room[unit]))
    in_bays = [
        model.new_optional_interval_var(*s, i, "") for s, i in zip(stays, is_in, strict=True)
    ]
    model.add_cumulative(in_bays, [1] * len(in_bays), place.bays)

    def total(column: np.ndarray) -> cp_model.LinearExpr:
        return sum(int(column[cell]) * is_taken for cell, is_taken in takes.items())

    for resource in np.flatnonzero(np.isfinite(data.available)):
        amounts = (actions.amount * (actions.resource == resource)).sum(2)
        model.add(total(amounts) <= int(data.available[resource]))
    hazard = np.floor(-np.log(actions.survival + 1e-30) * _HAZARD_STEPS)
    model.add(total(hazard) <= int(-np.log(capability) * _HAZARD_STEPS))
    model.minimize(total(np.rint(actions.cost * _CENTS)))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = os.cpu_count() or 1
    if (status := solver.solve(model)) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, False
    levels, jobs = np.zeros(len(data.unit_of), int), []
    for _, component, level, team in (way for way in ways if solver.value(way[0])):
        levels[component] = level
        jobs.append(
            {
                "unit": data.units[data.unit_of[component]],
                "subsystem": data.stations[data.station_of[component]],
                "people": [place.staff.names[person] for person in team],
                "start": solver.value(starts[component]) / _TICKS_AN_HOUR,
            }
        )
    plan = jf.evaluate(problem, levels, jobs=jobs)
    assert not plan.broken_limits, plan.clashes
    return plan, status == cp_model.OPTIMAL
