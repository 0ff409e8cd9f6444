"""Schedules for many plans at once, as a planner asks for them."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from math import inf
from typing import Any

import jax
import numpy as np

from jaxfleet._core import Floats, Indices, Tick, Workers
from jaxfleet.scheduling.people._groups import CHAINS, Annealing, Attempt, steps_in_a_stretch
from jaxfleet.scheduling.people._tables import Encoding, Size
from jaxfleet.staff import Jobs, Workplace

_FEWEST_GROUPS = 2  # A few plans get more chains each, to fill so many groups.
_MOST_STEPS_A_JOB, _FEWEST_STEPS = 40, 2
_TINY = 20  # Fewer jobs than these get as many steps, which cost little and may be needed.
_A_PLACE = 0.25  # What a step costs for each place in the tables, in jobs that are placed.
_MOST_ON_AN_ACCELERATOR = 16  # groups that go into one call


class BatchSearch:
    """Schedules batch after batch for one workplace, and compiles again only for larger plans."""

    def __init__(self, place: Workplace, linked: bool, seed: int) -> None:
        """``linked``: whether any job could wait for another."""
        self._place, self._linked = place, linked
        self._seeds = np.random.default_rng(seed)
        self.size = Size(0, 0, 0)
        self._compiled: Future[Any] | None = None

    def prepare(self, plans: Sequence[Jobs]) -> None:
        """Compile in the background for plans as large as these."""
        if not any(plans):
            return
        other = BatchSearch(self._place, self._linked, 0)
        other.size = self.size = self.size.with_room_for(self._place, plans, self._linked)
        compiler = ThreadPoolExecutor(1)
        # Threads begin with none of the caller's choice of device.
        on_device = jax.default_device(jax.default_device.value)(other.attempts)
        self._compiled = compiler.submit(on_device, [plans[0]] * CHAINS, 0, lambda _: None)
        compiler.shutdown(wait=False)

    def _steps(self, work: float, jobs: int) -> int:
        """Those that one chain can make with so much work."""
        affordable = work / (jobs + self.size.jobs * _A_PLACE)
        return int(np.clip(affordable, _FEWEST_STEPS, _MOST_STEPS_A_JOB * max(jobs, _TINY)))

    def attempts(
        self,
        plans: Sequence[Jobs],
        work: float,
        tick: Tick,
        *,
        deadline: float = inf,
        goals: Floats | None = None,
        lists: Sequence[Indices | None] = (),
    ) -> list[Attempt]:
        """The best schedule that is found for each plan.

        Args:
            plans: The jobs of each.
            work: About how many jobs may be placed, in all the steps of all the chains.
            tick: Told how far the search has come.
            deadline: By when all jobs are due.
            goals: The makespans at which to stop. Default: the deadline.
            lists: For some plans, an order of their jobs to start from.
        """
        place, lists = self._place, lists or [None] * len(plans)
        found = {i: Attempt.of_nothing(place, jobs) for i, jobs in enumerate(plans) if not jobs}
        if not (busy := [i for i, jobs in enumerate(plans) if jobs]):
            return list(found.values())
        if self._compiled:
            self._compiled.result()
        goals = np.full(len(plans), deadline) if goals is None else goals
        self.size = self.size.with_room_for(place, plans, self._linked)
        encoding = Encoding(place, plans, self.size, deadline)
        kin = 2 ** (max(_FEWEST_GROUPS * CHAINS // len(busy), 1).bit_length() - 1)
        # Chains wait for each other, so plans of one size go together.
        rows = sorted(busy, key=lambda i: len(plans[i])) * max(kin // CHAINS, 1)
        seeds, kin = self._seeds.integers(2**32, size=len(rows)).tolist(), min(kin, CHAINS)
        a_chain = work / kin / len(rows) / encoding.job_effort
        with Workers(len(rows) * kin * self.size.window) as workers:
            chains = CHAINS * (1 if workers.on_cpu else _MOST_ON_AN_ACCELERATOR)

            def searched(first: int) -> list[tuple[int, Attempt]]:
                in_group = rows[first : first + chains // kin]
                tasks = (
                    [plans[i] for i in in_group],
                    seeds[first : first + len(in_group)],
                    goals[in_group],
                )
                group = Annealing(
                    encoding, *tasks, [lists[i] for i in in_group], kin=kin, chains=chains
                )
                steps = self._steps(a_chain, len(plans[in_group[-1]]))
                while group.steps < steps and not workers.closed:
                    group.advance(min(steps_in_a_stretch(group), steps - group.steps), steps)
                    if first % (workers.count * chains // kin) == 0:
                        tick((first + len(in_group) * group.steps / steps) / len(rows))
                return list(zip(in_group, group.attempts(), strict=True))

            for pairs in workers.run(searched, range(0, len(rows), chains // kin)):
                for i, attempt in pairs:
                    found[i] = min(found.get(i, attempt), attempt, key=lambda one: one.rank)
        # A given list can lead to a dead end, as a first list of one's own cannot.
        if stuck := [i for i in busy if found[i].rank[0] == inf and lists[i] is not None]:
            again = [plans[i] for i in stuck]
            afresh = self.attempts(again, work / 4, tick, deadline=deadline, goals=goals[stuck])
            found |= zip(stuck, afresh, strict=True)
        return [found[i] for i in range(len(plans))]
