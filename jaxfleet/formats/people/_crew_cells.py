"""The columns that say whom a job needs, in a table of jobs, of actions or of components."""

import logging
from collections.abc import Sequence
from functools import cache
from itertools import compress

import numpy as np

from jaxfleet._core._arrays import Floats, Indices, Mask
from jaxfleet._core._figures import amount
from jaxfleet._core._names import listed, looked_up, quoted, suggestion
from jaxfleet.formats.people._moments import read_cells
from jaxfleet.formats.people._people import YES_OR_NO, names_in
from jaxfleet.scheduling.people._crews import Crew, matched
from jaxfleet.scheduling.people._obstacles import first_crew
from jaxfleet.scheduling.people._staff import Staff
from jaxfleet.tables._columns import Choice, Text
from jaxfleet.tables._table import Table

AFTER = Text("after", default="", lookalikes=("predecessors", "depends on"), shared=True)
PAUSE = Choice("pause", words=YES_OR_NO, default=1, lookalikes=("interruptible",), shared=True)


class Crews:
    """Numbers the crews that some tables ask for. The first is nobody."""

    def __init__(self, staff: Staff, source: str) -> None:
        """``source`` is that of the people table."""
        self.staff, self._source = staff, source
        self._numbers: dict[Crew, int] = {(): 0}

    @property
    def found(self) -> tuple[Crew, ...]:
        """The crews so far."""
        return tuple(self._numbers)

    def of(self, table: Table) -> Indices:
        """Each row's crew. Mistakes are noted in the table."""
        number = cache(lambda text: self._numbers.setdefault(self._crew(text), len(self._numbers)))
        crews = read_cells(table, "trade", lambda _, text: number(text), self.staff.trades)
        return np.array([crew or 0 for crew in crews], np.int64)

    def _crew(self, text: str) -> Crew:
        staff, names = self.staff, names_in(text)
        crew = tuple(looked_up(names, staff.trades))
        if -1 in crew:
            name = names[crew.index(-1)]
            remedy = "put ; between two trades" if "," in name else suggestion(name, staff.trades)
            raise ValueError(
                f"nobody has the trade {quoted(name)}; give it to someone in {self._source}, "
                f"or {remedy}"
            )
        if matched(staff.able, crew, range(len(staff.names))) is None:
            having = staff.able[:, list(crew)].any(1).sum()
            raise ValueError(
                f"{self.in_words(crew)} must be different people, and the {having} who have these "
                f"trades cannot all be so placed; add people to {self._source}, or ask for fewer"
            )
        if crew and first_crew(staff, crew, 0) is None:
            raise ValueError(
                f"there is no time at which {self.in_words(crew)} can be had; "
                f"change the shifts in {self._source}, or ask for fewer people"
            )
        return crew

    def warn_of_idle_people(self) -> None:
        """Someone whose trades no work needs may have had one misspelt."""
        staff, asked = self.staff, list({trade for crew in self._numbers for trade in crew})
        if idle := np.flatnonzero(~staff.able[:, asked].any(1)).tolist():
            trades = compress(staff.trades, staff.able[idle].sum(0))
            logging.getLogger("jaxfleet").warning(
                "%s: no work needs %s, so there is none for %s.",
                *(self._source, listed(map(quoted, trades)), listed(staff.names[p] for p in idle)),
            )

    def in_words(self, crew: Crew) -> str:
        """Such as ``2 of Mechanic, 1 of Welder``."""
        return listed(f"{crew.count(t)} of {self.staff.trades[t]}" for t in dict.fromkeys(crew))

    def check_shifts(self, table: Table, crew: Indices, time: Floats, pause: Mask) -> None:
        """Note the rows whose work may not pause, and is longer than its people ever stay."""
        crews, unbroken = self.found, ~pause & (crew > 0) & np.isfinite(time)
        too_long = np.zeros(len(crew), bool)
        for number in np.unique(crew[unbroken]):
            of_crew = unbroken & (crew == number)
            too_long |= of_crew & (time > self._longest(crews[number], np.unique(time[of_crew])))
        table.complain(
            too_long,
            "pause",
            lambda i: (
                f"the work takes {amount(time[i])} h without a pause, and no shift of "
                f"{self.in_words(crews[crew[i]])} is so long; let it pause, split it, or lengthen "
                f"a shift in {self._source}"
            ),
        )

    def _longest(self, crew: Crew, times: Sequence[float] | Floats) -> float:
        """Of some rising times, the longest for which a crew stays; by bisection from the top."""
        fits, too_long = -1, len(times)
        trial = too_long - 1
        while fits + 1 < too_long:
            if first_crew(self.staff, crew, times[trial]) is None:
                too_long = trial
            else:
                fits = trial
            trial = (fits + too_long) // 2
        return times[fits] if fits >= 0 else -1.0

    def check_room(self, table: Table, crew: Indices, room: Floats | float) -> None:
        """Note the rows whose crews are larger than their units have room for."""
        size = np.array(list(map(len, self.found)))[crew]
        most = np.broadcast_to(room, size.shape)
        table.complain(
            size > most,
            "trade",
            lambda i: (
                f"the work needs {size[i]} people at once, and people_on_unit is {most[i]:.0f}; "
                "raise that, or ask for fewer"
            ),
        )
