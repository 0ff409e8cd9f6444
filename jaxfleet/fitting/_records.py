"""Service records as checked arrays."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxfleet._core import Floats, InputError, Mistake

_MOST_PARTS = 10**12


class Records(NamedTuple):
    """One entry per record. ``group`` indexes ``names``, which is ``None`` without groups.

    ``working`` is the age at which a part was last seen working; its ``time``, where that is exact.
    """

    time: Floats
    failed: NDArray[np.bool_]
    entry: Floats
    parts: Floats
    group: NDArray[np.intp]
    working: Floats
    names: tuple[Hashable, ...] | None

    def where(self, chosen: NDArray) -> Records:
        """The records that a mask or a list of indices picks."""
        return Records._make([*(column[chosen] for column in self[:-1]), self.names])


def breaches(
    time: Floats, failed: NDArray, entry: Floats, count: Floats, working: Floats
) -> Iterator[tuple[str, NDArray[np.bool_], str]]:
    """Each rule for records: its column, the records that break it, and the remedy.

    A NaN breaks none of them, so that a cell that could not be read is reported once.
    """
    yield "time", time < 0, "is negative; give the age at failure, or the age last seen working"
    yield (
        "time",
        (time == 0) & (failed == 1),
        "cannot be the age of a failure; give an age above 0, or leave out a part that never ran",
    )
    yield "entry", entry < 0, "is negative; give the age when observation began, or 0"
    yield (
        "entry",
        (entry > time) & (time >= 0),
        "is after the record's time; both are ages of the part, counted from new",
    )
    yield (
        "entry",
        (entry == time) & (time > 0) & (failed == 1),
        "is also the age of the failure; a part must be seen working before it fails",
    )
    yield (
        "working",
        (failed == 1) & (entry >= 0) & (entry <= time) & ((working > time) | (working < entry)),
        "is after the failure or before the entry; give the age when last seen working",
    )
    yield (
        "count",
        (count < 0) | (count > _MOST_PARTS) | (np.floor(count) < count),
        f"is not a number of parts; give a whole number from 0 to {_MOST_PARTS:,}",
    )


def _column(name: str, values: ArrayLike, size: int | None = None) -> Floats:
    try:
        given: np.ma.MaskedArray = np.ma.asarray(values)
        if given.dtype.kind in "mMc":
            raise TypeError(given.dtype)
        column = np.ma.filled(given.astype(np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError(Mistake("must hold plain numbers, one for each record", name)) from None
    if size is None:
        if column.ndim != 1 or not column.size:
            remedy = "give a flat list with one age for each record, and several samples by group="
            raise InputError(Mistake(f"has shape {column.shape}; {remedy}", name))
        return column
    if column.shape not in ((), (size,)):
        remedy = f"give one value for each of the {size} times"
        raise InputError(Mistake(f"has shape {column.shape}; {remedy}", name))
    return np.broadcast_to(column, size)


def _groups(group: Iterable[Hashable], size: int) -> tuple[NDArray[np.intp], tuple[Hashable, ...]]:
    """Each record's group, and the groups' names as they first appear."""
    labels = group.tolist() if hasattr(group, "tolist") else group
    seen: dict[Hashable, int] = {}
    try:
        index = np.array([seen.setdefault(label, len(seen)) for label in labels], np.intp)
        # NaN differs from itself, and pandas' NA refuses to say.
        named = all(name is not None and name == name for name in seen)
        valid = named and len(index) == size and not isinstance(labels, str)
    except TypeError:
        valid = False
    if not valid:
        raise InputError(Mistake(f"must give a name for each of the {size} times", "group"))
    return index, tuple(seen)


def checked_records(
    time: ArrayLike,
    failed: ArrayLike,
    entry: ArrayLike | None,
    count: ArrayLike | None,
    group: Iterable[Hashable] | None,
    working: ArrayLike | None = None,
) -> Records:
    """The arguments of a fit as records.

    Raises:
        InputError: With the first record that breaks each rule.
    """
    ages = _column("time", time)
    size = len(ages)
    columns = {
        "time": ages,
        "failed": _column("failed", failed, size),
        "entry": _column("entry", 0 if entry is None else entry, size),
        "count": _column("count", 1 if count is None else count, size),
        "working": _column("working", np.nan if working is None else working, size),
    }
    rules = [
        (name, ~np.isfinite(columns[name]), "is not a finite number")
        for name in ("time", "entry", "count")
    ]
    remedy = "must be 1 for a failure, or 0 for a part still working"
    rules += [("failed", ~np.isin(columns["failed"], (0, 1)), remedy), *breaches(**columns)]
    mistakes = []
    for name, broken, message in rules:
        if (places := np.flatnonzero(broken)).size:
            more = f" (and {places.size - 1} more)" if places.size > 1 else ""
            value = columns[name][places[0]]
            mistakes.append(Mistake(f"{value:g} {message}{more}", f"{name}[{places[0]}]"))
    if mistakes:
        raise InputError(*mistakes)
    index, names = (np.zeros(size, np.intp), None) if group is None else _groups(group, size)
    fails = columns["failed"] == 1
    seen = np.where(fails & ~np.isnan(columns["working"]), columns["working"], ages)
    return Records(ages, fails, columns["entry"], columns["count"], index, seen, names)
