"""A shift as a rota has it: two times, several such in one cell, or a word for being away."""

import re
from typing import NamedTuple

from jaxfleet._core import amount, quoted
from jaxfleet.formats.people._moments import time_of_day
from jaxfleet.staff import HOURS_A_DAY
from jaxfleet.tables import word_key

AWAY_WORDS = (
    *("off", "day off", "week off", "weekly off", "off duty", "rest", "rest day", "free", "rdo"),
    *("leave", "on leave", "annual leave", "sick leave", "al", "a/l", "pto", "time off", "hol"),
    *("holiday", "holidays", "public holiday", "bank holiday", "vacation", "sick", "ill"),
    *("absent", "absence", "away", "unavailable", "not available", "training", "course"),
    *("lunch", "lunch break", "break", "meal", "frei", "urlaub", "krank", "pause", "congé"),
)
PRESENT_WORDS = (
    *("available", "present", "on", "on duty", "work", "working", "shift", "regular", "overtime"),
    *("early", "late", "day", "days", "night", "nights", "morning", "afternoon", "evening"),
)
_TIME = r"\d\d?(?:[:.h]?[0-5]\d)?(?::00)?(?:\s*(?:[ap]\.?m\b\.?|[aph]\b))?"
SPAN = re.compile(
    rf"(?<![\d/.:-])({_TIME})\s*(?:[-\u2013\u2014]|\bto\b|\bbis\b)\s*({_TIME})(?![\d/:-])", re.I
)
_NOON = 12
_LAST_MINUTE = 23 + 59 / 60


class Span(NamedTuple):
    """Wall hours from the midnight before a shift begins."""

    begins: float
    ends: float


WHOLE_DAY = Span(0, HOURS_A_DAY)


def span_of(first: str, last: str) -> Span:
    """From one time of day to the next such time. Raises ``ValueError`` if that is in doubt."""
    begins, ends = time_of_day(first), time_of_day(last)
    ends = HOURS_A_DAY if ends >= _LAST_MINUTE else ends
    has_half = [bool(re.search(r"[ap]\.?m?\.?$", text, re.I)) for text in (first, last)]
    round_the_clock = begins == ends and first.startswith("0")
    ends_after_noon = not (has_half[1] or round_the_clock) and 1 <= ends <= begins < _NOON + 1
    begins_after_noon = has_half == [False, True] and 1 <= begins < ends - _NOON
    span = Span(begins, ends + HOURS_A_DAY * (ends <= begins))
    if ends_after_noon or begins_after_noon:
        raise ValueError(
            f"{first} to {last} would be {amount(span.ends - begins)} hours; write times up to "
            "24:00, or with AM and PM if that is meant"
        )
    return span


def shift_of(text: str, words: dict[str, bool]) -> tuple[list[Span], bool | None]:
    """The spans of a cell such as ``Early 06:00-14:00``, and whether its words say away.

    ``words`` say that of each word that is known. It is ``None`` for any other word.
    """
    spans = [span_of(*found.groups()) for found in SPAN.finditer(text)]
    rest = word_key(re.sub(r"[,;&+()\[\]:]|\band\b|(?<!\w)/", " ", SPAN.sub(" ", text)))
    if spans and rest and rest not in words:
        raise ValueError(f"it is not clear whether {quoted(text)} is work; write the times alone")
    # The later part of a night shift is on the next day.
    for later in range(1, len(spans)):
        if spans[later].begins < spans[0].begins:
            spans[later] = Span(*(time + HOURS_A_DAY for time in spans[later]))
    return spans, words.get(rest) if rest else False
