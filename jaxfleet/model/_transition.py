"""What a break and a mission do to the fleet's state. Simulations and written tables share this.

A fleet of NumPy arrays, with NumPy arguments, gives NumPy arrays.
"""

import dataclasses
from typing import Any

from jaxfleet.model._due import run_so_far
from jaxfleet.model._fleet import FROM_THE_AGE, Fleet
from jaxfleet.model._own_life import own_age_after


def after_work(fleet: Fleet, age: Any, worked: Any, renewed: Any) -> Fleet:
    """A ``settled`` fleet at the end of the break, if the work leaves each part that ``age``."""
    xp = age.__array_namespace__()
    changes = {
        "age": age,
        "failed": ((fleet.failed > 0.5) & ~worked).astype(age.dtype),
        "survival": xp.full_like(age, FROM_THE_AGE),
        "own_scale": xp.where(renewed, FROM_THE_AGE, fleet.own_scale),
        "own_age": xp.where(renewed, 0, own_age_after(fleet, age)),
    }
    if fleet.wear is not None:
        changes["wear"] = xp.where(renewed, FROM_THE_AGE, fleet.wear)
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
        "own_age": fleet.own_age + ran,
    }
    if fleet.run is not None:
        changes["run"] = fleet.run + ran
    if fleet.days_since is not None and fleet.days is not None:
        changes["days_since"] = fleet.days_since + fleet.days
    return dataclasses.replace(fleet, **changes)
