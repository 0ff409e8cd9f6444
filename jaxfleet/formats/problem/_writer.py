"""A problem as files: its settings and its tables, under our own names."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from jaxfleet.formats.problem._action_rows import TAKES, WHEN
from jaxfleet.formats.problem._fleet_writer import fleet_columns_after
from jaxfleet.formats.problem._parse import Origin
from jaxfleet.formats.problem._settings import JOB_STATUS, MAPPINGS, SECTIONS
from jaxfleet.formats.versions import FORMATS
from jaxfleet.model import Pool, paper_levels
from jaxfleet.problem import ProblemData
from jaxfleet.staff import Clock
from jaxfleet.tables import Dialect, columns_csv

Columns = dict[str, list[Any]]


class Draft(NamedTuple):
    """The arguments of ``Problem``. A setting or a cell may still be a question mark."""

    settings: dict[str, Any]
    tables: dict[str, Columns]


def draft_of(problem: ProblemData, origin: Origin) -> Draft:
    """A problem as it was read. The fleet's columns are in component order."""
    fleet, tables = problem.fleet, {name: dict(columns) for name, columns in origin.columns.items()}
    tables["fleet"] = fleet_columns_after(problem, 0 * problem.min_level)
    for name, values in origin.conditions.items():
        if (values >= 0).any():
            tables["fleet"][name] = np.ma.array(values, mask=values < 0).tolist()
    top = fleet.index.top if fleet.index else fleet.levels
    if (lowered := problem.max_level != top).any():
        tables["fleet"]["max_level"] = np.ma.array(problem.max_level, mask=~lowered).tolist()
    if actions := tables.get("actions"):
        words = {float(code): word for word, code in reversed(WHEN.items())}
        actions |= {"when": list(map(words.get, actions["when"]))} if "when" in actions else {}
        tables["actions"] = {name.removeprefix(TAKES): cells for name, cells in actions.items()}

    def required(pools: tuple[Pool, ...] | None) -> Any:
        if pools is None or len(pools) == 1:
            return pools and pools[0].required
        return dict(zip(problem.types, (pool.required for pool in pools), strict=True))

    missions = [
        {"duration": one.duration, "days": one.days, "required_units": required(one.pools)}
        | one.limits
        for one in problem.missions
    ]
    alike = all(value is None for row in missions for value in row.values())
    settings = {
        "format": FORMATS["problem"],
        **{key: text for key, text in vars(problem.labels).items() if text},
        "duration": float(fleet.duration),
        "days": None if fleet.days is None else float(fleet.days),
        "required_units": required(problem.structure.pools),
        **vars(problem.limits),
        "levels": paper_levels(fleet),
        "skip_idle_stations": problem.skip_idle_stations,
        "missions": len(missions) or None if alike else missions,
        "down_cost": problem.down_cost or None,
        "lost_cost": problem.lost_cost or None,
        **_clock_settings(problem.clock),
        **_dialect_settings(origin.dialect),
    }
    if workforce := problem.workforce:
        settings |= {"bays": workforce.place.bays, "people_on_unit": workforce.people_on_unit}
        for name, column in (("people", "away"), ("actions", "pause")):
            if column in (table := tables.get(name, {})):
                table[column] = [{0: "no", 1: "yes"}.get(cell) for cell in table[column]]
    return Draft(settings, tables)


def _clock_settings(clock: Clock) -> dict[str, Any]:
    if isinstance(clock.zone, ZoneInfo):
        return {"start": clock.start, "timezone": clock.zone.key}
    return {"start": clock.start and clock.start.replace(tzinfo=clock.zone)}


def _dialect_settings(dialect: Dialect) -> dict[str, Any]:
    """What still holds: for the cells that are written as they were read, and for work orders."""
    columns = {JOB_STATUS: dialect.headings.get(JOB_STATUS), "ignore": dialect.ignored or None}
    return {
        "day_first": dialect.day_first,
        "columns": columns,
        "status": dialect.words,
        "without": {r.heading: r.values for r in dialect.rules if r.argument == "without"},
    }


def problem_files(draft: Draft, remark: str) -> dict[str, bytes]:
    """``problem.toml``, under a remark, and a CSV file for each table."""
    homes = {key for keys in SECTIONS.values() for key in keys} | {*MAPPINGS}
    top = {key: value for key, value in draft.settings.items() if key not in homes}
    lines = [f"# {remark}", *_lines(top | {name: f"{name}.csv" for name in draft.tables})]
    sections = {name: {k: draft.settings.get(k) for k in keys} for name, keys in SECTIONS.items()}
    sections |= {name: draft.settings.get(name, {}) for name in MAPPINGS}
    for section, values in sections.items():
        if settings := _lines(values):
            lines += ["", f"[{section}]", *settings]
    files = {"problem.toml": "\n".join([*lines, ""]).encode()}
    return files | {f"{name}.csv": columns_csv(table) for name, table in draft.tables.items()}


def _lines(settings: Mapping[str, Any]) -> list[str]:
    pairs = ((key, value) for key, value in settings.items() if value is not None)
    return [
        f"{key if key.isidentifier() and key.isascii() else _toml(key)} = {_toml(v)}"
        for key, v in pairs
    ]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_lines(value))} }}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, list):
        return "[\n" + "".join(f"    {_toml(entry)},\n" for entry in value) + "]"
    if isinstance(value, datetime):
        return value.isoformat()
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    # JSON's texts, numbers and switches are TOML's too, but for one character.
    return json.dumps(int(value) if whole else value, ensure_ascii=False).replace("\x7f", "\\u007f")
