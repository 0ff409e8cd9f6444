"""Units of measure: behind a number, in a heading, or as hours and minutes.

Nothing is ever converted. A unit is only looked at to find numbers that are not in the same one.
"""

import re

_SPELLINGS = {
    "h": "h hr hrs hour hours std stunden heures horas fh",
    "min": "min mins minute minutes",
    "s": "s sec secs second seconds",
    "days": "d day days tage jours",
    "weeks": "wk wks week weeks",
    "months": "mo mth mths month months",
    "years": "yr yrs year years",
    "km": "km kms kilometre kilometres kilometer kilometers",
    "mi": "mi mile miles",
    "nmi": "nm nmi",
    "cycles": "cyc cycle cycles fc",
    "landings": "ldg landing landings",
    "EUR": "€ eur euro euros",
    "USD": "usd",
    "GBP": "£ gbp",
    "CHF": "chf",
    "$": "$",
    "¥": "¥",
    "₹": "₹",
}
_KNOWN = {word: measure for measure, words in _SPELLINGS.items() for word in words.split()}
# These change a number's size, so they are never passed over.
_MULTIPLIER = re.compile(
    r"(thousand|million|billion|lakh|crore|dozen)s?|mio|mill?|ml?n|mm|mrd|bn|tsd|th"
    r"|[kmt](eur|usd|gbp|chf|km)"
)
_SUFFIXED = re.compile(r"(.*\d)\s*([^\W\d_]{1,12})\.?")
_CLOCK = re.compile(
    r"(\d+|\d{1,3}(?:[,. ']\d{3})+)"
    r"(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:h|hrs?)?|\s*h\s*([0-5]?\d)\s*(?:m|min)?)",
    re.ASCII,
)
_LABEL = re.compile(
    r"[-\u2013#%]|pcs|text|name|id|0/1|y(es)?/no?|hh?h?:mm(:ss)?"
    r"|(flight|flying|operating|running) (hours|hrs|cycles)",
    re.I,
)
_IN_BRACKETS = re.compile(r"[(\[]([^(\[]*)[)\]]$")


def known_measure(word: str) -> str | None:
    """The usual spelling of a unit of measure; ``None`` for any other word."""
    return _KNOWN.get(word.strip(" .").casefold().removeprefix("in "))


def is_time(measure: str) -> bool:
    """Whether a unit of measure, in its usual spelling, is one of working time."""
    return measure in ("s", "min", "h", "days", "weeks")


def heading_measure(heading: str) -> str | None:
    """The unit of measure that a heading gives in brackets."""
    found = _IN_BRACKETS.search(heading[-40:])
    return known_measure(found[1]) if found else None


def named_measure(heading: str) -> str | None:
    """The unit of measure that is a word of a heading, as in ``km at installation``."""
    words = re.findall(r"[^\W\d_]{2,}", heading[:200])
    return next(filter(None, map(known_measure, words)), None)


def is_measure_label(text: str) -> bool:
    """Whether a cell under a heading can be its unit of measure, or say that it has none."""
    return bool(_IN_BRACKETS.fullmatch(text) or known_measure(text) or _LABEL.fullmatch(text))


def split_suffix(text: str) -> tuple[str, str | None]:
    """A text without the unit of measure behind its digits, and that unit."""
    if found := _SUFFIXED.fullmatch(text[:80]):
        word = found[2].casefold()
        if measure := known_measure(word):
            return found[1], measure
        # A lone letter may be a slip, or the k of a thousand.
        if len(word) > 1 and not _MULTIPLIER.fullmatch(word):
            return found[1], word
    return text, None


def clock_hours(text: str) -> float | None:
    """The hours in ``1234:30``, ``2:30:15`` or ``2h30``; ``None`` for any other text."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    minutes = float(found[2] or found[4]) + float(found[3] or 0) / 60
    return float(re.sub(r"\D", "", found[1])) + minutes / 60


def clock_text(seconds: float) -> str:
    """A workbook's length of time as it shows it, so that it is read as such a text is."""
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}" + (
        f":{rest:06.3f}" if rest else ""
    )
