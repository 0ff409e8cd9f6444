"""How far a plan's capability may be off, where the lives and ages come from a fit."""

from collections.abc import Iterator

import jax
import numpy as np

from jaxfleet._core import TINY, Floats, Levels, jitted
from jaxfleet.life import cumulative_hazard
from jaxfleet.model import NO_ROW, FitErrors, Noise, chosen, drawn_fleet, running_time
from jaxfleet.problem import ProblemData, known_survival

QUANTILES = (0.025, 0.975)
# Components times draws: tens of megabytes. Half of the draws mirror the others.
_WORK, _FEWEST_DRAWS, _MOST_DRAWS = 2**21, 64, 1024
_MOST_HAZARD = 1e100

_drawn_fleets = jitted("some")(jax.vmap(drawn_fleet, (None, None, 0)))


def drawn_hazards(problem: ProblemData, errors: FitErrors, levels: Levels) -> Iterator[Floats]:
    """For each plan, every component's hazard over the mission, by draw.

    All plans meet the same draws, however many plans there are.
    """
    fleet, by_part, random = problem.fleet, errors.of(problem.fleet), np.random.default_rng(0)
    draws = int(
        np.clip(2 ** np.floor(np.log2(_WORK / len(by_part.age))), _FEWEST_DRAWS, _MOST_DRAWS)
    )
    fits, factor_fits = (
        numbers.max(initial=0) + 1 for numbers in (by_part.fit_of, by_part.factor_fit_of)
    )
    halves = (
        random.standard_normal((draws // 2, n)) for n in (fits, fits, factor_fits, len(by_part.age))
    )
    with jax.enable_x64(True):
        drawn = _drawn_fleets(
            fleet, by_part, Noise._make(np.vstack([half, -half]) for half in halves)
        )
        shape, scale, age = (np.asarray(leaf) for leaf in (drawn.shape, drawn.scale, drawn.age))
        factors = None if drawn.action_age_factor is None else np.asarray(drawn.action_age_factor)

    rows = np.full(problem.exists.shape, NO_ROW)
    if fleet.index is not None and factors is not None:
        rows = fleet.index.rows_of(fleet.failed)
    kept = problem.actions.age / np.where(fleet.age > 0, fleet.age, np.inf)[:, None]
    kept[:, 0] = 1
    running = np.broadcast_to(running_time(fleet), len(kept))
    supplied = np.where(problem.down | known_survival(problem), problem.actions.survival, -1)

    def hazards(plan: Levels, which: np.ndarray) -> Floats:
        row, given = chosen(rows, plan)[which], chosen(supplied, plan)[which]
        share = chosen(kept, plan)[which]
        after = age[:, which] * (
            share if factors is None else np.where(row == NO_ROW, share, factors[:, row])
        )
        with np.errstate(over="ignore"):
            start, end = (
                cumulative_hazard(at, shape[:, which], scale[:, which]).clip(max=most)
                for at, most in ((after, _MOST_HAZARD), (after + running[which], 2 * _MOST_HAZARD))
            )
        return np.where(given < 0, end - start, -np.log(np.maximum(given, TINY)))

    # Neighbouring plans differ in few components, so only those are worked out anew.
    hazard, before = np.empty(age.shape), np.full(levels.shape[1], -1)
    for plan in levels:
        changed, before = np.flatnonzero(plan != before), plan
        hazard[:, changed] = hazards(plan, changed)
        yield hazard
