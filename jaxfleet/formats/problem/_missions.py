"""A campaign's missions: a number of them, or a row for each."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from jaxfleet._core import MOST_MISSIONS, InputError, Mistake, quoted, suggestion
from jaxfleet.formats.problem._settings import LIMITS, Checks
from jaxfleet.problem import Mission
from jaxfleet.tables import Grid, Number, read_table

_KEYS = ("duration", "days", "required_units", *LIMITS)


def checked_missions(
    given: Any, types: Sequence[str], unit_types: Sequence[int], checks: Checks
) -> tuple[Mission, ...]:
    """From a number, a list of mappings, or a table. Mistakes are noted in the ``checks``."""
    if given is None:
        return ()
    if isinstance(given, Grid) or hasattr(given, "columns"):
        try:
            given = _rows(given)
        except InputError as error:
            checks.mistakes += error.mistakes
            return ()
    if not isinstance(given, list | tuple):
        count = checks.number("missions", given)
        return () if math.isnan(count) else (Mission(),) * int(count)
    if not all(isinstance(row, Mapping) for row in given) or not 0 < len(given) <= MOST_MISSIONS:
        reason = f"give a number, or 1 to {MOST_MISSIONS:,} rows with keys such as duration"
        checks.mistakes.append(Mistake(reason, "missions"))
        return ()
    return tuple(_mission(n, row, types, unit_types, checks) for n, row in enumerate(given, 1))


def _rows(source: Any) -> list[dict[str, float]]:
    """A sheet's rows. An empty cell changes nothing."""
    columns = [
        Number(name, default=math.nan, timed=name in ("duration", "max_time")) for name in _KEYS
    ]
    table = read_table(source, columns, "missions", most_rows=(MOST_MISSIONS, "missions"))
    table.raise_mistakes()
    cells = zip(*(table.numbers[name].tolist() for name in _KEYS), strict=True)
    return [{k: v for k, v in zip(_KEYS, row, strict=True) if not math.isnan(v)} for row in cells]


def _mission(
    number: int,
    row: Mapping[str, Any],
    types: Sequence[str],
    unit_types: Sequence[int],
    checks: Checks,
) -> Mission:
    row_checks = Checks()
    row_checks.mistakes += [
        Mistake(f"the key is unknown; {suggestion(str(key), _KEYS)}", quoted(key))
        for key in row
        if key not in _KEYS
    ]
    mission = Mission(
        row_checks.number("duration", row["duration"]) if "duration" in row else None,
        row_checks.pools(row_checks.required_units(row["required_units"]), types, unit_types)
        if "required_units" in row
        else None,
        {name: row_checks.limit(name, row[name]) for name in LIMITS if name in row},
        row_checks.limit("days", row.get("days")),
    )
    checks.mistakes += [Mistake(f"mission {number}, {m}", "missions") for m in row_checks.mistakes]
    return mission
