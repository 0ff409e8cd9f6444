"""Where a mission takes a component, and what the future costs from there.

Everything here takes NumPy arrays or traced ones alike, by level and component.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from jaxfleet.life import age_by_hazard, cumulative_hazard
from jaxfleet.model import Fleet, Life, has_own_life, life_after, run_so_far, running_time
from jaxfleet.totals._grid import NEVER, Grid

_ON_THE_LIMIT = 1e-6  # of a mission, by which a limit may seem to be passed in float32


class Countdown(NamedTuple):
    """By component, the missions until it is due: by its meter, by its date, and when it is new."""

    by_meter: Any
    by_date: Any
    from_new: Any


def countdown_of(fleet: Fleet) -> Countdown:
    """For missions like the fleet's next. It is ``NEVER`` where there is no limit."""
    xp = fleet.age.__array_namespace__()

    def missions(left: Any, each: Any) -> Any:
        whole = xp.floor(left / xp.maximum(each, 1 / NEVER**2) + _ON_THE_LIMIT)
        return xp.clip(whole, 0, NEVER)

    by_meter = by_date = from_new = xp.full_like(fleet.age, NEVER)
    if fleet.life_limit is not None:
        by_meter = missions(fleet.life_limit - run_so_far(fleet), running_time(fleet))
        from_new = missions(fleet.life_limit, running_time(fleet))
    if fleet.interval_days is not None and fleet.days_since is not None:
        by_date = missions(fleet.interval_days - fleet.days_since, fleet.days)
        from_new = xp.minimum(from_new, missions(fleet.interval_days, fleet.days))
    return Countdown(by_meter, by_date, xp.maximum(from_new, 1))


class Effect(NamedTuple):
    """What each level leaves: the life, the chance of failing, and whether it is a renewal."""

    life: Life
    failure: Any
    renews: Any

    @classmethod
    def of(cls, fleet: Fleet, age: Any, failure: Any, renews: Any) -> Self:
        """For a ``settled`` fleet, and the ``age`` that each level leaves."""
        return cls(life_after(fleet, age, renews), failure, renews)


class Grids(NamedTuple):
    """By component, the grid of the installed part's own life, and that of its kind."""

    own: Grid
    of_kind: Grid

    def after(self, fleet: Fleet, renews: Any) -> Grid:
        """That of each component, after work that ``renews`` it or not."""
        own = has_own_life(fleet) & ~renews
        return jax.tree.map(partial(own.__array_namespace__().where, own), *self)


class Outcome(NamedTuple):
    """One way in which some missions may go, and the ``missions`` that have passed by then."""

    chance: Any
    failed: int
    age: Any
    missions: Any


def outcomes(fleet: Fleet, effect: Effect, missions: Any, points: int) -> Iterator[Outcome]:
    """Of so many ``missions``: it lasts, or it fails at one of the ``points`` of Gauss's rule."""
    xp, ((age, shape, scale), failure, _) = effect.failure.__array_namespace__(), effect
    running = missions * running_time(fleet)
    yield Outcome(1 - failure, 0, age + running, missions)
    nodes, weights = np.polynomial.legendre.leggauss(points)
    for share, weight in zip(((nodes + 1) / 2).tolist(), (weights / 2).tolist(), strict=True):
        with np.errstate(all="ignore"):
            start, end = (cumulative_hazard(x, shape, scale) for x in (age, age + running))
            borne = start - xp.log1p(share * xp.expm1(start - end))
            lasted = (age_by_hazard(borne, shape, scale) - age) / running
        lasted = xp.clip(xp.nan_to_num(lasted), 0, 1)
        yield Outcome(weight * failure, 1, age + lasted * running, 1 + (missions - 1) * lasted)


def after_a_mission(fleet: Fleet, effect: Effect, grids: Grids, table: Any, points: int) -> Any:
    """The mean value in a table of the state after the mission, if the component runs."""
    xp, (by_meter, by_date, from_new) = effect.failure.__array_namespace__(), countdown_of(fleet)
    left = xp.where(effect.renews, from_new, xp.minimum(by_meter, by_date)) - 1
    ways, grid = outcomes(fleet, effect, 1, points), grids.after(fleet, effect.renews)
    return sum(way.chance * grid.value(table, way.failed, way.age, left) for way in ways)


def value_now(fleet: Fleet, grids: Grids, table: Any) -> Any:
    """That of each component's state in a table."""
    xp, (by_meter, by_date, _) = fleet.age.__array_namespace__(), countdown_of(fleet)
    failed, age = (fleet.failed > 0.5).astype(np.int32), life_after(fleet, fleet.age, np.False_).age
    return grids.after(fleet, np.False_).value(table, failed, age, xp.minimum(by_meter, by_date))


def after_a_rest(fleet: Fleet, effect: Effect, grids: Grids, table: Any) -> Any:
    """The value in a table of the state after the work, if only the days then pass."""
    xp, (by_meter, by_date, from_new) = effect.failure.__array_namespace__(), countdown_of(fleet)
    left = xp.where(
        effect.renews, from_new - 1 * (by_date < NEVER), xp.minimum(by_meter, by_date - 1)
    )
    failed = (fleet.failed > 0.5) & (xp.arange(len(effect.failure))[:, None] == 0)
    grid = grids.after(fleet, effect.renews)
    return grid.value(table, failed.astype(np.int32), effect.life.age, left)
