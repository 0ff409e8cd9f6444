"""A small problem with awkward names, whose figures have a closed form, and a result for it."""

import csv
import dataclasses
import math
from itertools import product

import numpy as np

import jaxfleet as jf

UNITS = ["</script><img src=x onerror=alert(1)>", r"$\bad{$", "=1+1", "卡车 ट्रक", "007", "'_a\"b,c"]
PUMP, RADIO = "_<b>pump</b> $^$", "@radio"
PARTS = [(PUMP, 1), (PUMP, 2), (RADIO, 1)]
AGES = np.array([[100.125 + 40 * unit + 7 * part for part in range(3)] for unit in range(6)])
FAILED = (2, 0), (3, 1)
LEVELS = [
    [[0, 0, 0], [0, 0, 0], [4, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 2]],
    [[0, 0, 4], [1, 0, 0], [4, 3, 0], [0, 0, 0], [0, 0, 4], [0, 2, 2]],
    [[0, 0, 4], [1, 4, 4], [4, 3, 4], [0, 4, 4], [4, 0, 4], [4, 2, 4]],
]
PROBLEM = """\
format = 1
components = "components.csv"
fleet = "fleet.csv"
[files]
decimal = ","
[mission]
duration = 50
required_units = 5
[maintenance]
levels = 4
[columns]
unit = "ASSETNUM"
[status]
failed = "U/S"
"""


def write_problem(folder):
    """The problem as files, with semicolons, decimal commas and an export's own words."""
    heading = "subsystem component count shape scale replace_cost repair_time replace_time"
    components = [
        [*heading.split(), "setup_time", "bays", "age_exponent"],
        [PUMP, "-seal", 2, 2, 400, 8, 3, 2, 1, 2, 1],
        [RADIO, "", 1, 2, 400, 2, 3, 0, 0, 1, 1],
    ]
    fleet = [["ASSETNUM", "subsystem", "position", "age", "status"]] + [
        [UNITS[u], *PARTS[p], str(AGES[u, p]).replace(".", ","), "working"]
        for u, p in product(range(6), range(3))
    ]
    for unit, part in FAILED:
        fleet[1 + 3 * unit + part][-1] = "U/S"
    for name, rows in ("components.csv", components), ("fleet.csv", fleet):
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=";").writerows(rows)
    (folder / "problem.toml").write_text(PROBLEM)
    return jf.load(folder / "problem.toml")


def result_for(problem):
    """Three plans, of which the last two are the options."""
    plans = [jf.evaluate(problem, np.ravel(levels), order=UNITS[::-1]) for levels in LEVELS]
    plans = [dataclasses.replace(plan, cost_bound=plan.cost / 1.002) for plan in plans]
    bound = np.array([(plan.cost_bound, plan.capability) for plan in plans])
    return jf.Result("exact", "bounded", tuple(plans), (1, 2), bound)


def infeasible(problem):
    """The problem with a budget that is too small, and its result."""
    problem = problem.replace(budget=1, min_capability=0.9)
    return problem, jf.plan(problem)


def component_survival(levels, ages=AGES, duration=50):
    ages = ages * (1 - np.array(levels) / 4)
    survival = np.exp((ages / 400) ** 2 - ((ages + duration) / 400) ** 2)
    for unit, part in FAILED:
        survival[unit, part] *= levels[unit][part] > 0
    return survival


def unit_survival(components):
    return (1 - (1 - components[:, 0]) * (1 - components[:, 1])) * components[:, 2]


def capability(components):
    units = unit_survival(components)
    return sum(
        math.prod(np.where(up, units, 1 - units))
        for up in product((0, 1), repeat=6)
        if sum(up) >= 5
    )
