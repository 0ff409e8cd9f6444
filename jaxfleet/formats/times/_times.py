"""What a file of times holds, whatever its layout."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxfleet._core import Floats

COLUMN_NAMES = ("unit", "station", "time", "step")


class Times(NamedTuple):
    """``times[unit, station]``, the names of both, and what the user should know of the reading."""

    times: Floats
    units: Sequence[str]
    stations: Sequence[str]
    notes: Sequence[str] = ()


def counted(count: int) -> list[str]:
    """Names for units or stations that have none."""
    return [str(number) for number in range(1, count + 1)]
