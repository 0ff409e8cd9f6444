"""Whole workshops"""

import argparse
import csv
import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import jax
import numpy as np

import jaxfleet as jf
from benchmarks import _integer_programs, _peers
from benchmarks._timing import (
    CASES,
    ROOT,
    Process,
    Row,
    main,
    median_time,
    parts,
    python,
    timed,
    twice,
)
from benchmarks._workshops import OTHERS, WORKSHOPS, Workshop, write_workshop

_HUGE = Workshop(5000, 25, 12, 0.88, False, 0.008, 3, 150, 80, 20)
_OLDER = 1.01
_BATCH, _FLEETS = 64, 20
_WEDNESDAY = 48  # hours from Monday morning


@contextmanager
def _written(shop: Workshop, seed: int = 0, with_time: bool = False) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield write_workshop(Path(folder), shop, seed, with_time)


def _cold(path: Path) -> tuple[Process, list[dict]]:
    process = python("-m", "jaxfleet", "plan", path, "--json")
    return process, json.loads(process.output)["plans"]


def _distances(plans: list[dict]) -> list[float]:
    """The lesser of each plan's proven gaps in cost and in risk, from 10% to 99.99%."""
    return [
        min(
            (plan["cost"] + 1e-9) / (plan["cost_bound"] + 1e-9),
            plan["risk"] / max(1 - plan["capability_bound"], 1e-300),
        )
        - 1
        for plan in plans
        if 0.1 <= plan["capability"] <= 0.9999
    ]


def _beside_earlier(name: str, plans: list[dict]) -> Row:
    """Against the fronts that linear programs and a beam search found, budget by budget."""
    with Path(__file__).with_name("workshop_fronts.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["shape"] == name]
    cost, capability = np.array([(row["cost"], row["capability"]) for row in rows], float).T
    ours = np.array([(plan["cost"], plan["capability"]) for plan in plans])
    theirs = np.column_stack([cost, capability])

    def median_ratio(front: np.ndarray, other: np.ndarray) -> float:
        compared = front[(front[:, 1] >= 0.1) & (front[:, 1] <= other[-1, 1])]
        return float(
            np.median(compared[:, 0] / np.interp(compared[:, 1], other[:, 1], other[:, 0]))
        )

    # A chord between two plans is unfair to its own front, so each front has its turn.
    dearer = (median_ratio(ours, theirs) / median_ratio(theirs, ours)) ** 0.5 - 1
    riskier = plans[-1]["risk"] / (1 - capability[-1]) - 1
    return Row(
        f"`{name}`, median cost and least risk over those of `workshop_fronts.csv`",
        f"{dearer:+.2%}, {riskier:+.2%}",
        "+0.0%, +0.5%",
        round(dearer, 3) <= 0 and riskier <= 0.005,
    )


def hours(options: argparse.Namespace) -> Iterator[Row]:
    """Each trade is a total of hours."""
    for name, shop in (WORKSHOPS | OTHERS).items():
        slower = 1.5 if name == "council" else 1
        with _written(shop) as path:
            process, plans = _cold(path)
            warm = median_time(partial(jf.plan, jf.load(path)), 1)
        yield _peers.within(options.quick, f"`{name}`, warm", warm, 8 / slower)
        yield _peers.within(options.quick, f"`{name}`, cold", process.seconds, 3)
        yield Row(f"`{name}`, memory", f"{process.gigabytes:.2f} GB")
        median, most = np.quantile(_distances(plans), [0.5, 0.9])
        what = f"`{name}`, distance at the median and at nine tenths"
        yield Row(what, f"{median:.2%}, {most:.2%}", "1%, 5%", median <= 0.01 and most <= 0.05)
        if name in WORKSHOPS:
            yield _beside_earlier(name, plans)


def stations(options: argparse.Namespace) -> Iterator[Row]:
    """The same with ``max_time`` on the line of stations."""
    for name, shop in (WORKSHOPS | OTHERS).items():
        with _written(shop, with_time=True) as path:
            process, plans = _cold(path)
        median, what = np.median(_distances(plans)), f"`{name}` under `max_time`"
        yield _peers.within(options.quick, f"{what}, cold", process.seconds, 1)
        figures, met = f"{median:.2%}, {process.gigabytes:.2f} GB", median <= 0.03
        yield Row(
            f"{what}, median distance and memory",
            figures,
            "3%, 2 GB",
            met and process.gigabytes < 2,
        )


def week(options: argparse.Namespace) -> Iterator[Row]:
    """Forty trucks with a budget, a least capability, spares, trades and a deadline."""
    process, plans = _cold(CASES / "week")
    worst = max(plan["cost"] / plan["cost_bound"] - 1 for plan in plans)
    yield Row(f"`week`, the worst gap of {len(plans)} plans", f"{worst:.2%}", "2%", worst <= 0.02)
    yield _peers.within(options.quick, "`week`, cold", process.seconds, None)


def routine(options: argparse.Namespace) -> Iterator[Row]:
    """The example ``week`` from Monday to Wednesday, when a mechanic is ill and a truck fails."""
    with tempfile.TemporaryDirectory() as name:
        folder, issued = Path(name), Path(name) / "monday" / "option-1-work-order.csv"

        def times(what: str, *arguments: object, share: float = 3) -> Iterator[Row]:
            first, second = twice("-m", "jaxfleet", *arguments)
            colds = [first.seconds] + [python("-m", "jaxfleet", *arguments).seconds for _ in (2, 3)]
            yield _peers.within(options.quick, f"{what}, cold", float(np.median(colds)), share)
            yield _peers.within(options.quick, f"{what}, a second run", second.seconds, None)

        python("-m", "jaxfleet", "init", week := folder / "week", "--example", "week")
        yield from times("`check`", "check", week)
        yield from times("Monday's `plan --out`", "plan", week, "--out", issued.parent, share=4)
        yield _next_monday(folder, options)
        yield from times("`evaluate --out`", "evaluate", week, issued, "--out", folder / "issued")
        _mark_until_wednesday(issued, week)
        flags = "--from", issued, "--now", _WEDNESDAY, "--out", folder / "wednesday"
        yield from times("Wednesday's `plan --from --out`", "plan", week, *flags)


def _next_monday(folder: Path, options: argparse.Namespace) -> Row:
    """Every part is a little older, and the cache has what the week before compiled."""
    python("-m", "jaxfleet", "init", week := folder / "next", "--example", "week")
    arguments, cache = (
        ("-m", "jaxfleet", "plan", week, "--out", folder / "out"),
        str(folder / "cache"),
    )
    python(*arguments, cache=cache)
    rows = list(csv.DictReader((week / "fleet.csv").read_text().splitlines()))
    for row in rows:
        row["age"] = row["age"] and round(_OLDER * float(row["age"]))
    with (week / "fleet.csv").open("w", newline="") as file:
        csv.writer(file).writerows([rows[0].keys(), *(row.values() for row in rows)])
    seconds = python(*arguments, cache=cache).seconds
    return _peers.within(options.quick, "The same on other ages, with the cache", seconds, 8)


def _mark_until_wednesday(work_order: Path, week: Path) -> None:
    rows = list(csv.DictReader(work_order.read_text().splitlines()))
    for row in rows:
        row["status"] = "done" if row["end"] and float(row["end"]) <= _WEDNESDAY else ""
    with work_order.open("w", newline="") as file:
        csv.writer(file).writerows([rows[0].keys(), *(row.values() for row in rows)])
    fleet, people = week / "fleet.csv", week / "people.csv"
    fleet.write_text(re.sub(r"(T13,\w+,Starter,.*)working", r"\1failed", fleet.read_text()))
    people.write_text(f"{people.read_text()}Mechanic 1,,,{_WEDNESDAY},,yes\n")


def packing(options: argparse.Namespace) -> Iterator[Row]:
    """Fleets in which two parts in five have failed, and there is just enough to bring 28 back."""
    problem, shares = jf.load(ROOT / "tests" / "inputs" / "zero-capability"), list[float]()
    for seed in range(1000):
        random, size = np.random.default_rng(seed), len(problem.fleet.age)
        other = problem.replace(age=random.uniform(0, 200, size), failed=random.random(size) < 0.4)
        if (levels := _integer_programs.units_to_bring_back(other)) is not None:
            peer = max(jf.evaluate(other, plan).capability for plan in levels)
            shares.append(jf.plan(other, plans=1).plans[-1].capability / peer)
        if len(shares) == (4 if options.quick else _FLEETS):
            break
    what = f"{len(shares)} fleets that are mostly down, our capability over an integer program's"
    figures = f"{min(shares):.1%} at worst, {np.median(shares):.1%} at the median"
    yield Row(what, figures, "98%", min(shares) >= 0.98)


def huge(options: argparse.Namespace) -> Iterator[Row]:
    """5,000 units with 300 scarce spares."""
    with _written(_HUGE) as path:
        process, plans = _cold(path)
    yield _peers.within(options.quick, "5,000 units, 300 spares, cold", process.seconds, 0.5)
    median = np.median(_distances(plans))
    figures, met = f"{median:.2%}, {process.gigabytes:.2f} GB", median <= 0.03
    yield Row(
        "5,000 units, median distance and memory",
        figures,
        "3%, 4 GB",
        met and process.gigabytes < 4,
    )


def kernels(options: argparse.Namespace) -> Iterator[Row]:
    """How much of stage one on ``transit`` is compiled, and what it would ask of an accelerator."""
    with _written(WORKSHOPS["transit"]) as path:
        share = json.loads(python("-m", "benchmarks._steps", "--time", path).output)["share"]
        counts = json.loads(python("-m", "benchmarks._steps", path).output)
    yield Row(
        "`transit`, stage one's time in compiled kernels", f"{share:.0%}", "80%", share >= 0.8
    )
    for what, key, most in (
        ("dispatches", "dispatches", 300),
        ("sequential iterations", "turns", 20_000),
    ):
        count = counts[key]
        yield Row(
            f"`transit` on the accelerator's path, {what}", f"{count:,}", f"{most:,}", count <= most
        )


def quick_plans(options: argparse.Namespace) -> Iterator[Row]:
    """``quick_plan`` on ``mine``, for targets from 10% up to nearly the best that there is."""
    with _written(WORKSHOPS["mine"]) as path:
        problem = jf.load(path)
    front, fleet = _peers.points(jf.plan(problem, plans="all")), problem.fleet
    leasts = np.interp(np.linspace(0.15, 1, _BATCH), np.linspace(0, 1, len(front)), front[:, 1])
    leasts = np.minimum(leasts, 1 - 1.01 * (1 - front[-1, 1])).clip(0.1) - 1e-3
    leasts, ages = leasts.astype(np.float32), np.tile(fleet.age.astype(np.float32), (_BATCH, 1))
    plan = jax.jit(jax.vmap(lambda age, c: jf.quick_plan(fleet.replace(age=age), min_capability=c)))
    first, _ = timed(lambda: plan(ages, leasts).block_until_ready())
    each = median_time(lambda: plan(ages, leasts).block_until_ready()) / _BATCH
    count = _peers.yardstick(options.quick)[0] / each
    figures = f"{count:,.0f}, at {1e3 * each:.1f} ms each; {first:.0f} s to compile"
    yield Row("`quick_plan` on `mine`, plans in Y", figures, "4,000", count >= 4000)
    plans = [jf.evaluate(problem, np.asarray(levels)) for levels in plan(ages, leasts)]
    met = sum(p.capability >= c and not p.broken_limits for p, c in zip(plans, leasts, strict=True))
    yield Row("Its targets that are met", f"{met} of {_BATCH}", "all", met == _BATCH)
    excess = np.array([p.cost for p in plans]) / front[np.searchsorted(front[:, 1], leasts), 0] - 1
    median, most = np.quantile(excess, [0.5, 0.9])
    what = "Its cost over `jf.plan`'s, at the median and at nine tenths"
    yield Row(what, f"{median:+.2%}, {most:+.2%}", "+2%", median <= 0.02)


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [hours, stations, week, routine, packing, huge, kernels, quick_plans])


if __name__ == "__main__":
    main(measure)
