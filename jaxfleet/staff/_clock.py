"""Hours from a workshop's start, as dates and times on the wall clock."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from math import inf

from jaxfleet._core import amount

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
HOURS_A_DAY = 24
_HOUR = timedelta(hours=1)
_FAR = 1e6  # Hours beyond these have no date.


@dataclass(frozen=True)
class Clock:
    """Hours are those that pass. *Wall hours* are how far the clock's hands have moved meanwhile.

    The two differ once summer time has begun or ended in the ``zone``. ``start`` is on the wall
    clock, and either may be unknown.
    """

    start: datetime | None = None
    zone: tzinfo | None = None

    def hours(self, moment: datetime) -> float:
        """From the start to a moment, which is on the wall clock unless it has a zone."""
        assert self.start is not None
        if self.zone is None:
            return (moment - self.start) / _HOUR
        moment = moment if moment.tzinfo else moment.replace(tzinfo=self.zone)
        return (moment.astimezone(UTC) - self.start.replace(tzinfo=self.zone)) / _HOUR

    def midnight(self, day: date) -> float:
        """The wall hours to the beginning of a day."""
        assert self.start is not None
        return (datetime.combine(day, time()) - self.start) / _HOUR

    def elapsed(self, wall: float) -> float:
        """The hours that pass in so many wall hours."""
        if self.start is None or self.zone is None or not abs(wall) < _FAR:
            return wall
        return wall - self._put_forward(self.start + wall * _HOUR)

    def wall(self, hours: float) -> float:
        """The wall hours in so many hours."""
        if self.start is None or self.zone is None or not abs(hours) < _FAR:
            return hours
        then = self.start.replace(tzinfo=self.zone).astimezone(UTC) + hours * _HOUR
        return hours + self._put_forward(then.astimezone(self.zone))

    def _put_forward(self, moment: datetime) -> float:
        """By how many hours the clocks have been put forward since the start."""
        assert self.start is not None
        then, first = (t.replace(tzinfo=self.zone).utcoffset() for t in (moment, self.start))
        return (then - first) / _HOUR  # type: ignore[operator]

    def changes(self, until: float) -> list[tuple[float, float]]:
        """Each hour up to a time at which the clocks change, and how far they are ahead then."""
        if self.start is None or self.zone is None:
            return []
        # They change on the hour or the half hour.
        first = self.midnight(self.start.date()) % 0.5
        times = [first + step / 2 for step in range(int(2 * min(until, 366 * HOURS_A_DAY)) + 1)]
        ahead = [round(self.wall(hours) - hours, 6) for hours in times]
        return [
            (t, now) for t, now, was in zip(times, ahead, [0, *ahead], strict=False) if now != was
        ]

    def moment(self, hours: float) -> datetime | None:
        """On the wall clock, to the nearest minute, if the start is known."""
        if self.start is None or not abs(hours) < _FAR:
            return None
        exact = self.start + self.wall(hours) * _HOUR + timedelta(seconds=30)
        return exact.replace(second=0, microsecond=0)

    def in_words(self, hours: float) -> str:
        """Such as ``Mon 2027-01-04 06:00``, or else ``hour 12.5``."""
        if moment := self.moment(hours):
            return f"{WEEKDAYS[moment.weekday()]} {moment:%Y-%m-%d %H:%M}"
        return "never" if hours == inf else f"hour {amount(hours)}"
