"""The fleet table as it stands at the end of the break."""

import numpy as np

from jaxfleet._core._arrays import Floats, Levels, Mask
from jaxfleet.model._actions import chosen
from jaxfleet.problem._data import ProblemData
from jaxfleet.problem._needs import supplied_survival
from jaxfleet.tables._writer import csv_bytes, tidy


def fleet_after_csv(problem: ProblemData, levels: Levels) -> bytes:
    """The fleet table after maintenance at ``levels``.

    ``min_level`` and ``max_level`` are left out: they held for the break that is now over.
    """
    fleet, actions = problem.fleet, problem.actions
    units, unit_types = problem.unit_of.tolist(), problem.structure.unit_types
    down = (fleet.failed > 0) & (levels == 0)
    columns = {
        "unit": [problem.units[unit] for unit in units],
        "type": [problem.types[unit_types[unit]] for unit in units],
        "subsystem": [problem.stations[station] for station in problem.station_of],
        "position": problem.position.tolist(),
        "age": _where(
            problem.has_age | chosen(actions.replaces, levels), chosen(actions.age, levels)
        ),
        "status": np.where(down, "failed", "working").tolist(),
    }
    if problem.types == ("",):
        del columns["type"]
    if fleet.usage is not None and (fleet.usage != problem.type_usage).any():
        # The components table's factor is applied again when this table is read.
        own = np.asarray(fleet.usage) / np.where(problem.type_usage, problem.type_usage, 1)
        columns["usage"] = [tidy(usage, digits=15) for usage in own]
    survival = chosen(supplied_survival(problem), levels)
    if (supplied := (survival >= 0) & ~down).any():
        columns["survival"] = _where(supplied, survival)
    columns["format"] = [problem.format] * len(units)
    return csv_bytes(list(columns), zip(*columns.values(), strict=True))


def _where(known: Mask, values: Floats) -> list[float | None]:
    return [value if there else None for there, value in zip(known, values.tolist(), strict=True)]
