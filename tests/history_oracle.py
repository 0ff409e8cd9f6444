"""Histories under Kijima's model II in plain Python: a simulation, and their likelihood."""

import math

import numpy as np
from scipy.optimize import minimize


def simulated(random, truth, units, end, name="part", every=None):
    """Rows of a log: repairs on failure, and at intervals a service or else a replacement."""
    shape, scale, repair, service = truth
    rows = []
    for unit in range(units):
        time = age = 0.0
        due = random.uniform(0.2, 1) * (every or scale)
        while True:
            life = scale * ((age / scale) ** shape + random.exponential()) ** (1 / shape) - age
            step = min(life, due - time, end - time)
            time, age = time + step, age + step
            if step == life:
                event, age = "failed", age * repair
            elif time >= end - 1e-9:
                rows.append({"unit": f"U{unit}", "subsystem": name, "time": end, "event": "seen"})
                break
            else:
                event, age = (
                    ("replaced", 0.0) if random.random() < 0.2 else ("serviced", age * service)
                )
                due += random.uniform(0.5, 1.5) * (every or scale)
            rows.append({"unit": f"U{unit}", "subsystem": name, "time": time, "event": event})
    return rows


def log_likelihood(rows, shape, scale, repair, service, since=0):
    """The rows of each unit are together, in the order of time."""
    factors, total, unit = (
        {"failed": repair, "serviced": service, "replaced": 0, "seen": 1},
        0,
        None,
    )
    for row in rows:
        if row["unit"] != unit:
            unit, time, age = row["unit"], 0, 0
        end = age + row["time"] - time
        if row["time"] > since:
            total += ((age + max(since - time, 0)) / scale) ** shape - (end / scale) ** shape
            if row["event"] == "failed":
                total += math.log(shape / scale * (end / scale) ** (shape - 1))
        time, age = row["time"], end * factors[row["event"]]
    return total


def most_likely(rows, start, since=0, factors=None):
    """By scipy: the four estimates, and their log-likelihood."""

    def loss(x):
        return -log_likelihood(rows, *np.exp(x[:2]), *x[2:], since)

    bounds = [(None, None)] * 2 + [(0, 1) if factors is None else (factors, factors)] * 2
    x = [*np.log(start[:2]), *(start[2:] if factors is None else [factors] * 2)]
    found = minimize(loss, x, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-14})
    return np.append(np.exp(found.x[:2]), found.x[2:]), -found.fun
