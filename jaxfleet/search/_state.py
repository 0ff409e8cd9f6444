"""What an ensemble keeps of its restarts: the merged front, and a short record of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import Floats, Indices, Levels
from jaxfleet.pareto import undominated
from jaxfleet.problem import Ensemble, Options, ProblemData
from jaxfleet.search._data import SearchSpec, SearchState, Sparrows

# A restart's front is recorded at the edges of the 256 bands of the largest usual archive.
COST_STEPS = 257


@dataclass
class EnsembleState:
    """The state of an ensemble, in NumPy arrays. A job is one restart of one problem.

    Attributes:
        done: The number of finished jobs; they are the first ones.
        best: For each problem, the merged front of its finished restarts.
        convergence: By job and recorded generation, the hypervolume, with cost from 0 to 1.
        attained: By job and step of cost, the best capability.
        step: How far the jobs under way have come.
        searches: Their states, if there are any.
    """

    done: int
    best: list[Sparrows]
    convergence: NDArray[np.float32]
    attained: NDArray[np.float32]
    step: int = 0
    searches: SearchState | None = None

    def record(
        self, jobs: range, generations: Indices, costs: tuple[float, float], least: float
    ) -> Ensemble | None:
        """The record of those of one problem's jobs that are finished."""
        rows = slice(jobs.start, min(jobs.stop, self.done))
        if rows.stop <= rows.start:
            return None
        return Ensemble(
            (costs[1], least),
            generations,
            self.convergence[rows].astype(float) * (costs[1] - costs[0]),
            np.linspace(*costs, COST_STEPS),
            self.attained[rows].astype(float),
        )


class Checkpoint(Protocol):
    """Where an ensemble keeps its state."""

    def identify(
        self, problems: Sequence[ProblemData], spec: SearchSpec, start: Levels, options: Options
    ) -> bytes:
        """Say which run this is, and get a digest of all that decides its result."""

    def is_kept(self) -> bool:
        """Whether anything was kept of the run that was last identified."""

    def resume(self, state: EnsembleState, scores_hold: Callable[[], bool]) -> None:
        """Fill an empty state with what was kept of that run, and ask whether it is still true."""

    def keep(self, state: EnsembleState) -> None:
        """Replace what was kept, whole or not at all."""


def merged(best: Sparrows, archives: Sparrows) -> Sparrows:
    """The undominated plans of least violation, from a front and a batch of archives."""
    joined = Sparrows(
        *(np.concatenate([old, *new]) for old, new in zip(best, archives, strict=True))  # type: ignore[arg-type]
    )
    fit = np.flatnonzero(joined.violation == joined.violation.min())
    kept = fit[undominated(np.asarray(joined.objectives[fit]))]
    return Sparrows(*(array[kept] for array in joined))


def step_functions(archives: Sparrows, method: str) -> tuple[Floats, Floats]:
    """By job: the costs in order, and the best capability within the limits up to each."""
    cost, loss = np.moveaxis(np.asarray(archives.objectives, float), -1, 0)
    capability = 1 / (1 + np.exp(np.minimum(loss, 700))) if method == "mssa" else 1 - loss
    fit = np.asarray(archives.violation) == 0
    cost = np.where(fit, np.minimum(cost, 1), 1)
    order = np.arange(len(cost))[:, None], np.argsort(cost, axis=1)
    return cost[order], np.maximum.accumulate(np.where(fit, capability, 0)[order], axis=1)


def areas(cost: Floats, capability: Floats, least: Floats) -> NDArray[np.float32]:
    """The hypervolume under each step function."""
    heights = np.maximum(capability - least[:, None], 0)
    return (np.diff(cost, append=1) * heights).sum(1).astype(np.float32)


def sampled(cost: Floats, capability: Floats) -> NDArray[np.float32]:
    """Each step function at equal steps of cost."""
    steps = np.zeros((len(cost), COST_STEPS))
    cells = np.arange(len(cost))[:, None], np.ceil(cost * (COST_STEPS - 1)).astype(int)
    np.maximum.at(steps, cells, capability)
    return np.maximum.accumulate(steps, axis=1).astype(np.float32)
