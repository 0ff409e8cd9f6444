"""What the rows of a log show of each unit's times, and its meter on any day."""

from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, Mask
from jaxfleet.fitting import Event
from jaxfleet.formats.logs._rows import Rows, highest_by, lowest_by

MANY_EVENTS = 20
"""With fewer, a log's own rate of events says little."""

_OWN_RATE = 0.25  # A unit's readings tell its rate of running if they span this share of the log.


class Moment(NamedTuple):
    """A time that the user gives: in the log's own unit, or as a date beside its meter."""

    value: float
    is_date: bool = False


class UnitTimes:
    """By unit, unless said otherwise.

    Attributes:
        first: Its lowest time, and ``last`` its highest.
        installed: Whether its first row installs all its parts.
        read_first: Whether that row is a reading of the whole unit, and ``read_last`` its last.
        ended: Whether its last row has a word for the end of observation.
        logged: By row, whether it is a failure or work, other than such an installation.
        days: The first and the last date of the whole log, if it has several.
    """

    def __init__(self, rows: Rows, whole_unit: Mask) -> None:
        self.rows, self.whole_unit, self.count = rows, whole_unit, len(rows.names["unit"])
        self.unit, self.is_event = rows.of["unit"], rows.event < Event.SEEN
        self.first, self.last = self.lowest(rows.time), self.highest(rows.time)
        at_first, at_last = (rows.time == ends[self.unit] for ends in (self.first, self.last))
        installs = at_first & whole_unit & (rows.event == Event.REPLACED)
        self.installed = self.any(installs) & ~self.any(at_first & (rows.event == Event.FAILED))
        self.logged = self.is_event & ~(installs & self.installed[self.unit])
        days = rows.days[(self.logged | ~self.is_event) & ~np.isnan(rows.days)]
        self.days = (days.min(), days.max()) if len(days) and np.ptp(days) > 0 else None
        self.read_first = self.any(at_first & whole_unit & (rows.event == Event.SEEN))
        self.read_last = self.any(at_last & whole_unit & ~self.is_event)
        self.ended = self.any(at_last & whole_unit & (rows.event == Event.ENDED))

    def any(self, chosen: Mask) -> Mask:
        """Whether it has any of some rows."""
        return np.bincount(self.unit, chosen, self.count) > 0

    def lowest(self, values: Floats, chosen: Mask | bool = True) -> Floats:
        """The lowest value among some of its rows."""
        return lowest_by(self.unit, np.where(chosen, values, np.inf), self.count)

    def highest(self, values: Floats, chosen: Mask | bool = True) -> Floats:
        """The highest value among some of its rows."""
        return highest_by(self.unit, np.where(chosen, values, -np.inf), self.count)

    def time_on(self, day: float) -> Floats:
        """Each unit's time on some day: the day itself, or its meter at its steady rate of running.

        A unit with no dated reading has NaN.
        """
        rows = self.rows
        if rows.dated:
            return np.full(self.count, day)
        dated = ~np.isnan(rows.date)
        span = self.highest(rows.date, dated) - self.lowest(rows.date, dated)
        telling = (span > 0) & (span >= _OWN_RATE * np.ptp(self.days or (0, 0)))
        with np.errstate(all="ignore"):
            rate = (self.highest(rows.time, dated) - self.lowest(rows.time, dated)) / span
            rate = np.where(telling, rate, np.median(rate[telling]) if telling.any() else 0)
            sides = rows.date <= day, rows.date >= day
            early, late = self.highest(rows.date, sides[0]), self.lowest(rows.date, sides[1])
            low, high = self.highest(rows.time, sides[0]), self.lowest(rows.time, sides[1])
            between = low + (high - low) * np.where(late > early, (day - early) / (late - early), 0)
            cases = [np.isfinite(late - early), np.isfinite(early), np.isfinite(late)]
            guesses = [between, low + rate * (day - early), high - rate * (late - day)]
        return np.select(cases, guesses, np.nan).clip(0)

    def day_of_start(self) -> float:
        """When a log with dates begins. Its first event comes a usual gap between events later."""
        (first, last), days = self.days or (0, 0), self.rows.days
        events = np.count_nonzero(self.logged)
        is_read = ((days == first) & ~self.is_event).any()
        return first - (0 if is_read or events < MANY_EVENTS else (last - first) / events)

    def at(self, moment: Moment | None, otherwise: float) -> Floats:
        """By unit, a time that the user gives."""
        if moment is None or not moment.is_date:
            return np.full(self.count, moment.value if moment else otherwise)
        return np.nan_to_num(
            self.time_on(moment.value), nan=otherwise, neginf=-np.inf, posinf=np.inf
        )
