"""Fleets of the paper's vehicle, of any size."""

import csv
import re
from pathlib import Path

import numpy as np

import jaxfleet as jf
from benchmarks._timing import CASES


def _tables(units: int, seed: int, copies: int) -> tuple[list[dict], list[dict]]:
    with (CASES / "paper" / "components.csv").open(newline="") as file:
        paper = list(csv.DictReader(file))
    components = [
        row | {"subsystem": f"{row['subsystem']}.{copy}" if copy else row["subsystem"]}
        for copy in range(copies)
        for row in paper
    ]
    random = np.random.default_rng(seed)
    fleet = [
        {
            "unit": f"V{unit + 1}",
            "type": row["type"],
            "subsystem": row["subsystem"],
            "position": position + 1,
            "age": random.uniform(150, 350),
        }
        for unit in range(units)
        for row in components
        for position in range(int(row["count"]))
    ]
    return components, fleet


def vehicles(units: int, required: int, seed: int = 0, *, copies: int = 1) -> jf.Problem:
    """Ages uniform in 150-350, a budget of 8.75 a vehicle, and a capability of at least 0.7.

    With ``copies``, each vehicle has that many of every subsystem, and as many times the budget.
    Its mission is shortened so that a vehicle is about as likely to finish it.
    """
    return jf.Problem(
        *_tables(units, seed, copies),
        duration=12 / copies**0.5,
        required_units=required,
        budget=8.75 * units * copies,
        min_capability=0.7,
        skip_idle_stations=False,
    )


def write_tables(folder: Path, components: list[dict], fleet: list[dict]) -> None:
    """Write a problem's two tables."""
    for name, rows in (("components", components), ("fleet", fleet)):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)


def write_vehicles(folder: Path, units: int, required: int) -> Path:
    """The same problem as files, for the command line; returns the problem file."""
    write_tables(folder, *_tables(units, 0, 1))
    settings = (CASES / "paper" / "problem.toml").read_text()
    for name, value in {"required_units": required, "budget": 8.75 * units}.items():
        settings = re.sub(f"{name} = .*", f"{name} = {value}", settings)
    (folder / "problem.toml").write_text(settings)
    return folder / "problem.toml"
