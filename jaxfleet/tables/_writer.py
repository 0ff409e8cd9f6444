"""Tables for a spreadsheet: CSV that it opens safely, and the look of a workbook."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

OutputCell: TypeAlias = str | int | float | None

# The look of a header row in the workbooks that we write.
HEADING_STYLE = {"bold": True, "font_color": "white", "bg_color": "#1f63a8"}

# The apostrophe is here so that the reader can always take one off again.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def csv_bytes(headings: Sequence[str], rows: Iterable[Sequence[OutputCell]]) -> bytes:
    """A table as UTF-8. Floats keep every digit, and no text can be taken for a formula."""
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(map(_unmistakable, headings))
    writer.writerows(map(_unmistakable, row) for row in rows)
    text = file.getvalue()
    # Excel needs the mark to see UTF-8, and scripts stumble over it, so it is there only if needed.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def columns_csv(columns: Mapping[str, Sequence[OutputCell]]) -> bytes:
    """The same, from columns under their headings."""
    return csv_bytes(list(columns), zip(*columns.values(), strict=True))


def _unmistakable(cell: OutputCell) -> OutputCell:
    if isinstance(cell, float):
        # Where decimal commas are declared, 1.234 is read as a thousand and more; 1.2340 is not.
        text = repr(cell + 0.0).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def tidy(value: float, digits: int = 12) -> float:
    """Without the last digits' noise, as in 0.30000000000000004."""
    return float(f"{value:.{digits}g}")
