"""What is kept of a policy's futures: sums by mission, and each future's cost and spares."""

import numpy as np

from jaxfleet._core._arrays import Floats
from jaxfleet.campaigns._result import MissionMeans, PolicyResult, Saving, Spares
from jaxfleet.campaigns._simulator import Record
from jaxfleet.campaigns._world import items_of
from jaxfleet.problem._data import ProblemData

_MOST_NUMBERS = 2e7  # The spares are kept for the first futures, as many as make 160 MB.


class Tally:
    """Spares are the resources that are no trades; with none of those, the renewed parts."""

    def __init__(self, problem: ProblemData) -> None:
        index = problem.fleet.index
        self._spares = np.flatnonzero(~index.trades) if index else np.zeros(0, int)
        self._names = [problem.resources[spare] for spare in self._spares] or items_of(problem)[0]
        self._sums, self._ran_out = np.zeros((len(problem.missions), 5)), np.zeros(len(self._names))
        self._costs: list[Floats] = []
        self._drawn: list[Floats] = []

    @property
    def costs(self) -> Floats:
        """By future."""
        return np.concatenate(self._costs)

    def add(self, record: Record) -> None:
        """Count some futures."""
        figures, drawn = record.figures, record.drawn
        cost = figures.work_cost.astype(np.float64) + figures.failure_cost
        sums = cost, figures.capability, figures.success, figures.short, figures.failures
        self._sums += np.stack(sums, 2).sum(0)
        self._costs.append(cost.sum(1))
        taken = drawn.use[:, self._spares] if len(self._spares) else drawn.replaced
        if len(self._drawn) * taken.size < _MOST_NUMBERS:
            self._drawn.append(taken.astype(float))
        if len(self._spares):
            self._ran_out += (drawn.ran_out[:, self._spares] > 0).sum(0)

    def result(
        self, name: str, ahead: "Tally | None", replace_at: dict[str, float]
    ) -> PolicyResult:
        """``ahead`` is the tally of looking ahead, on the same futures."""
        costs, drawn = self.costs, np.concatenate(self._drawn)
        means = self._sums / len(costs)
        enough = np.quantile(drawn, [0.9, 0.99], axis=0, method="inverted_cdf")
        figures = np.column_stack([drawn.mean(0), *enough, self._ran_out / len(costs)]).tolist()
        paired = ahead is not None and ahead is not self and len(costs) > 1
        return PolicyResult(
            name,
            float(costs.mean()),
            _standard_error(costs) if len(costs) > 1 else None,
            float(means[:, 2].mean()),
            float(means[:, 3].mean()),
            _saving(costs - ahead.costs) if ahead and paired else None,
            tuple(MissionMeans(*row) for row in means.tolist()),
            tuple(Spares(spare, *row) for spare, row in zip(self._names, figures, strict=True)),
            replace_at,
        )


def _standard_error(values: Floats) -> float:
    return float(values.std(ddof=1) / len(values) ** 0.5)


def _saving(differences: Floats) -> Saving:
    from scipy.special import stdtrit

    mean, half = (
        float(differences.mean()),
        stdtrit(len(differences) - 1, 0.975) * _standard_error(differences),
    )
    return Saving(mean, float(mean - half), float(mean + half))
