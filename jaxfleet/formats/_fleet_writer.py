"""The fleet table as it stands at the end of the break."""

import numpy as np
from numpy.typing import NDArray

from jaxfleet.formats._versions import FORMATS
from jaxfleet.model._actions import chosen
from jaxfleet.problem._data import ProblemData
from jaxfleet.tables._writer import csv_bytes


def fleet_after_csv(problem: ProblemData, levels: NDArray[np.int32]) -> bytes:
    """The fleet table after maintenance at ``levels``.

    ``min_level`` and ``max_level`` are left out: they held for the break that is now over.
    """
    units, unit_types = problem.unit_of.tolist(), problem.structure.unit_types
    down = (problem.fleet.failed > 0) & (levels == 0)
    columns = {
        "unit": [problem.units[unit] for unit in units],
        "type": [problem.types[unit_types[unit]] for unit in units],
        "subsystem": [problem.stations[station] for station in problem.station_of],
        "position": problem.position.tolist(),
        "age": chosen(problem.actions.age, levels).tolist(),
        "status": np.where(down, "failed", "working").tolist(),
        "format": [FORMATS["fleet table"]] * len(units),
    }
    if problem.types == ("",):
        del columns["type"]
    return csv_bytes(list(columns), zip(*columns.values(), strict=True))
