"""The output streams and the progress bar."""

import errno
import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

from jaxfleet._core._progress import Progress, silent

# Names come from the user's files: an escape sequence in one must not reach the terminal.
_CONTROLS = {code: f"\\x{code:02x}" for code in [*range(32), *range(127, 160)] if code != 10}


# Why a stream could not be written, unless it is only that its reader had seen enough.
_faults: list[OSError] = []


def _write(stream: TextIO | None, text: str) -> None:
    """Print a line. If nobody reads it, as after ``| head``, the command still goes on."""
    if stream is None:
        return
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second.
            _faults.append(error)
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def output_fault() -> OSError | None:
    """Why some of what was printed is lost, if any is."""
    return next(iter(_faults), None)


def say(text: str = "") -> None:
    """Print plain text on standard output."""
    _write(sys.stdout, text.translate(_CONTROLS))


def warn(text: str) -> None:
    """Print plain text on standard error."""
    _write(sys.stderr, text.translate(_CONTROLS))


class Warnings(logging.Handler):
    """Prints the library's warnings as the command's own."""

    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


def say_json(document: Any) -> None:
    """Print one JSON document on standard output."""
    _write(sys.stdout, json.dumps(document, allow_nan=False))


def say_table(headings: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> None:
    """Print a table. ``align`` has a ``<`` or a ``>`` for each column."""
    from rich.cells import cell_len

    lines = [[cell.translate(_CONTROLS | {10: " "}) for cell in row] for row in (headings, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        cells = zip(line, gaps, align, strict=True)
        say("  ".join(c + gap if side == "<" else gap + c for c, gap, side in cells).rstrip())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show progress on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Starting", total=1)
        # A task that reaches its total stops its clock, and more phases may follow.
        yield lambda phase, done: bar.update(task, description=phase, completed=min(done, 0.999))
