"""What a break and a mission do to the fleet's state. Simulations and written tables share this.

A fleet of NumPy arrays, with NumPy arguments, gives NumPy arrays.
"""

import dataclasses
from typing import Any

from jaxfleet.model._due import run_so_far
from jaxfleet.model._fleet import FROM_THE_AGE, Fleet


def after_work(fleet: Fleet, age: Any, worked: Any, renewed: Any) -> Fleet:
    """The fleet at the end of the break, where the work leaves each component with that ``age``."""
    xp = age.__array_namespace__()
    changes = {
        "age": age,
        "failed": ((fleet.failed > 0.5) & ~worked).astype(age.dtype),
        "survival": xp.where(renewed, FROM_THE_AGE, fleet.survival),
    }
    if fleet.life_limit is not None:
        # A partial repair lowers the age, but not what the part has run.
        changes["run"] = xp.where(renewed, 0, run_so_far(fleet))
    if fleet.days_since is not None:
        changes["days_since"] = xp.where(renewed, 0, fleet.days_since)
    return dataclasses.replace(fleet, **changes)


def after_running(fleet: Fleet, ran: Any, failures: Any) -> Fleet:
    """That fleet at the start of the next break, if each component ``ran`` so far."""
    changes = {
        "age": fleet.age + ran,
        "failed": ((fleet.failed > 0.5) | failures).astype(ran.dtype),
        "survival": 0 * ran + FROM_THE_AGE,
    }
    if fleet.run is not None:
        changes["run"] = fleet.run + ran
    if fleet.days_since is not None and fleet.days is not None:
        changes["days_since"] = fleet.days_since + fleet.days
    return dataclasses.replace(fleet, **changes)
