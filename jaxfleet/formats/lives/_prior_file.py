"""The table of what the user knows of some lives, before any log is fitted."""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxfleet._core import MOST_COMPONENTS, listed, name_key, quoted
from jaxfleet.fitting import USUAL_WORTH, Beliefs
from jaxfleet.formats.lives._age_measures import Measured, measured
from jaxfleet.tables import Column, Dialect, Number, Source, Table, Text, read_table

_LEAST_SHAPE, _MOST_SHAPE = 0.1, 30
_COLUMNS: tuple[Column, ...] = (
    Text("subsystem", aliases=("group",), lookalikes=("part", "system")),
    Text("type", default="", lookalikes=("unit type",)),
    Text("component", default=""),
    Number("shape", default=math.nan, positive=True, most=_MOST_SHAPE, lookalikes=("beta",)),
    Number("scale", default=math.nan, timed=True, positive=True, lookalikes=("eta", "life")),
    Number("mtbf", default=math.nan, timed=True, positive=True, aliases=("mttf", "mean life")),
    Number("worth", default=USUAL_WORTH, positive=True, most=1e6, lookalikes=("weight",)),
)


class GroupName(NamedTuple):
    """A group as a row may name it. A name that is empty in a row stands for any."""

    subsystem: str
    type: str = ""
    component: str = ""


def read_prior(source: Source, dialect: Dialect) -> Table:
    """Raises ``InputError`` with every mistake. The headings given for a log are not for this."""
    plain_dialect = Dialect(decimal=dialect.decimal, encoding=dialect.encoding)
    table = read_table(
        source, _COLUMNS, "prior", dialect=plain_dialect, most_rows=(MOST_COMPONENTS, "lives")
    )
    shape, scale, mtbf = (table.numbers[name] for name in ("shape", "scale", "mtbf"))
    table.complain(shape < _LEAST_SHAPE, "shape", f"no part has this; write {_LEAST_SHAPE} or more")
    table.complain(scale + mtbf > 0, "mtbf", "the row has a scale too; keep one of them")
    first: dict[GroupName, int] = {}
    for place, name in enumerate(names_of(table)):
        if name.subsystem and (earlier := first.setdefault(_key(name), place)) != place:
            reason = f"row {table.rows[earlier]} has {quoted(name.subsystem)} already; keep one"
            table.complain(place, "subsystem", reason)
    table.raise_mistakes()
    return table


def measures_of(table: Table) -> list[Measured]:
    """What a prior shows of the unit of its lives."""
    return [measured(table, "scale"), measured(table, "mtbf")]


def names_of(table: Table) -> list[GroupName]:
    """By row."""
    return list(map(GroupName, *(table.texts[name] for name in GroupName._fields)))


def _key(name: GroupName) -> GroupName:
    return GroupName._make(map(name_key, name))


def beliefs_of(table: Table, groups: Sequence[GroupName], otherwise: Beliefs) -> Beliefs:
    """Each group takes the row that names it most closely, and ``otherwise`` if none does.

    A lone group with no name takes a lone row.
    """
    row_of = {_key(name): row for row, name in enumerate(names_of(table))}
    only_type = len({name.type for name in row_of}) == 1 and not any(g.type for g in groups)

    def row_for(group: GroupName) -> int:
        key = _key(group)._replace(**{"type": next(iter(row_of)).type} if only_type else {})
        wider = key, key._replace(type=""), key._replace(component=""), GroupName(key.subsystem)
        return next((row_of[one] for one in wider if one in row_of), -1)

    row = np.array(list(map(row_for, groups)))
    if len(groups) == len(table) == 1 and not groups[0].subsystem:
        row[0] = 0
    if len(unused := np.setdiff1d(np.arange(len(table)), row)):
        logging.getLogger("jaxfleet").warning(
            "%s: these are not used, since the groups are %s: %s.",
            table.source,
            listed(dict.fromkeys(group.subsystem for group in groups), 5),
            listed(table.texts["subsystem"][i] for i in unused),
        )
    shape, scale, mtbf, worth = (table.numbers[n][row] for n in ("shape", "scale", "mtbf", "worth"))
    given = Beliefs(shape, np.fmax(scale, mtbf), mtbf > 0, worth, row >= 0)
    says = (row >= 0) & given.given.any(0)
    return Beliefs._make(np.where(says, *pair) for pair in zip(given, otherwise, strict=True))
