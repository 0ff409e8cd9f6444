"""What is kept of a policy's futures: sums by mission, and each future's cost and demand."""

from collections import Counter

import numpy as np

from jaxfleet._core import Floats
from jaxfleet.campaigns._result import CostParts, MissionMeans, PolicyResult, Saving, Spares
from jaxfleet.campaigns._simulator import Figures, Record
from jaxfleet.campaigns._world import items_of
from jaxfleet.problem import ProblemData

_MOST_NUMBERS = 2e7  # The demand is kept for the first futures, as many as make 160 MB.
_COVERED = (0.9, 0.99)
_USUAL = (0.05, 0.95)  # Nine futures of ten cost between these quantiles.
_DECIMALS = 4  # of an amount that was summed in float32


class Tally:
    """Spares are the resources that are no trades; with none of those, the renewed parts."""

    def __init__(self, problem: ProblemData) -> None:
        self._spares = np.flatnonzero(~problem.is_trade)
        self._names = [problem.resources[spare] for spare in self._spares] or items_of(problem)[0]
        self._sums = np.zeros((len(Figures._fields), len(problem.missions)))
        self._taken, self._ran_out = np.zeros((2, len(self._names)))
        self._costs: list[Floats] = []
        self._demand: list[Floats] = []
        reordered = np.flatnonzero(~np.isnan(problem.lead_time))
        self._lead_time = {problem.resources[r]: int(problem.lead_time[r]) for r in reordered}
        self._shelves: dict[str, Counter[float]] = {name: Counter() for name in self._lead_time}

    @property
    def costs(self) -> Floats:
        """By future."""
        return np.concatenate(self._costs)

    def _of_spares(self, record: Record) -> Floats:
        drawn = record.drawn
        return (drawn.use[:, self._spares] if len(self._spares) else drawn.replaced).astype(float)

    def add(self, record: Record, with_plenty: Record) -> None:
        """Count some futures, and the same futures with spares that never run out."""
        figures = Figures(*(figure.astype(float) for figure in record.figures))
        self._sums += np.sum(figures, 1)
        self._costs.append(figures.cost.sum(1))
        self._taken += self._of_spares(record).sum(0)
        if len(self._spares):
            self._ran_out += (record.drawn.ran_out[:, self._spares] > 0).sum(0)
        demand = self._of_spares(with_plenty)
        if len(self._demand) * demand.size < _MOST_NUMBERS:
            self._demand.append(demand)
        # A shelf covers a break if it holds what that break takes, and all that is on order.
        so_far = with_plenty.ordered.astype(float).cumsum(1)
        for column, (name, lead_time) in enumerate(self._lead_time.items()):
            needed = so_far[..., column].copy()
            needed[:, lead_time:] -= so_far[:, :-lead_time, column]
            amounts, counts = np.unique(needed.round(_DECIMALS), return_counts=True)
            self._shelves[name].update(dict(zip(amounts.tolist(), counts.tolist(), strict=True)))

    def result(
        self, name: str, ahead: "Tally | None", replace_at: dict[str, float]
    ) -> PolicyResult:
        """``ahead`` is the tally of looking ahead, on the same futures."""
        costs = self.costs
        mean = Figures(*(self._sums / len(costs)))
        by_mission = mean.cost, mean.capability, mean.success, mean.short, mean.failures
        parts = mean.work_cost - mean.repair_cost, mean.repair_cost, mean.failure_cost
        low, high = np.quantile(costs, _USUAL).tolist()
        paired = ahead is not None and ahead is not self and len(costs) > 1
        return PolicyResult(
            name,
            float(costs.mean()),
            _standard_error(costs) if len(costs) > 1 else None,
            float(mean.success.mean()),
            float(mean.short.mean()),
            _saving(costs - ahead.costs) if ahead and paired else None,
            tuple(MissionMeans(*row) for row in np.column_stack([*by_mission, mean.home]).tolist()),
            self._spares_over(len(costs)),
            replace_at,
            (low, high),
            CostParts(
                *(max(float(part.sum()), 0.0) for part in (*parts, mean.down_cost, mean.lost_cost))
            ),
        )

    def _spares_over(self, futures: int) -> tuple[Spares, ...]:
        demand = np.concatenate(self._demand)
        enough = np.quantile(demand, _COVERED, axis=0, method="inverted_cdf")
        figures = [self._taken / futures, *enough, self._ran_out / futures, demand.mean(0)]
        rows = zip(self._names, np.column_stack(figures).tolist(), strict=True)
        return tuple(Spares(name, *row, *self._shelf_of(name)) for name, row in rows)  # type: ignore[arg-type]

    def _shelf_of(self, name: str) -> list[float]:
        """The shelves that cover those shares of the breaks; none with no lead time."""
        if name not in self._shelves:
            return []
        amounts, counts = np.array(sorted(self._shelves[name].items())).T
        return amounts[np.searchsorted(counts.cumsum() / counts.sum(), _COVERED)].tolist()


def _standard_error(values: Floats) -> float:
    return float(values.std(ddof=1) / len(values) ** 0.5)


def _saving(differences: Floats) -> Saving:
    from scipy.special import stdtrit

    mean = float(differences.mean())
    half = stdtrit(len(differences) - 1, 0.975) * _standard_error(differences)
    return Saving(mean, float(mean - half), float(mean + half))
