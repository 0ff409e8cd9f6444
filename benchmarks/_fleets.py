"""Fleets of the paper's vehicle, of any size."""

import csv

import numpy as np

import jaxfleet as jf
from benchmarks._timing import CASES


def vehicles(units: int, required: int, seed: int = 0, *, copies: int = 1) -> jf.Problem:
    """Ages uniform in 150-350, a budget of 8.75 a vehicle, and a capability of at least 0.7.

    With ``copies``, each vehicle has that many of every subsystem, and as many times the budget.
    Its mission is shortened so that a vehicle is about as likely to finish it.
    """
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
    return jf.Problem(
        components,
        fleet,
        duration=12 / copies**0.5,
        required_units=required,
        budget=8.75 * units * copies,
        min_capability=0.7,
        skip_idle_stations=False,
    )
