"""Three old pumps and one mechanic, whose figures can be worked out by hand."""

import math

import jaxfleet as jf

UNITS = ("U1", "U2", "U3")
REPLACE = {"subsystem": "Pump", "action": "Replace", "when": "any", "cost": 100, "time": 4}
REPLACE |= {"age_factor": 0, "spare": "Pump", "trade": "Mechanic"}
SERVICE = REPLACE | {"action": "Service", "when": "working", "cost": 30, "time": 1}
SERVICE |= {"age_factor": 0.5, "spare": ""}
REPAIR = SERVICE | {"action": "Repair", "when": "failed", "cost": 50, "age_factor": 1}
ANN = {"person": "Ann", "trade": "Mechanic", "days": "Mon-Fri", "from": "07:00", "to": "15:00"}


def survival(*ages):
    """That pumps of these ages all last the mission."""
    return math.exp(sum((age / 1000) ** 3 - ((age + 100) / 1000) ** 3 for age in ages))


def problem(failed=(), **changes):
    fleet = [
        {"unit": u, "subsystem": "Pump", "age": 900, "status": "failed" * (u in failed)}
        for u in UNITS
    ]
    given = {
        "components": [{"subsystem": "Pump", "shape": 3, "scale": 1000}],
        "fleet": fleet,
        "actions": [REPLACE, SERVICE, REPAIR],
        "resources": {"Pump": 5},
        "people": [ANN],
        "duration": 100,
        "start": "2027-01-04 07:00",
        "max_time": 104,
    }
    return jf.Problem(**given | changes)


def row(unit, start, status="", action="Replace", **cells):
    """One of a work order."""
    job = {"unit": unit, "station": "Pump", "action": action, "people": "Ann", "start": start}
    return job | {"status": status, "why": "worn"} | cells
