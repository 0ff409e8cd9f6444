"""The one entry to the bounds under all the limits: which prices are tried, and by which bound."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, selected
from jaxfleet.instance import MONEY, Instance
from jaxfleet.problem import Limits, Options
from jaxfleet.solve.bounds._lines import LineProver
from jaxfleet.solve.bounds._priced import is_overdrawn_at, least_cost, priced_bound
from jaxfleet.solve.exact import Bounder
from jaxfleet.solve.fronts import Front, Proof, spread
from jaxfleet.solve.prices import Passes


@dataclass(frozen=True)
class Proving:
    """Where the effort of the bounds goes, at effort 1.

    Attributes:
        most_plans: Near which a bound is to be tight.
        work: The recursion runs at so many prices over the root of the instance's cells, from
            ``fewest_runs`` to ``most_runs``. Each has the ``effort`` of a run without capacities.
        series_gain: Units in series need no recursion, and can afford this many times more.
        close: With one run, a plan within this share of the bound is left out of it, since each
            plan that it spans makes its grid coarser. With more runs the share falls.
        few_components: Beyond so many, the recursion is only for the plans that buy fewer than
            ``few_jobs`` of those at the quantile ``dear``. It runs ``work_beside_lines`` times over
            the cells.
        close_by_lines: A plan that the lines prove this close is left at that: the recursion was
            not seen to do better.
        steps: Those under the lines for a total. Each gives away its width.
    """

    most_plans: int = 256
    work: float = 500
    fewest_runs: int = 3
    most_runs: int = 10
    effort: float = 0.25
    series_gain: int = 3
    close: float = 0.02
    few_components: int = 200
    few_jobs: int = 40
    dear: float = 0.9
    work_beside_lines: float = 2.2e4
    close_by_lines: float = 0.01
    steps: int = 20_000


_SETTINGS = Proving()


def distances(proof: Proof, plans: Front) -> Floats:
    """For each plan, the lesser of its proven gaps in cost and in risk."""
    cheapest = np.array(list(map(proof.cheapest, plans.capability, plans.risk)))
    steps = proof.step_bound
    least_risk = steps.risk[np.searchsorted(steps.cost, plans.cost, "right") - 1]
    return np.minimum(plans.cost / (cheapest + TINY), plans.risk / (least_risk + TINY)) - 1


class Prover:
    """Lowers a proof that heeds no capacity. ``tight`` lacks the levels that never fit."""

    def __init__(self, tight: Instance, passes: Passes, limits: Limits, options: Options) -> None:
        self._tight, self._passes, self._limits, self._options = tight, passes, limits, options
        packing = passes.planner.packing.like_it(tight)
        self._lines = LineProver(packing, options.effort) if LineProver.suits(packing) else None
        self._large = bool(self._lines) and tight.allowed.shape[1] > _SETTINGS.few_components
        self._in_series = all(p.required in (0, len(p.units)) for p in tight.structure.pools)
        self._floor = tight.mandatory_cost
        self._top = min(limits.most_cost, tight.greatest[MONEY] * (1 + 1e-9))

    def proofs(self, proof: Proof, front: Front) -> Iterator[Proof]:
        """Ever lower ones, with the effort spent near those plans of a front that are returned."""
        passes, limits, options = self._passes, self._limits, self._options
        assert passes.runs is not None
        prices = passes.planner.packing.in_log_capability(passes.runs.prices)
        if not (front and passes.front):
            if any(is_overdrawn_at(self._tight, of_run) for of_run in prices):
                yield replace(proof, step_bound=proof.step_bound[:0])
            return
        count = min(options.count or _SETTINGS.most_plans, _SETTINGS.most_plans)
        wanted = spread(front.within(limits) or front[-1:], count)
        if self._lines:
            tick = partial(options.progress, "Bounding the cost")
            tick(0)
            # They are closest at the dear end, where the recursion does not help.
            shares = np.sqrt(np.linspace(0, 1, min(self._lines.most_lines, 4 * len(wanted))))
            sampled = wanted[np.rint(shares * (len(wanted) - 1)).astype(int)]
            # The first run had all the money, and so its prices bound the capability of all plans.
            runs = np.union1d(passes.nearest(sampled.cost), 0)
            lines = self._lines.lines(selected(passes.runs, runs), prices[runs], tick)
            step_bound = lines.step_function(wanted, self._floor * (1 - 1e-12), self._top)
            yield (proof := proof.lowered_by(step_bound, limits.most_cost))
        bounder, groups = self._bounder(), self._groups(proof, wanted)
        for done, plans in enumerate(groups):
            options.progress("Narrowing the gaps", done / len(groups))
            run = passes.nearest(np.median(plans.cost, keepdims=True))[0]
            of_run = prices[0 if plans.cost[0] == wanted.cost[-1] else run]
            if np.isfinite(of_run).all() and of_run[MONEY] > 0:
                step_bound = priced_bound(self._tight, bounder, of_run, plans)
                yield (proof := proof.lowered_by(step_bound, limits.most_cost))

    def least_totals(self, best: Front, lost_cost: float) -> Iterator[float]:
        """Ever higher figures that no plan's cost and lost missions together fall below."""
        passes, options, top = self._passes, self._options, best.cost[0] + lost_cost * best.risk[0]
        assert passes.runs is not None
        prices = passes.planner.packing.in_log_capability(passes.runs.prices)
        usable = np.flatnonzero(np.isfinite(prices).all(1) & (prices[:, MONEY] > 0))
        yield (floor := min(max([0.0, *(least_cost(self._tight, prices[r]) for r in usable)]), top))
        sure = replace(best, cost=np.array([floor]), capability=np.ones(1), risk=np.zeros(1))
        proof = Proof(sure, best[:0], False)
        if not (lost_cost or self._limits.min_capability):
            return
        if self._lines:
            tick = partial(options.progress, "Bounding the total")
            lines = self._lines.lines(passes.runs, prices, tick)
            proof = proof.lowered_by(lines.step_function(best, floor, top, _SETTINGS.steps), top)
            yield proof.least_total(self._limits, lost_cost, top)
        bounder = self._bounder()
        for run in usable[: 1 if self._large else _SETTINGS.fewest_runs]:
            options.progress("Narrowing the total's gap", 0)
            # The grids are to reach as far as all the risk is worth.
            reach = max(top, best.cost[0] + best.risk[0] / prices[run, MONEY])
            near = replace(best[np.zeros(2, int)], cost=np.append(best.cost, reach))
            proof = proof.lowered_by(priced_bound(self._tight, bounder, prices[run], near), top)
            yield proof.least_total(self._limits, lost_cost, top)

    def _bounder(self) -> Bounder:
        return Bounder(self._in_series or self._large, _SETTINGS.effort * self._options.effort)

    def _runs(self) -> int:
        """How often the recursion may run."""
        effort, cells = self._options.effort, self._tight.allowed.size
        if self._large:
            return max(int(effort * _SETTINGS.work_beside_lines / cells), 1)
        most = _SETTINGS.most_runs * max(effort, 1) ** 0.5
        runs = np.clip(_SETTINGS.work * (effort / cells) ** 0.5, _SETTINGS.fewest_runs, most)
        return int(runs * (_SETTINGS.series_gain if self._in_series else 1))

    def _groups(self, proof: Proof, wanted: Front) -> list[Front]:
        """For each run of the recursion, the plans near which it is to be tight."""
        runs, gaps = self._runs(), distances(proof, wanted)
        far = gaps > (_SETTINGS.close / runs**2 if self._lines else 0)
        if self._large:
            # Lines are loose where one job is a large step, and elsewhere the recursion is looser.
            dear_job = np.quantile(self._tight.span[MONEY], _SETTINGS.dear)
            far &= wanted.cost - self._floor < _SETTINGS.few_jobs * dear_job
            far &= gaps > _SETTINGS.close_by_lines / self._options.effort
        loose = np.flatnonzero(far[:-1] if len(far) > 1 else far)
        pieces: list[Indices] = np.array_split(loose, max(min(runs, len(loose)), 1))
        groups = [wanted[piece] for piece in pieces if len(piece)]
        if self._lines:
            return groups
        last = wanted[np.array([-1, -1])]
        return [replace(last, cost=np.array([last.cost[0], self._top])), *groups]
