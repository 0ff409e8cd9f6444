"""The settings sheet of a problem that is one workbook: a name and a value on each row."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import islice
from typing import Any

from jaxfleet._core import InputError, Mistake, heading_key, quoted, suggestion
from jaxfleet.formats.people import is_moment
from jaxfleet.formats.problem._settings import LABELS, MAPPINGS, SECTIONS
from jaxfleet.formats.versions import format_mistake
from jaxfleet.tables import (
    Cell,
    Copy,
    Grid,
    Number,
    Row,
    Text,
    as_text,
    clock_hours,
    read_table,
    readings,
)

_SWITCH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# These take a second name after a dot: required_units.truck, columns.unit, status.failed.
_NESTED = ("required_units", *MAPPINGS)
_MOST_ROWS = 10_000


def read_settings(
    grid: Grid, names: Collection[str]
) -> tuple[dict[str, Any], dict[str, int], list[Mistake]]:
    """The settings on a sheet, the row of each, and the mistakes in their form."""
    known = {heading_key(name): name for name in ("format", *names, *_NESTED)}
    columns = Text("setting", aliases=("name", "key", "parameter")), Text("value", default="")
    rows = _with_header(list(islice(grid.rows, _MOST_ROWS + 1)), known)
    table = read_table(
        replace(grid, rows=rows), columns, "settings", most_rows=(_MOST_ROWS - 1, "rows"), doubts=()
    )
    settings: dict[str, Any] = {}
    places: dict[str, int] = {}
    for i, (label, text) in enumerate(zip(*table.texts.values(), strict=True)):
        name, inner = _split(label, known)
        try:
            if not label or not (text or name is None):
                continue
            if name is None:
                raise ValueError(
                    f"unknown setting {quoted(label)}; {suggestion(label, known.values())}"
                )
            places.setdefault(name, table.rows[i])
            _store(settings, name, inner, _value(name, text))
        except ValueError as error:
            table.complain(i, "setting" if name is None else "value", str(error))
    if reason := format_mistake("problem", settings.get("format", 1)):
        raise InputError(Mistake(reason, grid.source, places["format"]))
    return settings, places, table.sorted_mistakes()


def _with_header(rows: list[Row], known: dict[str, str]) -> list[Row]:
    """The rows as text, under a header of ours if they have none."""
    texts = [(number, [_exact(cell) for cell in cells]) for number, cells in rows]
    if not any(heading_key(cell) == "value" for _, cells in texts for cell in cells):
        places = (i for _, cells in texts for i, cell in enumerate(cells) if _split(cell, known)[0])
        place = next(places, 0)
        pairs = ((number, cells[place : place + 2]) for number, cells in texts)
        # A title has no value beside it.
        texts = [(0, ["setting", "value"]), *(row for row in pairs if any(row[1][1:]))]
    return [*texts]


def _exact(cell: Cell) -> str:
    """A cell as text that reads back as the same number: 1.234 alone would be ambiguous."""
    text = "" if isinstance(cell, Copy) else as_text(cell)
    return f"{text}e0" if isinstance(cell, float) and re.fullmatch(r"\d+\.\d{3}", text) else text


def _split(label: str, known: dict[str, str]) -> tuple[str | None, str]:
    """A label's setting and its second name, if any. The section of a TOML file may go before."""
    first, _, rest = label.partition(".")
    if heading_key(first) in SECTIONS:
        first, _, rest = rest.partition(".")
    name = known.get(heading_key(first))
    return (name if name in _NESTED or not rest else None), rest.strip()


def _value(name: str, text: str) -> Any:
    if name in (*MAPPINGS, "decimal", "encoding", "start", "timezone", *LABELS):
        return text
    if name == "max_time" and is_moment(text):
        return text
    if name in ("skip_idle_stations", "day_first"):
        return _SWITCH.get(text.lower(), text)
    if name == "min_capability" and text.endswith("%"):
        return _value(name, text[:-1].strip()) / 100
    if name in ("duration", "max_time") and (hours := clock_hours(text)) is not None:
        return hours
    return Number(name).read(text, readings(text), None)


def _store(settings: dict[str, Any], name: str, inner: str, value: Any) -> None:
    if name in MAPPINGS:
        if not inner:
            raise ValueError(f"{name} needs a second name, as in columns.unit or status.failed")
        key = inner if name in ("where", "without") else inner.lower().replace(" ", "_")
        settings.setdefault(name, {}).setdefault(key, []).append(value)
        return
    target, key = (settings.setdefault(name, {}), inner) if inner else (settings, name)
    if not isinstance(target, dict) or key in target:
        raise ValueError(f"{name} is given twice; keep one row")
    target[key] = value
