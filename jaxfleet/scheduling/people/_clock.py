"""Hours from a workshop's start, as dates and times on the wall clock."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from math import inf

from jaxfleet._core._figures import amount

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
HOURS_A_DAY = 24
_HOUR = timedelta(hours=1)
_FAR = 1e6  # Hours beyond these have no date.


@dataclass(frozen=True)
class Clock:
    """Every day has 24 hours, also when summer time begins or ends. ``start`` may be unknown."""

    start: datetime | None = None

    def hours(self, moment: datetime) -> float:
        """From the start to a moment."""
        assert self.start is not None
        return (moment - self.start) / _HOUR

    def moment(self, hours: float) -> datetime | None:
        """To the nearest minute, if the start is known."""
        if self.start is None or not abs(hours) < _FAR:
            return None
        exact = self.start + hours * _HOUR + timedelta(seconds=30)
        return exact.replace(second=0, microsecond=0)

    def in_words(self, hours: float) -> str:
        """Such as ``Mon 2027-01-04 06:00``, or else ``hour 12.5``."""
        if moment := self.moment(hours):
            return f"{WEEKDAYS[moment.weekday()]} {moment:%Y-%m-%d %H:%M}"
        return "never" if hours == inf else f"hour {amount(hours)}"
