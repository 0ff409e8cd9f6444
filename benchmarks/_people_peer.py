"""The peer for jobs and people: CP-SAT, on whole hours and with no job that pauses.

People with the same trades and hours are one cumulative resource, and each job chooses how many of
each such class do each of its trades. Every union of trades is a redundant cumulative resource
besides. The search gets a greedy schedule as its hint and its horizon.
"""

import os
from collections import Counter, defaultdict
from itertools import combinations
from math import inf

from ortools.sat.python import cp_model

from tests.roster_oracle import Shop, split

_MOST_UNIONS = 64

Placed = dict[str, tuple[list[str], float, float]]


def _classes(shop: Shop) -> list[list[str]]:
    alike = defaultdict(list)
    for person, trades in shop.trades.items():
        alike[frozenset(trades), tuple(shop.hours[person])].append(person)
    return sorted(alike.values(), key=lambda people: len(shop.trades[people[0]]))


def _crew(shop: Shop, trades: list[str], people: list[str]) -> list[str] | None:
    """A person for each trade, by augmenting paths."""
    holder: dict[str, int] = {}

    def place(entry: int, seen: set[str]) -> bool:
        able = [p for p in people if trades[entry] in shop.trades[p] and p not in seen]
        for person in sorted(able, key=holder.__contains__):
            seen.add(person)
            if person not in holder or place(holder[person], seen):
                holder[person] = entry
                return True
        return False

    found = all(place(entry, set()) for entry in range(len(trades)))
    return sorted(holder, key=holder.__getitem__) if found else None


def _greedy(shop: Shop) -> Placed:
    """Hour by hour, whatever can start does, the longest chains first."""
    chain = {name: int(job["time"]) for name, job in shop.jobs.items()}
    after = {name: split(job["after"]) for name, job in shop.jobs.items()}
    links, changed = [(name, one) for name in reversed(after) for one in after[name]], True
    while changed:
        changed = False
        for name, earlier in links:
            if (longer := chain[name] + int(shop.jobs[earlier]["time"])) > chain[earlier]:
                chain[earlier], changed = longer, True
    waiting, placed, now = sorted(chain, key=lambda name: -chain[name]), Placed(), 0
    busy = {person: (0, "") for people in _classes(shop) for person in people}
    while waiting:
        for name in list(waiting):
            job, idle = shop.jobs[name], [p for p, (until, _) in busy.items() if until <= now]
            if not idle:
                break
            if all(one in placed and placed[one][2] <= now for one in after[name]):
                end, trades = now + int(job["time"]), split(job["trade"])
                there = sum(until > now and unit == job["unit"] for until, unit in busy.values())
                staying = [p for p in idle if shop.end(job | {"pause": "no"}, [p], now) is not None]
                roomy = there + len(trades) <= shop.room.get(job["unit"], inf)
                if roomy and (crew := _crew(shop, trades, staying)) is not None:
                    placed[name] = crew, now, end
                    busy |= dict.fromkeys(crew, (end, job["unit"]))
                    waiting.remove(name)
        now += 1
    return placed


def _absences(model: cp_model.CpModel, shop: Shop, person: str, horizon: int) -> list:
    edges = [0, *(time for spell in shop.hours[person] for time in spell), inf]
    off = [
        (int(a), int(min(b, horizon)))
        for a, b in zip(edges[::2], edges[1::2], strict=True)
        if a < min(b, horizon)
    ]
    return [model.new_fixed_size_interval_var(a, b - a, "") for a, b in off]


def _add_unions(model: cp_model.CpModel, shop: Shop, intervals: dict, horizon: int) -> None:
    trades = sorted({trade for job in shop.jobs.values() for trade in split(job["trade"])})
    sizes = sorted(range(1, len(trades) + 1), key=lambda size: min(size - 1, len(trades) - size))
    unions = [set(subset) for size in sizes for subset in combinations(trades, size)][:_MOST_UNIONS]
    if all(len(persons_trades) == 1 for persons_trades in shop.trades.values()):
        return
    for people in {tuple(p for p in shop.trades if shop.trades[p] & union) for union in unions}:
        inside = {t for t in trades if all(p in people for p in shop.trades if t in shop.trades[p])}
        need = [sum(t in inside for t in split(job["trade"])) for job in shop.jobs.values()]
        off = [one for person in people for one in _absences(model, shop, person, horizon)]
        model.add_cumulative([*intervals.values(), *off], need + [1] * len(off), len(people))


def by_cp_sat(shop: Shop, seconds: float) -> tuple[Placed, float]:
    """The best schedule in so long a search on all cores, and the lower bound."""
    hint, classes, model = _greedy(shop), _classes(shop), cp_model.CpModel()
    horizon = int(max(end for *_, end in hint.values()))
    makespan = model.new_int_var(0, horizon, "makespan")
    start = {name: model.new_int_var(0, horizon, name) for name in shop.jobs}
    time = {name: int(job["time"]) for name, job in shop.jobs.items()}
    intervals = {n: model.new_fixed_size_interval_var(start[n], time[n], n) for n in start}
    shares, loads = {}, [([], []) for _ in classes]
    for name, job in shop.jobs.items():
        model.add_hint(start[name], int(hint[name][1]))
        model.add(makespan >= start[name] + time[name])
        for earlier in split(job["after"]):
            model.add(start[name] >= start[earlier] + time[earlier])
        trades, of_class = split(job["trade"]), defaultdict(list)
        for trade, count in Counter(trades).items():
            able = [c for c, people in enumerate(classes) if trade in shop.trades[people[0]]]
            for c in able:
                share = count
                if len(able) > 1:
                    share = model.new_int_var(0, min(count, len(classes[c])), "")
                    pairs = zip(hint[name][0], trades, strict=True)
                    model.add_hint(share, sum(p in classes[c] and t == trade for p, t in pairs))
                shares[name, trade, c] = share
                of_class[c].append(share)
            model.add(sum(shares[name, trade, c] for c in able) == count)
        for c, class_demands in of_class.items():
            demand = class_demands[0]
            if len(class_demands) > 1:
                demand = model.new_int_var(0, len(classes[c]), "")
                model.add(demand == sum(class_demands))
                model.add_hint(demand, sum(person in classes[c] for person in hint[name][0]))
            loads[c][0].append(intervals[name])
            loads[c][1].append(demand)
    for people, (spans, demands) in zip(classes, loads, strict=True):
        off = _absences(model, shop, people[0], horizon)
        model.add_cumulative(spans + off, demands + [len(people)] * len(off), len(people))
    for unit, room in shop.room.items():
        class_demands = [job for job in shop.jobs.values() if job["unit"] == unit]
        model.add_cumulative(
            [intervals[j["job"]] for j in class_demands],
            [len(split(j["trade"])) for j in class_demands],
            room,
        )
    _add_unions(model, shop, intervals, horizon)
    model.add_hint(makespan, horizon)
    model.minimize(makespan)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = os.cpu_count() or 1
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return hint, 0
    placed, free = Placed(), dict.fromkeys(shop.trades, 0)
    for name in sorted(start, key=lambda name: (solver.value(start[name]), time[name])):
        begins, crew = solver.value(start[name]), defaultdict(list)
        trades = split(shop.jobs[name]["trade"])
        for trade in set(trades):
            for c, people in enumerate(classes):
                count = solver.value(shares.get((name, trade, c), 0))
                for person in sorted(people, key=free.__getitem__)[:count]:
                    crew[trade].append(person)
                    free[person] = max(free[person], begins + time[name] + 1e-9)
        placed[name] = [crew[trade].pop() for trade in trades], begins, begins + time[name]
    return placed, solver.best_objective_bound
