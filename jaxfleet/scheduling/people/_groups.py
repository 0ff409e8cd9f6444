"""A group of chains on the host: how it starts, goes on, and gives up its best schedules."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, sqrt

import jax
import numpy as np

from jaxfleet._core import _random
from jaxfleet._core._arrays import Floats, Indices, Mask
from jaxfleet.scheduling.people._anneal import Chains, Run, annealed
from jaxfleet.scheduling.people._dispatch import Genes
from jaxfleet.scheduling.people._jobs import Jobs, Roster, Workplace
from jaxfleet.scheduling.people._justify import Breeding, Schedules, bred, project_of
from jaxfleet.scheduling.people._lower_bound import chain_times
from jaxfleet.scheduling.people._rosters import named, roster_of
from jaxfleet.scheduling.people._tables import Encoding
from jaxfleet.scheduling.people._vectors import NEVER

CHAINS = 16
"""In a group that anneals. More would wait longer for the slowest at each step."""
_POPULATION = 64  # In a group that breeds.

# Temperatures are shares of a job's mean time. Annealing starts at the first for each step that a
# job has, as a square root and up to the second, and cools by the third.
_TEMPERATURE, _HOTTEST, _COOLING = 0.02, 0.25, 0.25
_BREEDING_TEMPERATURE = 0.1
_TAKEOVERS, _MOST_TAKEOVER = 60, 0.5  # A chain's comparisons in the whole search, and in a step.
_CREW_WEIGHT = 2.0  # In a first list: what a job's share of a pool adds to its time, on average.
_FIRST_SPREAD = 0.3  # Of a breeding group's first lists, as a share of their length.


@dataclass(frozen=True, eq=False)
class Attempt:
    """The best schedule that was found for some jobs.

    Attributes:
        place: The workplace.
        jobs: The jobs.
        start: By job, when it starts.
        late: By job, the hours of its work that are done after it is due.
        makespan: When the last job ends; in hours, but rounded up to a tick.
        taken: By job and person, who does it.
    """

    place: Workplace
    jobs: Jobs
    start: Floats
    late: Floats
    makespan: float
    taken: Mask

    @property
    def in_time(self) -> bool:
        """Whether this is a schedule that keeps to every rule."""
        return not self.late.any()

    @cached_property
    def roster(self) -> Roster:
        """The schedule, if it is in time."""
        return roster_of(self.place, self.jobs, self.start, self.taken)

    @property
    def rank(self) -> tuple[float, float]:
        """Lower for a better attempt."""
        return float(self.late.sum()), self.makespan


def first_list(place: Workplace, jobs: Jobs, rng: np.random.Generator) -> Indices:
    """An order in which no job comes before one that it waits for, and which differs each time.

    Long chains come first, and count for more where they take much of a pool. Units that are due
    come before all that, and with bays a unit's jobs stay together.
    """
    pools = place.pools
    share = (pools.need / np.maximum(pools.members.sum(1), 1)).max(1, initial=0)[jobs.crew]
    weight = (1 + rng.exponential(_CREW_WEIGHT) * share) * rng.uniform(0.5, 1.5, len(jobs))
    urgency = chain_times(replace(jobs, time=jobs.time * weight))
    depth = np.zeros(len(jobs))
    for number, layer in enumerate(jobs.layers):
        depth[layer] = number
    keys = [depth, -urgency]
    if (jobs.unit[jobs.links[:, 0]] == jobs.unit[jobs.links[:, 1]]).all():
        if place.bays is not None and place.bays < len(place.room):
            work = np.bincount(jobs.unit, jobs.time, len(place.room))
            keys += [jobs.unit, -(work * rng.lognormal(0, rng.uniform(), len(work)))[jobs.unit]]
        keys += [place.arrives[jobs.unit], place.due[jobs.unit]]
    return np.lexsort(keys)


class Annealing:
    """Chains that share some plans equally among them.

    ``goals`` are the makespans to steer for, and the search stops when all plans are ``enough``.
    ``lists`` may give a plan's chains their first list.
    """

    def __init__(
        self,
        encoding: Encoding,
        plans: Sequence[Jobs],
        seeds: Sequence[int],
        goals: Floats,
        enough: Floats,
        lists: Sequence[Indices | None] = (),
    ) -> None:
        self.encoding, self.plans, self.steps = encoding, plans, 0
        self._kin = 2 ** ((CHAINS // len(plans)).bit_length() - 1)
        self._plan = np.minimum(np.arange(CHAINS) // self._kin, len(plans) - 1).astype(np.int32)
        self._mean_time = np.array([jobs.time.sum() / max(len(jobs), 1) for jobs in plans])
        rows = len(plans) if len(encoding.largest) == len(plans) == 1 and not lists else CHAINS
        tables = encoding.jobs([*plans, *[plans[-1]] * (rows - len(plans))])
        self._tables = jax.device_put((encoding.shop, tables))
        keys = [_random.keys(seed, np.arange(self._kin)) for seed in seeds]
        self._key = np.hstack(keys + keys[-1:] * (CHAINS // self._kin - len(plans)))
        self._goal = encoding.ticks(goals, up=False)[self._plan]
        self._enough = encoding.ticks(enough, up=False)[self._plan]
        self._chains = self._best = self._unscheduled(lists or [None] * len(plans))

    def _unscheduled(self, lists: Sequence[Indices | None]) -> Chains:
        shape = CHAINS, self.encoding.size.jobs
        order, never = np.zeros(shape, np.int32), np.full(shape, NEVER, np.int32)
        for chain, plan in enumerate(self._plan):
            given, jobs = lists[plan], self.plans[plan]
            rng = np.random.default_rng(self._key[:, chain])
            own = given if given is not None and chain % self._kin * 4 < 3 * self._kin else None
            order[chain, : len(jobs)] = first_list(self.encoding.place, jobs, rng) if own is None else own
        nobody = np.zeros((*shape, self.encoding.shop.on.shape[1]), np.uint32)
        genes, worst = Genes(order, np.zeros(shape, bool), nobody), np.full(CHAINS, inf, np.float32)
        return Chains(genes, never, never, nobody, worst, never[:, 0], worst)

    @property
    def cells(self) -> int:
        """The jobs that a step places."""
        return CHAINS * max(1, *map(len, self.plans))

    def advance(self, steps: int, of: float) -> None:
        """Make some more steps, of about so many in all."""
        a_job = of * CHAINS / self.cells
        heat = min(_TEMPERATURE * sqrt(1 + a_job), _HOTTEST) * _COOLING ** min(self.steps / of, 1)
        temperature = heat * self._mean_time[self._plan] * self.encoding.ticks_an_hour
        run = Run(
            self._key,
            self._plan,
            self._goal,
            self._enough,
            temperature.astype(np.float32),
            np.int32(self._kin),
            np.float32(min(_TAKEOVERS / of, _MOST_TAKEOVER)),
            np.int32(self.steps),
            np.int32(self.steps + steps),
        )
        found = annealed(self.encoding.rules, *self._tables, run, self._chains, self._best)
        self._chains, self._best = jax.device_get(found)
        self.steps += steps

    def attempts(self) -> list[Attempt]:
        """Each plan's best so far."""
        encoding, best, found = self.encoding, self._best, []
        tables = jax.device_get(self._tables[1])
        for plan, jobs in enumerate(self.plans):
            own = np.arange(plan * self._kin, (plan + 1) * self._kin)
            chain = own[np.lexsort((best.makespan[own], best.overdue[own]))[0]]
            places = np.argsort(best.genes.order[chain, : len(jobs)])
            end, due = best.end[chain, places], tables.due[plan, : len(jobs)]
            late = np.clip(end - due, 0, tables.time[plan, : len(jobs)] + 1)
            stuck = (end == NEVER).any()
            found.append(
                Attempt(
                    encoding.place,
                    jobs,
                    encoding.hours(best.start[chain, places]),
                    np.full(len(jobs), inf) if stuck else encoding.hours(late),
                    float(encoding.hours(best.makespan[chain])),
                    encoding.flags(best.people[chain, places]),
                )
            )
        return found


class Population:
    """Chains that breed, for jobs whose people are all alike."""

    def __init__(self, encoding: Encoding, jobs: Jobs, seed: int, enough: float) -> None:
        self.encoding, self.jobs, self.steps = encoding, jobs, 0
        self._project = project_of(encoding, jobs)
        self._key = _random.keys(seed, np.arange(_POPULATION))
        self._enough = encoding.ticks(enough, up=False)
        # The first parents stand for lists only: seen from the other end, long chains come first.
        rng, chain = np.random.default_rng(seed), chain_times(jobs)
        shares = chain / max(chain.max(), 1e-300) + rng.uniform(0, _FIRST_SPREAD, (_POPULATION, len(jobs)))
        start = np.zeros((_POPULATION, encoding.size.jobs), np.int32)
        start[:, : len(jobs)] = shares / (1 + _FIRST_SPREAD) * (NEVER // 2)
        backwards = np.ones(_POPULATION, np.int32)
        self._chains = Schedules(backwards, start, backwards * (NEVER // 2))
        self._best = self._chains._replace(makespan=backwards * NEVER)

    @property
    def cells(self) -> int:
        """About what a step costs, in jobs that the dispatcher would place in that time."""
        return _POPULATION * len(self.jobs) * (1 + len(self.jobs) // 128)

    def advance(self, steps: int, of: float) -> None:
        """Make some more steps, of about so many in all."""
        heat = _BREEDING_TEMPERATURE * max(1 - self.steps / of, 0)
        temperature = np.float32(heat * self.jobs.time.mean() * self.encoding.ticks_an_hour)
        first, last = np.int32(self.steps), np.int32(self.steps + steps)
        run = Breeding(self._key, self._enough, temperature, first, last)
        self._chains, self._best = jax.device_get(bred(self._project, run, self._chains, self._best))
        self.steps += steps

    def attempts(self) -> list[Attempt]:
        """The best so far."""
        encoding, jobs, best = self.encoding, self.jobs, self._best
        chain, time = best.makespan.argmin(), self._project.time[: len(jobs)]
        start = best.start[chain, : len(jobs)]
        if best.backwards[chain]:
            start = best.makespan[chain] - start - time
        taken = named(encoding.place, jobs, start, start + time)
        makespan = float(encoding.hours(best.makespan[chain]))
        in_time = np.zeros(len(jobs))
        return [Attempt(encoding.place, jobs, encoding.hours(start), in_time, makespan, taken)]
