"""A problem's people, and what each piece of work asks of them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jaxfleet._core import Floats, Indices, Mask
from jaxfleet.staff import Links, Workplace


@dataclass(frozen=True, eq=False)
class Workforce:
    """Each table by row of the actions has one more at its end, for the paper's levels.

    Attributes:
        place: The people, the bays and the units' times.
        people_on_unit: As given, or ``None``.
        crew_of_component: For the paper's levels.
        crew: By row.
        pause: By row, whether the work may rest.
        after: By row and subsystem, whether the work waits for that of the subsystem.
    """

    place: Workplace
    people_on_unit: int | None
    crew_of_component: Indices
    crew: Indices
    pause: Mask
    after: sparse.csr_array

    def links(self, unit: Indices, subsystem: Indices, row: Indices) -> Links:
        """Which of some jobs wait for which, given the unit, the subsystem and the row of each."""
        waiting, wanted = self.after[row].nonzero()
        size = self.after.shape[1]
        places = unit * size + subsystem
        order = np.argsort(places, kind="stable")
        first, last = (
            np.searchsorted(places[order], unit[waiting] * size + wanted, side)
            for side in ("left", "right")
        )
        counts = last - first
        earlier = np.arange(counts.sum()) + np.repeat(first - (counts.cumsum() - counts), counts)
        return np.column_stack([order[earlier], np.repeat(waiting, counts)]).astype(np.int64)


class Work(NamedTuple):
    """By component and level: its row of the actions, its crew, and the hours of each person."""

    row: Indices
    crew: Indices
    time: Floats

    def at(self, cells: Any) -> "Work":
        """Of some components, each at one level."""
        return Work(self.row[cells], self.crew[cells], self.time[cells])
