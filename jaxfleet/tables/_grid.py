"""Rows of cells with no meaning yet, and how tables held in Python become them."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import chain
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias

import numpy as np

from jaxfleet._core import InputError, Mistake
from jaxfleet.tables._measures import clock_text

Cell: TypeAlias = str | int | float
Row: TypeAlias = tuple[int, Sequence[Cell]]

# A header is looked for among so many filled rows.
HEAD = 50
_LONG_FRAME = 2000  # rows


class Copy(str):
    """A text in a cell that is merged with the one to its left. It makes no second heading."""


class Duration(str):
    """A length of time from Python, as hours and minutes."""


@dataclass(frozen=True)
class Grid:
    """The rows of a table that are not empty, each with the number that the user knows it by.

    Attributes:
        source: The file, sheet or argument, for messages.
        rows: Row numbers and cells. An empty cell is ``""``. They can be gone through only once.
        form: Where they come from. ``records`` are dicts, each with keys of its own.
        separator: What stands between the cells of a text.
        columns: For a long data frame, the same cells as arrays, which are quicker to read.
    """

    source: str
    rows: Iterable[Row]
    form: Literal["text", "sheet", "frame", "records"]
    separator: str = ""
    columns: Sequence[np.ndarray] = ()


def as_cell(value: Any) -> Cell:
    """A value of Python, NumPy, a data frame or a workbook, as a text or a number."""
    if type(value) is str or type(value) is int:
        return value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, np.timedelta64 | np.datetime64) and np.isnat(value):
        return ""
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        return _duration(value)
    if not isinstance(value, float):
        if isinstance(value, Integral):
            return int(value)
        if getattr(value, "shape", None) == () and not isinstance(value, np.generic):
            return as_cell(value[()] if isinstance(value, np.ndarray) else value.item())
        if not isinstance(value, Real | Decimal):
            missing = value is None or type(value).__name__ in ("NAType", "NaTType")
            return "" if missing else str(value)
    return "" if math.isnan(value) else float(value)


def _duration(value: np.timedelta64 | datetime.timedelta) -> str:
    if isinstance(value, datetime.timedelta):
        return Duration(clock_text(value.total_seconds()))
    # Months and years have no fixed length, so they keep their own unit.
    if np.datetime_data(value.dtype)[0] in ("M", "Y", "generic"):
        return str(value)
    return Duration(clock_text(float(value / np.timedelta64(1, "s"))))


def as_text(cell: Cell) -> str:
    """A cell as a name. A workbook holds the name 12 as the number 12.0."""
    if isinstance(cell, str):
        return cell.strip().strip("\u200b\ufeff")
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_filled(cells: Sequence[Cell]) -> bool:
    """Whether a row holds anything."""
    return any(not isinstance(cell, str) or cell.strip() for cell in cells)


def is_remark(cells: Sequence[Cell]) -> bool:
    """Whether a row is a ruled line or a ``#`` remark, as a printed report has."""
    first = cells[0]
    if not isinstance(first, str) or not first.startswith(("#", "--", "==", "+-", "```")):
        return False
    rest = "".join(map(as_text, cells[1:]))
    return (first[0] in "#`" and not rest) or bool(re.fullmatch(r"[-=+ ]+", first + rest))


def _is_column(value: Any) -> bool:
    """Whether a value is a list or an array of cells, and not a single one."""
    return isinstance(value, Sized) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def python_grid(table: Any, source: str) -> Grid:
    """A data frame, a dict of columns or a list of dicts, with its data rows numbered from 1."""
    body: Iterable[Iterable[Any]]
    form: Literal["frame", "records"] = "frame"
    if hasattr(table, "itertuples"):
        if any(name is not None and name not in table.columns for name in table.index.names):
            table = table.reset_index(allow_duplicates=True)
        headings, body = list(table.columns), table.itertuples(index=False, name=None)
    elif hasattr(table, "iter_rows") and hasattr(table, "columns"):
        headings, body = list(table.columns), table.iter_rows()
    elif isinstance(table, Mapping):
        lengths = {len(column) if _is_column(column) else -1 for column in table.values()}
        if len(lengths) != 1 or -1 in lengths:
            raise InputError(Mistake("give every column as a list, all of one length", source))
        headings, body = list(table), zip(*table.values(), strict=True)
    else:
        records = list(table) if np.iterable(table) else [table]
        if not all(isinstance(record, Mapping) for record in records):
            reason = "give the name of a file, a data frame or a list of dicts, one for each row"
            raise InputError(Mistake(reason, source))
        headings, form = list(dict.fromkeys(chain.from_iterable(records))), "records"
        body = (map(record.get, headings) for record in records)
    rows = enumerate([as_cell(value) for value in row] for row in chain([headings], body))
    grid = Grid(source, (row for row in rows if is_filled(row[1])), form)
    if form == "records" or len(set(headings)) < len(headings) or not headings:
        return grid
    columns = [table[heading] for heading in headings]
    if len(columns[0]) < _LONG_FRAME:
        return grid
    # NumPy would make texts of all the cells of a list that has one.
    arrays = [np.asarray(c) if hasattr(c, "dtype") else np.fromiter(c, object) for c in columns]
    return replace(grid, columns=arrays)
