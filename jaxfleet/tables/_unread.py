"""The columns that are not read, but would change what a table means.

Each kind of table lists its doubts. A column that raises one is refused until the user maps it,
ignores it, or says which rows to read. A column of remarks or names raises none.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jaxfleet._core import Mask, Mistake, counted, heading_words, listed, quoted
from jaxfleet.tables._columns import NO, NO_NAME, word_key
from jaxfleet.tables._grid import as_text
from jaxfleet.tables._table import Table

_REMARKS = re.compile(
    r"remark|\bnotes?\b|comment|descr|bemerk|kommentar|\b(text|memo|title|name)$|^details?$"
)
STATES = r"status|statut|estado|outcome|\b(state|stage|stat|phase)$"
_MOST_SEARCHED = 100_000  # different cells; a column with more holds numbers or remarks
_MOST_QUOTED = 6


def is_something(word: str) -> bool:
    """Whether a cell says more than no, nothing or 0."""
    return word not in NO and word not in NO_NAME and not re.fullmatch(r"[0.,:]+ ?\D{0,8}", word)


def is_number(word: str) -> bool:
    """Whether a cell is an amount other than 0."""
    return bool(re.match(r"\W?\d", word)) and is_something(word)


def is_several(word: str) -> bool:
    """Whether a cell is an amount other than 0, 1 and 100%."""
    return is_number(word) and not re.fullmatch(r"(1|100)([.,]0+)? ?%?", word)


def one_of(words: str) -> Callable[[str], object]:
    """A test for a cell that is wholly one of some words, with ``|`` between them."""
    return re.compile(words).fullmatch


class Doubt(NamedTuple):
    """Something that an unread column may say.

    Attributes:
        meaning: What a cell may be, to follow "may be". A needed column may stand in braces.
        heading: A pattern that is found in the words of the column's heading; empty for any.
        cell: Whether a cell, as ``word_key`` gives it, would matter.
        column: Our column that holds such things. A table that has it raises no such doubt.
        remedy: What to do, if there is no such column. With neither, it is to leave the rows out.
        as_written: Whether ``cell`` takes the text itself instead, as for dates.
        rows: The rows of a table in which it would matter; by default all.
        vague: Whether it rests only on not knowing the words. A column whose cells are all alike
            raises no such doubt, nor one by which the user has left rows out.
        in_remarks: Whether a column of remarks raises it too, if the table keeps those.
    """

    meaning: str
    heading: str = ""
    cell: Callable[[str], object] = is_something
    column: str = ""
    remedy: str = ""
    as_written: bool = False
    rows: Callable[[Table], Mask] | None = None
    vague: bool = False
    in_remarks: bool = False


def state_doubts(meaning: str, out: str, in_force: str) -> tuple[Doubt, ...]:
    """Those of a table whose rows may be in a state in which they do not count.

    The words ``out`` name such a state, in any column or as the heading of a flag. Under a heading
    for states, so may any word that is not ``in_force``.
    """
    counts = one_of(f"{in_force}|active|approved|valid|current|ok|yes|y|true|1")
    return (
        Doubt(meaning, cell=one_of(out)),
        Doubt(meaning, STATES, lambda word: word not in NO_NAME and not counts(word)),
        Doubt(meaning, rf"^(is )?({out})( flag| at| on| date)?$"),
        Doubt(meaning, r"^(is )?(active|enabled|approved|valid)( flag)?$", NO.__contains__),
    )


CANCELLED = (
    "cancell?ed|void(ed)?|deleted|rejected|refused|declined|denied|withdrawn|aborted|abandoned"
    "|duplicate|draft|obsolete|inactive|disabled|archived|expired|superseded"
    "|stornier?t|storno|abgelehnt|annulée?|annule|cancelad[oa]|anulad[oa]|geannuleerd|annullato"
)
DONE = (
    "done|complete|completed|comp|close|closed|finished|teco|clsd|resolved|erledigt|abgeschlossen"
    "|terminée?|cerrad[oa]"
)
OF_ANY_TABLE = (Doubt("a row that does not count", cell=one_of(CANCELLED)),)


def is_remarks(heading: str) -> bool:
    """Whether a heading is that of remarks or names."""
    return bool(_REMARKS.search(heading_words(heading)))


def check_unread(table: Table, doubts: Sequence[Doubt]) -> None:
    """Note the first doubt that each unread column raises."""
    dialect, doubts = table.dialect, [d for d in doubts if d.column not in table.places]
    for place, heading in table.unused.items():
        cells = table.cells.distinct.get(place, ())
        if dialect.settles(heading) or len(cells) > _MOST_SEARCHED:
            continue
        named = [doubt for doubt in doubts if re.search(doubt.heading, heading_words(heading))]
        if is_remarks(heading):
            named = [doubt for doubt in named if doubt.in_remarks]
        if len(cells) == 1 or dialect.selects_by(heading):
            named = [doubt for doubt in named if not doubt.vague]
        # Many numbers are slow to look through, and only a heading can say what they mean.
        only_words = not any(doubt.heading for doubt in named)
        texts = {
            code: text
            for code, text in enumerate(map(as_text, cells))
            if named and text and not (only_words and text.replace(".", "", 1).isdigit())
        }
        words = {code: word_key(text) for code, text in texts.items()}
        for doubt in named if texts else ():
            codes = [
                c for c, one in (texts if doubt.as_written else words).items() if doubt.cell(one)
            ]
            found = np.isin(table.cells.codes[place], codes)
            if len(rows := np.flatnonzero(found & (doubt.rows(table) if doubt.rows else True))):
                values = (texts[code] for code in table.cells.codes[place][rows].tolist())
                reason = _in_words(table, heading, doubt, values, len(rows))
                table.mistakes.append(Mistake(reason, table.source, table.rows[rows[0]], heading))
                break


def _in_words(table: Table, heading: str, doubt: Doubt, texts: Iterable[str], rows: int) -> str:
    dialect, values = table.dialect, list(dict.fromkeys(texts))
    meaning, remedy = (text.format_map(table.headings) for text in (doubt.meaning, doubt.remedy))
    if doubt.column:
        remedy = ", ".join(filter(None, [dialect.to_map(doubt.column, heading), remedy]))
    remedy = remedy or dialect.to_leave_out(heading, values[:_MOST_QUOTED])
    return (
        f"{listed(map(quoted, values), _MOST_QUOTED)}, in {counted(rows, 'row')}, may be "
        f"{meaning}. If so, {remedy}; if not, {dialect.to_ignore(heading)}"
    )
