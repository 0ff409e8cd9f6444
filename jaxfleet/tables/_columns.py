"""The kinds of column that a table can have, and what each makes of a cell.

``read`` returns a cell's value, or raises ``ValueError`` with what is wrong and the remedy.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np

from jaxfleet._core import heading_words, is_misspelling, listed, name_key, quoted
from jaxfleet.tables._grid import Cell, as_text
from jaxfleet.tables._numbers import CURRENCIES, Readings

# What a workbook's cell reads as when it holds no value but should.
CELL_ERROR = "#ERROR!"
UNCOMPUTED = "#FORMULA!"
# What we write where the user has still to give a number.
TO_FILL_IN = "?"
_FAULTS = {
    CELL_ERROR: "the cell shows an error such as #N/A; mend its formula, or type the value",
    UNCOMPUTED: "the formula was never computed, and has no saved value; open the workbook in a "
    "spreadsheet, recalculate it and save it, or type the value",
}
# What databases and statistics programs write for an empty cell.
NOTHING = {"", "na", "n/a", "null", "\\n"}
NO_NAME = NOTHING | {
    "none",
    "nan",
    "nil",
    "<na>",
    "(null)",
    "(blank)",
    "#n/a",
    "-",
    "--",
    "\u2013",
}
YES, NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0")
YES_OR_NO = {
    word: value
    for pair in zip(YES, NO, strict=True)
    for word, value in zip(pair, (1, 0), strict=True)
}


class Ambiguous(ValueError):
    """A number that depends on which mark is the decimal one."""


@dataclass(frozen=True)
class _Column:
    """A column. Without a ``default`` it is needed, and so is every cell of it.

    ``aliases`` are other headings for it. ``lookalikes`` are headings that probably mean it too,
    but are not taken for it unasked. A ``shared`` one may be in any of several tables, so that a
    heading which the user gives for it need not be in this one. An ``advisory`` one only helps to
    understand the others, as in recognising a row of totals, and has no mistakes. The one row
    that lacks a ``usual`` column may be a total.
    """

    name: str
    _: KW_ONLY
    aliases: tuple[str, ...] = ()
    lookalikes: tuple[str, ...] = ()
    shared: bool = False
    advisory: bool = False
    usual: bool = False

    def doubtful(self, cells: Sequence[Cell]) -> Sequence[int]:
        """The places of those cells that are not their own values, and have to be read."""
        return range(len(cells))

    def _text(self, cell: Cell, needed: bool) -> str:
        text = as_text(cell)
        if text in _FAULTS:
            raise ValueError(_FAULTS[text])
        if needed and not text:
            raise ValueError(f"the cell is empty; fill in the {self.name.replace('_', ' ')}")
        return text


@dataclass(frozen=True, kw_only=True)
class Text(_Column):
    """Names, kept as they are written.

    A table may give a name only on the first of its rows. An empty cell then goes on with the name
    above it, if the row has a value in one of the columns that it is ``continued_by``. The
    names of a ``grouped`` column go on only if none comes back further down. In a ``nullable`` one,
    a database's word for nothing is no name.
    """

    default: str | None = None
    continued_by: tuple[str, ...] = ()
    grouped: bool = False
    nullable: bool = False

    def read(self, cell: Cell, escaped: bool) -> str:
        """``escaped``: whether a name may be guarded against a spreadsheet, as in a CSV file."""
        if self.nullable and as_text(cell).lower() in NO_NAME:
            cell = ""
        text = self._text(cell, self.default is None)
        if escaped and (guarded := re.fullmatch(r"""'([=+\-@\t\n'\d].*)|="(.+)\"""", text, re.S)):
            return (guarded[1] or guarded[2]).strip()
        return text or self.default or ""


@dataclass(frozen=True, kw_only=True)
class Number(_Column):
    """Finite numbers up to ``most``: from 0, above 0 if ``positive``, or any if ``signed``.

    Those of a ``timed`` column may be written as hours and minutes. Each row of a ``mixed``
    column may be in a unit of measure of its own. A column with a ``dimension`` is converted to
    the unit of the work's times, to that of the ages, or to days. Its ``subject`` is a name in its
    heading, in which no word is a unit.
    """

    default: float | None = None
    positive: bool = False
    whole: bool = False
    most: float = math.inf
    timed: bool = False
    mixed: bool = False
    signed: bool = False
    dimension: Literal["", "work", "age", "days"] = ""
    subject: str = ""

    def read(self, cell: Cell, readings: Readings | None, mark: str | None) -> float:
        """``readings`` are those of a text, and ``mark`` is the table's decimal mark if known."""
        if readings is None:
            return self.checked(float(cell))
        value = readings.value(mark)
        if value is not None:
            return self.checked(value)
        text = self._text(cell, self.default is None)
        if readings.point is not None and readings.comma is not None:
            small, large = sorted((readings.point, readings.comma), key=abs)
            plain = text.strip(CURRENCIES + " ")
            # With any number of decimals but three, it is clear.
            clear = plain.rstrip("0").rstrip(".,") if plain.endswith("0") else f"{plain}0"
            raise Ambiguous(
                f"{quoted(text)} is ambiguous: it may be {large:g} or {small:g}; "
                f"write {large:g} for the one, or {clear} for the other"
            )
        if self.default is not None and text.lower() in NOTHING:
            return self.default
        if is_date(text) or (re.match(r"\d+:\d\d", text) and not self.timed):
            remedy = "write a plain number"
            if self.timed:
                remedy += ", such as the days between two dates, or hours in the format [h]:mm"
            raise ValueError(f"{quoted(text)} is a date or a time of day; {remedy}")
        if text == TO_FILL_IN:
            raise ValueError("only you know this; write a number in place of the ?")
        if text.startswith("="):
            raise ValueError(f"{quoted(text)} is a formula that was never computed; give its value")
        raise ValueError(f"{quoted(text)} is not a number; write digits only, such as 12 or 12.5")

    def doubtful(self, cells: Sequence[Cell]) -> Sequence[int]:
        """Floats need no reading if they are plainly in range."""
        if self.whole:
            return range(len(cells))
        values = np.array([cell if type(cell) is float else 0.0 for cell in cells])
        return np.flatnonzero(~((values > 0) & (values < self.most))).tolist()

    def checked(self, value: float) -> float:
        """The value, if it is one that this column takes."""
        if self.signed and value < 0:
            return -self.checked(-value)
        if not math.isfinite(value):
            wanted = "a finite number"
        elif value < 0 or (self.positive and value == 0):
            wanted = "a number above 0" if self.positive else "0 or more"
            if value < 0:
                raise ValueError(f"{value:.15g} is negative; write {wanted}")
        elif self.whole and not value.is_integer():
            wanted = "a whole number"
        elif value > self.most:
            raise ValueError(f"{value:.15g} is over the limit; write {self.most:,.15g} or less")
        else:
            return value + 0.0
        raise ValueError(f"{value:.15g} is not possible here; write {wanted}")


@dataclass(frozen=True, kw_only=True)
class Choice(_Column):
    """Words that each stand for a number. The first word for each number is the one to suggest.

    In a ``tallied`` column, an unknown word is reported once, with the number of its rows. Under a
    heading that has the pattern ``opposite``, yes and no mean the other way round.
    """

    words: Mapping[str, float]
    default: float | None = None
    remedy: str = ""
    tallied: bool = False
    opposite: str = ""

    def under(self, heading: str) -> Self:
        """The column as it is to be read under a heading."""
        if not (self.opposite and re.match(self.opposite, heading_words(heading))):
            return self
        yes, no = self.words["yes"], self.words["no"]
        swapped = dict.fromkeys((*YES, "x"), no) | dict.fromkeys(NO, yes)
        return replace(self, words={**self.words, **swapped})

    @cached_property
    def _values(self) -> dict[str, float]:
        return {word_key(word): value for word, value in self.words.items()}

    def read(self, cell: Cell) -> float:
        """The number that a cell's word stands for."""
        text = self._text(cell, self.default is None)
        value = self._values.get(word_key(text)) if text else self.default
        if value is None:
            first = {value: word for word, value in reversed([*self.words.items()])}
            choices = listed(word for word in self.words if word in first.values())
            near = [
                word
                for word in self.words
                if len(word) > 3 and is_misspelling(word_key(text), word)
            ]
            remedy = f"did you mean {near[0]!r}? If not, write" if near else "write"
            raise ValueError(
                f"{quoted(text)} is not a known {self.name.replace('_', ' ')}; "
                f"{remedy} one of {choices}{self.remedy}"
            )
        return value


def is_date(text: str) -> bool:
    """Whether a text begins with a date, in digits or with the month's name."""
    return bool(re.match(r"\d{4}([-/.])\d\d?\1\d|\d\d?([-/. ])(\d\d?|[A-Za-z]{3,9})\2\d\d", text))


def word_key(word: str) -> str:
    """What is left of a word without its spelling: ``In-Service`` is ``in service``, 1.0 is 1."""
    return re.sub(r"(?<=\w)-(?=\w)", " ", re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", name_key(word)))


Column: TypeAlias = Text | Number | Choice


def with_dimension(columns: Sequence[Column], dimension: str) -> list[str]:
    """The names of those of some columns that have it."""
    return [c.name for c in columns if isinstance(c, Number) and c.dimension == dimension]
