"""Units of measure: behind a number, in a heading, or as hours and minutes."""

import re

from jaxfleet._core import heading_words

# In place of a cell's unit: it is written as hours and minutes, or it shows none.
CLOCK, PLAIN = "h:mm", "none"
_SPELLINGS = {
    "h": "h hr hrs hour hours std stunden heures horas fh",
    "min": "min mins minute minutes minuten minutos",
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
    "ml": "ml millilitre millilitres milliliter milliliters",
    "l": "l ltr litre litres liter liters",
    "gal": "gal gallon gallons",
    "g": "g gram grams",
    "kg": "kg kgs kilogram kilograms",
    "lb": "lb lbs",
    "EUR": "€ eur euro euros",
    "USD": "usd",
    "GBP": "£ gbp",
    "CHF": "chf",
    "$": "$",
    "¥": "¥",
    "₹": "₹",
}
_KNOWN = {word: measure for measure, words in _SPELLINGS.items() for word in words.split()}
# Each converts within its family. A day of work or of running has no fixed number of hours.
_FAMILIES: tuple[dict[str, float], ...] = (
    {"s": 1, "min": 60, "h": 3600},
    {"days": 12, "weeks": 84, "months": 365, "years": 4380},
    {"km": 1, "mi": 1.609344, "nmi": 1.852},
)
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


def is_time(measure: str | None) -> bool:
    """Whether a unit of measure, in its usual spelling, is one of time."""
    return any(measure in family for family in _FAMILIES[:2])


def factor(measure: str, target: str) -> float | None:
    """How many of the target make one of a unit; ``None`` if that is not fixed."""
    family = next((family for family in _FAMILIES if measure in family), {})
    return family[measure] / family[target] if target in family else None


def are_rivals(measure: str, other: str | None) -> bool:
    """Whether two different units could be those of one figure."""
    if other is None or other == measure:
        return False
    return bool(factor(measure, other)) or (is_time(measure) and is_time(other))


def heading_measure(heading: str) -> str | None:
    """The unit of measure that a heading gives in brackets."""
    found = _IN_BRACKETS.search(heading[-40:])
    return known_measure(found[1]) if found else None


def named_measure(heading: str) -> str | None:
    """The unit of measure that is a word of a heading, as in ``km at installation``."""
    words = re.findall(r"[^\W\d_]{2,}", heading_words(heading))
    # Before another word, these are a minimum and the first of a list.
    words = [word for word in words if word == words[-1] or word not in ("min", "second")]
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
