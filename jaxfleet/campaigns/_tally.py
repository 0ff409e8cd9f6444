"""What is kept of a policy's futures: sums by mission, and each future's cost and spares."""

import numpy as np

from jaxfleet._core._arrays import Floats
from jaxfleet.campaigns._result import MissionMeans, PolicyResult, Saving, Spares
from jaxfleet.campaigns._simulator import Record
from jaxfleet.campaigns._world import items_of
from jaxfleet.problem._data import ProblemData

_MOST_NUMBERS = 2e7  # The spares are kept for the first futures, as many as make 160 MB.
_ALL_OF_IT = 1 - 1e-6


class Tally:
    """Spares are the resources that are no trades; with none of those, the renewed parts."""

    def __init__(self, problem: ProblemData) -> None:
        self._problem, index = problem, problem.fleet.index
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
        cost = record.work_cost.astype(np.float64) + record.failure_cost
        figures = cost, record.capability, record.success, record.short, record.failures
        self._sums += np.stack(figures, 2).sum(0)
        self._costs.append(cost.sum(1))
        drawn = (record.use[..., self._spares] if len(self._spares) else record.replaced).astype(
            float
        )
        if len(self._drawn) * drawn[:, 0].size < _MOST_NUMBERS:
            self._drawn.append(drawn.sum(1))
        if len(self._spares):
            there, delivered = (
                x[self._spares] for x in (self._problem.available, self._problem.delivered)
            )
            left_over = np.arange(drawn.shape[1])[:, None] * delivered - (drawn.cumsum(1) - drawn)
            self._ran_out += (
                (drawn >= _ALL_OF_IT * (there + np.nan_to_num(left_over))).any(1).sum(0)
            )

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
