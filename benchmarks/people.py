"""Jobs for people

The parts are aircraft, mspsp, psplib, workshops and growth. The first three need ``--data``. They
give each instance Y/4 and the peer as much, and take 2, 5 and 10 minutes. A checker that shares no
code with the scheduler passes every schedule.
"""

import argparse
import json
import random
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks._peers import within, yardstick
from benchmarks._people_peer import by_cp_sat
from benchmarks._timing import Row, main, median_time, parts, python, twice
from benchmarks._workshops import OTHERS, PEOPLE_ON_UNIT, START, WORKSHOPS, write_workshop
from jaxfleet.formats.people._job_table import read_jobs
from jaxfleet.scheduling.people._groups import CHAINS, Annealing
from jaxfleet.scheduling.people._tables import Encoding, Size
from jaxfleet.staff._clock import Clock
from jaxfleet.tables._dialect import Dialect
from tests.roster_oracle import Shop, faults_of_plan, placed_of, rows_of

# The best plans that a plain dispatcher could staff, for one share of every trade's hours.
_TO_REACH = {"squadron": 0.99632, "mine": 0.86321, "transit": 0.98106, "council": 0.95843}
_PSPLIB = {"j30": 0.5, "j60": 2, "j120": 5}
_AHEAD_FROM = 200  # jobs
_PASSES = 5


class Outcome(NamedTuple):
    """Makespans of one instance. ``seconds`` are those of our whole process, cold."""

    name: str
    jobs: int
    best_known: float
    ours: float
    optimal: bool
    seconds: float
    peer: float
    peer_optimal: bool


def _outcomes(options: argparse.Namespace, family: str) -> list[Outcome]:
    if options.data is None:
        return []
    seconds, outcomes = yardstick(options.quick)[0] / 4, []
    rows = [
        r
        for r in rows_of(options.data / "jobs" / "best_known.csv")
        if r["instance"].startswith(family)
    ]
    for row in rows[:: 4 if options.quick else 1]:
        jobs, people = (
            options.data / "jobs" / row["instance"] / f"{n}.csv" for n in ("jobs", "people")
        )
        shop = Shop(rows_of(jobs), rows_of(people))
        flags = "--people", people, "--time-limit", seconds, "--json"
        process = python("-m", "jaxfleet", "schedule", jobs, *flags)
        ours, (theirs, bound) = json.loads(process.output), by_cp_sat(shop, seconds)
        if faults := shop.faults(placed_of(ours["jobs"])) + shop.faults(theirs):
            raise AssertionError(f"{row['instance']}: {faults[:3]}")
        peer = max(end for *_, end in theirs.values())
        if ours["lower_bound"] > peer or bound > ours["makespan"]:
            raise AssertionError(f"{row['instance']}: a lower bound is above a schedule")
        figures = ours["makespan"], ours["optimal"], process.seconds, peer, bound >= peer
        outcomes.append(Outcome(row["instance"], len(shop.jobs), float(row["best"]), *figures))
    return outcomes


def _summary(what: str, outcomes: list[Outcome], target: float) -> Row:
    ours, peer = (
        statistics.mean(100 * (getattr(one, who) / one.best_known - 1) for one in outcomes)
        for who in ("ours", "peer")
    )
    proven = sum(one.optimal for one in outcomes), sum(one.peer_optimal for one in outcomes)
    figures = f"{ours:.2f}%, {proven[0]} proven; CP-SAT {peer:.2f}%, {proven[1]} proven"
    return Row(
        f"{what}, {len(outcomes)} instances, above the best known",
        figures,
        f"{target}%",
        ours <= target,
    )


def aircraft(options: argparse.Namespace) -> Iterator[Row]:
    """Heavy checks, with technicians who have licences and absences, in zones of limited room."""
    for one in (outcomes := _outcomes(options, "aircraft")):
        ours, peer = (
            f"{m:g}" + " (proven)" * p
            for m, p in ((one.ours, one.optimal), (one.peer, one.peer_optimal))
        )
        figures = f"{ours} after {one.seconds:.1f} s; CP-SAT {peer}"
        goal = ("ahead", one.ours < one.peer) if one.jobs >= _AHEAD_FROM else ()
        yield Row(f"`{one.name}`, best known {one.best_known:g}", figures, *goal)
    if outcomes:
        yield _summary("`aircraft`", outcomes, 0.5)


def mspsp(options: argparse.Namespace) -> Iterator[Row]:
    """People with several skills."""
    if outcomes := _outcomes(options, "mspsp"):
        yield _summary("`mspsp`", outcomes, 2)
        for one in (one for one in outcomes if one.ours < one.best_known):
            yield Row(f"`{one.name}`, best known {one.best_known:g}", f"{one.ours:g}")


def psplib(options: argparse.Namespace) -> Iterator[Row]:
    """Projects with four resources, each of as many people as it has units."""
    for size, target in _PSPLIB.items():
        if outcomes := _outcomes(options, f"psplib-{size}-"):
            yield _summary(f"`psplib-{size}`", outcomes, target)


def workshops(options: argparse.Namespace) -> Iterator[Row]:
    """Whole problems with people on shifts, in a few bays."""
    for name, shop in (WORKSHOPS | OTHERS).items():
        with tempfile.TemporaryDirectory() as folder:
            path = write_workshop(Path(folder), shop, staffed=True)
            process, second = twice("-m", "jaxfleet", "plan", path, "--json")
            tables = {table.stem: rows_of(table) for table in Path(folder).glob("*.csv")}
            max_time = float(path.read_text().rpartition("=")[2])
        result = json.loads(process.output)
        settings = {"bays": shop.bays, "people_on_unit": PEOPLE_ON_UNIT}
        for plan in result["plans"]:
            late = ["late"] * any(job["end"] > max_time + 1e-6 for job in plan["jobs"])
            if faults := faults_of_plan(plan["jobs"], tables, start=START, **settings) + late:
                raise AssertionError(f"{name}: {faults[:3]}")
        best, ceiling = result["plans"][-1], result["bound"][-1][1]
        yield within(
            options.quick, f"`{name}`, cold", process.seconds, 1 if name == "council" else 2
        )
        yield within(options.quick, f"`{name}`, a second run", second.seconds, None)
        yield Row(f"`{name}`, memory", f"{process.gigabytes:.2f} GB", "2 GB", process.gigabytes < 2)
        goal = (
            (f"{_TO_REACH[name]}", best["capability"] >= _TO_REACH[name])
            if name in _TO_REACH
            else ()
        )
        figures = (
            f"{best['capability']:.5f}, with {len(best['jobs']):,} jobs; none passes {ceiling:.5f}"
        )
        yield Row(f"`{name}`, the best capability", figures, *goal)


def _one_pass(count: int) -> float:
    """The seconds for one chain's step, with crews, links, shifts and bays."""
    draw = random.Random(0)
    people = [
        {
            "person": f"P{n}",
            "trade": "ABC"[n % 3],
            "days": "Mon-Sat",
            "from": 6 + n % 2 * 4,
            "to": 14 + n % 2 * 4,
        }
        for n in range(60)
    ]
    jobs = [
        {
            "job": f"J{n}",
            "unit": f"U{n // 5}",
            "time": round(draw.uniform(0.2, 3), 2),
            "people_on_unit": 3,
        }
        | {"trade": draw.choice(["A", "B", "C", "A; B"]), "after": f"J{n - 1}" * (n % 5 == 4)}
        for n in range(count)
    ]
    place, work, *_ = read_jobs(jobs, people, 30, Clock(START), Dialect())
    group = Annealing(
        Encoding(place, [work], Size.of(place, work)), [work], [0], np.zeros(1), [None]
    )
    return median_time(lambda: group.advance(_PASSES, 1000), 3) / _PASSES / CHAINS


def growth(options: argparse.Namespace) -> Iterator[Row]:
    """Ten times the jobs, for 60 people on one core."""
    times = {count: _one_pass(count) for count in (200, 2_000, 20_000)}
    for count in (2_000, 20_000):
        ratio = times[count] / times[count // 10]
        figures = f"{1000 * times[count]:.3g} ms, {ratio:.1f} times as long"
        yield Row(
            f"A pass over {count:,} jobs, against {count // 10:,}", figures, "15 times", ratio <= 15
        )


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """The rows of the table."""
    yield Row("Y", f"{yardstick(options.quick)[0]:.1f} s")
    yield from parts(options, (aircraft, mspsp, psplib, workshops, growth))


if __name__ == "__main__":
    main(measure)
