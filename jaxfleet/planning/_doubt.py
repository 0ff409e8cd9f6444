"""How far a plan's capability may be off, where the lives come from a fit.

Lives are drawn as ``WeibullFit.sample`` draws them: normal in the logarithms of the shape and of
the cumulative hazard at the one age where their errors are independent.
"""

from collections.abc import Iterator

import numpy as np

from jaxfleet._core._arrays import Floats, Levels
from jaxfleet.model._action_index import NO_ROW
from jaxfleet.model._actions import chosen
from jaxfleet.problem._data import FitErrors, ProblemData
from jaxfleet.problem._needs import supplied_survival

QUANTILES = (0.025, 0.975)
# Plans times components times draws: a few seconds. Half of the draws mirror the others.
_WORK, _FEWEST_DRAWS, _MOST_DRAWS = 4e7, 64, 1024
_MOST_LOG_HAZARD = 300.0


def _noise(random: np.random.Generator, draws: int, *keys: Floats) -> Floats:
    """By draw and entry. Entries with the same figures are of one fit, and err alike."""
    fit = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
    half = random.standard_normal((draws // 2, fit.max(initial=0) + 1))
    return np.vstack([half, -half])[:, fit]


def drawn_hazards(problem: ProblemData, errors: FitErrors, levels: Levels) -> Iterator[Floats]:
    """For each plan, every component's hazard over the mission, by draw."""
    fleet, random = problem.fleet, np.random.default_rng(0)
    draws = int(np.clip(2 ** np.floor(np.log2(_WORK / levels.size)), _FEWEST_DRAWS, _MOST_DRAWS))
    shape, scale = np.asarray(fleet.shape), np.asarray(fleet.scale)
    first, second = (_noise(random, draws, shape, scale, *errors[:3]) for _ in range(2))
    correlation = errors.correlation * (errors.shape > 0)
    log_pivot = correlation * errors.scale / np.where(errors.shape > 0, errors.shape, 1)
    at_pivot = shape * (log_pivot + second * errors.scale * np.sqrt(1 - correlation**2))
    drawn_shape = shape * np.exp(first * errors.shape)

    def cumulative(age: Floats) -> Floats:
        logged = np.log(np.maximum(age / scale, 1e-300)) - log_pivot
        return np.exp(np.minimum(at_pivot + drawn_shape * logged, _MOST_LOG_HAZARD)) * (age > 0)

    rows, shifts = np.full(problem.exists.shape, NO_ROW), np.zeros((draws, 1))
    if fleet.index is not None and errors.age_factor.any():
        rows, factor = fleet.index.rows_of(fleet.failed), np.asarray(fleet.action_age_factor)
        noise = _noise(random, draws, factor, errors.age_factor)
        shifts = np.hstack([np.clip(factor + noise * errors.age_factor, 0, 1) - factor, shifts])
    running = np.asarray(fleet.duration * (1 if fleet.usage is None else fleet.usage))
    supplied = supplied_survival(problem)
    for plan in levels:
        age = (
            chosen(problem.actions.age, plan)
            + np.asarray(fleet.age) * shifts[:, chosen(rows, plan)]
        )
        given = chosen(supplied, plan)
        hazard = cumulative(age + running) - cumulative(age)
        yield np.where(given < 0, hazard, -np.log(np.maximum(given, 1e-300)))
