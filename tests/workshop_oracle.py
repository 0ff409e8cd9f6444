"""Small random problems with actions and resources, and their right answers by trying everything.

Like ``brute_force``, it works from the tables in plain Python, and shares no code with the package.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from brute_force import STRUCTURES, at_least
from schedule_checker import shortest_makespan

import jaxfleet as jf

RESOURCES = ("kit", "part", "fitter", "oil")


@dataclass
class Workshop:
    components: list
    fleet: list
    actions: list
    settings: dict

    def problem(self, available=None, **limits):
        resources = available or dict.fromkeys(RESOURCES, 1e6)
        tables = {"actions": self.actions or None, "resources": resources}
        return jf.Problem(self.components, self.fleet, **tables, **self.settings, **limits)

    def kind(self, row):
        same = (row["type"], row["subsystem"])
        return next(c for c in self.components if (c["type"], c["subsystem"]) == same)

    def _is_for(self, action, row):
        keys = ("subsystem", "type", "unit", "position")
        return all(action.get(key) in (None, row[key]) for key in keys)

    def choices(self, row):
        """By level, the work that a component can get."""
        kind, rows = self.kind(row), [a for a in self.actions if self._is_for(a, row)]
        found = {0: {"age_factor": 1, "survival": row.get("survival")}}
        if not rows:
            own = {"cost": kind["replace_cost"], "time": kind["replace_time"], "action": "replace"}
            return found | {1: own | {"spare": kind["spare"], "trade": kind["trade"]}}
        for level, name in enumerate(dict.fromkeys(a["action"] for a in rows), 1):
            fitting = [
                a for a in rows if a["action"] == name and a["when"] in ("any", row["status"])
            ]
            if fitting:
                found[level] = min(fitting, key=self._rank)
        return found

    def _rank(self, action):
        size = sum(self._is_for(action, row) for row in self.fleet)
        return size, action["when"] == "any", "unit" not in action

    def hazard(self, row, age, duration=None):
        """Of its kind, over one mission."""
        kind = self.kind(row)
        end = age + (duration or self.settings["duration"]) * kind["usage"] * row["usage"]
        return (end / kind["scale"]) ** kind["shape"] - (age / kind["scale"]) ** kind["shape"]

    def frailty(self, row, duration=None):
        """What a row's survival multiplies its kind's hazard by."""
        if row.get("survival") is None or row["status"] == "failed":
            return 1
        return -math.log(row["survival"]) / (self.hazard(row, row["age"], duration) or 1)

    def effect(self, row, level, work):
        """Cost, time, survival, and the use of each resource."""
        kept = work.get("age_factor", 0)
        lasts = math.exp(-self.hazard(row, row["age"] * kept) * (self.frailty(row) if kept else 1))
        lasts = lasts if work.get("survival") is None else work["survival"]
        use = [
            work.get(name, 0)
            + (work.get("spare") == name)
            + (work.get("trade") == name) * work.get("time", 0)
            for name in RESOURCES
        ]
        down = row["status"] == "failed" and not level
        return work.get("cost", 0), work.get("time", 0), 0.0 if down else lasts, *use

    def tables(self):
        return [
            {
                level: self.effect(row, level, work)
                for level, work in self.choices(row).items()
                if row["min_level"] <= level <= row.get("max_level", 99)
            }
            for row in self.fleet
        ]

    def everything(self):
        """Every allowed plan: its levels, cost, capability, use of resources and makespan."""
        tables = self.tables()
        levels = np.array(list(itertools.product(*tables)))
        figures = np.array(
            [[own[f] for own, f in zip(tables, plan, strict=True)] for plan in levels]
        )
        cost, time, lasts = np.moveaxis(figures[..., :3], 2, 0)
        units = list(dict.fromkeys(row["unit"] for row in self.fleet))
        bays = {kind["subsystem"]: kind["bays"] for kind in self.components}
        survival = np.ones((len(levels), len(units)))
        times = np.zeros((len(levels), len(units), len(bays)))
        for (unit, station), group in itertools.groupby(
            enumerate(self.fleet), lambda pair: (pair[1]["unit"], pair[1]["subsystem"])
        ):
            members = [index for index, _ in group]
            kind, place = self.kind(self.fleet[members[0]]), units.index(unit)
            survival[:, place] *= at_least(lasts[:, members], kind["required"])
            visits = levels[:, members].any(1) | (not self.settings["skip_idle_stations"])
            times[:, place, list(bays).index(station)] = (
                time[:, members].sum(1) + visits * kind["setup_time"]
            )
        required = self.settings["required_units"]
        types = np.array([next(r["type"] for r in self.fleet if r["unit"] == u) for u in units])
        pools = required.items() if isinstance(required, dict) else [(types, required)]
        capability = np.prod([at_least(survival[:, types == t], k) for t, k in pools], 0)
        distinct, which = np.unique(times, axis=0, return_inverse=True)
        makespan = np.array([shortest_makespan(t, list(bays.values())) for t in distinct])
        return levels, cost.sum(1), capability, figures[..., 3:].sum(1), makespan[which.ravel()]


def random_workshop(seed, most_plans=1500, units=(1, 5), structures=STRUCTURES):
    """Every feature of those tables, with ties, free work and mandatory work among it.

    What has to be compiled anew is drawn from only so many structures.
    """
    random, wiring = np.random.default_rng(seed), np.random.default_rng([seed % structures, 1])
    lattice = random.random() < 0.5

    def amount(most):
        return float(random.integers(most + 1)) if lattice else round(random.uniform(0, most), 1)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def wired(*choices):
        return choices[wiring.integers(len(choices))]

    def action(station, name, **scope):
        work = {
            "subsystem": station,
            "action": name,
            "when": wired("any", "any", "working", "failed"),
        }
        work |= {"cost": amount(4), "time": amount(3), "age_factor": pick(0, 0, 0.3, 0.7, 1)}
        work |= {"spare": wired(None, "kit", "part"), "trade": wired("nobody", "fitter", "fitter")}
        return (
            work
            | {"oil": wired(0, 0.3, 1, 1.7), "survival": pick(None, None, random.uniform(0.8, 1))}
            | scope
        )

    types, bays = ["x", "y"][: wiring.integers(1, 3)], {"a": wired(1, 1, 2), "b": wired(1, 2)}
    components = []
    for name in types:
        for station in "ab"[: wiring.integers(1, 3)]:
            count = wired(1, 1, 2, 3)
            components.append(
                {"type": name, "subsystem": station, "count": count, "bays": bays[station]}
                | {"required": int(wiring.integers(1, count + 1)), "usage": pick(1, 1, 1.5)}
                | {"shape": pick(0.7, 1.6, 2.2, 3.5), "scale": random.uniform(60, 120)}
                | {"replace_cost": amount(4), "replace_time": amount(3), "setup_time": amount(2)}
                | {"spare": wired(None, "part") if station == "b" else None}
                | {"trade": "fitter" if station == "b" else "nobody"}
            )
    fleet, of_type = [], dict.fromkeys(types, 0)
    for unit in range(max(len(types), int(wiring.integers(*units)))):
        name = types[unit % len(types)]
        of_type[name] += 1
        for kind in (kind for kind in components if kind["type"] == name):
            fleet += [
                {"unit": f"U{unit}", "type": name, "subsystem": kind["subsystem"], "min_level": 0}
                | {"position": position, "age": random.uniform(0, 150), "usage": pick(1, 0.5, 2)}
                | {"status": "failed" if random.random() < 0.15 else "working"}
                | {"survival": pick(None, None, None, random.uniform(0.3, 1))}
                for position in range(1, kind["count"] + 1)
            ]
    actions = [action("a", name) for name in ("mend", "swap", "tune")[: wiring.integers(1, 4)]]
    actions += [action("a", "mend", unit="U0", position=1), action("a", "polish", type=types[-1])]
    required = int(wiring.integers(1, sum(of_type.values()) + 1))
    if len(types) > 1 and wiring.random() < 0.6:
        required = {name: int(wiring.integers(name == "x", n + 1)) for name, n in of_type.items()}
    settings = {"duration": 15, "required_units": required, "skip_idle_stations": pick(True, False)}
    case, plans = Workshop(components, fleet, actions, settings), 1
    for index in random.permutation(len(fleet)):
        row, count = fleet[index], len(case.choices(fleet[index]))
        if plans * count > most_plans:
            row["max_level"] = 0
        else:
            row["min_level"] = int(count > 1 and random.random() < 0.1)
            plans *= count
    return case


def binding_case(seed, timed, structures=STRUCTURES):
    """The first case of a series whose limits bind. Some plan lies exactly on them."""
    for number in itertools.count(1000 * seed):
        case = random_workshop(number, structures=structures)
        random = np.random.default_rng(number)
        _, cost, capability, use, makespan = everything = case.everything()
        witness = np.argsort(capability + random.normal(0, 0.2, len(cost)))[len(cost) * 2 // 3]
        amounts = use[witness] + 100 * (random.random(len(RESOURCES)) < 0.25)
        available = dict(zip(RESOURCES, amounts.tolist(), strict=True))
        budget = float(cost[witness]) if seed % 3 else None
        limits = {"budget": budget, "max_time": float(makespan[witness]) if timed else None}
        looser = available if timed else dict.fromkeys(RESOURCES, np.inf)
        best = capability[within(everything, available, **limits)].max()
        if 0 < best < capability[within(everything, looser, budget)].max() - 1e-6:
            return case, everything, available, limits


def within(everything, available, budget=None, max_time=None):
    """Which plans keep those limits."""
    _, cost, _, use, makespan = everything
    kept = (use <= np.array(list(available.values())) + 1e-9).all(1)
    for figure, limit in ((cost, budget), (makespan, max_time)):
        kept &= figure <= (np.inf if limit is None else limit + 1e-9)
    return kept
