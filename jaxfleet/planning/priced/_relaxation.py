"""The prices of the budget and of each capacity, from the linear relaxation.

At the right prices nearly every group has one mode that is clearly best. So HiGHS gets only the
modes that are close to best at the prices in hand, and may move the prices only so far (the boxstep
method). Modes are added, and the box moved, until neither is in the way.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from jaxfleet._core._arrays import TINY, Floats, Indices, Mask
from jaxfleet.planning.priced._modes import Modes

# The modes that each round adds: so many, and so many more for each group and each capacity.
_CORE, _CORE_A_GROUP, _CORE_A_CAPACITY = 80, 0.15, 4
_ROUNDS = 24  # enough to widen the box by a factor of 1e12
# A price may move by this share of itself at first, and a low one by as much as a typical one.
_FIRST_BOX, _WIDENING, _TYPICAL = 0.5, 4, 0.3
_TOLERANCE = 1e-6  # of the price of a typical piece of work
_LARGEST = 1e7  # Values beyond this many such prices would upset the solver, and change nothing.
# Money is always worth at least this share of the dearest capacity, so that none is wasted.
_LEAST_PRICE = 1e-6


class Relaxed(NamedTuple):
    """The relaxation's solution.

    Attributes:
        prices: The value that a unit of the budget, and of each capacity, buys.
        plan: Each group's mode with the largest share.
        value: What no plan of these modes exceeds.
    """

    prices: Floats
    plan: Indices
    value: float


def first_prices(modes: Modes, values: Floats, budget: float) -> Floats:
    """A price of money alone, at which the plan is within a budget; and not much less."""
    losses = np.maximum.reduceat(values, modes.firsts)[modes.group] - values
    savings = modes.cost[modes.best(values)][modes.group] - modes.cost
    real, prices = (losses > 0) & (losses < np.inf), np.zeros(modes.use.shape[1])
    if (priced := real & (savings > 0)).any():
        prices[0] = np.quantile(losses[priced] / savings[priced], 0.25)
    else:  # With no money to go by, the scale of the prices is that of the values.
        prices[0] = (np.median(losses[real]) if real.any() else 1) / modes.typical[0]
    for _ in range(_ROUNDS):
        if modes.cost[modes.best(values - prices[0] * modes.cost)].sum() <= budget:
            break
        prices[0] *= 2
    return prices


def nearly_best(regret: Floats, charge: Floats, count: int) -> Indices:
    """The modes of least regret, alone and for what they and their group's best are charged."""
    if count >= len(regret) // 2:
        return np.flatnonzero(regret < np.inf)
    ranks = regret, regret / (charge + TINY)
    some = np.union1d(*(np.argpartition(rank, count // 2)[: count // 2] for rank in ranks))
    return some[regret[some] < np.inf]


def relaxed(modes: Modes, values: Floats, most: Floats, prices: Floats) -> Relaxed:
    """Solve the relaxation within ``most`` of each column of ``modes.use``, from some prices.

    A mode of value minus infinity is ruled out. If nothing is within the limits, the prices that
    come back are vast.
    """
    typical, working = modes.typical, np.zeros(len(values), bool)
    count = int(_CORE + _CORE_A_GROUP * len(modes.firsts) + _CORE_A_CAPACITY * len(most))
    box, level, plan = _FIRST_BOX, TINY**0.5, None
    for _ in range(_ROUNDS):
        charge = modes.use @ prices
        merit = values - charge
        best = modes.best(merit)
        level = max(level * _LEAST_PRICE**0.25, float((prices * typical).max()))
        if plan is not None and (merit[best] - merit[plan]).max() <= _TOLERANCE * level:
            break
        regret = merit[best][modes.group] - merit
        regret[working], regret[best] = np.inf, np.inf
        working[nearly_best(regret, charge + charge[best][modes.group], count)] = True
        working[best] = True
        centre = prices * typical / level
        reach = box * np.maximum(centre, _TYPICAL)
        low, high = np.maximum(centre - reach, 0), centre + reach
        low[0] = max(low[0], _LEAST_PRICE)
        step = _restricted(modes, values / level, best, working, most, typical, low, high)
        if step is None:
            break
        plan, scaled = step
        prices = scaled * level / typical
        boxed = (scaled >= high * (1 - 1e-9)) | ((scaled <= low) & (low > _LEAST_PRICE))
        if boxed.any():
            box, plan = box * _WIDENING, None
    merit = values - modes.use @ prices
    best = modes.best(merit)
    return Relaxed(prices, best if plan is None else plan, merit[best].sum() + prices @ most)


def _restricted(
    modes: Modes,
    values: Floats,
    base: Indices,
    working: Mask,
    most: Floats,
    typical: Floats,
    low: Floats,
    high: Floats,
) -> tuple[Indices, Floats] | None:
    """The plan and the prices, with only the ``working`` modes in place of a ``base`` plan's.

    A capacity can be bought at the ``high`` price and sold at the ``low``, which makes the box.
    """
    moves = np.setdiff1d(np.flatnonzero(working), base, assume_unique=True)
    old = base[modes.group[moves]]
    groups, group = np.unique(modes.group[moves], return_inverse=True)
    change = (modes.use[moves] - modes.use[old]).tocoo()
    columns, count = len(moves), len(most)
    each = np.arange(count)
    rules = sparse.csc_array(
        (
            np.concatenate(
                [change.data / typical[change.col], np.ones(columns + count), -1.0 + 0 * each]
            ),
            (
                np.concatenate([change.col, count + group, each, each]),
                np.concatenate([change.row, np.arange(columns + 2 * count)]),
            ),
        )
    )
    slack = (most - modes.use[base].sum(0)) / typical
    gains = np.clip(values[moves] - values[old], -_LARGEST, _LARGEST)
    found = optimize.linprog(
        np.concatenate([-gains, -low, high]),
        A_ub=rules,
        b_ub=np.append(slack, np.ones(len(groups))),
        method="highs-ds",
        options={"presolve": False},
    )
    if not found.success:
        return None
    share, plan = found.x[:columns], base.copy()
    ahead = np.flatnonzero(share > 1 - np.bincount(group, share)[group])
    ahead = ahead[np.argsort(share[ahead])]
    plan[modes.group[moves[ahead]]] = moves[ahead]
    return plan, np.clip(-found.ineqlin.marginals[:count], low, high)
