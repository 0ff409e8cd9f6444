"""The rows of all the tables of a log, as one."""

import logging
import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from jaxfleet._core._arrays import Indices, Mask
from jaxfleet._core._names import listed, name_key, numbered, quoted
from jaxfleet.formats.logs._places import WHOLE_UNIT, unit_key
from jaxfleet.formats.logs._table import NAMES, LogTable

_SPARSE = 4  # Up to this many possible keys for each row, counting them is faster than sorting.


def numbered_in_order(texts: Sequence[str]) -> tuple[Indices, tuple[str, ...]]:
    """As ``numbered``, but by name, with 9 before 10, since a log's rows come in any order."""

    def key(number: int) -> list[tuple[int, str]]:
        pieces = re.split(r"([0-9]+)", name_key(names[number]))
        return [(len(piece) * (i % 2), piece) for i, piece in enumerate(pieces)]

    numbers, names = numbered(texts)
    order = sorted(range(len(names)), key=key)
    return np.append(np.argsort(order), -1)[numbers], tuple(names[number] for number in order)


class Rows:
    """The rows of all tables, with names as numbers; -1 for an empty one."""

    def __init__(self, tables: Sequence[LogTable]) -> None:
        self._tables = [one.table for one in tables]
        self._starts = np.cumsum([0, *map(len, self._tables)])
        self.time, self.date, event = (
            np.concatenate([one[i] for one in tables]) for i in (1, 2, 3)
        )
        self.event = event.astype(np.int64)
        position = np.concatenate([table.numbers["position"] for table in self._tables])
        self.position = np.nan_to_num(position).astype(np.int64)
        self.names: dict[str, tuple[str, ...]] = {}
        self.of: dict[str, Indices] = {}
        for column in NAMES:
            self.of[column], self.names[column] = self._numbered(column)
        self._join_units()
        if not self.names["subsystem"]:
            # A log may name its components alone.
            self.of["subsystem"], self.names["subsystem"] = (
                self.of["component"],
                self.names["component"],
            )
            self.of["component"], self.names["component"] = np.full(len(event), -1), ()
        if not self.names["subsystem"]:
            self.of["subsystem"], self.names["subsystem"] = (
                np.zeros(len(event), np.int64),
                (WHOLE_UNIT,),
            )

    def _numbered(self, column: str) -> tuple[Indices, tuple[str, ...]]:
        """Each distinct cell is looked at once."""
        texts, which = [""], []
        for table in self._tables:
            if (place := table.places.get(column)) is None:
                which.append(np.zeros(len(table), np.int64))
                continue
            codes = table.cells.codes[place]
            row_of = np.zeros(len(table.cells.distinct[place]), np.int64)
            row_of[codes] = np.arange(len(codes))
            which.append(len(texts) + codes)
            texts += [table.texts[column][row] for row in row_of]
        numbers, names = numbered_in_order(texts)
        return numbers[np.concatenate(which)], names

    def _join_units(self) -> None:
        """A spreadsheet may have turned 007 into 7 in one of the tables."""
        names = self.names["unit"]
        longest = {unit_key(name): name for name in sorted(names, key=len)}
        if len(longest) < len(names):
            own = [longest[unit_key(name)] for name in names]
            pairs = (f"{a} and {b}" for a, b in zip(names, own, strict=True) if a != b)
            logging.getLogger("jaxfleet").warning("Taken as one unit: %s.", listed(pairs, 5))
            numbers, self.names["unit"] = numbered_in_order(own)
            self.of["unit"] = numbers[self.of["unit"]]

    def name(self, column: str, number: int) -> str:
        """Empty for -1."""
        return self.names[column][number] if number >= 0 else ""

    def where(self, row: int) -> str:
        """A row in the words of a message."""
        table = int(np.searchsorted(self._starts, row, "right")) - 1
        own = self._tables[table]
        return f"row {own.rows[row - self._starts[table]]}" + f" of {own.source}" * (
            len(self._tables) > 1
        )

    def complain(self, rows: Indices | Mask, column: str, message: Callable[[int], str]) -> None:
        """Note a mistake in some rows, each in its own table."""
        numbers = np.flatnonzero(rows) if rows.dtype == bool else np.unique(rows).astype(np.int64)

        def worded(start: int, row: int) -> str:
            return message(start + row)

        for table, start in zip(self._tables, self._starts.tolist(), strict=False):
            own = numbers[(numbers >= start) & (numbers < start + len(table))] - start
            table.complain(own, column, partial(worded, start))

    def agreed(self, column: str, owner: Indices, what: str) -> Indices:
        """For each owner, the name that its rows give in a column, which must be one."""
        values, first = self.of[column], np.full(owner.max() + 1, -1)
        given = np.flatnonzero((values >= 0) & (owner >= 0))
        first[owner[given[::-1]]] = given[::-1]
        self.complain(
            given[values[given] != values[first[owner[given]]]],
            column,
            lambda i: (
                f"{self.where(first[owner[i]])} gives the same {what} the {column} "
                f"{quoted(self.names[column][values[first[owner[i]]]])}; give it one"
            ),
        )
        return np.where(first >= 0, values[first], -1)


def combined(*columns: Indices) -> Indices:
    """A number for each distinct row of some columns, in their order."""
    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        key = key * (column.max(initial=0) + 2) + column + 1
        if key.max(initial=0) < _SPARSE * len(key):
            key = np.cumsum(np.bincount(key) > 0)[key] - 1
        else:
            key = np.unique(key, return_inverse=True)[1]
    return key
