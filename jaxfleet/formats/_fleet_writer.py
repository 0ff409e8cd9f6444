"""The fleet table as it stands at the end of the break."""

from typing import Any

import numpy as np

from jaxfleet._core._arrays import Floats, Levels, Mask
from jaxfleet.formats._columns import component_columns
from jaxfleet.model._actions import chosen
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._needs import supplied_survival
from jaxfleet.tables._writer import tidy


def fleet_columns_after(problem: ProblemData, levels: Levels) -> dict[str, list[Any]]:
    """The fleet table after maintenance at ``levels``.

    ``min_level`` and ``max_level`` are left out: they held for the break that is now over.
    """
    fleet, actions = problem.fleet, problem.actions
    down, columns = (fleet.failed > 0) & (levels == 0), component_columns(problem)
    known = problem.has_age | chosen(actions.replaces, levels)
    columns["age"] = _where(known, chosen(actions.age, levels))
    if problem.errors is not None and problem.errors.age.any():
        kept = chosen(actions.age, levels) / np.where(fleet.age > 0, fleet.age, np.inf)
        left = problem.errors.age * np.where(levels > 0, kept, 1)
        columns["age_error"] = _where(left > 0, left)
        columns["age_elasticity"] = _where(left > 0, problem.errors.age_elasticity)
    columns["status"] = np.where(down, "failed", "working").tolist()
    del columns["component"]
    if problem.types == ("",):
        del columns["type"]
    if fleet.usage is not None and (fleet.usage != problem.type_usage).any():
        # The components table's factor is applied again when this table is read.
        own = np.asarray(fleet.usage) / np.where(problem.type_usage, problem.type_usage, 1)
        columns["usage"] = [tidy(usage, digits=15) for usage in own]
    survival = chosen(supplied_survival(problem), levels)
    if (supplied := (survival >= 0) & ~down).any():
        columns["survival"] = _where(supplied, survival)
    columns["format"] = [problem.format] * len(levels)
    return columns


def _where(known: Mask, values: Floats) -> list[float | None]:
    return [value if there else None for there, value in zip(known, values.tolist(), strict=True)]
