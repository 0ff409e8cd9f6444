"""Checks what a caller passes to ``schedule``."""

from collections.abc import Iterator
from math import inf
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import MOST_STATIONS, MOST_UNITS, InputError, Mistake
from jaxfleet.scheduling.stations._presets import Preset

_MOST_PLACES = 10**8  # Chains times units: every chain keeps its order between stretches.
_LONGEST = 1e300  # A million of these still add up to a finite number.


def checked_arguments(
    times: Any, bays: Any, seed: Any, steps: Any, time_limit: Any, chains: Any, preset: Any
) -> tuple[NDArray[np.float64], tuple[int, ...]]:
    """The times as a matrix, and the bays of each station."""
    matrix = _matrix(times)
    units, stations = matrix.shape
    counts = list(bays) if np.iterable(bays) and not isinstance(bays, str) else [bays] * stations
    mistakes = list(_time_mistakes(matrix))

    def need(met: bool, name: str, value: object, what: str) -> None:
        if not met:
            mistakes.append(Mistake(f"must be {what}, not {value!r}", name))

    whole = len(counts) == stations and all(_is_whole(count, 1) for count in counts)
    need(whole, "bays", bays, f"a whole number from 1, or one for each of the {stations} stations")
    mistakes += search_mistakes(seed, steps, time_limit)
    most = _MOST_PLACES // max(units, 100)
    few = chains is None or (_is_whole(chains, 1) and chains <= most)
    need(few, "chains", chains, f"a whole number from 1 to {most:,}")
    need(preset in get_args(Preset), "preset", preset, " or ".join(map(repr, get_args(Preset))))
    if mistakes:
        raise InputError(*mistakes)
    return matrix, tuple(map(int, counts))


def search_mistakes(seed: Any, steps: Any, time_limit: Any) -> list[Mistake]:
    """Those in the settings that every search for a schedule has."""
    timed = time_limit is None or (isinstance(time_limit, Real) and 0 < float(time_limit) < inf)
    checks = (
        (_is_whole(seed, 0), "seed", seed, "a whole number from 0"),
        (steps is None or _is_whole(steps, 1), "steps", steps, "a whole number from 1"),
        (timed, "time_limit", time_limit, "a number of seconds above 0"),
    )
    return [
        Mistake(f"must be {what}, not {value!r}", name)
        for met, name, value, what in checks
        if not met
    ]


def _is_whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _matrix(times: Any) -> NDArray[np.float64]:
    try:
        matrix = np.asarray(times)
        if matrix.dtype.kind not in "iufO":
            raise TypeError
        matrix = matrix.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        message = "must be numbers only, in one row for each unit, with all rows of the same length"
        raise InputError(Mistake(message, "times")) from None
    if matrix.ndim != 2 or not matrix.size:
        message = f"must have rows of units and columns of stations, not the shape {matrix.shape}"
        raise InputError(Mistake(message, "times"))
    if len(matrix) > MOST_UNITS or matrix.shape[1] > MOST_STATIONS:
        message = (
            f"has {len(matrix):,} units (rows) and {matrix.shape[1]:,} stations (columns); "
            f"the limits are {MOST_UNITS:,} units and {MOST_STATIONS} stations"
        )
        raise InputError(Mistake(message, "times"))
    return matrix


def _time_mistakes(matrix: NDArray[np.float64]) -> Iterator[Mistake]:
    wrong = np.argwhere(~((matrix >= 0) & (matrix <= _LONGEST)))
    for unit, station in wrong[:10]:
        message = (
            f"{matrix[unit, station]} is not a time; give one from 0, where 0 passes the station"
        )
        yield Mistake(message, f"times[{unit}, {station}]")
    if len(wrong) > 10:
        yield Mistake(f"{len(wrong) - 10:,} more are negative or not finite", "times")
