"""Whole problems: many parts, a thin shelf of each spare, failures, trades and a deadline."""

import csv
import random
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

_TRADES = ["mechanic", "electrician", "hydraulics", "welder"]
_WIRINGS = [(1, 1)] * 7 + [(2, 1), (2, 2), (4, 3)]
# Each job's name, the status it is for, its shares of the part's price and time, and age factor.
_JOBS = [
    ("repair", "failed", 0.4, 2, 1),
    ("service", "working", 0.2, 1, 0.7),
    ("replace", "any", 1, 1, 0),
]

START, PEOPLE_ON_UNIT = datetime(2027, 1, 4, 6), 3

Rows = list[dict]


class Workshop(NamedTuple):
    """``share`` of the units are required, of each type if ``by_type``; ``failed`` parts are."""

    units: int
    types: int
    subsystems: int
    share: float
    by_type: bool
    failed: float
    trades: int
    bays: int
    hours: int
    duration: float


WORKSHOPS = {
    "squadron": Workshop(24, 1, 120, 0.70, False, 0.004, 4, 6, 48, 6),
    "mine": Workshop(40, 2, 30, 0.80, True, 0.010, 3, 5, 48, 25),
    "transit": Workshop(120, 3, 24, 0.88, False, 0.008, 3, 12, 56, 20),
    "council": Workshop(600, 15, 10, 0.85, True, 0.010, 3, 20, 80, 30),
}
# Shapes that no setting was chosen on.
OTHERS = {
    "ferries": Workshop(14, 2, 60, 0.72, True, 0.006, 4, 4, 60, 12),
    "couriers": Workshop(300, 4, 14, 0.92, False, 0.006, 2, 16, 40, 15),
}


def _tables(shop: Workshop, seed: int) -> dict[str, Rows]:
    draw = random.Random(seed)
    components, actions, fleet, resources = Rows(), Rows(), Rows(), Rows()
    for kind in range(shop.types):
        for number in range(shop.subsystems):
            count, required = draw.choice(_WIRINGS)
            price, time = round(draw.lognormvariate(6.3, 1)), draw.choice([0.5, 1, 1.5, 2, 3, 4, 6])
            trade = draw.choice(_TRADES[:1] + _TRADES[: shop.trades])
            part, spare = {"type": f"t{kind}", "subsystem": f"S{number}"}, f"P{kind}-{number}"
            life = {"shape": round(draw.uniform(1.1, 3.2), 2), "scale": draw.randint(2000, 12000)}
            components.append(
                part | {"count": count, "required": required, "failure_cost": 2 * price} | life
            )
            actions += [
                part
                | {"action": name, "when": when, "cost": round(price * cost), "time": time * effort}
                | {"age_factor": factor, "spare": spare * (factor == 0), "trade": trade}
                for name, when, cost, effort, factor in _JOBS
            ]
            shelf = round(draw.uniform(0, 0.12) * count * shop.units / shop.types)
            resources.append(
                {"resource": spare, "available": shelf, "delivered": max(1, shelf // 2)}
            )
    for unit in range(shop.units):
        fleet += [
            {"unit": f"U{unit + 1}", "type": row["type"], "subsystem": row["subsystem"]}
            | {"position": position + 1, "age": round(row["scale"] * draw.uniform(0.05, 1.1))}
            | {"status": "failed" if draw.random() < shop.failed else "working"}
            for row in components
            if row["type"] == f"t{unit % shop.types}"
            for position in range(row["count"])
        ]
    for trade in _TRADES[: shop.trades]:
        people = max(1, round(shop.bays * (0.8 if trade == "mechanic" else 0.35)))
        resources.append({"resource": trade, "available": people * shop.hours, "delivered": ""})
    return {"components": components, "fleet": fleet, "actions": actions, "resources": resources}


def _staff(tables: dict[str, Rows], shop: Workshop) -> str:
    """Turn each trade's hours into people on shifts of eight hours. Returns their settings."""
    trades, tables["people"] = tables["resources"][-shop.trades :], []
    del tables["resources"][-shop.trades :]
    for row in trades:
        trade = row["resource"]
        for number in range(row["available"] // shop.hours):
            begins = (6, 10)[number % 2] if trade == _TRADES[0] else 8
            tables["people"].append(
                {"person": f"{trade} {number + 1}", "trade": trade, "days": "Mon-Sat"}
                | {"from": f"{begins:02}:00", "to": f"{begins + 8}:00"}
            )
    last_day = shop.hours // 8 - 1
    return (
        f"\n[workshop]\nstart = {START.isoformat()}\nbays = {shop.bays}\n"
        f"people_on_unit = {PEOPLE_ON_UNIT}\n"
        f"\n[limits]\nmax_time = {24 * (last_day + last_day // 6) + 12}\n"
    )


def write_workshop(
    folder: Path, shop: Workshop, seed: int = 0, timed: bool = False, staffed: bool = False
) -> Path:
    """Write the problem, with ``max_time`` on its stations or with people. Returns its file."""
    tables = _tables(shop, seed)
    ending = _staff(tables, shop) if staffed else f"\n[limits]\nmax_time = {shop.hours}\n" * timed
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    each = round(shop.share * shop.units / shop.types)
    by_type = "{ " + ", ".join(f"t{kind} = {each}" for kind in range(shop.types)) + " }"
    required = by_type if shop.by_type else round(shop.share * shop.units)
    (folder / "problem.toml").write_text(
        f"format = {2 + staffed}\n"
        + "".join(f'{name} = "{name}.csv"\n' for name in tables)
        + f"\n[mission]\nduration = {shop.duration}\nrequired_units = {required}\n"
        + ending
    )
    return folder / "problem.toml"
