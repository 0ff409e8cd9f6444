"""The columns that say whom a job needs, in a table of jobs, of actions or of components."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import compress

import numpy as np

from jaxfleet._core import (
    MOST_PEOPLE,
    Floats,
    Indices,
    Mask,
    amount,
    listed,
    looked_up,
    name_key,
    quoted,
    suggestion,
    warn_about,
)
from jaxfleet.formats.people._moments import read_cells
from jaxfleet.formats.people._people import names_in
from jaxfleet.staff import Crew, Staff, first_crew, matched
from jaxfleet.tables import YES_OR_NO, Choice, Doubt, Number, Table, Text, is_several

AFTER = Text("after", default="", lookalikes=("predecessors", "depends on"), shared=True)
PAUSE = Choice(
    "pause",
    words=YES_OR_NO,
    default=1,
    lookalikes=("interruptible",),
    shared=True,
    opposite=r"no |non|un|contin|without|in one",
)
HEADCOUNT = Number("headcount", default=0, whole=True, most=MOST_PEOPLE, shared=True)
NOBODY = ("nobody", "none")
"""What is written under ``trade`` for work that needs no person."""
SAY_NOBODY = f"write {NOBODY[0]} if the work needs no person"
CREW_DOUBTS = (
    Doubt(
        "how many people the work needs",
        r"\b(crew|gang|team size|people|persons|men|workers|staff"
        r"|technicians|mechanics|labou?r qty)\b|manpower|head count",
        is_several,
        "headcount",
    ),
    Doubt(
        "who does the work",
        r"\b(crew|team|craft|skill|resource|discipline|role|work cent(er|re))s?\b",
        column="trade",
    ),
)
_COUNTED = (
    re.compile(r"(?P<name>.+?)\s*[\[(](?P<count>[\d.,]+)\s*(?P<percent>%)?[\])]"),
    re.compile(r"(?P<count>\d+)\s*[x\u00d7*]?\s+(?P<name>.+)"),
    re.compile(r"(?P<name>.+?)\s+[x\u00d7*]\s*(?P<count>\d+)"),
)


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
        sizes = np.nan_to_num(table.numbers.get("headcount", np.zeros(len(table)))).astype(int)

        @cache
        def number(text: str, size: int) -> int:
            return self._numbers.setdefault(self._crew(text, size), len(self._numbers))

        crews = read_cells(
            table, "trade", lambda i, text: number(text, sizes[i]), self.staff.trades
        )
        return np.array([crew or 0 for crew in crews], np.int64)

    def _people(self, text: str) -> list[int]:
        """The trade of each person in an entry such as ``Fitter`` or ``Fitter[200%]``."""
        trades, name, count = self.staff.trades, text, 1.0
        if (trade := looked_up([text], trades)[0]) < 0 and name_key(text) in NOBODY:
            return []
        if trade < 0 and (found := next(filter(None, (f.fullmatch(text) for f in _COUNTED)), None)):
            name, count = found["name"], float(found["count"].replace(",", "."))
            count /= 100 if found.groupdict().get("percent") else 1
            trade = max(looked_up([name, name.removesuffix("s")], trades))
        if trade < 0:
            raise ValueError(
                f"nobody has the trade {quoted(name)}; give it to someone in {self._source}, "
                f"or {suggestion(name, trades)}"
            )
        if not (count.is_integer() and 0 < count <= MOST_PEOPLE):
            raise ValueError(
                f"{quoted(text)} is not a whole number of people; a job takes all their time"
            )
        return [trade] * int(count)

    def _crew(self, text: str, size: int) -> Crew:
        """``size`` is the row's headcount, or 0."""
        staff = self.staff
        crew = tuple(trade for one in names_in(text, staff.trades) for trade in self._people(one))
        crew *= size if size and len(crew) == 1 else 1
        if size and len(crew) != size:
            raise ValueError(f"it names {len(crew)} people, and the headcount is {size}; name each")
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

    def check_trades(self, people: Table) -> None:
        """Note a cell of the people table that joins trades wrongly, and name who gets no work."""
        staff, asked = self.staff, list({trade for crew in self._numbers for trade in crew})
        needed = {name_key(staff.trades[trade]) for trade in asked}

        def joins(text: str) -> bool:
            """Whether a trade that work needs stands only within the name of another."""
            own = set(map(name_key, names_in(text)))
            parts = {name_key(p) for name in own - needed for p in re.split(r"[,/&+]| and ", name)}
            return bool(parts & needed - own)

        wrong = people.cells.each(people.places["trade"], joins)
        people.complain_of_cells(wrong, "trade", "may be several trades; put ; between them")
        if idle := np.flatnonzero(~staff.able[:, asked].any(1)).tolist():
            trades = compress(staff.trades, staff.able[idle].sum(0))
            names = listed(staff.names[person] for person in idle)
            reason = f"no work needs {listed(map(quoted, trades))}, so there is none for {names}."
            warn_about(self._source, reason)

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
