"""The search for the shortest schedule of one set of jobs."""

import time
from math import inf
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from jaxfleet._core import Progress, Workers, silent
from jaxfleet.scheduling.people._groups import (
    CHAINS,
    Annealing,
    Attempt,
    Population,
    steps_in_a_stretch,
)
from jaxfleet.scheduling.people._justify import people_are_alike
from jaxfleet.scheduling.people._result import Ending
from jaxfleet.scheduling.people._tables import Encoding, Size
from jaxfleet.staff import SLACK, Jobs, Workplace

_GROUPS = 2  # When steps are counted. With a time limit, each core has a group.
_DEFAULT_CELLS, _FEWEST_STEPS, _MOST_STEPS_A_JOB = 2**22, 8, 150
_HOTTEST = 0.1  # Of a job's mean time. A search of very many steps would else start too hot.
_TINY = 10  # Fewer jobs than these get as many steps.


class Searched(NamedTuple):
    """The best attempt, why the search stopped, and its seconds of search and of compilation."""

    attempt: Attempt
    stopped_by: Ending
    search_time: float
    compile_time: float


def shortest(
    place: Workplace,
    jobs: Jobs,
    bound: float,
    *,
    seed: int = 0,
    steps: int | None = None,
    time_limit: float | None = None,
    progress: Progress = silent,
) -> Searched:
    """Search until a schedule ends by ``bound``, or a limit is reached, or Ctrl-C is pressed."""
    encoding, began = Encoding(place, [jobs], Size.of(place, jobs)), time.perf_counter()

    def group_of(number: int) -> Annealing | Population:
        group_seed = int(np.random.SeedSequence([seed, number]).generate_state(1)[0])
        if people_are_alike(place, jobs):
            return Population(encoding, jobs, group_seed, bound)
        return Annealing(
            encoding, [jobs], [group_seed], np.array([bound]), [None], hottest=_HOTTEST
        )

    with Workers(CHAINS * encoding.rules.window) as workers:
        count = workers.count if steps is None and time_limit is not None else _GROUPS
        groups = workers.run(group_of, range(count))
        if steps is None and time_limit is None:
            affordable = min(
                _DEFAULT_CELLS // groups[0].cells, _MOST_STEPS_A_JOB * max(len(jobs), _TINY)
            )
            steps = max(affordable, _FEWEST_STEPS)
        compiling = time.perf_counter()
        workers.run(lambda group: group.advance(0, 1), groups[: len(workers.devices)])
        compile_time = time.perf_counter() - compiling
        stretch, most = steps_in_a_stretch(groups[0]), steps or inf
        planned, best = min(most, 100 * stretch), None
        stopped_by: Ending | None = None
        try:
            while stopped_by is None:
                # The first step is made alone, so that there is soon a schedule.
                now = int(min(stretch if best else 1, most - groups[0].steps))
                workers.run(methodcaller("advance", now, planned), groups)
                best = min((group.attempts()[0] for group in groups), key=lambda one: one.rank)
                seconds, made = time.perf_counter() - began - compile_time, groups[0].steps
                done = max(made / most, seconds / (time_limit or inf))
                planned = steps or (made / done if made > stretch else planned)
                progress("Scheduling", min(done, 1))
                if best.in_time and best.makespan <= bound + SLACK:
                    stopped_by = "lower_bound"
                elif done >= 1:
                    stopped_by = "steps" if made >= most else "time_limit"
        except KeyboardInterrupt:
            if best is None or not best.in_time:
                raise
            stopped_by = "interrupted"
    assert best is not None
    return Searched(best, stopped_by, time.perf_counter() - began - compile_time, compile_time)
