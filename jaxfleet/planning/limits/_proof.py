"""The proof under all the limits: which prices are tried, and by which prover."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from jaxfleet._core._arrays import TINY, Floats, Indices
from jaxfleet.planning._front import Front, Proof
from jaxfleet.planning._selection import spread
from jaxfleet.planning.limits._batches import Planner, rows
from jaxfleet.planning.limits._bound import overdrawn_at, priced_bound
from jaxfleet.planning.limits._choices import Choices
from jaxfleet.planning.limits._lines import LineProver
from jaxfleet.planning.limits._waves import Waves
from jaxfleet.planning.prices._menu import MONEY
from jaxfleet.planning.proof._near import Bounder
from jaxfleet.problem._data import ProblemData

_MOST_PLANS = 256  # that the effort is spent on
# With one run, a plan within this share of the bound is left out of it, since each plan that it
# spans makes its grid coarser. With more runs the share falls.
_CLOSE = 0.02
# At effort 1 the recursion runs at so many prices over the root of the action table's cells, within
# these numbers. Units in series need no recursion, and can afford this many times more.
_WORK, _FEWEST_RUNS, _MOST_RUNS, _SERIES_GAIN = 500, 3, 10, 3
# Beside the lines of a large fleet it is only for the plans that buy few of the dearer jobs, and
# runs so many times over the table's cells.
_WORK_BESIDE_LINES = 2.2e4
# A plan that the lines prove this close is left at that: the recursion was not seen to do better.
_CLOSE_BY_LINES = 0.01
_FEW_COMPONENTS, _FEW_JOBS, _DEAR = 200, 40, 0.9
_EFFORT = 0.25  # of each run, beside that of a run without capacities


def distances(proof: Proof, plans: Front) -> Floats:
    """For each plan, the lesser of its proven gaps in cost and in risk."""
    cheapest = np.array(list(map(proof.cheapest, plans.capability, plans.risk)))
    steps = proof.step_bound
    least_risk = steps.risk[np.searchsorted(steps.cost, plans.cost, "right") - 1]
    return np.minimum(plans.cost / (cheapest + TINY), plans.risk / (least_risk + TINY)) - 1


class Prover:
    """Lowers a proof that heeds no capacity. ``tight`` lacks the levels that never fit."""

    def __init__(self, tight: ProblemData, planner: Planner) -> None:
        self._tight, self._planner, self._options = tight, planner, planner.options
        choices = Choices(tight, planner.capacities)
        suits = LineProver.suits(tight, choices)
        self._lines = LineProver(tight, choices, planner) if suits else None
        actions, self._large = tight.actions, suits and len(tight.unit_of) > _FEW_COMPONENTS
        dearest = actions.dearest_cost * (1 + 1e-9)
        self._dear_job = np.quantile(actions.most_extra_cost, _DEAR)
        self._floor, self._top = actions.mandatory_cost, min(tight.limits.most_cost, dearest)

    def proofs(self, proof: Proof, waves: Waves, front: Front) -> Iterator[Proof]:
        """Ever lower ones, with the effort spent near those plans of a front that are returned."""
        assert waves.runs is not None
        planner, limits = self._planner, self._tight.limits
        prices = planner.in_log_capability(waves.runs.prices)
        if not front:
            nothing = overdrawn_at(self._tight, planner.capacities, prices).any()
            yield (
                replace(proof, step_bound=proof.step_bound[np.zeros(0, int)]) if nothing else proof
            )
            return
        count = min(self._options.count or _MOST_PLANS, _MOST_PLANS)
        wanted = spread(front.within(limits) or front[-1:], count)
        if self._lines:
            tick = partial(self._options.progress, "Bounding the cost")
            tick(0)
            # They are closest at the dear end, where no other prover helps.
            shares = np.sqrt(np.linspace(0, 1, min(self._lines.most_lines, 4 * len(wanted))))
            sampled = wanted[np.rint(shares * (len(wanted) - 1)).astype(int)]
            # The first run had all the money, and so its prices bound the capability of all plans.
            runs = np.union1d(waves.nearest(sampled.cost), 0)
            lines = self._lines.lines(rows(waves.runs, runs), tick)
            step_bound = lines.step_function(wanted, self._floor * (1 - 1e-12), self._top)
            yield (proof := proof.lowered_by(step_bound, limits.most_cost))

        in_series = all(
            pool.required in (0, len(pool.units)) for pool in self._tight.structure.pools
        )
        bounder = Bounder(in_series or self._large, _EFFORT * self._options.effort)
        groups = self._groups(proof, wanted, in_series)
        for done, plans in enumerate(groups):
            self._options.progress("Narrowing the gaps", done / len(groups))
            at_the_top = plans.cost[0] == wanted.cost[-1]
            multipliers = prices[
                0 if at_the_top else waves.nearest(np.median(plans.cost, keepdims=True))[0]
            ]
            if np.isfinite(multipliers).all() and multipliers[MONEY] > 0:
                step_bound = priced_bound(
                    self._tight, planner.capacities, bounder, multipliers, plans
                )
                yield (proof := proof.lowered_by(step_bound, limits.most_cost))

    def _groups(self, proof: Proof, wanted: Front, in_series: bool) -> list[Front]:
        """For each run of the recursion, the plans near which it is to be tight."""
        effort, cells = self._options.effort, self._tight.actions.allowed.size
        runs = np.clip(
            _WORK * (effort / cells) ** 0.5, _FEWEST_RUNS, _MOST_RUNS * max(effort, 1) ** 0.5
        )
        runs *= _SERIES_GAIN if in_series else 1
        runs = max(effort * _WORK_BESIDE_LINES / cells, 1) if self._large else runs
        last = wanted[np.array([-1, -1])]
        top = [replace(last, cost=np.array([last.cost[0], self._top]))]
        gaps = distances(proof, wanted)
        far = gaps > (_CLOSE / int(runs) ** 2 if self._lines else 0)
        if self._large:
            # Lines are loose where one job is a large step, and elsewhere the recursion is looser.
            far &= wanted.cost - self._floor < _FEW_JOBS * self._dear_job
            far &= gaps > _CLOSE_BY_LINES / effort
        loose = np.flatnonzero(far[:-1] if len(far) > 1 else far)
        pieces: list[Indices] = np.array_split(loose, max(min(int(runs), len(loose)), 1))
        return top * (not self._lines) + [wanted[piece] for piece in pieces if len(piece)]
