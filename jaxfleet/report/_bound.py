"""What a chart of the front draws: which plans, and the proven bound as a line."""

import numpy as np
from numpy.typing import NDArray

from jaxfleet.problem import Plan, Result

_MOST_STEPS = 2000  # more than a plot has pixels across
_FEW_PLANS = 10  # So few have room on any chart.


def drawn_plans(result: Result) -> tuple[Plan, ...]:
    """All, but for a last one that lies so far out that it would crowd the others together."""
    plans = result.plans
    apart = len(plans) > _FEW_PLANS and len(plans) - 1 not in result.options
    far = apart and plans[-1].cost - plans[-2].cost > plans[-2].cost - plans[0].cost
    return plans[:-1] if far else plans


def bound_corners(result: Result) -> NDArray[np.float64]:
    """Cost and capability at the corners of the bound's steps, over the costs of the plans drawn.

    Where there are more steps than can be seen, neighbours are merged into the highest of them,
    so that what is drawn is still a bound.
    """
    if not len(result.bound) or not result.plans:
        return np.zeros((0, 2))
    cheapest = min(result.plans[0].cost, result.plans[0].cost_bound or np.inf)
    dearest = drawn_plans(result)[-1].cost
    first, last = np.searchsorted(result.bound[:, 0], [cheapest, dearest], side="right")
    costs, capabilities = result.bound[max(first - 1, 0) : max(last, 1)].T
    cells = np.searchsorted(np.linspace(cheapest, dearest, _MOST_STEPS), costs)
    starts = np.unique(cells, return_index=True)[1]
    edges = np.maximum(np.append(costs[starts], max(dearest, costs[-1])), cheapest)
    heights = np.maximum.reduceat(capabilities, starts)
    return np.column_stack([np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)])
