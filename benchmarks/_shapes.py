"""Fleets shaped like real ones, unlike the paper's vehicle."""

import random
from pathlib import Path
from typing import NamedTuple

from benchmarks._fleets import write_tables

_SERIES = [(1, 1)]
_MIXED = [(1, 1), (2, 1), (3, 2)]
_DEEP = [(10, 9), (10, 8), (10, 10)]


class Shape(NamedTuple):
    """``wirings`` are counts and requirements. With no ``required``, each type needs 3 or 4."""

    units: int
    types: int
    subsystems: tuple[int, int]
    wirings: list[tuple[int, int]]
    required: int | None
    duration: float


SHAPES = {
    "airline": Shape(60, 3, (150, 150), _SERIES, 52, 4),
    "army": Shape(200, 40, (5, 12), _MIXED, None, 80),
    "rail": Shape(300, 6, (150, 150), _SERIES, 240, 8),
    "plant": Shape(30, 1, (150, 150), _DEEP, 24, 3),
    "vans": Shape(5000, 4, (6, 10), _MIXED, 4950, 40),
}


def _subsystem(draw: random.Random, shape: Shape, kind: str, number: int) -> dict:
    count, required = draw.choice(shape.wirings)
    return {
        "type": kind,
        "subsystem": f"S{number}",
        "count": count,
        "required": required,
        "shape": round(draw.uniform(1.2, 3.2), 2),
        "scale": draw.randint(2000, 9000),
        "fixed_cost": draw.randint(10, 100),
        "replace_cost": draw.randint(100, 3000),
        "repair_time": round(draw.uniform(0.5, 5), 1),
        "setup_time": 0.5,
    }


def write_shape(folder: Path, shape: Shape, seed: int) -> Path:
    """Write a problem with no limits, and return its problem file."""
    draw, kinds = random.Random(seed), [f"t{number}" for number in range(shape.types)]
    types = {
        kind: [_subsystem(draw, shape, kind, n) for n in range(draw.randint(*shape.subsystems))]
        for kind in kinds
    }
    fleet = [
        {
            "unit": f"U{unit + 1}",
            "type": row["type"],
            "subsystem": row["subsystem"],
            "position": position + 1,
            "age": round(row["scale"] * draw.uniform(0.05, 1.2)),
        }
        for unit in range(shape.units)
        for row in types[kinds[unit % shape.types]]
        for position in range(row["count"])
    ]
    write_tables(folder, [row for rows in types.values() for row in rows], fleet)
    by_type = ", ".join(f"{kind} = {draw.choice([3, 4])}" for kind in kinds)
    (folder / "problem.toml").write_text(
        'format = 1\ncomponents = "components.csv"\nfleet = "fleet.csv"\n\n[mission]\n'
        f"duration = {shape.duration}\nrequired_units = {shape.required or f'{{ {by_type} }}'}\n"
    )
    return folder / "problem.toml"
