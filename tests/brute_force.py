"""Small random problems, and their right answers by trying everything.

The oracle works from the problem's own tables in plain Python and scipy, and shares no code with
the package.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from schedule_checker import faults, shortest_makespan
from scipy.integrate import quad

import jaxfleet as jf

STRUCTURES = 6


@dataclass
class Case:
    components: list
    fleet: list
    settings: dict

    def problem(self, **limits):
        return jf.Problem(self.components, self.fleet, **self.settings, **limits)

    def kind(self, row):
        same = (row["type"], row["subsystem"])
        return next(c for c in self.components if (c["type"], c["subsystem"]) == same)

    def effect(self, row, level):
        """The cost, time and survival of one component at one level."""
        kind, top, age = self.kind(row), self.settings["levels"], row["age"]
        failed = row["status"] == "failed"

        def hazard(t):
            return (t / kind["scale"]) ** kind["shape"]

        if level == 0:
            cost = time = 0
        elif level == top:
            cost, time, age = kind["fixed_cost"] + kind["replace_cost"], kind["replace_time"], 0
        else:
            cost = kind["fixed_cost"] + kind["replace_cost"] * level / top
            cost += failed * kind["restore_cost"]
            time = kind["repair_time"] * level / (top - 1) + failed * kind["restore_time"]
            life = quad(lambda t: math.exp(hazard(age) - hazard(t)), age, np.inf, epsrel=1e-13)[0]
            age *= 1 - (level / top) ** (age / life)
        lasts = math.exp(hazard(age) - hazard(age + self.settings["duration"]))
        return cost, time, 0.0 if failed and level == 0 else lasts

    def everything(self):
        """Every allowed plan: its levels, cost, capability and station times."""
        ranges = [range(row["min_level"], row["max_level"] + 1) for row in self.fleet]
        levels = np.array(list(itertools.product(*ranges)))
        tables = [[self.effect(row, f) for f in range(row["max_level"] + 1)] for row in self.fleet]
        cost, time, lasts = np.stack(
            [np.array(t)[f] for t, f in zip(tables, levels.T, strict=True)]
        ).T
        units = list(dict.fromkeys(row["unit"] for row in self.fleet))
        stations = list(dict.fromkeys(kind["subsystem"] for kind in self.components))
        survival, times = (
            np.ones((len(levels), len(units))),
            np.zeros((len(levels), len(units), len(stations))),
        )
        for (unit, station), group in itertools.groupby(
            enumerate(self.fleet), lambda pair: (pair[1]["unit"], pair[1]["subsystem"])
        ):
            members = [index for index, _ in group]
            kind = self.kind(self.fleet[members[0]])
            survival[:, units.index(unit)] *= at_least(lasts[:, members], kind["required"])
            visits = levels[:, members].any(1) | (not self.settings["skip_idle_stations"])
            stay = time[:, members].sum(1) + visits * kind["setup_time"]
            times[:, units.index(unit), stations.index(station)] = stay
        required = self.settings["required_units"]
        if isinstance(required, dict):
            types = np.array([next(r["type"] for r in self.fleet if r["unit"] == u) for u in units])
            capability = np.prod(
                [at_least(survival[:, types == t], k) for t, k in required.items()], 0
            )
        else:
            capability = at_least(survival, required)
        return levels, cost.sum(1), capability, times

    @property
    def bays(self):
        return list({kind["subsystem"]: kind["bays"] for kind in self.components}.values())

    def makespans(self, times):
        distinct, which = np.unique(times, axis=0, return_inverse=True)
        return np.array([shortest_makespan(t, self.bays) for t in distinct])[which.ravel()]


def at_least(chances, required):
    """By summing over every pattern of survivors."""
    patterns = itertools.product([False, True], repeat=chances.shape[1])
    return sum(np.where(p, chances, 1 - chances).prod(1) for p in patterns if sum(p) >= required)


def random_case(seed, most_plans=20_000, structures=STRUCTURES):
    """Ties, zero costs, twins, failed parts, bounds, one unit, one level.

    Each structure has to be compiled, so there are only so many; the numbers are new for each seed.
    """
    random, wiring = np.random.default_rng(seed), np.random.default_rng([seed % structures, 1])
    top, lattice = int(wiring.choice([1, 2, 2, 3])), random.random() < 0.5
    bays = dict(zip("ab", wiring.choice([1, 1, 2], 2).tolist(), strict=True))

    def price(most):
        return float(random.integers(3)) if lattice else round(random.uniform(0, most), 2)

    types = ["x", "y"][: wiring.integers(1, 3)]
    components = []
    for name in types:
        for station in "ab"[: wiring.integers(1, 3)]:
            count = int(wiring.choice([1, 1, 2, 3]))
            components.append(
                {"type": name, "subsystem": station, "count": count, "bays": bays[station]}
                | {"required": int(wiring.integers(1, count + 1))}
                | {
                    "shape": random.choice([0.7, 1.0, 1.6, 2.2, 3.5]),
                    "scale": random.uniform(60, 120),
                }
                | {"replace_cost": price(4), "fixed_cost": price(1), "restore_cost": price(3)}
                | {f"{what}_time": price(3) for what in ("repair", "replace", "restore", "setup")}
            )
    fleet, plans, of_type = [], 1, dict.fromkeys(types, 0)
    for unit in range(int(wiring.integers(len(types), 6))):
        name = types[unit % len(types)]
        of_type[name] += 1
        for kind in (kind for kind in components if kind["type"] == name):
            for position in range(1, kind["count"] + 1):
                low, high = (
                    np.sort(random.integers(0, top + 1, 2)) if random.random() < 0.15 else (0, top)
                )
                high = low if plans * (high - low + 1) > most_plans else high
                plans *= high - low + 1
                fleet.append(
                    {"unit": f"U{unit}", "type": name, "subsystem": kind["subsystem"]}
                    | {"position": position, "min_level": int(low), "max_level": int(high)}
                    | {
                        "age": random.choice([0.0, 80, 80, 120])
                        if lattice
                        else random.uniform(0, 150)
                    }
                    | {"status": "failed" if random.random() < 0.1 else "working"}
                )
    required = int(wiring.integers(1, sum(of_type.values()) + 1))
    if len(types) > 1 and wiring.random() < 0.6:
        required = {name: int(wiring.integers(name == "x", n + 1)) for name, n in of_type.items()}
    settings = {"duration": 15, "levels": top, "required_units": required}
    return Case(components, fleet, settings | {"skip_idle_stations": bool(random.random() < 0.5)})


def check_plan(case, plan, everything):
    """Raise unless a plan's figures and schedule are those that its levels give."""
    levels, cost, capability, times = everything
    (row,) = np.flatnonzero((levels == plan.levels).all(1))
    np.testing.assert_allclose(
        [plan.cost, plan.capability], [cost[row], capability[row]], atol=1e-9
    )
    units, stations = (
        list(plan.unit_sizes),
        list(dict.fromkeys(k["subsystem"] for k in case.components)),
    )
    start, end, bay = np.zeros((3, *times[row].shape))
    for operation in plan.operations:
        stay = units.index(operation.unit), stations.index(operation.station)
        start[stay], end[stay], bay[stay] = operation.start, operation.end, operation.bay
    order = [units.index(unit) for unit in plan.order]
    assert not faults(times[row], case.bays, start, end, bay, order=order, makespan=plan.makespan)
