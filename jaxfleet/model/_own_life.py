"""The life of the part that is installed, which is its kind's unless more is known of it.

What is known gives it a Weibull life of its own, with an age of its own. Work multiplies that age
as it does the part's, and a renewal ends the life.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jaxfleet.life import cumulative_hazard, mission_hazard
from jaxfleet.model._due import running_time
from jaxfleet.model._fleet import Fleet

_LEAST_HAZARD, _MOST_HAZARD = 1e-30, 80.0  # of a mission, as a survival gives it
_LOG_SCALES = -60.0, 80.0  # within float32


class Life(NamedTuple):
    """The law that each component follows, and its age on that law."""

    age: Any
    shape: Any
    scale: Any


def has_own_life(fleet: Fleet) -> Any:
    """Which components have one, once ``settled``. NaN counts, and so reaches every figure."""
    return ~(fleet.own_scale < 0)


def has_survival(fleet: Fleet) -> Any:
    """Which components have a ``survival``. That of a failed one says nothing."""
    return ~(fleet.survival < 0) & (fleet.failed <= 0.5)


def _settled(fleet: Fleet, hazard: Any) -> Fleet:
    xp, given = hazard.__array_namespace__(), has_survival(fleet)
    survival = xp.where(given, xp.maximum(fleet.survival, np.exp(-_MOST_HAZARD).item()), 0.5)
    own, of_kind = (
        xp.maximum(x, _LEAST_HAZARD) for x in (-xp.log(survival), xp.where(given, hazard, 1))
    )
    log_scale = xp.log(fleet.scale) - (xp.log(own) - xp.log(of_kind)) / fleet.shape
    return dataclasses.replace(
        fleet,
        own_shape=xp.where(given, fleet.shape, fleet.own_shape),
        own_scale=xp.where(given, xp.exp(xp.clip(log_scale, *_LOG_SCALES)), fleet.own_scale),
        own_age=xp.where(given, fleet.age, fleet.own_age),
    )


def settled(fleet: Fleet) -> Fleet:
    """With each ``survival`` as a life too: its kind's hazard, times the factor that gives it."""
    return _settled(fleet, mission_hazard(fleet.age, running_time(fleet), fleet.shape, fleet.scale))


def settled_on_the_host(fleet: Fleet) -> Fleet:
    """The same in NumPy."""
    if not has_survival(fleet).any():
        return fleet
    ages = fleet.age, fleet.age + running_time(fleet)
    start, end = (cumulative_hazard(age, fleet.shape, fleet.scale) for age in ages)
    return _settled(fleet, end - start)


def own_age_after(fleet: Fleet, age: Any) -> Any:
    """After work that leaves each component with that ``age``."""
    xp, aged = age.__array_namespace__(), fleet.age > 0
    return fleet.own_age * xp.where(aged, age / xp.where(aged, fleet.age, 1), 1)


def life_after(fleet: Fleet, age: Any, renewed: Any) -> Life:
    """That of a ``settled`` fleet after such work, for NumPy arrays or traced ones alike."""
    xp, own = age.__array_namespace__(), has_own_life(fleet) & ~renewed
    return Life(
        xp.where(own, own_age_after(fleet, age), age),
        xp.where(own, fleet.own_shape, fleet.shape),
        xp.where(own, fleet.own_scale, fleet.scale),
    )
