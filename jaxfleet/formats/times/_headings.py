"""In a table with a row for each unit: which row is the header, and what each column holds."""

import re
from collections.abc import Sequence
from itertools import islice

from jaxfleet._core import MOST_UNITS, heading_key
from jaxfleet.tables import (
    HEAD,
    Cell,
    Cells,
    Dialect,
    Grid,
    Row,
    bare_key,
    clock_hours,
    headings_of,
    is_date,
    is_remark,
    readings,
    split_suffix,
    with_measures,
)

_NUMBER = "(name|id|no|nr|number|num)?"
_UNIT = re.compile(rf"(unit|job|vehicle|aircraft|asset)s?{_NUMBER}|name|id")
# These may head the units' numbers, or a station such as that for an aircraft's tail.
UNIT_KINDS = "tail|fleet|truck|bus|van|car|tractor|trailer|wagon|loco|plane|ship"
# These name the units too, where nothing else does.
_LABEL = re.compile(
    rf"((work)?order|wo|ticket|serial|item|lot|batch|task){_NUMBER}|no|nr|number|#"
    rf"|({UNIT_KINDS})(id|no|nr|number|num)"
)
_NO_STATION = re.compile(
    r"due.*|deadline.*|.*(?<!up)(?<!li)date|(release|ready|start|arrival|departure)time|start"
    r"|arrival|arrive[sd]|departure|eta|weights?|prio(rity)?"
    r"|(total)?(cost|price)s?|qty|quantity|year|age|mileage|odometer|km|rank|seq(uence)?|position"
    r"|remarks?|notes?|comments?"
)
# A cell that is meant as a time, even if it cannot be read; or a formula or an error in its place.
_MEANT_AS_TIME = re.compile(r"\W*(ca\.?|about|approx\.?)?\s*\d|[#=][A-Z]", re.I)
# These start with a digit too: a plate such as 12-AB-34, a model such as 4x4, a distance, a load.
_NO_TIME = re.compile(
    r"\d+-?(?!HRS?$|MINS?$|STD$)[A-Z]{2,}[-\d]*|\d+x\d+"
    r"|[\d., ]+(?i:kms?|mi|miles|kg|lbs?|t|tons?|tonnes?|eur|usd|gbp|%)"
)


def is_number(cell: Cell) -> bool:
    """Whether a cell can be read as a time."""
    if not isinstance(cell, str):
        return True
    if _NO_TIME.fullmatch(text := cell.strip()):
        return False
    return any(x is not None for x in (*readings(split_suffix(text)[0]), clock_hours(text)))


def _is_meant_as_time(text: str) -> bool:
    return bool(_MEANT_AS_TIME.match(text)) and not (is_date(text) or _NO_TIME.fullmatch(text))


def header_and_body(grid: Grid, dialect: Dialect) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of times. Titles above them are passed over."""
    rows = list(islice((row for row in grid.rows if not is_remark(row[1])), 3 * MOST_UNITS))
    widest = max((sum(map(bool, headings_of(cells))) for _, cells in rows[:HEAD]), default=0)
    for index, (number, cells) in enumerate(rows[:HEAD]):
        texts = headings_of(cells)
        filled, numbers = sum(map(bool, texts)), sum(map(is_number, cells))
        named = _place_of_names(texts, dialect) is not None
        if 2 * filled <= widest and numbers < filled and not (named and widest < 3):
            continue
        if not (named or not numbers or not texts[0]):
            return None, rows[index:]
        body, repeats = rows[index + 1 :], [cells]
        if body and (measured := with_measures(cells, body[0][1])):
            cells, body = measured, body[1:]
            repeats.append(rows[index + 1][1])
        elif body and not numbers and not any(map(is_number, body[0][1])):
            below = headings_of(body[0][1])
            # Under a heading that is merged over two rows, the lower has the stations' names.
            if not named or _place_of_names(below, dialect) is not None:
                continue
        # A report printed in pages repeats its header.
        return (number, cells), [row for row in body if row[1] not in repeats]
    return None, []


def _place_of_names(headings: Sequence[str], dialect: Dialect) -> int | None:
    keys = [heading_key(heading) if not dialect.ignores(heading) else "" for heading in headings]
    theirs = [heading_key(heading) for heading in dialect.headings.get("unit", ())]
    fits = theirs.__contains__ if theirs else _UNIT.fullmatch
    return next((place for place, key in enumerate(keys) if fits(key)), None)


def roles(cells: Cells, headings: Sequence[str], dialect: Dialect) -> tuple[int | None, list[int]]:
    """The place of the units' names, and the places of the columns of times."""
    used = [
        p for p, text in enumerate(headings) if cells.filled(p).any() and not dialect.ignores(text)
    ]
    said = [heading_key(heading) for heading in dialect.headings.get("time", ())]
    free = [place for place in used if heading_key(headings[place]) not in said]
    names = _place_of_names(headings, dialect)
    if names is None and free and free[0] == used[0]:
        wordy = 2 * cells.each(used[0], is_number).sum() < len(cells)
        names = used[0] if wordy or not headings[used[0]] else None
    if names is None:
        names = next((p for p in free if _LABEL.fullmatch(heading_key(headings[p]))), None)

    def holds_times(place: int) -> bool:
        key = bare_key(headings[place])
        # An unnamed first column beside the units' names is the index that a data frame writes.
        if _NO_STATION.fullmatch(key) or _LABEL.fullmatch(key) or (not key and place == used[0]):
            return False
        meant = cells.each(place, _is_meant_as_time)
        return bool(cells.each(place, is_number).any() or 2 * meant.sum() > len(cells))

    return names, [p for p in used if p != names and (p not in free or holds_times(p))]
