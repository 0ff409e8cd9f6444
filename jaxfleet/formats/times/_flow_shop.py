"""The layouts in which flow-shop instances are published: Taillard's, OR-Library's and VRF's.

An instance is a line that begins with the numbers of units and stations, and then the times: a row
for each station, or a row of station-time pairs for each unit. Where a file holds several, a line
of words comes before each.
"""

import math
import re
from collections.abc import Iterator
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import MOST_STATIONS, MOST_UNITS, InputError, Mistake, listed, quoted

_OPENING = re.compile(
    r"^[^\S\n]*(?:number of jobs, ?number of.*|instance[^\S\n]+(\S+)[^\S\n]*)$", re.I | re.M
)
_SIZES = re.compile(r"^[^\S\n]*(\d{1,9})[^\S\n]+(\d{1,9})((?:[^\S\n]+\d+){0,3})[^\S\n]*$", re.M)
_ORNAMENT = re.compile(r"\s*(?:#|\+\+|--|==|processing times\b|$)", re.I)
# Taillard's instances are known by their numbers through all his files, ten of each size.
_TAILLARD = [(units, stations) for units in (20, 50, 100) for stations in (5, 10, 20)]
_TAILLARD += [(200, 10), (200, 20), (500, 20)]


class _Line(NamedTuple):
    number: int
    words: list[str]


def is_flow_shop(text: str) -> bool:
    """Whether a text is in one of these layouts, whole or not, and not a plain table."""
    if (opening := _OPENING.search(text)) and _SIZES.search(text, opening.end()):
        return True
    head = list(islice(_lines(text, 0, len(text)), 20))
    # A line of description may come first.
    for line, after in zip(head[:2], [*head[1:3], None], strict=False):
        if sizes := _SIZES.fullmatch(" ".join(line.words)):
            units, stations = int(sizes[1]), int(sizes[2])
            if all(len(other.words) == len(line.words) for other in head):
                # Rows of one width are a plain table, unless the first counts just the others.
                return not sizes[3] and "\t" not in text and (units, stations) == (2, len(head) - 1)
            if line is head[0] or (after and len(after.words) in (units, 2 * stations)):
                return after is None or len(after.words) != len(line.words) or not sizes[3]
    return bool(opening and not opening[1])


def read_flow_shop(text: str, source: str, instance: str | None) -> NDArray[np.float64]:
    """``times[unit, station]`` of the instance with the given name, or number from 1."""
    openings = list(_OPENING.finditer(text))
    starts = [opening.end() for opening in openings] or [0]
    ends = [opening.start() for opening in openings[1:]] + [len(text)]
    names = [opening[1] or "" for opening in openings] or [""]
    if len(names) == 10 and not any(names) and (sizes := _SIZES.search(text)):
        size = int(sizes[1]), int(sizes[2])
        if size in _TAILLARD:
            names = [f"ta{10 * _TAILLARD.index(size) + i:03}" for i in range(1, 11)]
    chosen = chosen_instance(names, instance, source)
    return _instance(text, starts[chosen], ends[chosen], source)


def chosen_instance(names: list[str], instance: str | None, source: str) -> int:
    """The index of the instance that is asked for, among those of a file."""
    if instance is None and len(names) == 1:
        return 0
    wanted = (instance or "").strip().casefold()
    known = [name.casefold() for name in names]
    if wanted and wanted in known:
        return known.index(wanted)
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    if len(names) == 1:
        remedy = "it holds only one, so leave out --instance"
    else:
        remedy = f"choose one with --instance, by a number from 1 to {len(names):,}"
        remedy += f" or by name: {listed(names, 40)}" if all(names) else ""
    what = f"{len(names):,} instances" if instance is None else f"no instance {quoted(instance)}"
    raise InputError(Mistake(f"the file holds {what}; {remedy}", source))


def _lines(text: str, start: int, end: int) -> Iterator[_Line]:
    """The lines between two offsets that hold more than ornament."""
    number = text.count("\n", 0, start) + 1
    for line in re.compile(r".+").finditer(text, start, end):
        number, start = number + text.count("\n", start, line.start()), line.start()
        if not _ORNAMENT.match(line[0]):
            yield _Line(number, line[0].split(maxsplit=2 * MOST_UNITS * MOST_STATIONS))


def _instance(text: str, start: int, end: int, source: str) -> NDArray[np.float64]:
    sizes = _SIZES.search(text, start, end)
    row = text.count("\n", 0, sizes.start() if sizes else start) + 1
    if not sizes:
        reason = "the numbers of units and stations should follow; the file may be cut short"
        raise InputError(Mistake(reason, source, row))
    units, stations = int(sizes[1]), int(sizes[2])
    size = f"{units:,} units and {stations:,} stations"
    if not (0 < units <= MOST_UNITS and 0 < stations <= MOST_STATIONS):
        limits = f"1 to {MOST_UNITS:,} units and 1 to {MOST_STATIONS} stations"
        raise InputError(
            Mistake(f"the line announces {size}; the limits are {limits}", source, row)
        )

    lines, count = [], 0
    for line in _lines(text, sizes.end(), end):
        lines.append(line)
        if (count := count + len(line.words)) > 2 * units * stations:
            break
    numbers = _numbers(lines, source)
    labels = numbers[: 2 * stations : 2].tolist()
    counted = labels in (list(range(stations)), list(range(1, stations + 1)))
    paired = count == 2 * units * stations and len(lines[0].words) % (2 * stations) == 0
    paired |= counted and stations > 1 and (count > units * stations or _all_pairs(lines, stations))
    width = 2 * stations if paired else units
    needed = units * stations * (1 + paired)
    if count != needed:
        what = "numbers in station-time pairs" if paired else "times"
        reason = f"row {row} announces {size}, which take {needed:,} {what}, but "
        reason += (
            f"only {count:,} follow; the file is cut short, or those two numbers are wrong"
            if count < needed
            else "more follow; mend those two numbers, or remove what is too much"
        )
        odd = next(
            (line for line in lines if len(line.words) != width), lines[-1] if lines else None
        )
        raise InputError(Mistake(reason, source, odd.number if odd else row))
    if paired:
        return _from_pairs(numbers.reshape(units, stations, 2), lines, source)

    # A long row may be wrapped, but the lines must show where each row ends.
    breaks = set(accumulate(len(line.words) for line in lines))
    if breaks.issuperset(range(units, count, units)):
        return numbers.reshape(stations, units).T
    if all(len(line.words) == stations for line in lines):
        return numbers.reshape(units, stations)
    reason = (
        f"it is ambiguous whether the times go by station or by unit: row {row} announces {size}, "
        f"and the rows have neither length; write {stations} rows of {units:,} times"
    )
    raise InputError(Mistake(reason, source, lines[0].number))


def _all_pairs(lines: list[_Line], stations: int) -> bool:
    """Whether the rows, of which the last may be cut short, all name the same stations."""
    first = lines[0].words
    alike = all(line.words[::2] == first[::2] for line in lines[:-1])
    return len(first) == 2 * stations and alike and lines[-1].words[0] == first[0]


def _numbers(lines: list[_Line], source: str) -> NDArray[np.float64]:
    numbers: list[float] = []
    mistakes: list[Mistake] = []
    for line in lines:
        for place, word in enumerate(line.words, 1):
            plain = re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", word)
            numbers.append(float(word) if plain else math.inf)
            if numbers[-1] == math.inf and len(mistakes) < 20:
                reason = f"{quoted(word)} is not a time; write a number from 0, such as 12 or 12.5"
                mistakes.append(Mistake(reason, source, line.number, str(place)))
    if mistakes:
        raise InputError(*mistakes)
    return np.array(numbers)


def _from_pairs(pairs: NDArray, lines: list[_Line], source: str) -> NDArray[np.float64]:
    route = np.arange(pairs.shape[1]) + (pairs[0, 0, 0] == 1)
    if len(astray := np.flatnonzero((pairs[..., 0] != route).any(1))):
        ends = list(accumulate(len(line.words) for line in lines))
        line = lines[np.searchsorted(ends, astray[0] * pairs[0].size, side="right")]
        reason = (
            f"with twice as many numbers as times, the rows are read as station-time pairs, but "
            f"this one does not list the stations from {route[0]} to {route[-1]} in order; "
            "all units must take the same route, so a job shop cannot be scheduled"
        )
        raise InputError(Mistake(reason, source, line.number))
    return pairs[..., 1]
