"""The dispatcher: it turns a list of jobs, by priority, into a schedule.

A clock runs forward. Whenever some job can start, the first such job of the list does. So each step
starts one job, and looks only at a window of the first jobs that have not started; the time for a
pass grows in proportion to the jobs. Two more genes of each job let the search reach every schedule
in which no job could simply start sooner: a *patient* job lets none behind it go first, and a job
never takes the people whom it *shuns*.

The functions are written for one chain, and ``dispatch`` maps them over many. Times are whole
ticks. A set of people is a row of 32-bit words.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from jaxfleet._core import at, nested_loop, where_rows
from jaxfleet.scheduling.people._tables import JobTables, Rules, ShopTables
from jaxfleet.scheduling.people._vectors import LARGEST_COUNT, NEVER, WORD, covers, least

_BIT = np.uint32(1) << np.arange(WORD, dtype=np.uint32)
_BYTE_SHIFTS = np.arange(0, WORD, 8, dtype=np.uint32)


class Genes(NamedTuple):
    """What the search varies: the jobs by priority, each with its patience and whom it shuns."""

    order: Any
    patient: Any
    shuns: Any


class Starts(NamedTuple):
    """The jobs in the order of their starts. The rows after the last end at ``NEVER``."""

    place: Array  # in the list
    job: Array
    start: Array
    end: Array
    people: Array


class _Window(NamedTuple):
    """By slot, a job that has not started, and all that it takes to see whether it can."""

    place: Array  # in the list
    job: Array
    waiting: Array  # for so many jobs that have not started
    ready: Array  # the time before which it cannot start
    patient: Array
    crew: Array
    size: Array
    unbroken: Array  # its time if it may not pause, else 0
    unit: Array
    inside: Array  # whether its unit has a bay
    need: tuple[Array, ...]


class _Floor(NamedTuple):
    """The workshop at the clock's time."""

    now: Array
    period: Array
    free: Array  # by person, from when
    works_on: Array  # by person, the unit of their latest job
    holder: Array  # by bay, its latest unit
    jobs_left: Array  # by bay, those of its unit that have not started
    held_until: Array  # by bay


class _Chain(NamedTuple):
    """What a pass reads."""

    rules: Rules
    shop: ShopTables
    jobs: JobTables
    plan: Array
    gives_up: Array
    genes: Genes

    def of(self, table: Array, index: Array) -> Array:
        """An entry of one of the plan's tables."""
        return at(table, self.plan, index)


def _packed(flags: Array) -> Array:
    """Flags by person, as a set."""
    return jnp.where(flags.reshape(-1, WORD), _BIT, 0).sum(1, dtype=jnp.uint32)


def _unpacked(people: Array) -> Array:
    return (people[:, None] & _BIT != 0).reshape(-1)


def _count(people: Array) -> Array:
    return lax.population_count(people).astype(jnp.int32).sum(-1)


def _first(people: Array, count: Array) -> Array:
    """So many of these people, or all if they are fewer. The least versatile come first."""
    in_earlier_words = _count(jnp.where(np.tri(len(people), k=-1, dtype=bool), people, 0))
    rank = lax.population_count(people[:, None] & (_BIT - 1)).astype(jnp.int32)
    return people & _packed(rank < (count - in_earlier_words)[:, None])


def _entry(chain: _Chain, place: Array) -> _Window:
    """The slot of the job at a place in the list, as it would be before any job starts."""
    jobs, order = chain.jobs, chain.genes.order
    listed = jnp.minimum(place, len(order) - 1)
    job = at(order, listed)
    crew, unit = chain.of(jobs.crew, job), chain.of(jobs.unit, job)
    earlier = chain.of(jobs.earlier.first, job + 1) - chain.of(jobs.earlier.first, job)
    real = place < at(jobs.count, chain.plan)
    return _Window(
        place=place,
        job=jnp.where(real, job, -1),
        waiting=jnp.where(real, earlier, NEVER),
        ready=chain.of(jobs.earliest, job),
        patient=at(chain.genes.patient, listed),
        crew=crew,
        size=at(chain.shop.size, crew),
        unbroken=chain.of(jobs.unbroken, job),
        unit=unit,
        inside=jnp.zeros_like(real),
        need=tuple(at(word, crew) for word in chain.shop.need),
    )


class _Look(NamedTuple):
    """What there is to do at a time."""

    now: Array
    period: Array
    idle: Array  # the people who are at work and have no job
    place: Array  # of the first job that looks as if it could start; ``NEVER`` for none
    next_event: Array


def _look(chain: _Chain, floor: _Floor, window: _Window, now: Array, period: Array) -> _Look:
    shop = chain.shop
    idle = _packed(floor.free <= now) & at(shop.on, period)
    unblocked = window.waiting == 0
    can_start = unblocked & (window.ready <= now)
    for pools, need in zip(shop.pools, window.need, strict=True):
        counts = jnp.minimum(_count(pools & idle), LARGEST_COUNT).astype(jnp.uint32)
        have = (counts << _BYTE_SHIFTS).sum(dtype=jnp.uint32)
        can_start &= covers(have, need)
    next_event = jnp.minimum(_next(floor.free, now), _next(window.ready, now))
    next_event = jnp.minimum(next_event, at(shop.edges, period + 1))
    if chain.rules.bays:
        vacant = least(jnp.where(floor.jobs_left == 0, floor.held_until, NEVER))
        unblocked &= window.inside | (vacant < NEVER)
        can_start &= window.inside | (vacant <= now)
        next_event = jnp.where(vacant > now, jnp.minimum(next_event, vacant), next_event)
    # An odd rank marks a patient job that cannot start, and so holds up those behind it.
    counted = can_start | (unblocked & window.patient)
    rank = least(jnp.where(counted, 2 * window.place + ~can_start, NEVER + 1))
    next_event = jnp.where(next_event > chain.gives_up, NEVER, next_event)
    return _Look(now, period, idle, jnp.where(rank & 1 == 0, rank >> 1, NEVER), next_event)


def _next(times: Array, now: Array) -> Array:
    return least(jnp.where(times > now, times, NEVER))


def _staying(shop: ShopTables, period: Array, until: Array) -> Array:
    """The people who work without a break from this period to a time."""

    def through(state: tuple[Array, Array]) -> tuple[Array, Array]:
        return state[0] + 1, state[1] & at(shop.on, state[0])

    def goes_on(state: tuple[Array, Array]) -> Array:
        return (at(shop.edges, state[0]) < until) & (_count(state[1]) > 0)

    return lax.while_loop(goes_on, through, (period + 1, at(shop.on, period)))[1]


def _end(shop: ShopTables, look: _Look, time: Array, people: Array) -> Array:
    """When a job ends, resting while any of its people is off; ``NEVER`` if they stay off."""

    def through(state: tuple[Array, Array]) -> tuple[Array, Array]:
        period, end = state
        rests = _count(people & ~at(shop.on, period)) > 0
        length = at(shop.edges, period + 1) - at(shop.edges, period)
        return period + 1, end + jnp.where(rests, jnp.minimum(length, NEVER - end), 0)

    def goes_on(state: tuple[Array, Array]) -> Array:
        return at(shop.edges, state[0]) < state[1]

    return lax.while_loop(goes_on, through, (look.period + 1, _plus(look.now, time)))[1]


def _plus(now: Array, time: Array) -> Array:
    return now + jnp.minimum(time, NEVER - now)


def _people_for(chain: _Chain, crew: Array, allowed: Array, preferred: Array) -> Array:
    """People for a crew, trade by trade. They are too few if none were found."""
    shop = chain.shop

    def with_trade(entry: Array, taken: Array) -> Array:
        able = at(shop.able, crew, entry) & allowed & ~taken
        wanted = at(shop.wanted, crew, entry)
        if chain.rules.shifts or chain.rules.versatile:
            best = _first(able & preferred & at(shop.spare, crew, entry), wanted)
            taken, able, wanted = taken | best, able & ~best, wanted - _count(best)
        return taken | _first(able, wanted)

    taken = lax.fori_loop(0, shop.trades, with_trade, jnp.zeros_like(allowed))
    if not chain.rules.versatile:
        return taken
    known = at(shop.known, crew)
    use_known = (_count(taken) < at(shop.size, crew)) & (_count(known & ~allowed) == 0)
    return jnp.where(use_known, known, taken)


def _without_crowding(
    chain: _Chain, floor: _Floor, window: _Window, job: Array, now: Array
) -> tuple[_Window, Array]:
    """Put off the jobs for which this job's unit has no room. Also gives the room that it has."""
    unit = chain.of(chain.jobs.unit, job)
    there = (floor.works_on == unit) & (floor.free > now)
    room = chain.of(chain.jobs.room, job) - _count(_packed(there))
    someone_leaves = least(jnp.where(there, floor.free, NEVER))
    crowded = (window.unit == unit) & (window.size > room)
    ready = jnp.where(crowded, jnp.maximum(window.ready, someone_leaves), window.ready)
    return window._replace(ready=ready), room


def _tried(chain: _Chain, floor: _Floor, window: _Window, look: _Look) -> tuple[_Window, Starts]:
    """Find people for the job that was seen. If there are none, put it off, and those like it."""
    rules, shop, jobs = chain.rules, chain.shop, chain.jobs
    seen = look.place < NEVER
    place = jnp.where(seen, look.place, 0)
    job = at(chain.genes.order, place)
    crew, time, unbroken = (chain.of(table, job) for table in (jobs.crew, jobs.time, jobs.unbroken))
    size, shuns, end = at(shop.size, crew), at(chain.genes.shuns, place), _plus(look.now, time)
    allowed = preferred = look.idle & ~shuns
    if rules.shifts:
        preferred &= _staying(shop, look.period, end)
        allowed = jnp.where(unbroken > 0, preferred, allowed)
    people = _people_for(chain, crew, allowed, preferred)
    staffed = _count(people) == size
    if rules.shifts:
        end = _end(shop, look, jnp.where(seen & staffed, time, 0), people)
    alike = (window.crew == crew) & (window.unbroken >= unbroken) & (_count(shuns) == 0) & ~staffed
    staffed &= end < NEVER
    put_off = seen & ~staffed & (alike | (window.job == job))
    ready = jnp.where(put_off, jnp.maximum(window.ready, look.next_event), window.ready)
    window = window._replace(ready=ready)
    if rules.room:
        window, room = _without_crowding(chain, floor, window, job, look.now)
        staffed &= size <= room
    return window, Starts(place, job, look.now, jnp.where(seen & staffed, end, NEVER), people)


def _next_start(chain: _Chain, floor: _Floor, window: _Window) -> tuple[_Floor, _Window, Starts]:
    """Run the clock until a job starts, or until ``NEVER``."""

    def attempt(state: tuple[Any, ...]) -> tuple[Any, ...]:
        now, period, ready, found = state
        waiting = window._replace(ready=ready)

        def look_later(look: _Look) -> _Look:
            passes_edge = look.next_event >= at(chain.shop.edges, look.period + 1)
            period = look.period + (passes_edge & (look.next_event < NEVER))
            return _look(chain, floor, waiting, look.next_event, period)

        # A chain that has found its job stands still while the others go on.
        unseen = _Look(now - 1, period, found.people, jnp.int32(NEVER), now)
        searching = (found.end == NEVER) & (now < NEVER)
        look = lax.while_loop(
            lambda look: searching & (look.place == NEVER) & (look.now < NEVER), look_later, unseen
        )
        look = look._replace(place=jnp.where(look.now < NEVER, look.place, NEVER))
        waiting, found = _tried(chain, floor, waiting, look)
        return look.now, look.period, waiting.ready, found

    zero = jnp.int32(0)
    nothing = Starts(zero, zero, floor.now, jnp.int32(NEVER), jnp.zeros_like(chain.shop.on[0]))
    now, period, ready, found = lax.while_loop(
        lambda state: (state[3].end == NEVER) & (state[0] < NEVER),
        attempt,
        (floor.now, floor.period, window.ready, nothing),
    )
    return floor._replace(now=now, period=period), window._replace(ready=ready), found


def _admitted(chain: _Chain, floor: _Floor, ends: Array, place: Array) -> _Window:
    """The slot of the job that comes into the window."""
    entry = _entry(chain, place)
    if chain.rules.links:
        earlier, job = chain.jobs.earlier, jnp.maximum(entry.job, 0)

        def after(link: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            end = at(ends, chain.of(earlier.job, link))
            return where_rows(end < NEVER, (state[0] - 1, jnp.maximum(state[1], end)), state)

        links = chain.of(earlier.first, job), chain.of(earlier.first, entry.job + 1)
        waiting, ready = lax.fori_loop(*links, after, (entry.waiting, entry.ready))
        entry = entry._replace(waiting=waiting, ready=ready)
    if chain.rules.bays:
        entry = entry._replace(inside=least(jnp.abs(floor.holder - entry.unit)) == 0)
    return entry


def _released(chain: _Chain, window: _Window, started: Starts) -> _Window:
    """Tell the jobs that wait for one that has started when it ends."""
    later = chain.jobs.later

    def tell(link: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        told = state[0] - 1, jnp.maximum(state[1], started.end)
        return where_rows(window.job == chain.of(later.job, link), told, state)

    links = chain.of(later.first, started.job), chain.of(later.first, started.job + 1)
    waiting, ready = lax.fori_loop(*links, tell, (window.waiting, window.ready))
    return window._replace(waiting=waiting, ready=ready)


def _with_bay(chain: _Chain, floor: _Floor, started: Starts) -> _Floor:
    """Count the job at its unit's bay, which is the first vacant one if it had none."""
    unit, bays = chain.of(chain.jobs.unit, started.job), jnp.arange(len(floor.holder))
    vacant = (floor.jobs_left == 0) & (floor.held_until <= started.start)
    rank = jnp.where(floor.holder == unit, -1, jnp.where(vacant, bays, NEVER))
    here = rank == least(rank)
    left = jnp.where(rank < 0, floor.jobs_left, chain.of(chain.jobs.unit_jobs, started.job))
    return floor._replace(
        holder=jnp.where(here, unit, floor.holder),
        jobs_left=jnp.where(here, left - 1, floor.jobs_left),
        held_until=jnp.where(here, jnp.maximum(floor.held_until, started.end), floor.held_until),
    )


def _step(
    step: Array, chain: _Chain, floor: _Floor, window: _Window, ends: Array
) -> tuple[_Floor, _Window, Starts]:
    """Start one job, and let the next of the list into its slot."""
    rules = chain.rules
    over = step >= at(chain.jobs.count, chain.plan)
    floor = floor._replace(now=jnp.where(over, NEVER, floor.now))
    floor, window, started = _next_start(chain, floor, window)
    unit, taken = chain.of(chain.jobs.unit, started.job), _unpacked(started.people)
    floor = floor._replace(free=jnp.where(taken, started.end, floor.free))
    entry = _admitted(chain, floor, ends, step + rules.window)
    window = where_rows(window.job == started.job, entry, window)
    if rules.links:
        window = _released(chain, window, started)
    if rules.bays:
        floor = _with_bay(chain, floor, started)
        window = window._replace(inside=window.inside | (window.unit == unit))
    if rules.room:
        floor = floor._replace(works_on=jnp.where(taken, unit, floor.works_on))
        window, _ = _without_crowding(chain, floor, window, started.job, started.start)
    return floor, window, started


def _empty_workshop(chain: _Chain) -> tuple[_Floor, _Window]:
    shop, jobs = chain.shop, chain.jobs
    zero, idle = jnp.int32(0), jnp.zeros(shop.on.shape[1] * WORD, jnp.int32)
    is_holders = shop.holder[:, None] == jobs.unit[chain.plan]
    jobs_left = jnp.where(is_holders, jobs.unit_jobs[chain.plan], 0).max(1)
    floor = _Floor(zero, zero, idle, idle, shop.holder, jobs_left, shop.held_until)
    window = _entry(chain, jnp.arange(chain.rules.window, dtype=jnp.int32))
    return floor, window._replace(inside=(shop.holder[:, None] == window.unit).any(0))


def _noted(ends: Array, job: Array, end: Array) -> Array:
    """``ends[chain, job]`` with one more for each chain. A CPU's kernel may hold no scatter."""

    def one_by_one(ends: Array, job: Array, end: Array) -> Array:
        def note(chain: Array, ends: Array) -> Array:
            place, value = (chain, at(job, chain)), at(end, chain)[None, None]
            return lax.dynamic_update_slice(ends, value, place, allow_negative_indices=False)

        return lax.fori_loop(0, len(ends), note, ends)

    def at_once(ends: Array, job: Array, end: Array) -> Array:
        return ends.at[jnp.arange(len(ends)), job].set(end)

    return lax.platform_dependent(ends, job, end, cpu=one_by_one, default=at_once)


def dispatch(
    rules: Rules, shop: ShopTables, jobs: JobTables, plans: Array, gives_up: Array, genes: Genes
) -> Starts:
    """Each chain's schedule, from its row of ``genes``, for its plan among ``jobs``.

    A chain starts no job after it ``gives_up``. One that is stuck would else keep all the others
    waiting while it runs through the whole calendar.
    """

    def each_chain(function: Callable[..., Any], tables: Any, *state: Any) -> Any:
        shop, jobs, *by_chain = tables
        return jax.vmap(
            lambda of_chain, state: function(_Chain(rules, shop, jobs, *of_chain), *state)
        )(by_chain, state)

    def step(number: Array, tables: Any, state: Any) -> Any:
        floor, window, ends, latest, record = state
        # An end is noted a step late, before the ends are read, which spares XLA a copy of them.
        if rules.links:
            ends = _noted(ends, latest.job, latest.end)
        floor, window, started = each_chain(partial(_step, number), tables, floor, window, ends)
        record = jax.tree.map(
            lambda rows, row: lax.dynamic_update_index_in_dim(rows, row, number, 0), record, started
        )
        return floor, window, ends, started, record

    tables = shop, jobs, plans, gives_up, genes
    floor, window = each_chain(_empty_workshop, tables)
    never = jnp.full(genes.order.shape[::-1], NEVER, jnp.int32)
    zero, nobody = jnp.zeros_like(never), jnp.zeros_like(genes.shuns.swapaxes(0, 1))
    record = Starts(zero, zero, never, never, nobody)
    state = floor, window, never.T, jax.tree.map(lambda rows: rows[0], record), record
    record = nested_loop(step, jobs.most, tables, state)[-1]
    return jax.tree.map(lambda rows: rows.swapaxes(0, 1), record)
