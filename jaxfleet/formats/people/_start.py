"""The workshop's clock, from its start and its time zone."""

import zoneinfo
from datetime import timedelta, timezone
from typing import Any

from jaxfleet._core import InputError, Mistake, quoted, suggestion
from jaxfleet.formats.people._moments import moment_of
from jaxfleet.staff import HOURS_A_DAY, Clock

_A_USUAL_BREAK = 28 * HOURS_A_DAY  # What is looked at, where no max_time says how long it is.


def clock_of(start: Any, zone_name: Any, shifts_until: float | None = 0) -> Clock:
    """The clock of a workshop that starts then, if that is known.

    ``shifts_until`` is the hour up to which shifts count by this clock, or ``None`` if unknown.

    Raises:
        InputError: If either setting is wrong, or an offset leaves summer time in doubt.
    """
    try:
        moment = None if start is None else moment_of(start)
    except ValueError as error:
        raise InputError(Mistake(str(error), "start")) from None
    zone = moment.tzinfo if moment else None
    if zone_name is not None:
        try:
            zone = zoneinfo.ZoneInfo(str(zone_name))
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            remedy = suggestion(str(zone_name), ["Europe/Berlin", *zoneinfo.available_timezones()])
            reason = f"{quoted(zone_name)} is not a time zone; {remedy}"
            raise InputError(Mistake(reason, "timezone")) from None
    if moment is None:
        return Clock()
    if isinstance(zone, timezone) and shifts_until != 0:
        then = moment + timedelta(hours=min(shifts_until or _A_USUAL_BREAK, 366 * HOURS_A_DAY))
        for place in map(zoneinfo.ZoneInfo, sorted(zoneinfo.available_timezones())):
            offsets = [time.astimezone(place).utcoffset() for time in (moment, then)]
            if offsets[0] == moment.utcoffset() != offsets[1]:
                reason = (
                    "in some places with this offset, the clocks soon change for summer time; "
                    "give the workshop's timezone too"
                )
                raise InputError(Mistake(reason, "start"))
    on_the_wall = moment.astimezone(zone) if moment.tzinfo else moment
    return Clock(on_the_wall.replace(tzinfo=None), zone)
