"""Text with commas, semicolons, tabs, bars or a separator that it names between its cells."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from jaxfleet._core import LONGEST_LINE, MOST_COLUMNS, MOST_EMPTY_ROWS, InputError, Mistake
from jaxfleet.tables._grid import HEAD, Grid, Row

# Earlier ones win ties: a comma is the likeliest to be there for another reason.
_SEPARATORS = "\t;|,"
# Excel's way to name the separator, on the first line.
_DECLARED = re.compile(r'("?)sep=(\\t|[^"\n])\1[ ,;]*(?=\n)', re.I)
_OPEN_QUOTE = 'a quotation mark (") opens here and is not closed; remove it, or close it'


def delimited_grid(text: str, source: str, fit: Callable[[list[Row]], float]) -> Grid:
    """The cells of a text, split by the separator with which its first rows ``fit`` best."""

    def fit_with(separator: str) -> float:
        head: list[Row] = []
        # The wrong separator trips over quotes; the right one reports them when all is read.
        with suppress(InputError):
            head.extend(islice(_rows(text, separator, source), HEAD))
        return fit(head)

    if declared := _DECLARED.match(text):
        # The line is left empty, so that the rows keep their numbers.
        text, separator = text[declared.end() :], declared[2].replace("\\t", "\t")
    else:
        start = text[:LONGEST_LINE]
        separator = max([s for s in _SEPARATORS if s in start] or ",", key=fit_with)
    return Grid(source, _rows(text, separator, source), "text", separator)


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    record: list[str] = []
    number = empty = 0

    def lines() -> Iterator[str]:
        length = 0
        for line in re.finditer(r".*\n|.+", text):
            length = line.end() - line.start() + (length if record else 0)
            if length > LONGEST_LINE:
                reason = f"the row is over the limit of {LONGEST_LINE:,} characters"
                raise InputError(Mistake(_OPEN_QUOTE if record else reason, source, number + 1))
            record.append(line[0])
            yield line[0]

    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(record) > 1:
                # Leniency forgives a space after a quote, but must not let one swallow rows.
                list(csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True))
            record.clear()
            number += 1
            if len(cells) > MOST_COLUMNS:
                reason = f"the row is over the limit of {MOST_COLUMNS:,} columns; delete some"
                raise InputError(Mistake(reason, source, number))
            if "".join(cells).strip():
                yield number, cells
            elif (empty := empty + 1) > MOST_EMPTY_ROWS:
                reason = f"the empty rows are over the limit of {MOST_EMPTY_ROWS:,}; delete them"
                raise InputError(Mistake(reason, source))
    except csv.Error as error:
        reason = _OPEN_QUOTE if len(record) > 1 else f"the row cannot be read: {error}"
        raise InputError(Mistake(reason, source, number + 1)) from None
