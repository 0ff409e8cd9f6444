"""The children of the nodes of a beam search, for one bay at each station.

A node is a beginning and an end of an order. Its bound is the most, over the stations, of the
beginning's head, the work of the units not yet placed, and the end's tail. Its children add one
unit, all on the side where fewer of them can still beat the best order known.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32

from jaxfleet._core import as_one_kernel
from jaxfleet.scheduling.stations._makespan import serve


class Nodes(NamedTuple):
    """A block of nodes, each given as its parent and the unit that it adds.

    Attributes:
        sides: For the parent's beginning and its end: when each station frees, counted from that
            side of the timetable, and the work done there. The end lists its stations in reverse.
        placed: The units of the node.
        added: The times of the unit that it adds.
        at_end: Whether it adds that to the end.
    """

    sides: Int32[Array, "node 2 2 station"]
    placed: Bool[Array, "unit node"]
    added: Int32[Array, "node station"]
    at_end: Bool[Array, " node"]


class Children(NamedTuple):
    """What a block of nodes passes on.

    Attributes:
        sides: The nodes' own sides.
        at_end: Whether a node's children add to its end.
        guide: How unpromising each child is; infinite where it cannot beat the best order.
    """

    sides: Int32[Array, "node 2 2 station"]
    at_end: Bool[Array, " node"]
    guide: Float32[Array, "unit node"]


@partial(jax.jit, static_argnames="passing")
def branch(
    times: Int32[Array, "station unit"], nodes: Nodes, best: Array, weight: Array, *, passing: bool
) -> Children:
    """The children of each node, where ``best`` is the makespan to beat.

    A child's guide is ``weight`` times the shares of time that the stations stand idle on both
    sides, less the logarithm of the room between its bound and ``best``.
    """
    (head, early), (tail, late) = nodes.sides.transpose(1, 2, 3, 0)
    added = jnp.where(nodes.at_end, nodes.added.T[::-1], nodes.added.T)
    extended = _extended(jnp.where(nodes.at_end, tail, head), added, passing)
    head, early = jnp.where(nodes.at_end, head, extended), early + added * ~nodes.at_end
    tail, late = jnp.where(nodes.at_end, extended, tail), late + added * nodes.at_end

    between = times.sum(1, keepdims=True) - early - late[::-1]
    forward, backward = (
        jnp.where(nodes.placed, 0, jnp.maximum(best - bound, 0)).astype(jnp.float32)
        for bound in (
            _bounds(times, head, between + tail[::-1], passing),
            _bounds(times[::-1], tail, (between + head)[::-1], passing),
        )
    )
    # A child counts 1, and its room a little more. An empty side says nothing of idleness, so the
    # first two units go one to each.
    excess = jnp.sign(backward) - jnp.sign(forward) + (backward - forward) / best
    at_end = jnp.where(tail.any(0), excess.sum(0) < 0, head.any(0))

    room = jnp.where(at_end, backward, forward)
    free, work = jnp.where(at_end, tail, head), jnp.where(at_end, late, early)
    busy = jnp.where(at_end, _share(early, head), _share(late, tail)).sum(0)
    busy += _busy(times, at_end, free, work, passing)
    guide = jnp.where(room > 0, weight * (2 * len(times) - busy) - jnp.log(room / best), jnp.inf)
    sides = jnp.stack([jnp.stack([head, early]), jnp.stack([tail, late])])
    return Children(sides.transpose(3, 0, 1, 2), at_end, guide)


def _extended(free: Array, times: Array, passing: bool) -> Int32[Array, "station node"]:
    """When each station frees after one more unit."""

    def operation(ready: Array, station: tuple[Array, Array]) -> tuple[Array, Array]:
        (freed,), ready = serve([station[0]], ready, station[1], passing)
        return ready, freed

    return lax.scan(operation, jnp.zeros_like(free[0]), (free, times))[1]


def _bounds(times: Array, free: Array, beyond: Array, passing: bool) -> Int32[Array, "unit node"]:
    """The bounds of the children on one side. ``beyond`` is all that lies past that side."""

    def operation(state: tuple[Array, Array], station: tuple[Array, ...]) -> tuple[tuple, None]:
        ready, bound = state
        time, frees, rest = station
        (freed,), ready = serve([frees], ready, time, passing)
        return (ready, jnp.maximum(bound, freed - time + rest)), None

    zero = jnp.zeros((times.shape[1], free.shape[1]), jnp.int32)
    stations = times[..., None], free, beyond
    return as_one_kernel(partial(lax.scan, operation))((zero, zero), stations)[0][1]


def _share(work: Array, free: Array) -> Array:
    return work.astype(jnp.float32) / jnp.maximum(free, 1).astype(jnp.float32)


def _busy(
    times: Array, at_end: Array, free: Array, work: Array, passing: bool
) -> Float32[Array, "unit node"]:
    """The shares of time that the stations work on each child's side, summed."""

    def operation(state: tuple[Array, Array], station: tuple[Array, ...]) -> tuple[tuple, None]:
        ready, busy = state
        forward, backward, frees, done = station
        time = jnp.where(at_end, backward, forward)
        (freed,), ready = serve([frees], ready, time, passing)
        return (ready, busy + _share(done + time, freed)), None

    zero = jnp.zeros((times.shape[1], len(at_end)), jnp.int32)
    stations = times[..., None], times[::-1, :, None], free, work
    return as_one_kernel(partial(lax.scan, operation))((zero, zero.astype(jnp.float32)), stations)[
        0
    ][1]
