"""Moves that take a unit out and put it back in its best place, for one bay at each station.

Taillard (1990) prices all places in the time of three makespans. Call *head* the time at which a
station frees after the units before the place, and *tail* the time from its first operation after
the place to the end. The makespan is the largest sum of head and tail over the stations.
That stays exact when units pass stations, if a unit that passes leaves the head and the tail as
they are: a critical path crosses the place at most once, and then within one station.

While units are out of an order, its last places are empty: they hold times of zero.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int32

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
from jaxfleet.scheduling.stations._makespan import Wave, advance, calm, makespan_by_diagonals

_DESTROYED = 4  # the best number in Ruiz and Stützle's experiments


def insertion_makespans(
    rows: Int32[Array, "diagonal cell"],
    unit_times: Int32[Array, " cell"],
    chains: int,
    passing: bool,
) -> Int32[Array, "place chain"]:
    """The makespan with one more unit put before each place of the orders in ``rows``."""
    empty = calm(len(unit_times), chains, unit_times.dtype, passing)
    _, tails = lax.scan(partial(advance, reverse=True), empty, rows, reverse=True)

    def step(state: tuple[Wave, Array, Array], row: tuple[Array, Array]) -> tuple[tuple, Array]:
        wave, left, longest = state
        times, tail = row
        head = wave.left[chains:] if wave.free is None else wave.free
        if passing:
            with_unit, head = advance(Wave(head, left), unit_times)
            left = with_unit.left
        else:
            head = jnp.maximum(head, left[:-chains]) + unit_times
            left = lax.dynamic_update_slice(left, head, [chains])
        total = jnp.maximum(longest[:-chains], head + tail)
        longest = lax.dynamic_update_slice(longest, total, [chains])
        return (advance(wave, times)[0], left, longest), total[-chains:]

    _, makespans = lax.scan(step, (empty, empty.left, empty.left), (rows, tails))
    return makespans[len(unit_times) // chains - 1 :]


def _without(rows: Array, at: Array) -> Array:
    return jnp.where(numbers(rows) < at, rows, successors(rows))


def _with(rows: Array, at: Array, new_row: Array) -> Array:
    row = numbers(rows)
    return jnp.where(row < at, rows, jnp.where(row == at, new_row, predecessors(rows)))


def _take_out(order: Array, rows: Array, place: Array) -> tuple[Array, Array]:
    at = by_cell(place, rows.shape[1] // len(place), delay=1)
    return _without(order, place), _without(rows, at)


def _put_in(
    times: Array, order: Array, rows: Array, unit: Array, last: Array, key: Array, passing: bool
) -> tuple[Point, Array]:
    """Put a unit in the best place up to ``last``. Ties are broken at random, to cross plateaus."""
    unit_times = times_of(times, unit)
    places = numbers(order)
    makespans = insertion_makespans(rows, unit_times, len(unit), passing)
    makespans = jnp.where(places <= last, makespans, jnp.iinfo(jnp.int32).max)
    best = makespans.min(0)
    # A random number above the place's 16 bits lets one maximum draw among the tied places.
    lots = (randoms.bits(key, places) >> 17).astype(jnp.int32) << 16 | places
    place = jnp.where(makespans == best, lots, 0).max(0) & 0xFFFF
    at = by_cell(place, times.shape[1], delay=1)
    return Point(_with(order, place, unit), best), _with(rows, at, unit_times)


@partial(jax.jit, static_argnames="passing")
def construct(run: Run, placed: Array, *, passing: bool) -> tuple[Point, Point]:
    """NEH (Nawaz, Enscore and Ham, 1983): put each unit in the best place among those before it.

    The first ``placed`` units are taken as done, and ``run.stages`` more are placed.
    """

    def loop(run: Run, placed: Array, rows: Array) -> Point:
        def step(turn: Array, state: tuple[Point, Array]) -> tuple[Point, Array]:
            (order, _), rows = state
            key = randoms.fold(run.key, turn)
            return _put_in(run.times, _without(order, turn), rows, order[turn], turn, key, passing)

        start = Point(run.order, jnp.zeros_like(run.order[0]))
        return lax.fori_loop(placed, placed + run.stages, step, (start, rows))[0]

    rows = rows_in_order(run.times, run.order)
    stations, chains = run.times.shape[1:]
    rows = jnp.where(numbers(rows) < by_cell(jnp.full(chains, placed), stations, 1), rows, 0)
    point = as_one_kernel(loop)(run, placed, rows)
    return point, point


@partial(jax.jit, static_argnames="passing")
def anneal(run: Run, *, passing: bool) -> tuple[Point, Point]:
    """Anneal by destruction and rebuilding (Ruiz and Stützle, 2007): each chain's end and its best.

    A stage takes a few units out, puts them back one by one, and spends its other steps on
    moving one unit after another to its best place. Metropolis's rule then keeps or undoes it.
    """
    stations = run.times.shape[1]

    def loop(run: Run, start: Point, rows: Array) -> tuple[Point, Point]:
        def stage(number: Array, state: tuple) -> tuple:
            point, best, rows, temperature = state
            key = randoms.fold(run.key, number)
            trial, trial_rows = _rebuild(run, point, rows, key, passing)
            taken = accepts(trial.makespan - point.makespan, temperature, randoms.bits(key, -1))
            return (
                choose(taken, trial, point),
                choose(trial.makespan < best.makespan, trial, best),
                jnp.where(by_cell(taken, stations) > 0, trial_rows, rows),
                temperature * run.cooling,
            )

        return lax.fori_loop(0, run.stages, stage, (start, start, rows, run.temperature))[:2]

    rows = rows_in_order(run.times, run.order)
    start = Point(run.order, makespan_by_diagonals(rows, (1,) * stations, passing))
    return as_one_kernel(loop)(run, start, rows)


def _rebuild(run: Run, point: Point, rows: Array, key: Array, passing: bool) -> tuple[Point, Array]:
    units = len(point.order)
    destroyed = jnp.minimum(min(_DESTROYED, units - 1), run.stage)

    def destroy(turn: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        order, rows, out = state
        place = randoms.below(randoms.bits(key, -3 - turn), units - turn)
        out = lax.dynamic_update_index_in_dim(out, unit_at(order, place), turn, 0)
        return (*_take_out(order, rows, place), out)

    out = jnp.zeros_like(point.order, shape=(_DESTROYED, point.order.shape[1]))
    order, rows, out = lax.fori_loop(0, destroyed, destroy, (point.order, rows, out))
    first = randoms.below(randoms.bits(key, -2), units)

    def step(turn: Array, state: tuple[Point, Array]) -> tuple[Point, Array]:
        (order, _), rows = state
        rebuilding = turn < destroyed
        unit = jnp.where(rebuilding, out[turn % _DESTROYED], (first + turn) % units)
        # A unit that is out already is "taken" from the last place, which is empty.
        place = jnp.where((order == unit) & ~rebuilding, numbers(order), units - 1).min(0)
        order, rows = _take_out(order, rows, place)
        last = units - destroyed + turn
        return _put_in(run.times, order, rows, unit, last, randoms.fold(key, turn), passing)

    return lax.fori_loop(0, run.stage, step, (Point(order, point.makespan), rows))
