"""Numbers as people write them: with either decimal mark, and with thousands set apart."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    # The second form groups by lakhs: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|(?:{grouped})(?:[{mark}]\d*)?)", re.ASCII)


_POINT, _COMMA = _grammar(".", ","), _grammar(",", ".")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2019": "'"})
CURRENCIES = "$€£¥₹"
_PLAIN = re.compile(r"\d+(?:\.(?:\d\d?|\d{4,}))?|\d{4,}\.\d+", re.ASCII)


class Readings(NamedTuple):
    """A text's value with a decimal point and with a decimal comma; ``None`` where it has none."""

    point: float | None
    comma: float | None

    def value(self, mark: str | None) -> float | None:
        """The value, given the table's decimal mark if that is known."""
        if self.point is None or self.comma is None:
            return self.comma if self.point is None else self.point
        if self.point == self.comma or mark == ".":
            return self.point
        return self.comma if mark == "," else None


def readings(text: str) -> Readings:
    """What a text may mean as a number."""
    if text.isascii():
        if text.isdigit():
            return Readings(float(text), float(text))
    else:
        text = unicodedata.normalize("NFKC", text) if _has_no_powers(text) else text
        text = text.translate(_LOOKALIKES)
    text = text.strip(CURRENCIES + " ")
    bare = text.replace(" ", "").replace("'", "")
    return Readings(
        float(bare.replace(",", "")) if _POINT.fullmatch(text) else None,
        float(bare.replace(".", "").replace(",", ".")) if _COMMA.fullmatch(text) else None,
    )


def with_plain_numbers(cells: Sequence[Any]) -> list[Any]:
    """The cells, with a float for each text of digits whose point, if any, can only be decimal.

    The first with a point stays a text, to show the table's decimal mark.
    """
    plain = _PLAIN.fullmatch
    values = [float(cell) if type(cell) is str and plain(cell) else cell for cell in cells]
    for place, cell in enumerate(cells):
        if type(cell) is str and "." in cell and plain(cell):
            values[place] = cell
            break
    return values


def _has_no_powers(text: str) -> bool:
    """Whether normalising is safe: it makes wide digits and hard spaces plain, but 10³ into 103."""
    return not any(letter.isdigit() and not letter.isdecimal() for letter in text)


def marks_shown(numbers: Iterable[Readings]) -> set[str]:
    """The decimal marks of those numbers that can be read in only one way."""
    return {
        "." if n.comma is None else "," for n in numbers if (n.point is None) != (n.comma is None)
    }
