"""What the scheduler is set beside: compiled scalar loops, and a constraint solver."""

import time
from itertools import combinations, pairwise

import numba
import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

_MOST_UNITS_IN_PAIRS = 50


@numba.njit
def _makespan(times: NDArray, order: NDArray, free: NDArray) -> int:
    free[:] = 0
    for unit in order:
        ready = 0
        for station in range(len(free)):
            ready = max(ready, free[station]) + times[unit, station]
            free[station] = ready
    return free[-1]


@numba.njit
def swap_annealing(times: NDArray, moves_in_stage: int, stages: int) -> int:
    """The paper's annealing as one scalar loop; the shortest makespan seen."""
    np.random.seed(0)
    units, stations = times.shape
    order, free = np.random.permutation(units), np.zeros(stations, np.int64)
    now = best = _makespan(times, order, free)
    temperature = 1000.0
    for _ in range(stages):
        for _ in range(moves_in_stage):
            a, b = int(np.random.random() * units), int(np.random.random() * (units - 1))
            b += b >= a
            order[a], order[b] = order[b], order[a]
            trial = _makespan(times, order, free)
            if trial <= now or np.random.random() < np.exp((now - trial) / temperature):
                now, best = trial, min(best, trial)
            else:
                order[a], order[b] = order[b], order[a]
        temperature *= 0.99
    return best


@numba.njit
def _insert(times: NDArray, order: NDArray, size: int, unit: int, tails: NDArray) -> int:
    """Put a unit in the best place of ``order[:size]`` by Taillard's method; the new makespan."""
    stations = times.shape[1]
    tails[size] = 0
    for place in range(size - 1, -1, -1):
        rest, other = 0, order[place]
        for station in range(stations - 1, -1, -1):
            rest = max(rest, tails[place + 1, station]) + times[other, station]
            tails[place, station] = rest
    head = tails[-1]
    head[:] = 0
    best, chosen, ties = 1 << 60, 0, 0
    for place in range(size + 1):
        finish = ready = longest = 0
        other = order[min(place, size - 1)]
        for station in range(stations):
            finish = max(finish, head[station]) + times[unit, station]
            longest = max(longest, finish + tails[place, station])
            ready = max(ready, head[station]) + times[other, station]
            head[station] = ready
        if longest <= best:
            ties = 1 if longest < best else ties + 1
            if ties == 1 or np.random.random() * ties < 1:
                best, chosen = longest, place
    for place in range(size, chosen, -1):
        order[place] = order[place - 1]
    order[chosen] = unit
    return best


@numba.njit
def _remove(order: NDArray, size: int, place: int) -> int:
    unit = order[place]
    for later in range(place, size - 1):
        order[later] = order[later + 1]
    return unit


@numba.njit
def _iterate(times: NDArray, orders: NDArray, makespans: NDArray, count: int, seed: int) -> None:
    """Rounds of iterated greedy on the current and the best order, which the first call builds."""
    np.random.seed(seed)
    units, stations = times.shape
    tails = np.zeros((units + 2, stations), np.int64)
    temperature = 0.04 * times.mean()
    for _ in range(count):
        trial = orders[0].copy()
        if makespans[0] < 0:
            out = np.argsort(-times.sum(1))
        else:
            out = np.array(
                [_remove(trial, units - i, np.random.randint(units - i)) for i in range(4)]
            )
        for i, unit in enumerate(out):
            length = _insert(times, trial, units - len(out) + i, unit, tails)
        before = length + 1
        while length < before:
            before = length
            for unit in np.random.permutation(units):
                _remove(trial, units, np.argmax(trial == unit))
                length = _insert(times, trial, units - 1, unit, tails)
        chance = np.exp(min(0, makespans[0] - length) / temperature)
        if makespans[0] < 0 or np.random.random() < chance:
            orders[0], makespans[0] = trial, length
        if makespans[1] < 0 or length < makespans[1]:
            orders[1], makespans[1] = trial, length


def iterated_greedy(times: NDArray, seconds: float) -> int:
    """The makespan that Ruiz and Stützle's method reaches on one core, compilation apart."""
    times = np.ascontiguousarray(times, np.int64)
    orders, makespans = np.zeros((2, len(times)), np.int64), np.full(2, -1)
    _iterate(times, orders, makespans, 0, 0)
    deadline, seed = time.perf_counter() + seconds, 0
    while time.perf_counter() < deadline:
        seed += 1
        _iterate(times, orders, makespans, 1 + 10**6 // (len(times) * times.size), seed)
    return int(_makespan(times, orders[1], np.zeros(times.shape[1], np.int64)))


def cp_sat(times: NDArray, seconds: float) -> float | None:
    """The makespan that OR-Tools CP-SAT reaches on all cores, building the model apart.

    One model lets each station take the units in its own order, which allows every schedule that
    we may make and more. The other keeps a common order, by a constraint for each pair of units,
    and loads in time only for few. Each gets the whole time, and the better counts.
    """
    models = [False, True] if len(times) <= _MOST_UNITS_IN_PAIRS else [False]
    return min(filter(None, (_solve(times, seconds, common) for common in models)), default=None)


def _solve(times: NDArray, seconds: float, common_order: bool) -> float | None:
    rows, horizon = times.astype(int).tolist(), int(times.sum())
    model = cp_model.CpModel()
    last = model.new_int_var(0, horizon, "")
    starts = [[model.new_int_var(0, horizon, "") for _ in row] for row in rows]
    for start, row in zip(starts, rows, strict=True):
        for (begins, following), length in zip(pairwise([*start, last]), row, strict=True):
            model.add(following >= begins + length)
    for column in zip(zip(*starts, strict=True), zip(*rows, strict=True), strict=True):
        stays = zip(*column, strict=True)
        model.add_no_overlap([model.new_fixed_size_interval_var(*stay, "") for stay in stays])
    for a, b in combinations(range(len(rows) if common_order else 0), 2):
        ahead = model.new_bool_var("")
        for first, second, holds in ((a, b, ahead), (b, a, ~ahead)):
            for begins, length, then in zip(
                starts[first], rows[first], starts[second], strict=True
            ):
                model.add(then >= begins + length).only_enforce_if(holds)
    model.minimize(last)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if found else None
