"""The resources table, and the names by which the other tables draw on it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from jaxfleet._core._arrays import Floats, Indices
from jaxfleet._core._names import looked_up, numbered, quoted, suggestion
from jaxfleet._core._sizes import LARGEST_AMOUNT, MOST_RESOURCES
from jaxfleet.formats.problem._unit_types import first_rows
from jaxfleet.tables._columns import Number, Text
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._reader import read_table
from jaxfleet.tables._source import Source
from jaxfleet.tables._table import Table

RESOURCE_COLUMNS = (
    Text("resource", lookalikes=("name", "item", "part")),
    Number(
        "available",
        timed=True,
        most=LARGEST_AMOUNT,
        mixed=True,
        lookalikes=("stock", "in stock", "on hand", "quantity", "amount", "capacity"),
    ),
    Number(
        "delivered",
        default=math.nan,
        timed=True,
        most=LARGEST_AMOUNT,
        mixed=True,
        lookalikes=("delivery", "deliveries"),
    ),
)


def read_resources(source: Source, dialect: Dialect) -> Table:
    """The resources table. In Python and in TOML it may be a mapping from names to amounts."""
    if isinstance(source, Mapping) and not any(map(np.ndim, source.values())):
        source = {"resource": list(source), "available": list(source.values())}
        dialect = Dialect()
    limit = MOST_RESOURCES, "resources"
    table = read_table(
        source, RESOURCE_COLUMNS, "resources", dialect=dialect, most_rows=limit, may_be_empty=True
    )
    number = np.array(numbered(table.texts["resource"])[0], np.int64)
    first = np.append(first_rows(number, number >= 0, len(number)), -1)[number]
    table.complain(
        (number >= 0) & (first != np.arange(len(number))),
        "resource",
        lambda i: (
            f"row {table.rows[first[i]]} has {quoted(table.texts['resource'][i])} already; "
            "keep one row, with the sum if there are two stocks"
        ),
    )
    return table


class Resources:
    """Those of the table. With no table, the spares and trades that are named, without limit."""

    def __init__(self, table: Table | None, users: Sequence[Table]) -> None:
        self._source = None if table is None else table.source
        if table is not None:
            self.names = tuple(table.texts["resource"])
            self.available: Floats = table.numbers["available"]
            self.delivered: Floats = table.numbers["delivered"]
            return
        written = [name for t in users for c in ("spare", "trade") for name in t.texts[c]]
        self.names = numbered(written)[1]
        self.available = np.full(len(self.names), np.inf)
        self.delivered = np.full(len(self.names), np.nan)
        if len(self.names) > MOST_RESOURCES:
            reason = f"there are over the limit of {MOST_RESOURCES:,} spares and trades; name fewer"
            users[-1].complain(0, "spare", reason)

    def drawn_on(self, table: Table) -> Indices:
        """By row of a table, its spare and its trade; -1 for none."""
        return np.column_stack([self._named(table, column) for column in ("spare", "trade")])

    def _named(self, table: Table, column: str) -> Indices:
        written = table.texts[column]
        given = np.array([bool(name) for name in written], bool)
        found = np.where(given, np.array(looked_up(written, self.names), np.int64), -1)

        def unknown(i: int) -> str:
            other = f", or {suggestion(written[i], self.names)}" if self.names else ""
            return f"there is no resource {quoted(written[i])}; add it to {self._source}{other}"

        table.complain(given & (found < 0), column, unknown)
        return found
