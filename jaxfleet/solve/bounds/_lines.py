"""Lines in cost and log-capability that no plan within the limits lies above.

Put a price on money and on each capacity. If no plan exceeds B in log-capability less its priced
use, then a plan within the capacities has a log-capability of at most B, plus the capacities' whole
worth, plus its own priced cost. That holds at any prices that are not negative.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxfleet._core import TINY, Batched, Floats, Optimisation, Tick, devices, selected
from jaxfleet.instance import MONEY, Packing, PricedPlans
from jaxfleet.solve.bounds._lagrangian import lagrangian_bound, numbers_for
from jaxfleet.solve.bounds._polygons import choices_in_all
from jaxfleet.solve.bounds._priced import worth_of
from jaxfleet.solve.fronts import Front, chances_of
from jaxfleet.solve.prices import SMALL_TABLE


@dataclass(frozen=True)
class Lining:
    """How many lines are drawn, at effort 1.

    Attributes:
        most_choices: Of the levels of one subsystem, which are all tried; and ``choices_in_all``.
        numbers_at_once: Those that a CPU's call works on, and ``work`` those of all calls.
        widest_on_a_cpu: The lines of one call.
    """

    most_choices: int = 4096
    choices_in_all: float = 4e6
    numbers_at_once: float = 2e6
    work: float = 9e6
    fewest_lines: int = 8
    widest_on_a_cpu: int = 8
    widest_on_an_accelerator: int = 64


_SETTINGS = Lining()
_STEPS = 400  # of the step function, beside those at the plans
_ROUNDING = 1e-10  # of the sums on the host
# The kernel takes every unit to have some risk, though less than this.
_UNSEEN_RISK = 1e-20


class Lines(NamedTuple):
    """Log-capability is at most ``height + slope * cost`` for each."""

    height: Floats
    slope: Floats

    def at(self, cost: Floats) -> Floats:
        """The lowest of them, and at most 0."""
        return (self.height + self.slope * cost[:, None]).min(1, initial=0)

    def reaching(self, log_capability: Floats) -> Floats:
        """The least cost at which they all do."""
        return ((log_capability[:, None] - self.height) / self.slope).max(1, initial=0)

    def step_function(self, plans: Front, floor: float, top: float, steps: int = _STEPS) -> Front:
        """Steps above the lines from cost ``floor`` to ``top``, which touch them at the plans."""
        logged = np.log(plans.capability + TINY)
        logged = np.where(plans.risk < 0.5, np.log1p(-np.minimum(plans.risk, 0.5)), logged)
        near = self.reaching(logged * (1 + 10 * _ROUNDING)), plans.cost * (1 + 10 * _ROUNDING)
        cost = np.unique(np.hstack([np.linspace(floor, top, steps), *near]).clip(floor, top))
        height = self.at(np.append(cost[1:], top))
        return replace(plans, cost=cost, capability=np.exp(height), risk=-np.expm1(height))


class LineProver:
    """Turns the planner's prices into lines. Its kernel compiles from the start.

    Attributes:
        most_lines: How many can be afforded.
    """

    def __init__(self, tight: Packing, effort: float) -> None:
        """``tight`` may lack levels that no plan within the limits has."""
        structure, packed = tight.instance.structure, tight.packed
        numbers = numbers_for(structure, len(packed.allowed))
        self.most_lines = max(int(effort * _SETTINGS.work / numbers), _SETTINGS.fewest_lines)
        widest = _SETTINGS.widest_on_a_cpu
        if devices.on_accelerator():
            widest = _SETTINGS.widest_on_an_accelerator
        room = _SETTINGS.numbers_at_once * widest / _SETTINGS.widest_on_a_cpu
        width = int(np.clip(2 ** np.floor(np.log2(room / numbers)), 1, widest))
        by_unit = np.ones((1, len(structure.unit_types)))
        example = np.ones((1, len(packed.capacity))), np.ones(1), by_unit, by_unit
        optimisation: Optimisation = "some" if packed.allowed.size > SMALL_TABLE else "none"
        self._tight = tight
        self._bound = Batched(lagrangian_bound, packed, example, width, optimisation)

    @staticmethod
    def suits(tight: Packing) -> bool:
        """Whether the subsystems' choices of levels are few enough."""
        largest, in_all = choices_in_all(tight.instance.structure, len(tight.level))
        return largest <= _SETTINGS.most_choices and in_all <= _SETTINGS.choices_in_all

    def lines(self, runs: PricedPlans, prices: Floats, tick: Tick) -> Lines:
        """One for each run, at its ``prices``, but for any at which nothing could be proven."""
        instance = self._tight.instance
        usable = np.isfinite(prices).all(1) & (prices[:, MONEY] > 0)
        if not usable.any():
            return Lines(np.zeros(0), np.zeros(0))
        prices, runs = prices[usable], selected(runs, usable)
        scale = np.exp(np.asarray(runs.prices.log_scale, float))
        hazard = -np.log(chances_of(instance, runs.levels).survival + TINY)
        weight = np.nan_to_num(np.asarray(runs.prices.weight, float), nan=1, posinf=1)
        relative = self._tight.padded(prices / scale[:, None])
        bound = self._bound(relative, scale, weight, hazard, tick=tick)
        worth = worth_of(instance, prices)
        height = bound + worth + _ROUNDING * (abs(bound) + worth) + _UNSEEN_RISK
        proven = np.isfinite(height)
        return Lines(height[proven], prices[proven, MONEY] * (1 + _ROUNDING))
