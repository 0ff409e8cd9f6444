"""Which layout a file of times has: a published one, a row a unit, or a row an operation."""

import re
from dataclasses import replace
from itertools import chain, islice
from os import PathLike

from jaxfleet._core import MOST_COLUMNS
from jaxfleet.formats.times._by_operation import has_operations, read_operations
from jaxfleet.formats.times._by_unit import read_units
from jaxfleet.formats.times._flow_shop import chosen_instance, is_flow_shop, read_flow_shop
from jaxfleet.formats.times._times import Times, counted
from jaxfleet.tables import HEAD, Dialect, Grid, other_kind, read_contents, read_grid


def read_times(path: str | PathLike[str], dialect: Dialect, instance: str | None = None) -> Times:
    """The times in a file. ``instance`` chooses among several, by name or by number from 1."""
    data, source = contents = read_contents(path, dialect.encoding)
    text = "" if isinstance(data, bytes) or other_kind(data) else data
    if is_flow_shop(text):
        times = read_flow_shop(text, source, instance)
        return Times(times, counted(len(times)), counted(times.shape[1]))
    chosen_instance([""], instance, source)
    if text and not re.search(r"[,;|\t]|\A\s*(<|\"?sep=)", text):
        lines = enumerate(re.finditer(r".*\n|.+", text), 1)
        words = ((number, line[0].split(maxsplit=MOST_COLUMNS)) for number, line in lines)
        grid = Grid(source, (row for row in words if row[1]), "text", " ")
    else:
        grid = read_grid(contents, "times")
    rows = iter(grid.rows)
    head = list(islice(rows, HEAD))
    grid = replace(grid, rows=chain(head, rows))
    return (read_operations if has_operations(head, dialect) else read_units)(grid, dialect)
