"""The output streams and the progress bar."""

import errno
import json
import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, TextIO

from jaxfleet._core import Progress

# Names come from the user's files: an escape sequence in one must not reach the terminal.
_CONTROLS = {code: f"\\x{code:02x}" for code in [*range(32), *range(127, 160)] if code != 10}
# Seconds before the first line of progress. Later ones come ever less often, up to a limit.
_FIRST_LINE, _LONGEST_SILENCE = 15.0, 300.0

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


def say_lines(*lines: str | None) -> None:
    """Print those that say anything."""
    for line in filter(None, lines):
        say(line)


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


def progress_lines(clock: Callable[[], float] = time.monotonic) -> Progress:
    """Progress for a log: a line now and then, and none from a short run."""
    start, due = clock(), _FIRST_LINE

    def report(phase: str, done: float) -> None:
        nonlocal due
        if (elapsed := clock() - start) >= due:
            warn(f"{phase}: {int(100 * done)}%, after {timedelta(seconds=round(elapsed))}")
            due = elapsed + min(max(_FIRST_LINE, elapsed / 4), _LONGEST_SILENCE)

    return report


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show progress on standard error: a bar on a terminal, and else lines."""
    if not sys.stderr.isatty():
        yield progress_lines()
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
        tasks: dict[str, Any] = {"": bar.add_task("Starting", total=None)}

        def report(phase: str, done: float) -> None:
            """Each phase has a bar of its own, under the full ones of those before."""
            if phase not in tasks:
                for name, task in tasks.items():
                    bar.update(task, total=1, completed=1, visible=bool(name))
                tasks[phase] = bar.add_task(phase, total=1)
            # A task that reaches its total stops its clock.
            bar.update(tasks[phase], completed=min(done, 0.999))

        yield report
