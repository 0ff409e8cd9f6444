"""The price of risk in later missions, which stands for their ``min_capability``.

Relative values take each component alone, and know nothing of that limit. Where it holds, a part's
age will force work that its failure alone would not pay for. The limit also guards the missions, so
that it is safe to count what a part saves by not running.
"""

import numpy as np

from jaxfleet._core import TINY, Tick
from jaxfleet.campaigns._outlook import Outlook, outlook_of
from jaxfleet.campaigns._planning import PLANNING
from jaxfleet.campaigns._simulator import Figures, Simulator
from jaxfleet.campaigns._trials import trial
from jaxfleet.problem import ProblemData

_WORK = 1.5e6  # of one trial
_SHARES = (1 / 8, 1 / 4, 1 / 2, 1, 2)  # of all the work's cost, that all the risk is charged
_PATIENCE = 2  # The prices are tried in turn, until so many in a row have not helped.
_SHORT = 20  # What a mission below min_capability counts for, in missions' costs.


def looking_ahead(
    problem: ProblemData, simulator: Simulator, plain: Outlook, tick: Tick
) -> Outlook:
    """The outlook with the best of a few prices; with no ``min_capability``, the ``plain`` one."""
    world = simulator.world
    if (world.missions.most_risk == 1).all():
        return plain
    pilot, observed = trial(simulator, PLANNING, plain, _WORK)
    importance, risk = observed.sum(0).T
    by_kind = importance / np.bincount(world.kind_of) / len(observed)
    prices = (by_kind * pilot.work_cost.sum() / (risk.sum() + TINY))[world.kind_of]

    def score(mean: Figures) -> float:
        return mean.cost.sum() + _SHORT * pilot.cost.mean() * mean.short.sum()

    best, lowest, failures = plain, score(pilot), 0
    for done, share in enumerate(_SHARES):
        tick(done / len(_SHARES))
        priced, before, tried = outlook_of(problem, world, share * prices), lowest, []
        for rests in (0, 1) if (world.missions.most_risk < 1).all() else (0,):
            outlook = priced._replace(rests=np.float32(rests))
            tried.append(score(trial(simulator, PLANNING, outlook, _WORK)[0]))
            best, lowest = (outlook, tried[-1]) if tried[-1] < lowest else (best, lowest)
        failures = 0 if lowest < before else failures + (min(tried) > lowest)
        if failures == _PATIENCE:
            break
    return best
