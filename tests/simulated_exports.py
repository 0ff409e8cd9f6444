"""The last two years of a fleet that is much older, as its maintenance system would export them.

The simulation is plain Python, and shares no code with the package.
"""

import datetime
from typing import NamedTuple

import numpy as np
import pandas

import jaxfleet as jf

END, WINDOW = datetime.date(2026, 6, 30), 730
SINCE = END - datetime.timedelta(WINDOW)
SERVICE_FACTOR = 0.5
PREVENTIVE = ("none", "at an age", "on a schedule")


class Export(NamedTuple):
    """The log's rows, each part's true shape and scale, and the true ages by unit and part.

    ``installations`` are further rows, for when each unit entered service.
    """

    rows: list
    lives: dict
    ages: dict
    installations: list


def _events(random, shape, scale, end, work, phase):
    """From new: the time and the kind of each event, and the age at the end."""
    time = age = 0.0
    events, service = [], phase * 0.6 * scale
    while True:
        life = scale * ((age / scale) ** shape + random.exponential()) ** (1 / shape) - age
        planned = {"at an age": 0.8 * scale - age, "on a schedule": service - time}.get(
            work, np.inf
        )
        step = min(life, planned, end - time)
        time, age = time + step, age + step
        if step == life:
            event, age = "failed", 0.0
        elif step < planned:
            return events, age
        elif work == "at an age":
            event, age = "replaced", 0.0
        else:
            event, age, service = "serviced", age * SERVICE_FACTOR, service + 0.6 * scale
        events.append((time, event))


def export(seed, by_meter=True, preventive="none", opening=False, units=30, parts=20, years=None):
    """Lives run from under a year to about twenty. The shorter half get the ``preventive`` work.

    The units are 3 to 9 years old, unless ``years`` says otherwise.
    """
    random, rows, ages, installations = np.random.default_rng(seed), [], {}, []
    a_day, years = 300 if by_meter else 1, years or (3, 9)
    shapes = np.exp(random.uniform(np.log(1.1), np.log(4), parts))
    scales = a_day * 365 * np.exp(random.uniform(np.log(0.8), np.log(20), parts))
    lives = {f"P{n + 1}": life for n, life in enumerate(zip(shapes, scales, strict=True))}
    for unit in (f"U{n + 1}" for n in range(units)):
        rate = a_day * random.uniform(0.6, 1.4) if by_meter else 1
        end = rate * 365 * random.uniform(*years)

        def log(part, time, event, unit=unit, rate=rate, end=end):
            date = END - datetime.timedelta(round((end - time) / rate))
            row = {"unit": unit, "subsystem": part, "date": date.isoformat(), "event": event}
            rows.append(row | {"meter": round(time)} if by_meter else row)

        log("", 0, "installed")
        installations.append(rows.pop())
        if opening:
            log("", end - rate * WINDOW, "seen")
        for part, (shape, scale) in lives.items():
            work = preventive if scale < np.median(scales) else "none"
            events, ages[unit, part] = _events(random, shape, scale, end, work, random.random())
            for time, event in events:
                if time > end - rate * WINDOW:
                    log(part, time, event)
        log("", end, "seen")
    return Export(sorted(rows, key=lambda row: row["date"]), lives, ages, installations)


def told(export):
    """The rows and the settings for a fit. Dates alone need the installations too."""
    if "meter" in export.rows[0]:
        return export.rows, {}
    return export.installations + export.rows, {"since": SINCE - datetime.timedelta(1)}


def true_capability(problem, levels, lives, ages):
    """Of a plan that renews whatever it touches, for units whose parts are all needed."""
    columns = jf.table(problem)
    lasts = dict.fromkeys(columns["unit"], 1.0)
    for unit, part, level in zip(columns["unit"], columns["subsystem"], levels, strict=True):
        (shape, scale), age = lives[part], 0 if level else ages[unit, part]
        end = age + float(problem.fleet.duration)
        lasts[unit] *= np.exp((age / scale) ** shape - (end / scale) ** shape)
    finishing = np.ones(1)
    for chance in lasts.values():
        finishing = np.convolve(finishing, [1 - chance, chance])
    return finishing[problem.fleet.structure.pools[0].required :].sum()


def problem_of(folder, required, duration, **limits):
    """The problem that ``jaxfleet history`` wrote there, with replacements as its only work."""
    parts = pandas.read_csv(folder / "components.csv").assign(replace_cost=1)
    fleet = folder / "fleet.csv"
    return jf.Problem(parts, fleet, duration=duration, required_units=required, **limits)
