"""The fleet table as it stands at the end of the break."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from jaxfleet.io._formats import FORMAT
from jaxfleet.io._table_writer import csv_bytes

if TYPE_CHECKING:
    from jaxfleet._problem import Problem


def fleet_after_csv(problem: Problem, levels: NDArray[np.int32], age: NDArray[np.float64]) -> bytes:
    """The fleet table after maintenance at ``levels``, which leaves each component at ``age``.

    ``min_level`` and ``max_level`` are left out: they held for the break that is now over.
    """
    units, unit_types = problem._unit_of.tolist(), problem.fleet._structure.unit_types
    down = (problem.fleet.failed > 0) & (levels == 0)
    columns = {
        "unit": [problem.units[unit] for unit in units],
        "type": [problem._types[unit_types[unit]] for unit in units],
        "subsystem": [problem.stations[station] for station in problem._station_of],
        "position": problem._position.tolist(),
        "age": age.tolist(),
        "status": np.where(down, "failed", "working").tolist(),
        "format": [FORMAT] * len(units),
    }
    if problem._types == ("",):
        del columns["type"]
    return csv_bytes(list(columns), zip(*columns.values(), strict=True))
