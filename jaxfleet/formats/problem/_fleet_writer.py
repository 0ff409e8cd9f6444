"""The fleet table and the stock as they stand at the end of the break."""

from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfleet._core import Levels, Mask
from jaxfleet.formats.problem._condition import carried_columns
from jaxfleet.formats.results import component_columns
from jaxfleet.formats.versions import FORMATS
from jaxfleet.model import Fleet, chosen, run_so_far
from jaxfleet.problem import ProblemData
from jaxfleet.tables import tidy

_DECIMALS = 9  # of a stock, so that one which is used up is 0 whatever the rounding


def fleet_columns_after(problem: ProblemData, levels: Levels) -> dict[str, list[Any]]:
    """The fleet table after maintenance at ``levels``.

    ``min_level`` stays where that work is still owed. ``max_level`` held for this break alone.
    """
    fleet, errors = problem.fleet_after(levels), problem.errors_after(levels)
    down, columns = np.asarray(fleet.failed) > 0, component_columns(problem)
    has_age = (problem.has_age | chosen(problem.renews, levels)) & ~problem.is_check
    columns["age"] = _where(has_age, fleet.age)
    if errors is not None and problem.errors is not None and problem.errors.age.any():
        columns["age_error"] = _where(errors.age > 0, errors.age)
        columns["age_elasticity"] = _where(errors.age > 0, errors.age_elasticity)
    columns["status"] = np.where(down, "failed", "working").tolist()
    del columns["component"]
    if problem.types == ("",):
        del columns["type"]
    if (fleet.usage != problem.type_usage).any():
        # The components table's factor is applied again when this table is read.
        of_unit = np.asarray(fleet.usage) / np.where(problem.type_usage, problem.type_usage, 1)
        columns["usage"] = [tidy(usage, digits=15) for usage in of_unit]
    columns |= carried_columns(fleet)
    columns |= _since_renewal(problem, fleet)
    if (owed := levels < problem.min_level).any():
        columns["min_level"] = _where(owed, problem.min_level)
    columns["format"] = [FORMATS["fleet table"]] * len(levels)
    return columns


def _since_renewal(problem: ProblemData, fleet: Fleet) -> dict[str, list[Any]]:
    """``run`` where it is not the age, and ``last_done``. A renewal has the break's first date."""
    columns = dict[str, list[Any]]()
    if fleet.life_limit is not None:
        run = run_so_far(fleet)
        differs = (run != fleet.age) | ~problem.has_age | problem.is_check
        if (differs := differs & np.isfinite(np.asarray(fleet.life_limit))).any():
            columns["run"] = _where(differs, run)
    if fleet.interval_days is not None and fleet.days_since is not None and problem.clock.start:
        ago = np.asarray(fleet.days_since).astype("timedelta64[D]")
        dates = np.datetime_as_string(np.datetime64(problem.clock.start.date()) - ago)
        columns["last_done"] = _where(np.isfinite(np.asarray(fleet.interval_days)), dates)
    return columns


def stock_columns_after(problem: ProblemData, levels: Levels) -> dict[str, list[Any]] | None:
    """The resources table with the spares that are left, if it limits any. Trades stay in full."""
    limited, is_trade = np.isfinite(problem.available), problem.is_trade
    if not (limited & ~is_trade).any():
        return None
    left = problem.available - np.where(is_trade, 0, problem.use(levels[None])[0])
    columns: dict[str, list[Any]] = {
        "resource": list(compress(problem.resources, limited)),
        "available": [tidy(amount) for amount in np.maximum(left[limited], 0).round(_DECIMALS)],
    }
    for name in ("delivered", "lead_time"):
        if (given := ~np.isnan(values := getattr(problem, name)[limited])).any():
            columns[name] = [
                tidy(v) if there else None for v, there in zip(values, given, strict=True)
            ]
    columns["format"] = [FORMATS["resources table"]] * int(limited.sum())
    return columns


def _where(known: Mask, values: ArrayLike) -> list[Any]:
    return [
        value if there else None
        for there, value in zip(known, np.asarray(values).tolist(), strict=True)
    ]
