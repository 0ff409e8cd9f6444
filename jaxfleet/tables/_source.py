"""From a path or a Python value to rows of cells: which reader, which separator, which sheet."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, islice
from os import PathLike
from typing import Any, NamedTuple, TypeAlias

from jaxfleet._core import InputError, Mistake, listed
from jaxfleet.tables._delimited import delimited_grid
from jaxfleet.tables._grid import HEAD, Grid, Row, python_grid
from jaxfleet.tables._html import html_grids, is_html
from jaxfleet.tables._text import decode, read_bytes
from jaxfleet.tables._workbook import Workbook, is_workbook

# A path, a data frame, a dict of columns, a list of dicts, Contents or a Grid.
Source: TypeAlias = Any

_NOT_TEXT = {b"%PDF-": "a PDF file", b"\x1f\x8b": "a compressed (gzip) file"}
_OTHER_KINDS = _NOT_TEXT | {
    rb"<\?xml.*<(\w+:)?Workbook": "an XML spreadsheet of Excel 2003",
    rb"MIME-Version:": "a web archive (MHTML)",
    rb'(\[\s*)?\{\s*"[^"\n]*"\s*:': "JSON",
}


class Contents(NamedTuple):
    """A file that has been read already; a pipe can be read only once."""

    data: str | bytes
    source: str


def read_contents(path: str | PathLike[str], encoding: str | None) -> Contents:
    """A file's text, or its bytes if it is a workbook or another kind that has no text."""
    data, source = read_bytes(path), str(path)
    is_binary = is_workbook(data) or data.startswith(tuple(_NOT_TEXT))
    return Contents(data if is_binary else decode(data, source, encoding), source)


def evenness(head: list[Row]) -> float:
    """How many rows have the commonest number of cells, above one."""
    return max(Counter(len(cells) for _, cells in head if len(cells) > 1).values(), default=0)


def read_grid(
    source: Source,
    name: str,
    *,
    fit: Callable[[list[Row]], float] | None = None,
    encoding: str | None = None,
) -> Grid:
    """The rows of a table that are not empty.

    Args:
        source: A path, or a table held in Python.
        name: What the table is. A workbook's sheet of this name is taken, if there is one.
        fit: Scores a table's first rows, to choose among separators and among sheets.
        encoding: The code page, for a text that is not Unicode.
    """
    if isinstance(source, Grid):
        return source
    if isinstance(source, str | PathLike):
        source = read_contents(source, encoding)
    if not isinstance(source, Contents):
        return python_grid(source, name)
    data, path = source
    if not data:
        raise InputError(Mistake(f"the file is empty; it should hold the {name} table", path))
    if kind := other_kind(data):
        raise InputError(Mistake(f"this is {kind}, not a table; save it as xlsx or CSV", path))
    if isinstance(data, bytes):
        book = Workbook(data, path)
        if sheet := book.find(name):
            return book.grid(sheet)
        return _best({sheet: book.grid(sheet) for sheet in book.sheets}, fit, name, path)
    if is_html(data):
        return _best(html_grids(data, path), fit, name, path)
    return delimited_grid(data, path, fit or evenness)


def other_kind(data: str | bytes) -> str | None:
    """What a file is, if it is a kind that is often given in place of a table."""
    start = (data[:2048].encode() if isinstance(data, str) else data[:2048]).lstrip()
    return next((kind for sign, kind in _OTHER_KINDS.items() if re.match(sign, start, re.S)), None)


def _best(
    grids: dict[str, Grid], fit: Callable[[list[Row]], float] | None, name: str, path: str
) -> Grid:
    """The one sheet whose first rows fit best."""
    best: dict[str, Grid] = {}
    best_score = -1.0
    for sheet in list(grids):
        grid = grids.pop(sheet)
        head = list(islice(grid.rows, HEAD))
        score = (fit(head) if fit else 1) if head else -2
        if score > best_score:
            best, best_score = {}, score
        if score == best_score:
            # Only a sole winner is read on, so a tie keeps no second sheet in memory.
            best[sheet] = replace(grid, rows=() if best else chain(head, grid.rows))
    if not best:
        raise InputError(Mistake(f"the workbook is empty; it should hold the {name} table", path))
    if len(best) > 1:
        reason = f"it is not clear which sheet to read, of {listed(best)}; name one {name!r}"
        raise InputError(Mistake(reason, path))
    return next(iter(best.values()))
