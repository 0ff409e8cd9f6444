"""Whether a column of a table of lifetimes that is not read could change the fit.

Such a column is refused until it is mapped or ignored: the fit would be wrong, and look right.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from jaxfleet._core._names import name_key
from jaxfleet.tables._columns import is_date
from jaxfleet.tables._measures import clock_hours, known_measure, split_suffix
from jaxfleet.tables._numbers import readings
from jaxfleet.tables._table import Table

# Headings of columns that say which part it was, where, or at what cost, and not how it lived.
_NO_BEARING = re.compile(
    r"(.*\b)?(id|serial( n\w*)?|sn|s/n|tag|ref|index|row|record|unit|vehicle|asset|machine|aircraft"
    r"|site|depot|location|operator|mechanic|notes?|remarks?|comments?|cause|reason|mode|cost|price"
    r"|year|month|date|order|format|technician|inspector|customer|owner|driver|truck|bus"
    r"|description|downtime|temperature|failure type|(unit|vehicle|asset)id)"
    r"( no\.?| number| name| eur| usd| gbp)?( ?\(.*\))?"
)
# These matter however they end, as in "age at first record".
_BEARING = re.compile(r"(age|hours|count|number of|qty|quantity)\b")
_ENTRY = re.compile(r"\bentry\b|truncat")
_INSPECTION = re.compile(r"inspect|last|check|previous|prior|lower|left|good|\bok\b")
_COUNT = re.compile(
    r"^n$|count|number|\bnum|\bno\b|qty|quantity|freq|weight|units|parts|items|cases"
)
_KIND = re.compile("system|component|part|assembly|item|type|kind|class|category|model|group")
_OUTCOME = re.compile("status|state|outcome|result|fail|censor|suspen|working")
_INTERVAL_ENDS = re.compile(r"(start|from|lower|left|begin)\b.*\n(.*\n)*.*\b(end|to|upper|right)\b")
_NO_INTERVALS = (
    "interval censoring is not supported: where a failure is known only to lie between two ages, "
    "give the middle as its time, which is close if the intervals are short"
)


def interval_fault(headings: Sequence[str]) -> str | None:
    """For a table with no column of times, the message if it has the two ends of intervals."""
    if not _INTERVAL_ENDS.search("\n".join(map(name_key, headings))):
        return None
    return (
        f"the headings seem to be the ends of intervals, and {_NO_INTERVALS}. If they are the ages "
        "at entry and at the end, name them with --column entry=HEADING --column time=HEADING"
    )


def _number(text: str) -> float:
    meanings = (*readings(split_suffix(text)[0]), clock_hours(text))
    return next((value for value in meanings if value is not None), np.nan)


def _repeats_event(table: Table, place: int, key: str) -> bool:
    """Whether a column only says again, in other words, which parts have failed."""
    if "event" not in table.places or not _OUTCOME.search(key):
        return False
    pairs = set(zip(table.cells.codes[place], table.numbers["event"], strict=True))
    return len(pairs) == len(table.cells.distinct[place]) <= 2


def bearings(table: Table, place: int, heading: str) -> Iterator[str]:
    """How a column that is not read could change the fit, judged by what it holds."""
    key, cells, hint = name_key(heading), table.cells, table.dialect.how_to_map
    filled, values = cells.filled(place), cells.each(place, _number, float)
    numbers, texts = values[filled], [str(cell).strip() for cell in cells.distinct[place]]
    harmless = _NO_BEARING.fullmatch(key) and not _BEARING.match(key)
    if harmless or not filled.any() or any(map(is_date, texts)):
        return
    if all(known_measure(text) for text in texts if text) or _repeats_event(table, place, key):
        return

    def like(name: str, effect: str) -> str:
        remedy = f"rename it{hint(name, heading)}"
        return f"the column looks like {name!r}, and without it {effect}; {remedy}"

    numeric = np.isfinite(numbers).mean() > 0.5
    repeats = 1 < len(set(texts) - {""}) < len(table)
    if not numeric and repeats and "group" not in table.places:
        yield like("group", "all parts would be pooled")
    numbering = len(numbers) > 2 and (np.diff(numbers) == 1).all()
    counts = _COUNT.search(key) and not (key.rstrip(".") == "no" and numbering)
    if not numeric or not (numbers > 0).any() or (numbering and not counts):
        return
    earlier = not (values > table.numbers["time"]).any()
    whole = (numbers % 1 == 0).all() and (numbers != 1).any() and "count" not in table.places
    if earlier and _INSPECTION.search(key):
        remedy = f"Then delete the column{hint('entry', heading)}"
        yield f"the column seems to hold inspections, and {_NO_INTERVALS}. {remedy}"
    if whole and counts:
        yield like("count", "each row would count once")
    if repeats and _KIND.search(key) and "group" not in table.places:
        yield like("group", "all parts would be pooled")
    small = whole and 10 * numbers.max() < table.numbers["time"].max()
    if "entry" not in table.places and (_ENTRY.search(key) or (earlier and not small)):
        yield like("entry", "every part would be taken as watched from new")
    if whole and earlier:
        yield like("count", "each row would count once")
