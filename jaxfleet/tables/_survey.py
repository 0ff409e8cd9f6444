"""A look through a workbook's XML, before the library that reads its values is let at it.

That library holds a sheet as a full rectangle, and ends the process when one does not fit in
memory, which two cells far apart are enough for. It also reads an error such as #N/A as an empty
cell, which would silently take a column's default, and believes the 0 that a program stores for a
formula that it cannot compute.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from xml.parsers import expat

from jaxfleet._core import MOST_BYTES, MOST_CELLS, InputError, Mistake
from jaxfleet.tables._columns import CELL_ERROR, UNCOMPUTED
from jaxfleet.tables._merged import Merge

_Start = Callable[[str, dict[str, str]], None]
_ODS, _XLSX = "content.xml", "xl/workbook.xml"
# How a program that computes no formulas asks a spreadsheet to, and what it stores until then.
_NOT_COMPUTED = {(flag, on) for flag in ("fullCalcOnLoad", "forceFullCalc") for on in ("1", "true")}
_NOT_COMPUTED |= {("calcCompleted", "0"), ("calcCompleted", "false"), ("calcId", "0")}
_ZEROS = ("0", "0.0")
_END_OF_ZIP = b"PK\x05\x06"  # A zip file has this before a comment of at most 64 KB.
_OVER = f"over the limit of {MOST_BYTES // 10**6} MB; leave out what is not needed"


def damaged(source: str, why: object) -> InputError:
    """The error for a file that is not a sound workbook."""
    reason = f"this cannot be read as a workbook ({why}); save it again as xlsx, ods or CSV"
    return InputError(Mistake(reason, source))


@dataclass
class SurveyedSheet:
    """What the library does not tell of a sheet.

    Attributes:
        faults: By row and column, the cells that hold no value but should.
    """

    source: str
    rows: int = 0
    columns: int = 0
    characters: int = 0
    faults: dict[int, dict[int, str]] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)

    def reach(self, row: int, column: int) -> None:
        self.rows, self.columns = max(self.rows, row), max(self.columns, column)
        if self.rows * self.columns > MOST_CELLS:
            reason = (
                f"the sheet reaches to row {self.rows:,} and column {self.columns:,}, over the "
                f"limit of {MOST_CELLS:,} cells; delete stray cells far from the table"
            )
            raise InputError(Mistake(reason, self.source))

    def count(self, characters: int) -> None:
        self.characters += characters
        if self.characters > MOST_BYTES:
            raise InputError(Mistake(f"the sheet's text is {_OVER}", self.source))


class Survey:
    """An xlsx or ods file that is within the limits."""

    def __init__(self, data: bytes, source: str) -> None:
        self._source = source
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                    raise InputError(Mistake(f"unpacked, the workbook is {_OVER}", source))
                self._parts = {}
                for member in archive.infolist():
                    with archive.open(member) as part:
                        self._parts[member.filename.replace("\\", "/")] = part.read(
                            member.file_size
                        )
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            OSError,
            RuntimeError,
            UnicodeError,
        ) as error:
            whole = _END_OF_ZIP in data[-(2**16 + 22) :]
            raise damaged(source, error if whole else "the file is cut short") from None
        self._sheets: dict[str, SurveyedSheet] = {}
        if _XLSX in self._parts:
            self._parts.pop(_ODS, None)
        elif _ODS in self._parts:
            # The library reads every sheet of an ods file as it opens it.
            self._survey_ods()
        else:
            raise damaged(source, "it is another kind of zip file")

    def unpacked(self) -> io.BytesIO:
        """The workbook with just the bytes that were counted, whatever its sizes claimed."""
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name, part in self._parts.items():
                archive.writestr(name, part)
        file.seek(0)
        return file

    def sheet(self, sheet: str) -> SurveyedSheet:
        """What was found in one sheet.

        Raises:
            InputError: If the sheet is too large to read.
        """
        if sheet not in self._sheets:
            self._sheets[sheet] = self._survey_xlsx(sheet)
        return self._sheets[sheet]

    def _walk(self, part: str, start: _Start, text: Callable[[str], None] | None = None) -> None:
        def refuse(*_: object) -> None:
            raise ValueError("it declares a document type")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
        if text:
            parser.CharacterDataHandler = text
        try:
            # Part names ignore letter case.
            name = {name.lower(): name for name in self._parts}[part.lower()]
            parser.Parse(self._parts[name], True)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:
            raise damaged(self._source, f"{part}: {error}") from None

    def _elements(self, part: str, tag: str) -> list[dict[str, str]]:
        found: list[dict[str, str]] = []

        def start(name: str, attributes: dict[str, str]) -> None:
            if _local(name) == tag:
                found.append({_local(key): value for key, value in attributes.items()})

        self._walk(part, start)
        return found

    def _shared_lengths(self) -> list[int]:
        """The length of each text that an xlsx file stores once for many cells."""
        lengths = [0]

        def start(name: str, _: dict[str, str]) -> None:
            if _local(name) == "si":
                lengths.append(0)

        def text(piece: str) -> None:
            lengths[-1] += len(piece)

        if (part := "xl/sharedstrings.xml") in map(str.lower, self._parts):
            self._walk(part, start, text)
        return lengths[1:]

    def _survey_xlsx(self, name: str) -> SurveyedSheet:
        link = {s.get("name"): s.get("id") for s in self._elements(_XLSX, "sheet")}.get(name)
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        target = next((r.get("Target", "") for r in links if r.get("Id") == link), "")
        part = posixpath.normpath(posixpath.join("/xl", target.removeprefix("xl/"))).lstrip("/")
        sheet, lengths = SurveyedSheet(f"{self._source}, sheet {name}"), self._shared_lengths()
        row = column = 0
        kind = tag = ""
        formulas: dict[tuple[int, int], str | None] = {}  # ``None`` for one that has no value yet

        def start(element: str, attributes: dict[str, str]) -> None:
            nonlocal row, column, kind, tag
            tag = _local(element)
            if tag == "c":
                kind, column = attributes.get("t", ""), column + 1
                if place := attributes.get("r"):
                    row, column = _address(place)
            elif tag in ("v", "is", "f"):
                if row > sheet.rows or column > sheet.columns:
                    sheet.reach(row, column)
                if kind == "e":
                    sheet.faults.setdefault(row, {})[column] = CELL_ERROR
                elif tag == "f":
                    # A formula whose value is text may rightly be empty.
                    formulas[row, column] = "" if kind == "str" else None
            elif tag == "mergeCell":
                first, _, last = attributes.get("ref", "").partition(":")
                (top, left), (bottom, right) = _address(first), _address(last or first)
                sheet.merges.append(Merge(top, bottom, left - 1, right - 1))
            elif tag == "row":
                row, column = int(attributes.get("r", row + 1)), 0

        def text(piece: str) -> None:
            if kind == "s" and tag == "v" and piece.strip():
                sheet.count(lengths[int(piece)])
            if formulas and tag in ("v", "t") and (row, column) in formulas and piece.strip():
                formulas[row, column] = piece.strip()

        self._walk(part, start, text)
        flags = {pair for element in self._elements(_XLSX, "calcPr") for pair in element.items()}
        _judge(sheet, formulas, bool(flags & _NOT_COMPUTED))
        return sheet

    def _survey_ods(self) -> None:
        sheet = SurveyedSheet(self._source)
        # The last row and column of the current element, and how many of each it stands for.
        row = column = 0
        rows = columns = 1

        def start(element: str, attributes: dict[str, str]) -> None:
            nonlocal sheet, row, column, rows, columns
            if element in ("table:table-cell", "table:covered-table-cell"):
                columns = max(int(attributes.get("table:number-columns-repeated", 1)), 1)
                column += columns
                formula, valued = "table:formula" in attributes, "office:value-type" in attributes
                if formula or any(key.startswith("office:") for key in attributes):
                    sheet.reach(row, column)
                    sheet.count(len(attributes.get("office:string-value", "")) * rows * columns)
                stand_in = not valued or attributes.get("office:value") in _ZEROS
                if attributes.get("calcext:value-type") == "error":
                    sheet.faults.setdefault(row, {})[column] = CELL_ERROR
                elif formula and stand_in and "calcext:value-type" not in attributes:
                    unsaved.append((sheet, row, column))
                down = int(attributes.get("table:number-rows-spanned", 1))
                across = int(attributes.get("table:number-columns-spanned", 1))
                if down > 1 or across > 1:
                    sheet.merges.append(Merge(row, row + down - 1, column - 1, column + across - 2))
            elif element == "text:p" and unsaved and unsaved[-1] == (sheet, row, column):
                # A formula that was computed has a paragraph that shows its value, even if empty.
                unsaved.pop()
            elif element == "text:s":
                sheet.count(abs(int(attributes.get("text:c", 1))) * rows * columns)
            elif element == "table:table-row":
                rows = max(int(attributes.get("table:number-rows-repeated", 1)), 1)
                row, column = row + rows, 0
            elif element == "table:table":
                name, row, cells = attributes.get("table:name", ""), 0, sheet.rows * sheet.columns
                before, sheet = sheet, SurveyedSheet(f"{self._source}, sheet {name}")
                # All the sheets are in memory at once, so they share the limit on size.
                sheet.count(before.characters + cells * (MOST_BYTES // MOST_CELLS))
                self._sheets[name] = sheet

        unsaved: list[tuple[SurveyedSheet, int, int]] = []
        self._walk(_ODS, start, lambda piece: sheet.count(len(piece.strip()) * rows * columns))
        for where, number, place in unsaved:
            where.faults.setdefault(number, {})[place] = UNCOMPUTED


def _judge(
    sheet: SurveyedSheet, formulas: dict[tuple[int, int], str | None], by_program: bool
) -> None:
    """Mark the formulas with no value, and those with what a program stores in place of one.

    An empty text is believed in a column where the program gave others their own values.
    """
    stand_ins = (None, "", *_ZEROS) if by_program else (None,)
    computed = {column for (_, column), value in formulas.items() if value not in stand_ins}
    for (row, column), value in formulas.items():
        if value in stand_ins and not (value == "" and column in computed):
            sheet.faults.setdefault(row, {})[column] = UNCOMPUTED


def _address(place: str) -> tuple[int, int]:
    letters = place.rstrip("0123456789")
    return int(place[len(letters) :]), _column_number(letters)


@lru_cache(1024)
def _local(name: str) -> str:
    return name.rpartition(":")[2]


@lru_cache(1024)
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,7}", letters):
        raise ValueError("a cell has no proper address")
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters.upper())))
