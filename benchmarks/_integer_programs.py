"""HiGHS under several limits, where log-capability is a sum over the units that go.

It chooses one entry from each subsystem's undominated choices, which are worked out beforehand and
not counted in its time. It runs on one core, as it comes.
"""

import itertools
import math
import time
from typing import NamedTuple

import moocore
import numpy as np
from scipy import optimize, sparse, stats

import jaxfleet as jf
from benchmarks._peers import Floats
from benchmarks._provers import Answer
from benchmarks._timing import timed

_SCALE = 1e3  # HiGHS's absolute tolerance of 1e-6 would otherwise end the search early.
_ORDER_GAP = 1e-4  # in log-capability, within which one order's program is solved


class Choices(NamedTuple):
    """By choice: its subsystem, log-survival, cost, time at the station, resources and levels."""

    subsystem: np.ndarray
    value: Floats
    cost: Floats
    time: Floats
    use: Floats
    levels: list[np.ndarray]

    @property
    def one_each(self) -> sparse.csr_array:
        return sparse.csr_array((1 + 0 * self.cost, (self.subsystem, np.arange(len(self.cost)))))


def choices_of(problem: jf.Problem) -> Choices:
    """Every choice of levels that no other of its subsystem beats."""
    data, actions, found, chosen = problem.data, problem.data.actions, [], []
    use = np.zeros((*actions.cost.shape, len(problem.resources)))
    cells = np.indices(actions.resource.shape)
    np.add.at(use, (cells[0], cells[1], actions.resource), actions.amount)
    places = zip(data.structure.subsystem_starts, data.structure.subsystems, strict=True)
    for number, (first, (size, required)) in enumerate(places):
        members = np.arange(first, first + size)
        levels = np.array(list(itertools.product(*map(np.flatnonzero, actions.allowed[members]))))
        survival = stats.poisson_binom.sf(required - 1, actions.survival[members, levels])
        visits = levels.any(1) | (not data.skip_idle_stations)
        setup = data.setup_time[data.unit_of[first], data.station_of[first]]
        hours = (actions.time[members, levels].sum(1) + visits * setup) * bool(problem.max_time)
        columns = actions.cost[members, levels].sum(1), hours, use[members, levels].sum(1)
        table = np.column_stack([-np.log(survival + 1e-300), *columns])[survival > 1e-12]
        table = table[best := moocore.is_nondominated(table)]
        chosen += list(levels[survival > 1e-12][best])
        found.append(np.column_stack([np.full(len(table), number), table]))
    subsystem, loss, cost, hours, *taken = np.vstack(found).T
    return Choices(
        subsystem.astype(int), -loss, cost, hours, np.reshape(taken, (-1, len(cost))), chosen
    )


def within_resources(problem: jf.Problem, choices: Choices, budget: float) -> Answer:
    """The most capable plan, to HiGHS's own default gap."""
    most = [budget, *problem.resources.values()]
    rules = [
        optimize.LinearConstraint(choices.one_each, 1, 1),
        optimize.LinearConstraint(np.vstack([choices.cost, choices.use]), 0, most),
    ]
    goal, bounds = -_SCALE * choices.value, optimize.Bounds(0, 1)
    seconds, found = timed(
        lambda: optimize.milp(goal, constraints=rules, integrality=1, bounds=bounds)
    )
    return Answer(seconds, math.exp(-found.fun / _SCALE), math.exp(-found.mip_dual_bound / _SCALE))


def units_to_bring_back(problem: jf.Problem, spare_units: int = 3) -> list[np.ndarray] | None:
    """Plans for one pool, in which the required units go, or up to some more; ``None`` if none do.

    A binary for each unit says whether it goes. Those that do are to be the likeliest to finish.
    """
    choices, data, units = choices_of(problem), problem.data, len(problem.units)
    starts, count = data.structure.subsystem_starts, len(choices.cost)
    of_unit = sparse.csr_array(
        (np.ones(len(starts)), (np.arange(len(starts)), data.unit_of[starts]))
    )
    most = [problem.budget, *problem.resources.values()]
    taken = np.pad(np.vstack([choices.cost, choices.use]), ((0, 0), (0, units)))
    goal, plans = np.append(-_SCALE * choices.value, np.zeros(units)), []
    required = data.structure.pools[0].required
    for going in range(required, required + spare_units + 1):
        rules = [
            optimize.LinearConstraint(sparse.hstack([choices.one_each, -of_unit]), 0, 0),
            optimize.LinearConstraint(taken, 0, most),
            optimize.LinearConstraint(np.append(np.zeros(count), np.ones(units)), going, going),
        ]
        bounds, options = optimize.Bounds(0, 1), {"time_limit": 20}
        found = optimize.milp(
            goal, constraints=rules, integrality=1, bounds=bounds, options=options
        )
        if found.x is None:
            break
        plans.append(np.zeros(len(data.unit_of), int))
        for choice in np.flatnonzero(found.x[:count] > 0.5):
            first, levels = starts[choices.subsystem[choice]], choices.levels[choice]
            plans[-1][first : first + len(levels)] = levels
    return plans or None


def within_time(problem: jf.Problem, seconds: float, each: float) -> Answer:
    """For a few units of one type and one bay at each station: a program for each order.

    An operation ends no sooner than its time after that of the unit before it, and of the station
    before it. The orders are taken by their linear bounds, for at most ``each`` seconds apiece.
    """
    choices, units, stations = choices_of(problem), len(problem.units), len(problem.stations)
    count, size = len(choices.cost), units * stations
    hours, ends = choices.one_each * choices.time, sparse.eye_array(size, format="csr")
    goal = np.append(-_SCALE * choices.value, np.zeros(size))
    bounds = optimize.Bounds(0, np.append(np.ones(count), np.full(size, problem.max_time)))
    station_before = sparse.kron(sparse.eye_array(units), sparse.eye_array(stations, k=-1))

    def solve(order: tuple[int, ...], limit: float, whole: bool) -> optimize.OptimizeResult:
        follows = sparse.csr_array((np.ones(units - 1), (order[1:], order[:-1])), (units, units))
        unit_before = sparse.kron(follows, sparse.eye_array(stations))
        rules = [
            optimize.LinearConstraint(sparse.hstack([choices.one_each, 0 * ends]), 1, 1),
            optimize.LinearConstraint(np.append(choices.cost, np.zeros(size)), 0, problem.budget),
            *(
                optimize.LinearConstraint(sparse.hstack([-hours, ends - before]), 0)
                for before in (station_before, unit_before)
            ),
        ]
        integrality = whole * (np.arange(len(goal)) < count)
        options = {"time_limit": limit, "mip_rel_gap": _ORDER_GAP}
        return optimize.milp(
            goal, constraints=rules, integrality=integrality, bounds=bounds, options=options
        )

    start, best = time.perf_counter(), np.inf
    floors = {o: solve(o, seconds, False).fun for o in itertools.permutations(range(units))}
    for order in sorted(floors, key=floors.__getitem__):
        if (left := start + seconds - time.perf_counter()) <= 0 or floors[order] >= best:
            break
        if (found := solve(order, min(left, each), True)).fun is not None:
            best, floors[order] = min(best, found.fun), found.mip_dual_bound
    figures = (math.exp(-loss / _SCALE) for loss in (best, min(floors.values())))
    return Answer(time.perf_counter() - start, *figures)
