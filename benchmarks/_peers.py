"""The peers of stage one: vectorised NumPy table look-ups, and pymoo's NSGA-II over them."""

import functools
import statistics
from collections.abc import Callable

import jax
import moocore
import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

import jaxfleet as jf
from benchmarks._timing import CASES, Row, timed

PAPER = CASES / "paper" / "problem.toml"

Floats = NDArray[np.float64]


def numpy_evaluator(problem: jf.Problem) -> Callable[[NDArray], tuple[Floats, Floats]]:
    """Cost and capability of ``levels[plan, component]``, for one type of parallel subsystems."""
    fleet = problem.fleet
    every = np.arange(fleet.levels + 1)[:, None] + np.zeros(len(fleet.age))
    with jax.enable_x64(True):
        costs = np.asarray(jf.model.component_cost(fleet, every)).T.ravel()
        ages = jf.model.age_after(fleet, every)
        lasts = jf.model.conditional_survival(ages, fleet.duration, fleet.shape, fleet.scale)
    failures = 1 - np.asarray(lasts).T.ravel()
    offsets = (fleet.levels + 1) * np.arange(len(fleet.age))[:, None]
    (subsystems,), (pool,) = fleet.structure.types, fleet.structure.pools
    ends = np.cumsum([subsystem.size for subsystem in subsystems])

    def evaluate(levels: NDArray) -> tuple[Floats, Floats]:
        cells = np.ascontiguousarray(levels.T) + offsets
        failure = failures.take(cells).reshape(len(pool.units), ends[-1], -1)
        units = np.prod([1 - part.prod(1) for part in np.split(failure, ends[:-1], 1)], 0)
        counts = np.zeros((len(units) - pool.required + 1, len(levels)))
        counts[0] = 1
        for survival in units:
            counts[1:] = counts[1:] * survival + counts[:-1] * (1 - survival)
            counts[0] *= survival
        return costs.take(cells).sum(0), counts.sum(0)

    return evaluate


def _sparse_start(problem: jf.Problem, population: int, seed: int) -> NDArray:
    """As ``mssa`` begins: from no work up to the whole budget, by replacements at random."""
    fleet = problem.fleet
    everything = (fleet.fixed_cost + fleet.replace_cost).sum()
    share = np.linspace(0, min(problem.budget / everything, 1), population)[:, None]
    return fleet.levels * (np.random.default_rng(seed).random((population, len(fleet.age))) < share)


def nsga2(
    problem: jf.Problem, population: int, generations: int, seed: int, sparse: bool = False
) -> Floats:
    """The front that pymoo finds, as rows of cost and capability."""
    evaluate = numpy_evaluator(problem)

    class Maintenance(Problem):
        def _evaluate(self, x: NDArray, out: dict, *args: object, **kwargs: object) -> None:
            cost, capability = evaluate(x.astype(int))
            out["F"] = np.column_stack([cost, -capability])
            out["G"] = np.column_stack(
                [cost / problem.budget - 1, problem.min_capability - capability]
            )

    size, top = len(problem.fleet.age), problem.fleet.levels
    algorithm = NSGA2(
        pop_size=population,
        sampling=_sparse_start(problem, population, seed) if sparse else IntegerRandomSampling(),
        crossover=SBX(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        mutation=PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        eliminate_duplicates=True,
    )
    task = Maintenance(n_var=size, n_obj=2, n_ieq_constr=2, xl=0, xu=top, vtype=int)
    found = minimize(task, algorithm, ("n_gen", generations), seed=seed).F
    return np.zeros((0, 2)) if found is None else found * [1, -1]


def points(result: jf.Result) -> Floats:
    """A result's plans as rows of cost and capability."""
    return np.array([(plan.cost, plan.capability) for plan in result.plans]).reshape(-1, 2)


def quality(front: Floats) -> float:
    """Hypervolume on the paper's case, over that of the exact front."""
    problem = jf.load(PAPER)
    exact = np.loadtxt(PAPER.with_name("front.csv"), delimiter=",", skiprows=1)
    reference = [problem.budget, -problem.min_capability]
    found = moocore.hypervolume(front * [1, -1], ref=reference) if len(front) else 0.0
    return found / moocore.hypervolume(exact * [1, -1], ref=reference)


def seeds(quick: bool) -> range:
    """The seeds that a median is taken over."""
    return range(1 if quick else 5)


@functools.cache
def yardstick(quick: bool) -> tuple[float, float]:
    """Y, the median time of NSGA-II at 400 x 1000 on the paper's case, and its median quality."""
    problem = jf.load(PAPER)
    nsga2(problem, 20, 2, 0)
    runs = [timed(functools.partial(nsga2, problem, 400, 1000, seed)) for seed in seeds(quick)]
    return statistics.median(t for t, _ in runs), statistics.median(quality(f) for _, f in runs)


def within(quick: bool, what: str, seconds: float, share: float | None) -> Row:
    """A time beside its target of Y over ``share``, if it has one."""
    y = yardstick(quick)[0]

    def in_y(share: float) -> str:
        return f"Y/{share:.3g}" if share > 1 else f"{1 / share:.2g}Y"

    goal = (in_y(share), seconds <= y / share) if share else ()
    return Row(what, f"{seconds:.3g} s = {in_y(y / seconds)}", *goal)
