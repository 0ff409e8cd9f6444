"""A genetic search with forward-backward improvement, for people who are all alike in a trade.

Where everyone has one trade and is always there, a trade is just a number of people, and time can
run backwards as well as forwards. A serial scheme then places each job as early as the jobs before
it in the list allow, in any gap. Placing the jobs of a schedule again, from its end and in the
order of their ends, never lengthens it and often shortens it (Valls, Ballestín and Quintanilla,
2005). On PSPLIB's hard instances this ends half as far from the best known as annealing does. A
pass takes time with the square of the jobs, so it is only for some hundreds of them.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from jaxfleet._core import at, jitted, nested_loop, randoms, where_rows
from jaxfleet.scheduling.people._tables import Encoding
from jaxfleet.scheduling.people._vectors import LARGEST_COUNT, NEVER, covers, least, packed_counts
from jaxfleet.scheduling.stations import accepts
from jaxfleet.staff import Jobs, Workplace

_MOST_JOBS, _MOST_TRADES = 512, 16
_JOB_BITS, _RANKS = 10, 2**18  # A job's rank and its number share a word.


@dataclass(frozen=True)
class Crossing:
    """How a child comes from its parents. Tuned on some of PSPLIB.

    Attributes:
        passes: It is placed against its parent's direction, and then with it.
        least_share: Of the schedule, in which it takes the order of the jobs from its second
            parent; up to ``most_share``.
        moved: The jobs that move at random, on average; and ``reach`` how far, of the makespan.
    """

    passes: int = 2
    least_share: float = 0.2
    most_share: float = 0.7
    moved: float = 2.0
    reach: float = 0.2


_SETTINGS = Crossing()


class Project(NamedTuple):
    """The jobs in ticks. Counts of people are by trade, packed."""

    count: Any
    time: Any
    need: tuple[Any, ...]
    people: tuple[Any, ...]
    waits: Any  # by direction and two jobs, 1 if the second waits for the first


class Schedules(NamedTuple):
    """By chain: whether time runs backwards, each job's start in that time, and the makespan."""

    backwards: Any
    start: Any
    makespan: Any


class Breeding(NamedTuple):
    """A stretch of the search."""

    key: Any
    enough: Any  # the makespan at which to stop
    temperature: Any  # in ticks
    first_step: Any
    last_step: Any


def people_are_alike(place: Workplace, jobs: Jobs) -> bool:
    """Whether this search can schedule the jobs."""
    staff, pools = place.staff, place.pools
    return bool(
        len(jobs) <= _MOST_JOBS
        and 0 < len(pools.members) <= _MOST_TRADES
        and staff.on.all()
        and pools.members.sum(0).max() == 1
        and pools.members.sum(1).max() <= LARGEST_COUNT
        and not place.has_few_bays
        and (place.room >= len(staff.names)).all()
        and not place.arrives.any()
        and np.isinf(place.due).all()
        and (jobs.time[place.crew_size[jobs.crew] > 0] > 0).all()
    )


def project_of(encoding: Encoding, jobs: Jobs) -> Project:
    """The tables of these jobs."""
    pools, size = encoding.place.pools, encoding.size.jobs
    waits = np.zeros((size, size), np.int8)
    waits[jobs.links[:, 0], jobs.links[:, 1]] = 1
    return Project(
        np.int32(len(jobs)),
        np.pad(encoding.ticks(jobs.time, up=True), (0, size - len(jobs))),
        packed_counts(np.pad(pools.need[jobs.crew], ((0, size - len(jobs)), (0, 0)))),
        packed_counts(pools.members.sum(1)[None]),
        np.stack([waits, waits.T]),
    )


class _Pass(NamedTuple):
    """By job, the first three. The others are by stretch of time between two ends of jobs."""

    rank: Array
    waiting: Array
    start: Array  # Until the job is placed, when those that it waits for end.
    begins: Array
    ends: Array
    idle: tuple[Array, ...]


def _with_next_job(project: Project, step: Array, backwards: Array, state: _Pass) -> _Pass:
    """Place the first job that waits for no other, and cut a stretch in two where it ends."""
    numbers, (rank, waiting, start, begins, ends, idle) = jnp.arange(len(state.rank)), state
    job = least(jnp.where(waiting == 0, rank, NEVER)) & (2**_JOB_BITS - 1)
    time, need = at(project.time, job), [at(word, job) for word in project.need]
    too_few = jnp.where(reduce(jnp.logical_and, map(covers, idle, need)), NEVER, begins)

    def past_the_shortage(times: tuple[Array, Array]) -> tuple[Array, Array]:
        over = -least(jnp.where(too_few < times[1] + time, -ends, 0))
        return times[1], jnp.maximum(times[1], over)

    ready = jnp.int32(-1), at(start, job)
    first = lax.while_loop(lambda times: times[0] < times[1], past_the_shortage, ready)[1]
    last = first + time
    is_cut, during = (begins < last) & (ends > last), (begins >= first) & (begins < last)
    cut = least(jnp.where(is_cut, numbers, numbers[-1]))
    rest = (numbers == step + 1) & (at(begins, cut) < last) & (at(ends, cut) > last)
    waits = at(project.waits, backwards, job)
    return _Pass(
        rank,
        jnp.where(numbers == job, NEVER, waiting - waits),
        jnp.where(numbers == job, first, jnp.where(waits > 0, jnp.maximum(start, last), start)),
        jnp.where(rest, last, begins),
        jnp.where(rest, at(ends, cut), jnp.where(is_cut, last, ends)),
        tuple(
            jnp.where(rest, at(word, cut), jnp.where(during, word - taken, word))
            for word, taken in zip(idle, need, strict=True)
        ),
    )


def _placed(project: Project, backwards: Array, wanted: Array) -> Schedules:
    """Schedules from where each job is wanted to be, as a share of the makespan."""
    numbers, zero = jnp.arange(wanted.shape[1]), jnp.zeros(wanted.shape, jnp.int32)
    waiting = project.waits.sum(1, dtype=jnp.int32)[backwards]
    empty = _Pass(
        (jnp.clip(wanted + 1, 0, 3) * _RANKS).astype(jnp.int32) << _JOB_BITS | numbers,
        jnp.where(numbers < project.count, waiting, NEVER),
        zero,
        jnp.where(numbers == 0, zero, NEVER),
        jnp.where(numbers == 0, NEVER, zero),
        tuple(jnp.broadcast_to(word, zero.shape) for word in project.people),
    )

    def step(number: Array, tables: tuple[Project, Array], state: _Pass) -> _Pass:
        return jax.vmap(partial(_with_next_job, tables[0], number))(tables[1], state)

    start = nested_loop(step, project.count, (project, backwards), empty).start
    return Schedules(backwards, start, (start + project.time).max(1))


def _shares(project: Project, schedules: Schedules, backwards: Array) -> Array:
    """Each job's start in a direction, as a share of the makespan."""
    makespan = jnp.maximum(schedules.makespan, 1)[:, None]
    mirrored = makespan - schedules.start - project.time
    return where_rows(schedules.backwards == backwards, schedules.start, mirrored) / makespan


def _children(project: Project, parents: Schedules, key: Array) -> Schedules:
    chains, jobs = parents.start.shape
    draws = itertools.count()

    def by_chain() -> Array:
        return randoms.uniform(randoms.bits(key, next(draws)))

    def by_job(draw: Array | int) -> Array:
        return randoms.uniform(randoms.bits(randoms.fold(key, draw)[..., None], jnp.arange(jobs)))

    one, other = ((by_chain() * chains).astype(jnp.int32) for _ in range(2))
    mate = jnp.where(parents.makespan[one] < parents.makespan[other], one, other)
    against = 1 - parents.backwards
    share_of_job = _shares(project, parents, against)
    mates = _shares(project, jax.tree.map(lambda rows: rows[mate], parents), against)
    share = (_SETTINGS.least_share + (_SETTINGS.most_share - _SETTINGS.least_share) * by_chain())[
        :, None
    ]
    since = by_chain()[:, None] * (1 + share) - share
    wanted = jnp.where(
        (share_of_job >= since) & (share_of_job <= since + share),
        since + share * mates,
        share_of_job,
    )
    moves = by_job(next(draws)) * project.count < _SETTINGS.moved
    wanted += jnp.where(moves, (2 * by_job(next(draws)) - 1) * _SETTINGS.reach, 0)
    first_tie = next(draws)

    def placed_again(number: Array, state: tuple[Schedules, Array]) -> tuple[Schedules, Array]:
        ties = by_job(first_tie + number) * (16 / _RANKS)
        child = _placed(project, 1 - state[0].backwards, state[1] + ties)
        return child, _shares(project, child, 1 - child.backwards)

    return lax.fori_loop(0, _SETTINGS.passes, placed_again, (parents, wanted))[0]


@jitted("nested loops")
def bred(
    project: Project, run: Breeding, chains: Schedules, best: Schedules
) -> tuple[Schedules, Schedules]:
    """The chains after a stretch, and the best that each has seen. A child replaces its parent."""

    def step(state: tuple[Array, Schedules, Schedules]) -> tuple[Array, Schedules, Schedules]:
        number, chains, best = state
        key = randoms.fold(run.key, number)
        child = _children(project, chains, randoms.fold(key, 0))
        longer = child.makespan - chains.makespan
        takes = (number == 0) | accepts(longer, run.temperature, randoms.bits(key, 1))
        improves = child.makespan < best.makespan
        return number + 1, where_rows(takes, child, chains), where_rows(improves, child, best)

    def goes_on(state: tuple[Array, Schedules, Schedules]) -> Array:
        return (state[0] < run.last_step) & (state[2].makespan.min() > run.enough)

    return lax.while_loop(goes_on, step, (run.first_step, chains, best))[1:]
