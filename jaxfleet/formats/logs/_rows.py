"""The rows of all the tables of a log, as one."""

import logging
import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from jaxfleet._core import Floats, Indices, InputError, Mask, listed, name_key, numbered, quoted
from jaxfleet.fitting import Event
from jaxfleet.formats.logs._places import unit_key, without_decimals
from jaxfleet.formats.logs._table import NAMES, LogTable

_MOST_NAMED = 5
_FOR_THE_UNIT = {"all", "unit", "whole unit", "vehicle", "machine", "asset", "odometer", "meter"}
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
    """The rows of all tables, with names as numbers; -1 for an empty one.

    Attributes:
        position: 0 where none is given. Likewise ``count``.
        table: Which of the tables each row is from.
    """

    def __init__(self, tables: Sequence[LogTable]) -> None:
        self._tables, self.dated = [one.table for one in tables], tables[0].dated
        self.by_flags = self._tables[0].dialect.place == "flags"
        self.dates_are_guessed = any(one.dates_are_guessed for one in tables)
        self._starts = np.cumsum([0, *map(len, self._tables)])
        self._origin = np.arange(self._starts[-1])
        self.table = np.arange(len(tables)).repeat(np.diff(self._starts))
        self.time, self.date, event = (
            np.concatenate([one[i] for one in tables]) for i in (1, 2, 3)
        )
        self.event = event.astype(np.int64)
        self.position, self.count = (
            np.nan_to_num(np.concatenate([table.numbers[name] for table in self._tables])).astype(
                np.int64
            )
            for name in ("position", "count")
        )
        self.names: dict[str, tuple[str, ...]] = {}
        self.of: dict[str, Indices] = {}
        for column in (*NAMES, "event"):
            self.of[column], self.names[column] = self._numbered(column)
        self._join_units()
        self._drop_words_for_the_unit()
        if not self.names["subsystem"]:
            # A log may name its components alone.
            self.of["subsystem"], self.names["subsystem"] = (
                self.of["component"],
                self.names["component"],
            )
            self.of["component"], self.names["component"] = np.full(len(event), -1), ()

    def __len__(self) -> int:
        return len(self.time)

    @property
    def whole_unit(self) -> Mask:
        """Which rows name no subsystem."""
        return self.of["subsystem"] < 0

    @property
    def days(self) -> Floats:
        """Each row's date, whether that is its time or stands beside a meter; NaN for none."""
        return self.time if self.dated else self.date

    def take(self, chosen: Indices) -> None:
        """Keep these rows, in this order, and some of them more than once."""
        for name in ("_origin", "table", "time", "date", "event", "position", "count"):
            setattr(self, name, getattr(self, name)[chosen])
        self.of = {column: numbers[chosen] for column, numbers in self.of.items()}

    def heading(self, column: str) -> str:
        """The user's own for one of our columns, from the first table that has it."""
        return next((t.headings[column] for t in self._tables if column in t.headings), column)

    def flag(self, on_command_line: str, in_python: str) -> str:
        """A setting, as this user gives it."""
        return on_command_line if self.by_flags else in_python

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
            read = table.texts.get(column)
            texts += [
                table.cells.text(place, row) if read is None else read[row]
                for row in row_of.tolist()
            ]
        numbers, names = numbered_in_order(texts)
        return numbers[np.concatenate(which)], names

    def _join_units(self) -> None:
        """A spreadsheet may have turned 007 into 7 in one of the tables, or 7 into 7.0."""
        names = list(map(without_decimals, self.names["unit"]))
        longest = {unit_key(name): name for name in sorted(names, key=len)}
        if len(longest) < len(names):
            full_names = [longest[unit_key(name)] for name in names]
            if pairs := [f"{a} and {b}" for a, b in zip(names, full_names, strict=True) if a != b]:
                logging.getLogger("jaxfleet").warning("Taken as one unit: %s.", listed(pairs, 5))
            numbers, self.names["unit"] = numbered_in_order(full_names)
            self.of["unit"] = numbers[self.of["unit"]]

    def _drop_words_for_the_unit(self) -> None:
        """A subsystem such as "Vehicle" is none, unless it fails."""
        subsystem, names = self.of["subsystem"], self.names["subsystem"]
        failing = set(np.unique(subsystem[self.event == Event.FAILED]).tolist())
        kept = [
            n if i in failing or name_key(n) not in _FOR_THE_UNIT else ""
            for i, n in enumerate(names)
        ]
        if not all(kept):
            numbers, self.names["subsystem"] = numbered_in_order([*kept, ""])
            self.of["subsystem"] = numbers[subsystem]

    def firsts(self, column: str) -> Indices:
        """By name in a column, its first row; -1 if it has none."""
        first = np.full(len(self.names[column]) + 1, -1)
        first[self.of[column][::-1]] = np.arange(len(self))[::-1]
        return first[:-1]

    def name(self, column: str, number: int) -> str:
        """Empty for -1."""
        return self.names[column][number] if number >= 0 else ""

    def where(self, row: int) -> str:
        """A row in the words of a message."""
        table = self._tables[self.table[row]]
        place = self._origin[row] - self._starts[self.table[row]]
        return f"row {table.rows[place]}" + f" of {table.source}" * (len(self._tables) > 1)

    def listed(self, rows: Indices) -> str:
        """The first few of some rows, for a warning."""
        rest = f" and {len(rows) - _MOST_NAMED:,} more" * (len(rows) > _MOST_NAMED)
        return ", ".join(map(self.where, np.sort(rows)[:_MOST_NAMED].tolist())) + rest

    def complain(self, rows: Indices | Mask, column: str, message: Callable[[int], str]) -> None:
        """Note a mistake in some rows, each in its own table."""
        numbers = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.int64)
        origins, firsts = np.unique(self._origin[numbers], return_index=True)

        def worded(start: int, place: int) -> str:
            return message(int(numbers[firsts[np.searchsorted(origins, start + place)]]))

        for table, start in zip(self._tables, self._starts.tolist(), strict=False):
            table_rows = origins[(origins >= start) & (origins < start + len(table))] - start
            known = (
                column if column in table.places else {"date": "time", "time": "date"}.get(column)
            )
            table.complain(table_rows, known or column, partial(worded, start))

    def raise_mistakes(self) -> None:
        """Raise ``InputError`` with those of all the tables, if there is any."""
        if mistakes := [mistake for table in self._tables for mistake in table.sorted_mistakes()]:
            raise InputError(*mistakes)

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


def highest_by(owner: Indices, values: np.ndarray, count: int, none: float = -np.inf) -> np.ndarray:
    """For each of so many owners, the highest of its values, or ``none``."""
    highest = np.full(count, none)
    np.maximum.at(highest, owner, values)
    return highest


def lowest_by(owner: Indices, values: np.ndarray, count: int) -> Floats:
    """For each of so many owners, the lowest of its values, or infinity."""
    return -highest_by(owner, -values, count)


def repeated(counts: Indices) -> tuple[Indices, Indices]:
    """Each index so many times, and which of its times each entry is, from 0."""
    index = np.arange(len(counts)).repeat(counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
