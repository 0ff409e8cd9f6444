"""The rules of jobs for people, written again from the docs: a checker and an exhaustive search.

It shares no code with jaxfleet. Tables are lists of dicts, as ``csv.DictReader`` gives them.
"""

import csv
from collections import defaultdict
from datetime import datetime, timedelta
from itertools import combinations, pairwise, permutations, product
from math import inf
from pathlib import Path

EPS = 1e-6
WEEK = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def split(text):
    return [
        part.strip() for part in str(text or "").split(";") if part.strip() not in ("", "nobody")
    ]


def _holds(days, date):
    for part in split(days):
        if part[0].isdigit():
            if part == date.isoformat():
                return True
        elif WEEK.index(part[:3]) <= date.weekday() <= WEEK.index(part[-3:]):
            return True
    return False


def _spells(row, start):
    if not row.get("days"):
        return [(float(row.get("from") or 0), float(row.get("to") or inf))]
    spells = []
    for date in (start.date() + timedelta(n) for n in range(-1, 182)):
        if _holds(row["days"], date):
            a, b = (datetime.fromisoformat(f"{date} {row[key]}") for key in ("from", "to"))
            b += timedelta(1) * (b <= a)
            spells.append(tuple((moment - start) / timedelta(hours=1) for moment in (a, b)))
    return spells


def _common(one, other):
    both, i, j = [], 0, 0
    while i < len(one) and j < len(other):
        if (a := max(one[i][0], other[j][0])) < (b := min(one[i][1], other[j][1])):
            both.append((a, b))
        i, j = (i + 1, j) if one[i][1] < other[j][1] else (i, j + 1)
    return both


def _merged(spells):
    merged = []
    for a, b in sorted(spells):
        if merged and a <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(b, merged[-1][1])
        else:
            merged.append((a, b))
    return merged


class Shop:
    """``jobs`` have job, unit, time, trade, after, pause and people_on_unit."""

    def __init__(self, jobs, people, bays=None, start=None, stays=()):
        self.jobs, self.bays = {job["job"]: job for job in jobs}, bays or inf
        self.trades, on, away = defaultdict(set), defaultdict(list), defaultdict(list)
        for row in people:
            self.trades[row["person"]] |= set(split(row["trade"]))
            (away if row.get("away") == "yes" else on)[row["person"]] += _spells(row, start)
        self.hours = {}
        for person in self.trades:
            edges = [0, *(time for spell in _merged(away[person]) for time in spell), inf]
            present = [(max(a, 0), b) for a, b in zip(edges[::2], edges[1::2], strict=True)]
            self.hours[person] = _common(_merged(on[person]), present)
        self.room = {j["unit"]: int(j["people_on_unit"]) for j in jobs if j.get("people_on_unit")}
        self.stays = {
            row["unit"]: (float(row.get("arrives") or 0), float(row.get("due") or inf))
            for row in stays
        }
        self._together = {(): [(0, inf)]}

    def together(self, people):
        if (people := tuple(people)) not in self._together:
            self._together[people] = _common(self.together(people[1:]), self.hours[people[0]])
        return self._together[people]

    def end(self, job, people, start):
        """None if they cannot begin then, or cannot finish."""
        left = float(job["time"])
        spells = [(max(a, start), b) for a, b in self.together(people) if b > start + EPS]
        if not spells or spells[0][0] > start + EPS:
            return None
        for a, b in spells[: 1 if job.get("pause") == "no" else None]:
            if left <= b - a + 1e-9:
                return a + left
            left -= b - a
        return None

    def faults(self, placed):
        """Of ``{job: (people, start, end)}``."""
        if placed.keys() != self.jobs.keys():
            return ["the jobs differ"]
        faults, of_person, of_unit = [], defaultdict(list), defaultdict(list)
        for name, (people, start, end) in placed.items():
            job, trades = self.jobs[name], split(self.jobs[name]["trade"])
            able = all(t in self.trades[p] for p, t in zip(people, trades, strict=False))
            if not able or not len(trades) == len(people) == len(set(people)):
                faults.append(f"{name}: wrong people")
            if (true := self.end(job, people, start)) is None or abs(true - end) > EPS:
                faults.append(f"{name}: ends at {true}, not {end}")
            if any(placed[earlier][2] > start + EPS for earlier in split(job.get("after"))):
                faults.append(f"{name}: too soon after another")
            arrives, due = self.stays.get(job["unit"], (0, inf))
            if start < arrives - EPS or end > due + EPS:
                faults.append(f"{name}: its unit is not there")
            for person in people:
                of_person[person].append((start, end))
            of_unit[job["unit"]].append((start, end, len(people)))
        for person, own in of_person.items():
            if any(b[0] < a[1] - EPS for a, b in pairwise(sorted(own))):
                faults.append(f"{person}: two jobs at once")
        for unit, own in of_unit.items():
            if _peak(own) > self.room.get(unit, inf):
                faults.append(f"{unit}: too many people")
        spans = [(min(own)[0], max(j[1] for j in own), 1) for own in of_unit.values()]
        return faults + ["too many units"] * (_peak(spans) > self.bays)

    def shortest(self, placed=None, best=inf):
        """Every order of starts and every crew, each job as early as that allows."""
        placed = placed or {}
        makespan = max((end for _, _, end in placed.values()), default=0)
        if makespan >= best - EPS or len(placed) == len(self.jobs):
            return min(best, makespan)
        for name, job in self.jobs.items():
            if name not in placed and all(other in placed for other in split(job.get("after"))):
                for people in self._crews(job):
                    if found := self._earliest(job, people, placed):
                        best = self.shortest(placed | {name: found}, best)
        return best

    def _crews(self, job):
        trades = split(job["trade"])
        for people in combinations(self.trades, len(trades)):
            for own in permutations(people):
                if all(t in self.trades[p] for p, t in zip(own, trades, strict=True)):
                    yield own
                    break

    def _earliest(self, job, people, placed):
        unit, (arrives, due) = job["unit"], self.stays.get(job["unit"], (0, inf))
        since = max([arrives, *(start for _, start, _ in placed.values())])
        since = max([since, *(placed[other][2] for other in split(job.get("after")))])
        since = max([since, *(end for own, _, end in placed.values() if {*own} & {*people})])
        times = {
            since,
            *(end for *_, end in placed.values()),
            *(a for a, _ in self.together(people)),
        }
        entered = {self.jobs[name]["unit"] for name in placed}
        for start in sorted(time for time in times if time >= since):
            running = [name for name in self.jobs if name in placed and placed[name][2] > start]
            to_come = [name for name in self.jobs if name not in placed]
            inside = entered & {self.jobs[name]["unit"] for name in running + to_come}
            there = sum(len(placed[n][0]) for n in running if self.jobs[n]["unit"] == unit)
            end = self.end(job, people, start)
            roomy = len(inside | {unit}) <= self.bays
            if end is not None and roomy and there + len(people) <= self.room.get(unit, inf):
                return (people, start, end) if end <= due + EPS else None
        return None


def _peak(stays):
    changes = [c for a, b, n in stays if b > a + EPS for c in ((a + EPS, n), (b, -n))]
    there = peak = 0
    for _, step in sorted(changes):
        peak = max(peak, there := there + step)
    return peak


def placed_of(jobs):
    """From the jobs of a schedule, as records or as JSON."""
    jobs = [job if isinstance(job, dict) else job._asdict() for job in jobs]
    return {job["job"]: (job["people"], job["start"], job["end"]) for job in jobs}


def shop_of_plan(work, tables, bays=None, people_on_unit=None, start=None):
    """For a plan's ``work``: its unit, subsystem, position and action of each job.

    ``tables`` are those of a problem with plain headings, whose actions are by type or for all.
    """
    kind = {row["unit"]: row.get("type") for row in tables["fleet"]}
    actions = {
        (row.get("type") or None, row["subsystem"], row["action"]): row for row in tables["actions"]
    }
    setup = {
        (row.get("type"), row["subsystem"]): row.get("setup_time") for row in tables["components"]
    }
    names = defaultdict(list)
    for unit, subsystem, position, _ in work:
        names[unit, subsystem].append(f"{unit}/{subsystem}/{position}")
    jobs = []
    for unit, subsystem, position, action in work:
        row = actions.get((kind[unit], subsystem, action)) or actions[None, subsystem, action]
        jobs.append(
            {
                "job": f"{unit}/{subsystem}/{position}",
                "unit": unit,
                "time": float(row["time"]) + float(setup[kind[unit], subsystem] or 0),
                "trade": row["trade"],
                "after": ";".join(n for s in split(row.get("after")) for n in names[unit, s]),
                "pause": row.get("pause"),
                "people_on_unit": people_on_unit,
            }
        )
    return Shop(jobs, tables["people"], bays, start, tables.get("units", ()))


def faults_of_plan(jobs, tables, **workshop):
    """Of a plan's jobs, as records or as JSON, and of their bays."""
    jobs = [job if isinstance(job, dict) else job._asdict() for job in jobs]
    work = [(job["unit"], job["subsystem"], job["position"], job["action"]) for job in jobs]
    named = [job | {"job": "{unit}/{subsystem}/{position}".format(**job)} for job in jobs]
    faults = shop_of_plan(work, tables, **workshop).faults(placed_of(named))
    spans = defaultdict(lambda: defaultdict(list))
    for job in jobs:
        spans[job["bay"]][job["unit"]] += [job["start"], job["end"]]
    if sum(map(len, spans.values())) > len({job["unit"] for job in jobs}):
        faults.append("a unit changes its bay")
    for bay, units in spans.items():
        stays = [(min(times), max(times), 1) for times in units.values()]
        if not 1 <= bay <= (workshop.get("bays") or inf) or _peak(stays) > 1:
            faults.append(f"bay {bay} is overfull, or is none")
    return faults


def random_people(draw, untidy=False):
    """Three people, of whom some have two trades and a break."""
    people = []
    for name, trade in zip("PQR", ("A", "B", "A"), strict=True):
        trade = draw.choice([trade, trade, "A; B"])
        off = draw.randint(2, 7) + untidy * round(draw.random(), 2)
        spells = [(draw.choice([0, 0, 1]), off), (off + draw.randint(1, 4), "")]
        for first, last in spells if draw.random() < 0.7 or name == "P" else [(0, "")]:
            people.append({"person": name, "trade": trade, "from": first, "to": last})
    people[0]["trade"] = people[1]["trade"] = "A; B"
    return people


def random_jobs(draw, count, untidy=False):
    """Jobs on three units, with crews, links, limits on a unit's people, and some without pause."""
    units, room = [draw.choice("UVW") for _ in range(count)], {"U": 2, "V": 2, "W": ""}
    units[:3] = "UVW"
    jobs = [
        {
            "job": f"J{n}",
            "unit": unit,
            "time": draw.randint(1, 4) + untidy * round(draw.random(), 2),
            "trade": draw.choice(["A", "A", "B", "A; B", "A; A"]),
            "after": "",
            "pause": draw.choice(["yes", "no"]),
            "people_on_unit": room[unit],
        }
        for n, unit in enumerate(units)
    ]
    for first, second in product(jobs, jobs):
        if first["job"] < second["job"] and first["unit"] == second["unit"] and draw.random() < 0.4:
            second["after"] += f"{first['job']};"
    jobs[-1]["after"] += "" if jobs[-1]["after"] else f"J{'UVW'.index(units[-1])}"
    return jobs
