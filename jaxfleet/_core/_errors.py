"""The one exception that bad input raises."""

from dataclasses import dataclass

# Past so many mistakes of one kind in one place, the rest are counted in one line.
MOST_LISTED = 200


@dataclass(frozen=True)
class Mistake:
    """One thing wrong with the input, and where it is.

    Attributes:
        message: What is wrong, and the likely remedy.
        source: The file, sheet or argument.
        row: The row as a spreadsheet numbers it, from 1.
        column: The column's heading.
    """

    message: str
    source: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [
            self.source,
            None if self.row is None else f"row {self.row}",
            None if self.column is None else f"column {self.column}",
        ]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(ValueError):
    """The input cannot be used. ``mistakes`` lists everything that was found wrong."""

    def __init__(self, *mistakes: Mistake | str) -> None:
        self.mistakes = tuple(Mistake(m) if isinstance(m, str) else m for m in mistakes)
        super().__init__(*self.mistakes)

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))
