"""A group of chains on the host: how it starts, goes on, and gives up its best schedules."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, sqrt

import jax
import numpy as np

from jaxfleet._core import Floats, Indices, Mask, randoms
from jaxfleet.scheduling.people._anneal import Chains, Run, annealed
from jaxfleet.scheduling.people._dispatch import Genes
from jaxfleet.scheduling.people._first_lists import first_list, first_patience
from jaxfleet.scheduling.people._justify import Breeding, Schedules, bred, project_of
from jaxfleet.scheduling.people._lower_bound import chain_times
from jaxfleet.scheduling.people._rosters import named, roster_of
from jaxfleet.scheduling.people._tables import Encoding
from jaxfleet.scheduling.people._vectors import NEVER
from jaxfleet.staff import SLACK, Jobs, Roster, Workplace

CHAINS = 16
"""In a group that anneals. More would wait longer for the slowest at each step."""

_CELLS_A_STRETCH = 2**18  # About a tenth of a second, after which the host has a look.


@dataclass(frozen=True)
class Heating:
    """How a group searches. Temperatures are shares of a job's mean time.

    Attributes:
        temperature: The first, for each step that a job has, as a square root. It falls to the
            share ``cooling``.
        most_takeover: A short search, of fewer than ``steps_to_dare`` for each job, is greedy:
            takeovers are common, and patience and shunning are as rare as ``least_daring``.
        one_in: Of so many chains, one ignores a given list.
        population: Of a group that breeds, at the ``breeding_temperature``.
        first_spread: Of its first lists, as a share of their length.
    """

    temperature: float = 0.02
    cooling: float = 0.25
    most_takeover: float = 0.5
    steps_to_dare: int = 10
    least_daring: float = 0.1
    one_in: int = 4
    population: int = 64
    breeding_temperature: float = 0.1
    first_spread: float = 0.3


_SETTINGS = Heating()


@dataclass(frozen=True, eq=False)
class Attempt:
    """The best schedule that was found for some jobs.

    Attributes:
        place: The workplace, whose people may work on after the deadline.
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

    @classmethod
    def of_nothing(cls, place: Workplace, jobs: Jobs) -> Attempt:
        """For a plan with no jobs."""
        return cls(
            place, jobs, jobs.time, jobs.time, 0.0, np.zeros((0, len(place.staff.names)), bool)
        )

    @property
    def in_time(self) -> bool:
        """Whether this is a schedule that keeps to every rule."""
        return not self.late.any()

    @cached_property
    def roster(self) -> Roster:
        """The schedule, with names and bays."""
        return roster_of(self.place, self.jobs, self.start, self.taken)

    @property
    def rank(self) -> tuple[float, float]:
        """Lower for a better attempt."""
        return float((self.jobs.weights * self.late).sum()), self.makespan


class Annealing:
    """Chains of which each plan has ``kin``, and which stop when all have reached their goals.

    ``lists`` may give most of a plan's chains their first list. ``hottest`` caps the temperature.
    """

    def __init__(
        self,
        encoding: Encoding,
        plans: Sequence[Jobs],
        seeds: Sequence[int],
        goals: Floats,
        lists: Sequence[Indices | None],
        kin: int = CHAINS,
        chains: int = CHAINS,
        hottest: float = inf,
    ) -> None:
        self._hottest = hottest
        self.encoding, self.plans, self.steps, self._kin = encoding, plans, 0, kin
        # Chains that are left over repeat the last plan's, and tables have a row for each chain.
        self._plan = np.minimum(np.arange(chains) // kin, len(plans) - 1).astype(np.int32)
        tables = encoding.jobs(plans)
        rows = np.minimum(np.arange(chains), len(plans) - 1)
        self._jobs = jax.tree.map(lambda table: table[rows] if table.ndim else table, tables)
        self._tables = jax.device_put((encoding.shop, self._jobs))
        keys = [randoms.keys(seed, np.arange(kin)) for seed in seeds]
        self._key = np.hstack(keys + keys[-1:] * (chains // kin - len(plans)))
        self._goal = encoding.ticks(goals + SLACK, up=False)[self._plan]
        self._chains = self._best = self._unscheduled(lists)

    def _unscheduled(self, lists: Sequence[Indices | None]) -> Chains:
        shape = len(self._plan), self.encoding.size.jobs
        order, never = np.zeros(shape, np.int32), np.full(shape, NEVER, np.int32)
        patient = np.zeros(shape, bool)
        for chain, plan in enumerate(self._plan):
            given, jobs = lists[plan], self.plans[plan]
            rng = np.random.default_rng(self._key[:, chain])
            if given is None or chain % self._kin % _SETTINGS.one_in == _SETTINGS.one_in - 1:
                given = first_list(self.encoding.place, jobs, rng)
            order[chain, : len(jobs)] = given
            patient[chain, : len(jobs)] = first_patience(self.encoding.place, jobs, given, chain)
        nobody = np.zeros((*shape, self.encoding.shop.on.shape[1]), np.uint32)
        worst = np.full(shape[0], inf, np.float32)
        return Chains(
            Genes(order, patient, nobody), never, never, nobody, worst, never[:, 0], worst
        )

    @property
    def cells(self) -> int:
        """The jobs that a step places."""
        return CHAINS * max(1, *map(len, self.plans)) * self.encoding.job_effort

    def advance(self, steps: int, of: float) -> None:
        """Make some more steps, of about so many in all."""
        a_job = of / max(map(len, self.plans))
        mean_time = np.array([jobs.time.mean() for jobs in self.plans])
        heat = min(
            _SETTINGS.temperature * sqrt(1 + a_job), self._hottest
        ) * _SETTINGS.cooling ** min(self.steps / of, 1)
        temperature = heat * mean_time[self._plan] * self.encoding.ticks_an_hour
        run = Run(
            self._key,
            self._plan,
            self._goal,
            temperature.astype(np.float32),
            np.int32(self._kin),
            np.float32(_SETTINGS.most_takeover / (1 + a_job)),
            np.float32(np.clip(a_job / _SETTINGS.steps_to_dare, _SETTINGS.least_daring, 1)),
            np.int32(self.steps),
            np.int32(self.steps + steps),
        )
        found = annealed(self.encoding.rules, *self._tables, run, self._chains, self._best)
        self._chains, self._best = jax.device_get(found)
        self.steps += steps

    def attempts(self) -> list[Attempt]:
        """Each plan's best so far."""
        encoding, best, tables, found = self.encoding, self._best, self._jobs, []
        place = replace(encoding.place, staff=encoding.staff)
        for plan, jobs in enumerate(self.plans):
            of_plan = np.arange(plan * self._kin, (plan + 1) * self._kin)
            chain = of_plan[np.lexsort((best.makespan[of_plan], best.overdue[of_plan]))[0]]
            places = np.argsort(best.genes.order[chain, : len(jobs)])
            end, due = best.end[chain, places], tables.due[plan, : len(jobs)]
            late = np.clip(end - due, 0, tables.time[plan, : len(jobs)] + 1)
            stuck = (end == NEVER).any()
            found.append(
                Attempt(
                    place,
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

    def __init__(self, encoding: Encoding, jobs: Jobs, seed: int, goal: float) -> None:
        self.encoding, self.jobs, self.steps = encoding, jobs, 0
        self._project = project_of(encoding, jobs)
        self._key = randoms.keys(seed, np.arange(_SETTINGS.population))
        self._enough = encoding.ticks(goal + SLACK, up=False)
        # The first parents stand for lists only: seen from the other end, long chains come first.
        rng, chain = np.random.default_rng(seed), chain_times(jobs, jobs.time)
        shares = chain / max(chain.max(), 1e-300) + rng.uniform(
            0, _SETTINGS.first_spread, (_SETTINGS.population, len(jobs))
        )
        start = np.zeros((_SETTINGS.population, encoding.size.jobs), np.int32)
        start[:, : len(jobs)] = shares / (1 + _SETTINGS.first_spread) * (NEVER // 2)
        backwards = np.ones(_SETTINGS.population, np.int32)
        self._chains = Schedules(backwards, start, backwards * (NEVER // 2))
        self._best = self._chains._replace(makespan=backwards * NEVER)

    @property
    def cells(self) -> int:
        """About what a step costs, in jobs that the dispatcher would place in that time."""
        return _SETTINGS.population * len(self.jobs) * (1 + len(self.jobs) // 128)

    def advance(self, steps: int, of: float) -> None:
        """Make some more steps, of about so many in all."""
        heat = _SETTINGS.breeding_temperature * max(1 - self.steps / of, 0)
        temperature = np.float32(heat * self.jobs.time.mean() * self.encoding.ticks_an_hour)
        first, last = np.int32(self.steps), np.int32(self.steps + steps)
        run = Breeding(self._key, self._enough, temperature, first, last)
        self._chains, self._best = jax.device_get(
            bred(self._project, run, self._chains, self._best)
        )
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


def steps_in_a_stretch(group: Annealing | Population) -> int:
    """How many steps a group makes before the host looks at the clock and the keyboard."""
    return max(1, _CELLS_A_STRETCH // group.cells)
