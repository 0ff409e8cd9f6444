"""From a problem's action table, and its workshop's loads, to the instance that solvers read."""

import numpy as np
from scipy import sparse

from jaxfleet._core import Floats
from jaxfleet.instance import MONEY, Instance, slots_of
from jaxfleet.model import ActionTable, Structure
from jaxfleet.problem._workshop import Loads


def tabulate(
    structure: Structure, actions: ActionTable, most_cost: float, most: Floats
) -> Instance:
    """With the budget and the ``most`` of each resource as its capacities."""
    components, levels = actions.allowed.shape
    columns = actions.allowed, actions.survival, actions.failure, actions.cost
    allowed, survival, failure, cost = (np.ascontiguousarray(column.T) for column in columns)
    of_money = np.full((1, components), MONEY, np.int32)
    budget = np.array([most_cost])
    instance = Instance(structure, allowed, survival, failure, cost[None], of_money, budget)

    # An empty slot has no resource, and reads the infinity at the end.
    is_limited = np.append(most, np.inf)[actions.resource] < np.inf
    component, level, _ = taken = np.nonzero(actions.amount * is_limited)
    cells = component * levels + level, actions.resource[taken]
    use = sparse.csr_array((actions.amount[taken], cells), (components * levels, len(most)))
    return instance.with_capacities(*slots_of(use, levels), most)


def with_loads(instance: Instance, loads: Loads) -> Instance:
    """With the loads as further capacities."""
    return instance.with_capacities(*slots_of(loads.use, len(instance.allowed)), loads.most)
