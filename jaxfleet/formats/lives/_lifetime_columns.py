"""Whether a column of a table of lifetimes that is not read could change the fit.

Such a column is refused until it is mapped or ignored: the fit would be wrong, and look right.
"""

import re
import shlex
from collections.abc import Iterator

import numpy as np

from jaxfleet._core import Floats, name_key
from jaxfleet.tables import Table, clock_hours, is_date, known_measure, readings, split_suffix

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
_UNIT = re.compile("unit|vehicle|asset|machine|system|serial|engine|truck")
_OUTCOME = re.compile("status|state|outcome|result|fail|censor|suspen|working")
_FEWEST_PAIRS, _MOSTLY = (
    5,
    0.95,
)  # of failures of one unit in a row, and the share of them that rise
_LOOKS_LIKE_A_LOG = (
    "the times under each of these names only rise, as those of one part's repeated failures "
    "would. If they are such, use jaxfleet history; if each row is a new part, ignore the column"
)
# Words of a heading under which a 1 or a yes marks a part that still works, and one that failed.
_MARKS = {
    "censored": re.compile(r"cens|zens|suspen|surviv|running|working|alive|service|active|\bok\b"),
    "event": re.compile(r"fail|event|dead|death|died|broke|defect|fault|observed|ausf"),
}
_NEGATION = re.compile(r"\b(not?|non|un|out of)\b|\b(un|non)(?=cens|fail|serv|broke)|inactive")


def repeated_failures(table: Table, place: int, heading: str, failed: Floats) -> str | None:
    """The message, if the rows with one name in a column look like the history of one part."""
    time, owner = table.numbers["time"], table.cells.codes[place]
    if "entry" in table.places or not table.cells.filled(place).all() or np.isnan(time).any():
        return None
    of_units, steps = _UNIT.search(name_key(heading)), np.diff(time)
    # In a table that is sorted by time they rise under any name, but a log's units end as they run.
    is_sorted = (steps >= 0).all() or (steps <= 0).all()
    for rows in np.arange(len(time)), np.arange(len(time))[::-1]:  # or the newest first
        order = rows[np.argsort(owner[rows], kind="stable")]
        same = np.diff(owner[order]) == 0
        pairs = same & (failed[order][:-1] == 1)
        rising = np.diff(time[order])[pairs] > 0
        ends_running = (failed == 0).any() and (failed[order][:-1][same] == 1).all()
        telling = not is_sorted or (of_units and (owner.max() == 0 or ends_running))
        if telling and pairs.sum() >= _FEWEST_PAIRS and rising.mean() >= _MOSTLY:
            return _LOOKS_LIKE_A_LOG + f" (--ignore {shlex.quote(heading)})"
    return None


def wrong_way_round(table: Table, flag: str) -> str | None:
    """The message, if the heading that is read as ``event`` or ``censored`` speaks of the other."""
    heading, other = table.headings[flag], "event" if flag == "censored" else "censored"
    words = name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    says = {name for name, pattern in _MARKS.items() if pattern.search(words)}
    if says != {flag if _NEGATION.search(words) else other}:
        return None
    marked = {"event": "a failure", "censored": "a part that still works"}
    return (
        f"a 1 or a yes would be read as {marked[flag]}, but the heading speaks of the opposite. If "
        f"it marks {marked[other]}, give --column {shlex.quote(f'{other}={heading}')} instead; if "
        f"not, rename the column to {flag}"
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
    if earlier and _INSPECTION.search(key) and "working" not in table.places:
        yield like("working", "each failure would be taken to happen just as it was found")
    if whole and counts:
        yield like("count", "each row would count once")
    if repeats and _KIND.search(key) and "group" not in table.places:
        yield like("group", "all parts would be pooled")
    small = whole and 10 * numbers.max() < table.numbers["time"].max()
    if "entry" not in table.places and (_ENTRY.search(key) or (earlier and not small)):
        yield like("entry", "every part would be taken as watched from new")
    if whole and earlier:
        yield like("count", "each row would count once")
