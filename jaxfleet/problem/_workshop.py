"""What a workshop tells the planner of its time, be it that of stations or of people."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jaxfleet._core import Floats, Indices, Levels, Mask


class VisitLoads(NamedTuple):
    """What the loads leave out, as it does not add up: the least that a unit's visit takes.

    Attributes:
        visit: By component, the number of its unit's visit to a bay or a station.
        whole: By component and level, the least that a visit with this work takes.
        share: The part of that which the work's load has.
        capacity: By place and component, the loads that the visit takes it of.
    """

    visit: Indices
    whole: Floats
    share: Floats
    capacity: Indices


class Loads(NamedTuple):
    """Sums of time that no plan exceeds if it fits. A plan within them all may still be late.

    Attributes:
        use: By cell and load, what the work takes. A cell is a component times the levels, plus a
            level.
        most: By load.
        adjustable: The loads that are cut down until a plan fits, even if no plan exceeds them.
        of_units: Those of single units, which are many and rarely bind.
        of_trades: For each trade of the people, the loads to which its hours add.
    """

    use: sparse.csr_array
    most: Floats
    adjustable: Mask
    of_units: Mask
    of_trades: Mapping[str, Mask]
    visits: VisitLoads | None

    def taken_by(self, plans: Levels) -> Floats:
        """What the ``plans[plan, component]`` take, by plan and load."""
        components = plans.shape[1]
        cells = np.arange(components) * (self.use.shape[0] // components) + plans
        starts = np.arange(len(plans) + 1) * components
        shape = len(plans), self.use.shape[0]
        return (
            sparse.csr_array((np.ones(cells.size), cells.ravel(), starts), shape) @ self.use
        ).toarray()


class Durations(NamedTuple):
    """How long the work takes. An operation is all the work on one subsystem of one unit.

    Attributes:
        time: By level and component.
        operation: By component: its unit times the stations, plus its station.
        setup: By unit and station, what an operation takes beside its work.
        always: Whether an operation with no work takes that too.
        comparable: Whether a plan fits whenever one does whose operations are no shorter.
        additive: Whether the makespan is the sum of all operations.
    """

    time: Floats
    operation: Indices
    setup: Floats
    always: bool
    comparable: bool
    additive: bool


@dataclass(frozen=True, eq=False)
class JointSearch:
    """How chains anneal over the work and its order together, in one kind of workshop.

    Attributes:
        core: By component, whether the chains may change its work.
        alone: Whether they do better than planning again for fewer hours, which is then left out.
            They then begin from plans that are late, in random orders.
        chains: How many there are, and ``group`` how many go into one call.
        steps: Those of a chain in a round, at effort 1.
        most_rounds: They stop sooner after ``idle_rounds`` in a row that gain little.
        rival_orders: For each round in turn, from how many orders the chains of one target start.
        heat: The first temperature, as a share of what a typical renewal gains.
        proposals: The changes of work that a step looks at before it has one scheduled. Where that
            is dear, most are better turned down for their cost, their capability or their loads.
        work_share: The share of the steps that change the work, and ``order_share`` the order.
    """

    core: Mask
    alone: bool
    chains: int
    group: int
    steps: int
    most_rounds: int
    idle_rounds: int
    rival_orders: tuple[int, ...]
    heat: float
    proposals: int
    work_share: float
    order_share: float
