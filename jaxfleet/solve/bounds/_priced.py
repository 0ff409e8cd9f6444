"""A bound under all the limits, by Lagrangian relaxation.

Put a price on each capacity, and add it to the costs. A plan within the capacities is charged no
more than their whole worth. So if no plan of some capability has a priced cost below C, none within
the capacities has a cost below C less that worth. This holds for any prices that are not negative.
"""

from dataclasses import replace

import numpy as np

from jaxfleet._core import Floats
from jaxfleet.instance import FIRST_RESOURCE, MONEY, Instance, additive
from jaxfleet.solve.exact import Bounder
from jaxfleet.solve.fronts import Front

_ROUNDING = 1e-11  # of a priced cost, which may be much larger than the cost that is left of it
_BEYOND = 1 + 1e-6  # A bound says nothing beyond its last cost, so that is put a little further.


def worth_of(instance: Instance, prices: Floats) -> Floats:
    """At ``prices[..., capacity]``, the most that a plan is charged for all but the money."""
    return prices[..., FIRST_RESOURCE:] @ np.minimum(instance.capacity, instance.greatest)[1:]


def _charges(instance: Instance, prices: Floats) -> Floats:
    """By level and component, what its use comes to at some prices."""
    return (prices[instance.drawn_on][:, None] * instance.use).sum(0)


def _priced(instance: Instance, in_money: Floats) -> Instance:
    return additive(instance.with_cost(_charges(instance, in_money)))


def least_cost(instance: Instance, prices: Floats) -> float:
    """No plan within the capacities costs less, whatever its capability."""
    in_money = prices / prices[MONEY]
    charged, worth = _priced(instance, in_money).mandatory_cost, float(worth_of(instance, in_money))
    return charged - worth - _ROUNDING * (abs(charged) + worth)


def is_overdrawn_at(instance: Instance, prices: Floats) -> bool:
    """Whether every plan is charged more than all that there is is worth."""
    budget, prices = instance.capacity[MONEY], prices.copy()
    if budget == np.inf:
        budget = prices[MONEY] = 0
    least_charge = np.where(instance.allowed, _charges(instance, prices), np.inf).min(0).sum()
    return least_charge > (worth_of(instance, prices) + prices[MONEY] * budget) * (1 + _ROUNDING)


def priced_bound(instance: Instance, bounder: Bounder, prices: Floats, plans: Front) -> Front:
    """A step function that no plan within the limits rises above. There must be such a plan.

    It is tight near the ``plans``, and says nothing beyond the dearest of them.
    """
    in_money = prices / prices[MONEY]
    worth, priced = float(worth_of(instance, in_money)), _priced(instance, in_money)
    near = replace(plans, cost=(plans.cost + worth) * _BEYOND)
    most = max(near.cost.max(), priced.mandatory_cost) * _BEYOND
    step_bound = bounder.near(priced, most * _BEYOND, near)
    step_bound = step_bound[step_bound.cost < most]
    return Front(
        np.append(step_bound.cost, most) * (1 - _ROUNDING) - worth,
        np.append(step_bound.capability, 1),
        np.append(step_bound.risk, 0),
        step_bound.levels,
    )
