"""Annealing by random moves, each priced by a whole makespan, for any number of bays."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxfleet._core import as_one_kernel, randoms
from jaxfleet.scheduling.stations._chains import (
    Point,
    Run,
    accepts,
    by_cell,
    choose,
    numbers,
    predecessors,
    rows_in_order,
    successors,
    times_of,
    unit_at,
)
from jaxfleet.scheduling.stations._makespan import makespan_by_diagonals


def _swapped(rows: Array, source: Array, goal: Array, mover: Array, other: Array) -> Array:
    row = numbers(rows)
    return jnp.where(row == goal, mover, jnp.where(row == source, other, rows))


def _moved(rows: Array, source: Array, goal: Array, mover: Array) -> Array:
    row = numbers(rows)
    before, after = predecessors(rows), successors(rows)
    rows = jnp.where((source <= row) & (row < goal), after, rows)
    rows = jnp.where((goal < row) & (row <= source), before, rows)
    return jnp.where(row == goal, mover, rows)


@partial(jax.jit, static_argnames=("bays", "passing", "swaps"))
def anneal(run: Run, *, bays: tuple[int, ...], passing: bool, swaps: bool) -> tuple[Point, Point]:
    """Each chain's end and its best. A step swaps two units, or else moves one to another place."""
    units, stations, _ = run.times.shape

    def propose(times: Array, order: Array, rows: Array, key: Array) -> tuple[Array, Array]:
        source = randoms.below(randoms.bits(key, 0), units)
        goal = randoms.below(randoms.bits(key, 1), units - 1)
        goal += goal >= source
        ends = jnp.stack([source, goal])
        movers = [unit_at(order, place) for place in ends[: 1 + swaps]]
        diagonals = (by_cell(place, stations, delay=1) for place in ends)
        change = _swapped if swaps else _moved
        return (
            change(order, source, goal, *movers),
            change(rows, *diagonals, *(times_of(times, unit) for unit in movers)),
        )

    def loop(run: Run, start: Point, rows: Array) -> tuple[Point, Point]:
        def step(number: Array, state: tuple) -> tuple:
            point, best, rows, temperature = state
            key = randoms.fold(run.key, number)
            order, trial_rows = propose(run.times, point.order, rows, key)
            trial = Point(order, makespan_by_diagonals(trial_rows, bays, passing))
            taken = accepts(trial.makespan - point.makespan, temperature, randoms.bits(key, 2))
            return (
                choose(taken, trial, point),
                choose(trial.makespan < best.makespan, trial, best),
                jnp.where(by_cell(taken, stations) > 0, trial_rows, rows),
                jnp.where((number + 1) % run.stage == 0, temperature * run.cooling, temperature),
            )

        state = start, start, rows, run.temperature
        return lax.fori_loop(0, run.stages * run.stage, step, state)[:2]

    rows = rows_in_order(run.times, run.order)
    start = Point(run.order, makespan_by_diagonals(rows, bays, passing))
    return as_one_kernel(loop)(run, start, rows)
