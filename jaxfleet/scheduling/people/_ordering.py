"""The dispatcher's lists, for chains that anneal over them and the work together.

A list has a place for every component that some mode gives work. Those that have none in a chain's
present modes stand at its end, where the dispatcher does not look.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxfleet._core import Indices, Levels, Optimisation, at, in_32_bits, randoms, where_rows
from jaxfleet.model import chosen
from jaxfleet.problem import ProblemData
from jaxfleet.scheduling.people._anneal import Chains, Run, dispatched, mutated, shifted
from jaxfleet.scheduling.people._dispatch import Genes
from jaxfleet.scheduling.people._first_lists import first_list
from jaxfleet.scheduling.people._rosters import roster_of
from jaxfleet.scheduling.people._staffed import Staffed, workforce_of
from jaxfleet.scheduling.people._tables import (
    Encoding,
    JobTables,
    LinkTables,
    Rules,
    ShopTables,
    Size,
)
from jaxfleet.scheduling.people._vectors import NEVER, WORD
from jaxfleet.staff import Jobs

_DARING = 0.5  # scales the chances that a job becomes patient, or shuns some people
_BESIDE_ITS_UNIT = 0.75  # The share of the new jobs that go next to another of their unit.
_LINKS_IN_A_STEP = 8  # Links are padded to a multiple, so that the tables' shape rarely changes.


class _Lists(NamedTuple):
    """The state of some chains: their schedules, and by job the mode that each was made for."""

    chains: Chains
    mode: Int[Any, "chain job"]


class _Links(NamedTuple):
    """Links in the order of one of their ends, whose own begin at ``first``, with the ``other``."""

    first: Int[Any, " job_and_one"]
    link: Int[Any, " link"]
    other: Int[Any, " link"]

    @classmethod
    def by(cls, end: Indices, other: Indices, jobs: int) -> _Links:
        link = np.argsort(end, kind="stable")
        return cls(np.searchsorted(end[link], np.arange(jobs + 1)), link, other[link])

    def those_in_force(self, in_force: Bool[Array, "chain link"]) -> LinkTables:
        in_force = in_force[:, self.link]
        so_far = jnp.pad(jnp.cumsum(in_force, 1, dtype=jnp.int32), ((0, 0), (1, 0)))
        return LinkTables(so_far[:, self.first], self.other[jnp.argsort(~in_force, 1)])


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class JobMoves:
    """Changes the lists as the scheduler's own chains do, and puts new jobs into them.

    Attributes:
        operation: By job, whose mode decides its work. Likewise by job is what ``fixed`` has: the
            unit, its room, and its first and last tick.
        by_mode: By job and mode: whether there is work, and its time, unbroken time and crew.
        pairs: By link, the job that comes first and the job that waits.
        waits: By link and mode of the second job, whether it does.
    """

    rules: Rules = field(metadata={"static": True})
    shop: ShopTables
    ticks_an_hour: Float[Any, ""]
    operation: Int[Any, " job"]
    fixed: tuple[Any, ...]
    by_mode: tuple[Any, ...]
    pairs: Int[Any, "2 link"]
    waits: Bool[Any, "link mode"]
    earlier: _Links
    later: _Links

    def _jobs(self, mode: Int[Array, "chain job"]) -> tuple[JobTables, Bool[Array, "chain job"]]:
        """Each chain's jobs as a plan of its own, and which of them have work."""
        job, link = jnp.arange(mode.shape[1]), jnp.arange(len(self.waits))
        works, time, unbroken, crew = (at(table, job, mode) for table in self.by_mode)
        unit, room, earliest, due = (jnp.broadcast_to(table, mode.shape) for table in self.fixed)
        same_unit = unit[0] == unit[0, :, None]
        count = works.sum(1, dtype=jnp.int32)
        in_force = works[:, self.pairs[0]] & at(self.waits, link, mode[:, self.pairs[1]])
        tables = JobTables(
            most=count.max(),
            count=count,
            time=time,
            unbroken=unbroken,
            crew=crew,
            unit=unit,
            unit_jobs=(works[:, None] & same_unit).sum(2, dtype=jnp.int32),
            room=room,
            earliest=earliest,
            due=due,
            weight=jnp.ones(mode.shape, jnp.float32),
            earlier=self.earlier.those_in_force(in_force),
            later=self.later.those_in_force(in_force),
        )
        return tables, works

    def tried(
        self,
        state: _Lists,
        modes: Int[Array, "operation chain"],
        time: Float[Array, "operation chain"],
        reorders: Bool[Array, " chain"],
        key: UInt32[Array, "2 chain"],
    ) -> tuple[_Lists, Float[Array, " chain"]]:
        old, mode = state.chains, modes[self.operation].T
        (before, _), (jobs, works) = self._jobs(state.mode), self._jobs(mode)
        plan, places = jnp.arange(len(mode)), jnp.arange(mode.shape[1])
        goal = jnp.full(len(mode), NEVER, jnp.int32)
        run = Run(key, plan, goal, None, None, None, _DARING, None, None)
        genes, shift = mutated(self.rules, before, run, old, randoms.fold(key, 0))
        genes, shift = where_rows(reorders, (genes, shift), (old.genes, 0 * shift))

        stays, changed, unit = (
            jnp.take_along_axis(by_job, genes.order, 1)
            for by_job in (works, mode != state.mode, jobs.unit)
        )
        listed = places < before.count[:, None]
        wanted = _places_for_new_jobs(unit, listed, randoms.fold(key, 1))
        shift = jnp.where(listed, shift, wanted - places)
        shuns = jnp.where(changed[..., None], 0, genes.shuns)
        genes = shifted(
            Genes(genes.order, genes.patient & listed, shuns), shift, stays, len(places)
        )
        # Other work may take far longer, so no chain gives up early.
        never_gives_up = old._replace(overdue=jnp.ones_like(old.overdue))
        chains = dispatched(self.rules, self.shop, jobs, run, genes, never_gives_up)
        return _Lists(chains, mode), chains.overdue / self.ticks_an_hour


def _places_for_new_jobs(
    unit: Int[Array, "chain place"],
    listed: Bool[Array, "chain place"],
    key: UInt32[Array, "2 chain"],
) -> Float[Array, "chain place"]:
    """For the job at each place, another: beside a listed job of its unit, or else anywhere."""
    size = unit.shape[1]
    words = randoms.bits(key[:, None, :, None], jnp.arange(3 * size).reshape(3, 1, size))
    lot = randoms.below(words[0], 2**16) * size + jnp.arange(size)
    mate = jnp.where((unit[:, None] == unit[..., None]) & listed[:, None], lot[:, None], -1).max(2)
    beside, where = randoms.uniform(words[1]) < _BESIDE_ITS_UNIT, randoms.uniform(words[2])
    anywhere = where * (listed.sum(1, keepdims=True) + 1) - 1
    return jnp.where(beside & (mate >= 0), mate % size + 3 * where - 1.5, anywhere)


class JobOrdering:
    """The ``Ordering`` of a problem with people."""

    optimisation: Optimisation = "nested loops"

    def __init__(self, problem: ProblemData, level_of_mode: Indices) -> None:
        self._problem, workforce = problem, workforce_of(problem)
        self._components = components = np.flatnonzero(level_of_mode.any(0))
        self._level = level_of_mode[:, components].T
        row, crew, time = problem.work.at((components[:, None], self._level))
        works, unit = self._level > 0, problem.unit_of[components]
        pause, place = workforce.pause[row], workforce.place

        station = problem.station_of[components]
        waited_for = workforce.after[row.ravel()].toarray().reshape(*row.shape, -1)
        waits = (waited_for[..., station] > 0) & works[..., None]
        waits &= (unit[:, None] == unit)[:, None]
        second, first = np.nonzero(waits.any(1))
        jobs = len(components) + -len(components) % WORD or WORD
        links = len(first) + -len(first) % _LINKS_IN_A_STEP
        size = Size(jobs, links, min(jobs, 2 * WORD) if jobs > 2 * WORD else WORD)

        # Every job at every level, for the longest time that the tables may need.
        _, cells = np.unique(components[:, None] * problem.work.time.shape[1] + self._level, True)
        everything = Jobs(
            time.ravel()[cells],
            crew.ravel()[cells],
            pause.ravel()[cells],
            unit[cells // works.shape[1]],
            np.zeros((0, 2), np.int64),
        )
        self._encoding = encoding = Encoding(place, [everything], size, problem.limits.most_time)

        def padded(table: np.ndarray, length: int = jobs) -> np.ndarray:
            return np.pad(table, [(0, length - len(table))] + [(0, 0)] * (table.ndim - 1))

        ticks, room = encoding.ticks(time, up=True), np.minimum(place.room, NEVER).astype(int)
        by_unit = np.arange(len(room)), room, encoding.arrivals, encoding.dues
        pairs = padded(np.column_stack([first, second]), links or 1).T
        self.moves: JobMoves = in_32_bits(
            JobMoves(
                encoding.rules,
                encoding.shop,
                np.float32(encoding.ticks_an_hour),
                padded(problem.operation_of[components]),
                tuple(padded(table[unit]) for table in by_unit),
                tuple(map(padded, (works, ticks, ticks * ~pause, crew))),
                pairs,
                padded(waits[second, :, first], links or 1),
                _Links.by(pairs[1], pairs[0], jobs),
                _Links.by(pairs[0], pairs[1], jobs),
            )
        )

    def first(
        self, modes: Indices, starts: Sequence[Staffed | None], rng: np.random.Generator
    ) -> _Lists:
        """Every other chain gets the genes that bring its start's very roster back."""
        problem, encoding = self._problem, self._encoding
        mode, shape = modes[:, self.moves.operation], (len(modes), encoding.size.jobs)
        order, patient = np.zeros(shape, np.int32), np.zeros(shape, bool)
        shunned = np.zeros((*shape, len(encoding.persons)), bool)
        for chain, start in enumerate(starts):
            levels = np.zeros(len(problem.unit_of), np.int32)
            levels[self._components] = chosen(self._level, mode[chain, : len(self._components)])
            jobs = np.flatnonzero(levels[self._components])
            if start:
                listed = np.argsort(start.roster.start, kind="stable")
            else:
                listed = first_list(encoding.place, problem.jobs(levels), rng)
            order[chain] = np.append(jobs[listed], np.setdiff1d(np.arange(shape[1]), jobs))
            for place, job in enumerate(listed) if start and chain % 2 else ():
                assert start
                patient[chain, place] = shunned[chain, place] = True
                shunned[chain, place, list(start.roster.people[job])] = False
        shuns, never = encoding.sets(shunned), np.full(shape, NEVER, np.int32)
        none = np.zeros(len(modes), np.float32)
        chains = Chains(
            Genes(order, patient, shuns), never, never, 0 * shuns, none, never[:, 0], none
        )
        return _Lists(chains, mode.astype(np.int32))

    def timetables(self, levels: Levels, state: _Lists) -> list[Staffed]:
        problem, encoding, chains, found = self._problem, self._encoding, state.chains, []
        for chain, plan in enumerate(levels):
            jobs = problem.jobs(plan)
            places = np.argsort(chains.genes.order[chain, : len(jobs)])
            start = encoding.hours(chains.start[chain, places])
            taken = encoding.flags(chains.people[chain, places])
            roster = roster_of(encoding.place, jobs, start, taken)
            found.append(Staffed(problem, plan, jobs, roster, np.zeros(len(jobs), bool)))
        return found
