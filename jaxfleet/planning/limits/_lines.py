"""Lines in cost and log-capability that no plan within the limits lies above.

Put a price on money and on each capacity. If no plan exceeds B in log-capability less its priced
use, then a plan within the capacities has a log-capability of at most B, plus the capacities' whole
worth, plus its own priced cost. That holds at any prices that are not negative.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfleet._core import _devices
from jaxfleet._core._arrays import TINY, Floats
from jaxfleet._core._progress import Tick
from jaxfleet.planning._evaluate import unit_survival
from jaxfleet.planning._front import Front
from jaxfleet.planning.limits._batches import SMALL_TABLE, Batched, Care, Found, Planner, rows
from jaxfleet.planning.limits._choices import Choices
from jaxfleet.planning.prices._menu import MONEY
from jaxfleet.planning.proof._lagrangian import lagrangian_bound, numbers_for
from jaxfleet.planning.proof._polygons import Offers, choices_in_all
from jaxfleet.problem._data import ProblemData

# Beyond so many choices of levels, in one subsystem or in all, they are not all tried.
_MOST_CHOICES, _MOST_CHOICES_IN_ALL = 4096, 4e6
# A call works on at most so many numbers at once, and at effort 1 all calls on so many.
_NUMBERS_AT_ONCE, _WORK, _FEWEST_LINES = 2e6, 9e6, 8
_MOST_ON_A_CPU, _MOST_ON_AN_ACCELERATOR = 8, 64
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

    def step_function(self, plans: Front, floor: float, top: float) -> Front:
        """Steps above the lines from cost ``floor`` to ``top``, which touch them at the plans."""
        logged = np.log(plans.capability + TINY)
        logged = np.where(plans.risk < 0.5, np.log1p(-np.minimum(plans.risk, 0.5)), logged)
        near = self.reaching(logged * (1 + 10 * _ROUNDING)), plans.cost * (1 + 10 * _ROUNDING)
        cost = np.unique(np.hstack([np.linspace(floor, top, _STEPS), *near]).clip(floor, top))
        height = self.at(np.append(cost[1:], top))
        return replace(plans, cost=cost, capability=np.exp(height), risk=-np.expm1(height))


class LineProver:
    """Turns the planner's prices into lines. Its kernel compiles from the start.

    Attributes:
        most_lines: How many can be afforded.
    """

    def __init__(self, problem: ProblemData, choices: Choices, planner: Planner) -> None:
        """``problem`` and its ``choices`` may lack levels that no plan within the limits has."""
        self._planner, actions = planner, problem.actions
        resource, amount = choices.slots()
        offers = Offers(
            choices.laid_out(actions.allowed),
            choices.laid_out(actions.survival),
            choices.laid_out(actions.failure),
            np.vstack([np.full(len(choices.order), MONEY), resource + 1]),
            np.vstack([choices.laid_out(actions.cost)[None], amount]),
        )
        numbers = numbers_for(problem.structure, len(choices.level))
        self.most_lines = max(int(planner.options.effort * _WORK / numbers), _FEWEST_LINES)
        widest = _MOST_ON_AN_ACCELERATOR if _devices.on_accelerator() else _MOST_ON_A_CPU
        room = _NUMBERS_AT_ONCE * widest / _MOST_ON_A_CPU
        width = int(np.clip(2 ** np.floor(np.log2(room / numbers)), 1, widest))
        relative, _, weight, _ = (np.asarray(figure, float) for figure in planner.example[2])
        example = relative, np.ones(1), weight, weight
        care: Care = "some" if choices.level.size > SMALL_TABLE else "least"
        self._bound = Batched(lagrangian_bound, problem.structure, offers, example, width, care)

    @staticmethod
    def suits(problem: ProblemData, choices: Choices) -> bool:
        """Whether the subsystems' choices of levels are few enough."""
        largest, in_all = choices_in_all(problem.structure, len(choices.level))
        return largest <= _MOST_CHOICES and in_all <= _MOST_CHOICES_IN_ALL

    def lines(self, runs: Found, tick: Tick) -> Lines:
        """One for the prices of each run, but for any at which nothing could be proven."""
        planner = self._planner
        prices = planner.in_log_capability(runs.prices)
        scale = np.exp(np.asarray(runs.prices.log_scale, float))
        usable = np.isfinite(prices).all(1) & (prices[:, MONEY] > 0)
        if not usable.any():
            return Lines(np.zeros(0), np.zeros(0))
        prices, scale, runs = prices[usable], scale[usable], rows(runs, usable)
        padding = (0, 0), (0, runs.prices.relative.shape[1] - prices.shape[1])
        hazard = -np.log(unit_survival(planner.problem, runs.levels) + TINY)
        weight = np.nan_to_num(np.asarray(runs.prices.weight, float), nan=1, posinf=1)
        bound = self._bound(
            np.pad(prices / scale[:, None], padding), scale, weight, hazard, tick=tick
        )
        worth = prices[:, 1:] @ planner.capacities.most
        height = bound + worth + _ROUNDING * (abs(bound) + worth) + _UNSEEN_RISK
        proven = np.isfinite(height)
        return Lines(height[proven], prices[proven, MONEY] * (1 + _ROUNDING))
