"""A fleet table with one row for each unit, and a column for each of its components."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from jaxfleet._core import MOST_UNITS, Mistake, heading_key
from jaxfleet.formats.problem._condition import AS_GIVEN, CARRIED
from jaxfleet.formats.problem._fleet_table import fleet_doubts
from jaxfleet.tables import (
    Cell,
    Cells,
    Choice,
    Column,
    Dialect,
    Grid,
    Header,
    Number,
    Row,
    Table,
    bare_key,
    check_ages,
    named_totals,
    note_totals,
    read_table,
)

# What may follow a subsystem's name in a heading, as in "Engine 2 status".
_STATUS = "status|state|condition"
_AFTER_NAME = re.compile(rf"(?:no|nr|pos|position)?(\d{{1,6}})?(?:age|hours|km|({_STATUS}))?")
_BEFORE_NAME = re.compile(rf"^(?:age|({_STATUS}))(?:of)?(.*)")


def component_headings(
    header: Header, subsystems: Sequence[str]
) -> dict[str, tuple[str, Cell, str]]:
    """Of each heading that names a subsystem: that, any position, and ``age`` or ``status``."""
    names = sorted(filter(None, subsystems), key=len, reverse=True)
    found: dict[str, tuple[str, Cell, str]] = {}
    for place, heading in enumerate(header.headings):
        if place in header.places.values() or header.dialect.ignores(heading):
            continue
        bare = bare_key(heading)
        for key in (heading_key(heading), bare, _BEFORE_NAME.sub(r"\2\1", bare)):
            for name in (name for name in names if key.startswith(heading_key(name))):
                if rest := _AFTER_NAME.fullmatch(key.removeprefix(heading_key(name))):
                    kind = "status" if rest[2] else "age"
                    found.setdefault(heading, (name, int(rest[1]) if rest[1] else "", kind))
    has_ages = any(kind == "age" for _, _, kind in found.values())
    return found if has_ages and "unit" in header.places else {}


def read_wide(
    grid: Grid,
    columns: Sequence[Column],
    dialect: Dialect,
    wide: Mapping[str, tuple[str, Cell, str]],
    parts: Table,
) -> Table:
    """Read a table with a column for each component, and give each filled cell its own row."""
    of_unit = [c for c in columns if c.name not in ("subsystem", "position", "age")]
    (status,), headings = [c for c in columns if isinstance(c, Choice)], dict(dialect.headings)
    of_part: list[Column] = []
    for heading, (subsystem, _, kind) in wide.items():
        # The name is none that a heading could be a misspelling of.
        headings[name := f"{kind} under {heading}"] = (heading,)
        as_status = replace(status, name=name, lookalikes=())
        as_age = Number(name, default=math.nan, timed=True, dimension="age", subject=subsystem)
        of_part.append(as_age if kind == "age" else as_status)
    theirs = {k: v for k, v in headings.items() if k not in ("subsystem", "position", "age")}
    dialect = replace(dialect, headings=theirs)
    table = read_table(
        grid,
        [*of_unit, *of_part],
        "fleet",
        dialect=dialect,
        most_rows=(2 * MOST_UNITS, "rows"),
        doubts=fleet_doubts(dialect),
    )
    ages = {h: f"age under {h}" for h, (_, _, kind) in wide.items() if kind == "age"}
    check_ages([(parts, "scale"), *((table, name) for name in ages.values())])
    table.complain(
        table.numbers["status"] == 1,
        "status",
        "this does not say which component has failed; add columns such as 'Engine status'",
    )
    for name in table.headings.keys() & {*AS_GIVEN, *CARRIED, "age_error", "age_elasticity"}:
        reason = f"the {name} is one component's; give the table a row for each component"
        table.mistakes.append(Mistake(reason, table.source, None, table.headings[name]))
    sizes: Counter[tuple[str, str]] = Counter()
    for i, name in enumerate(parts.texts["subsystem"]):
        sizes[name, parts.texts["type"][i]] += parts.numbers["count"][i]
    for heading, (name, position, _) in wide.items():
        if not position and min(n for (other, _), n in sizes.items() if other == name) > 1:
            reason = (
                f"{name} has several components; give each a column: {name} 1, {name} 2 and so on"
            )
            table.mistakes.append(Mistake(reason, table.source, None, heading))
    table.raise_mistakes()

    values = np.column_stack([table.numbers[name] for name in ages.values()])
    totals, _ = named_totals(values, table.texts["unit"])
    note_totals(table.source, "row", np.array(table.rows)[totals].tolist())
    statuses = {wide[h][:2]: table.numbers[f"status under {h}"] for h in wide if h not in ages}
    rows: list[Row] = []
    numeric = "min_level", "max_level", "usage"
    for i in np.flatnonzero(~totals).tolist():
        unit = [*(table.texts[name][i] for name in ("unit", "type", "format"))]
        numbers = [float(table.numbers[name][i]) for name in numeric]
        listed = [
            (wide[h][:2], age) for h, age in zip(ages, values[i].tolist(), strict=True) if age >= 0
        ]
        if not listed:
            table.complain(i, "unit", "the unit has no ages; fill them in, or delete its row")
        for part, age in listed:
            failed = part in statuses and statuses[part][i]
            rows.append((table.rows[i], [*unit, *numbers, *part, age, "failed" if failed else ""]))
    table.raise_mistakes()
    order = "unit", "type", "format", *numeric, "subsystem", "position", "age", "status"
    places = {name: place for place, name in enumerate(order)}
    long = Table(replace(grid, form="frame"), Cells(rows, places.values()), columns, places)
    long.headings = {name: heading for name, heading in table.headings.items() if name in places}
    long.headings |= {table.headings[c.name]: table.headings[c.name] for c in of_part}
    long.unused, long.offered = table.unused, table.offered
    return long
