"""The complete front of a small problem under all its limits."""

from dataclasses import replace

import jax
import numpy as np

from jaxfleet._core import Floats, Indices
from jaxfleet.instance import MONEY
from jaxfleet.solve._task import Task
from jaxfleet.solve.exact import RESOLUTION, Deadline, Enumeration, TooManyStatesError
from jaxfleet.solve.fronts import Front, Proof, Solution, scored


def enumerated(
    task: Task, widest: Floats, latest: float | None, effort: float
) -> tuple[Front, Floats, Indices]:
    """All the plans that matter, what they take of some capacities, and which those are.

    A plan may pass one limit, up to the ``widest`` capacities or the ``latest`` time. With no such
    time, time is left aside.

    Raises:
        TooManyStatesError: If the problem is not small.
    """
    instance = task.untimed if latest is None else task.instance
    first_load, kept = len(task.untimed.capacity), instance.greatest > instance.capacity
    kept[MONEY], deadline = True, None
    if latest is not None:
        kept[first_load:] &= ~task.scheduler.loads().of_units
        durations, most_time = task.scheduler.durations(), task.limits.most_time
        deadline = Deadline(durations, int(kept[:first_load].sum()), most_time, latest)
    capacities = np.flatnonzero(kept)
    with jax.enable_x64(True):
        enumeration = Enumeration(instance.only(capacities), widest[capacities], deadline, effort)
        plans, takes = enumeration.plans()
    # A merge checks the limits, and a fleet of one component has none.
    within = (takes <= widest[capacities]).all(1) | (instance.allowed.shape[1] > 1)
    return plans[within], takes[within], capacities


def complete_front(task: Task, solution: Solution, timed: bool) -> Solution | None:
    """In place of a solution under fewer limits; ``None`` for a problem that is not small."""
    task.options.progress("Trying every plan", 0)
    instance, latest = (task.instance, task.limits.most_time) if timed else (task.untimed, None)
    try:
        plans = enumerated(task, instance.capacity, latest, task.options.effort)[0]
        front = task.decider.front(task.scheduler, plans) if timed else plans.undominated()
    except TooManyStatesError:
        return None
    bound = front
    if timed:
        timetables = task.decider.timetables(task.scheduler, front.all_levels())
        task.found.add([one for one in timetables if one])
    if task.decider.undecided:
        bound = front.joined(scored(instance, np.array(task.decider.undecided)))
    complete = np.array_equal([bound.cost, bound.risk], [front.cost, front.risk])
    # At each merge on the way up, a plan may have given way to one dearer by RESOLUTION.
    bound = replace(bound, cost=bound.cost * (1 - (instance.allowed.shape[1] + 4) * RESOLUTION))
    proof = solution.proof and Proof(bound, bound, complete)
    solution = solution._replace(proof=proof, solver="enumeration")
    return solution.with_front(front, task.limits, task.options.count)
