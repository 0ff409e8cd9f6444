"""Campaigns in plain Python: a simulation, and for tiny fleets the exact least expected cost."""

import itertools
import math
from functools import cache

import numpy as np
from brute_force import at_least
from workshop_oracle import RESOURCES

import jaxfleet as jf


def tiny_campaign(seed):
    """Units of parts in series that are replaced or left, with a whole number of missions' age."""
    random = np.random.default_rng(seed)
    units, parts = [(3, 2), (2, 2), (4, 1), (2, 3)][seed % 4]
    kinds = [
        {"subsystem": f"S{n}", "shape": random.uniform(1.8, 3.2), "scale": random.uniform(550, 950)}
        | {"replace_cost": random.uniform(400, 3000), "failure_cost": random.uniform(0, 5000)}
        for n in range(parts)
    ]
    ages = 100 * random.integers(1, 6, (units, parts))
    required = int(random.integers(1, units + 1))
    fresh, worn = (
        _capability(kinds, np.full((1, units, parts), age), required)[0] for age in (0, 400)
    )
    least = None if seed % 5 == 4 else float(worn + random.uniform(0.2, 0.7) * (fresh - worn))
    return kinds, ages, required, least


def problem_of(kinds, ages, required, least, missions):
    fleet = [
        {"unit": f"U{unit}", "subsystem": kind["subsystem"], "age": age}
        for unit, row in enumerate(ages)
        for kind, age in zip(kinds, row, strict=True)
    ]
    settings = {"duration": 100, "required_units": required, "min_capability": least}
    return jf.Problem(kinds, fleet, **settings, missions=missions)


def _survival(kinds, ages):
    """A failed part has the age -1."""
    shape, scale = (np.array([kind[key] for kind in kinds]) for key in ("shape", "scale"))
    hazard = ((abs(ages) + 100) / scale) ** shape - (abs(ages) / scale) ** shape
    return np.where(ages < 0, 0, np.exp(-hazard))


def _capability(kinds, ages, required):
    return at_least(_survival(kinds, ages).prod(2), required)


def least_expected_cost(kinds, ages, required, least, missions):
    """By a recursion over every state of the fleet. With no ``least``, no unit may stay home."""
    price, penalty = (np.array([k[key] for k in kinds]) for key in ("replace_cost", "failure_cost"))
    patterns = np.array(list(itertools.product([False, True], repeat=ages.size))).reshape(
        -1, *ages.shape
    )

    def key(state):
        return tuple(sorted(map(tuple, state)))

    @cache
    def mission(state, left):
        state = np.array(state)
        runs = (state >= 0).all(1, keepdims=True) & (state >= 0)
        fails, lasts = patterns[~(patterns & ~runs).any((1, 2))], _survival(kinds, state)
        chance = np.where(runs, np.where(fails, 1 - lasts, lasts), 1).prod((1, 2))
        after = np.where(fails, -1, state + 100 * runs).tolist()
        later = [before(key(one), left - 1) for one in after] if left > 1 else 0
        return chance @ ((fails * penalty).sum((1, 2)) + later)

    @cache
    def before(state, left):
        after = np.where(patterns, 0, np.array(state))
        enough = _capability(kinds, after, required) >= least if least else after.min((1, 2)) >= 0
        costs = (patterns[enough] * price).sum((1, 2))
        return min(
            c + mission(key(s), left) for c, s in zip(costs, after[enough].tolist(), strict=True)
        )

    return before(key(ages.tolist()), missions)


def simulated(case, durations, stock, delivered, futures):
    """Each future's cost, and its success in each mission, if each break renews what has failed.

    Where the stock is short, the first failed parts get it, and the others the next best work.
    """
    random, costs, successes = np.random.default_rng(1), [], []
    for _ in range(futures):
        rows = [row | {"frailty": case.frailty(row, durations[0])} for row in case.fleet]
        left, cost, done = dict(stock), 0, []
        for duration in durations:
            for row in (row for row in rows if row["status"] == "failed"):
                options = [work for level, work in case.choices(row).items() if level]
                for work in sorted(options, key=lambda w: (w.get("age_factor", 0), w["cost"])):
                    use = dict(zip(RESOURCES, case.effect(row, 1, work)[3:], strict=True))
                    if all(use[name] <= left[name] + 1e-9 for name in RESOURCES):
                        left = {name: left[name] - use[name] for name in RESOURCES}
                        row.update(status="working", survival=work.get("survival"))
                        row["frailty"] = row["frailty"] if work.get("age_factor", 0) else 1
                        row["age"], cost = (
                            row["age"] * work.get("age_factor", 0),
                            cost + work["cost"],
                        )
                        break
            going = _working(case, rows)
            for row in rows:
                if row["unit"] in going and row["status"] == "working":
                    cost += _run(case.kind(row), row, duration, random)
                row["survival"] = None
            done.append(_enough(case, _working(case, rows)))
            left = stock | {name: left[name] + more for name, more in delivered.items()}
        costs.append(cost)
        successes.append(done)
    return np.array(costs), np.array(successes)


def _run(kind, row, duration, random):
    def hazard(age):
        return row["frailty"] * (age / kind["scale"]) ** kind["shape"]

    end = row["age"] + duration * kind["usage"] * row["usage"]
    lasts = math.exp(hazard(row["age"]) - hazard(end))
    if random.random() < (lasts if row["survival"] is None else row["survival"]):
        row["age"] = end
        return 0
    borne = -math.log(random.uniform(lasts, 1))
    reached = (hazard(row["age"]) + borne) / row["frailty"]
    row.update(status="failed", age=kind["scale"] * reached ** (1 / kind["shape"]))
    return kind["failure_cost"]


def _working(case, rows):
    units = {row["unit"]: row["type"] for row in rows}
    for (unit, _), group in itertools.groupby(rows, lambda row: (row["unit"], row["subsystem"])):
        group = list(group)
        if sum(row["status"] == "working" for row in group) < case.kind(group[0])["required"]:
            units.pop(unit, None)
    return units


def _enough(case, units):
    required = case.settings["required_units"]
    if isinstance(required, dict):
        return all([*units.values()].count(name) >= count for name, count in required.items())
    return len(units) >= required
