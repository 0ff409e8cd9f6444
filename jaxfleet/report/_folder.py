"""The output folder: checked before the solve, and filled after it."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from jaxfleet._errors import InputError, Mistake
from jaxfleet.io._atomic import unwritable
from jaxfleet.report._ledger import in_the_way, replace_run

if TYPE_CHECKING:
    from jaxfleet._problem import Problem
    from jaxfleet._result import Result


def prepare(folder: str | os.PathLike[str], problem: Problem) -> None:
    """Create the folder, and find out now whatever would stop ``save`` later.

    Raises:
        InputError: If the folder cannot be written, or if saving could replace an input.
    """
    folder = Path(folder)
    if folder.is_file():
        raise InputError(Mistake("is a file. Name a folder for the output", str(folder)))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"\0")
        inputs = [source for source in problem._sources if source.exists()]
        mistakes = []
        for path in in_the_way(folder):
            if path.is_dir():
                mistakes.append(Mistake("is a folder, and a file goes here. Move it", str(path)))
            elif path.exists() and any(map(path.samefile, inputs)):
                message = (
                    "is an input of this problem, and the output could replace it. "
                    "Choose another output folder"
                )
                mistakes.append(Mistake(message, str(path)))
    except OSError as error:
        raise unwritable(folder, error) from error
    if mistakes:
        raise InputError(*mistakes)


def save(problem: Problem, result: Result, folder: str | os.PathLike[str]) -> None:
    """Write what ``jaxfleet plan --out`` writes: result, report, pictures and work orders.

    The files of an earlier run in the folder are replaced or removed. One that was changed since
    is moved to a subfolder ``kept-1``, ``kept-2`` and so on. Other files are left alone.

    Args:
        problem: The problem that was planned.
        result: Its result.
        folder: Where to write; created if need be.

    Raises:
        InputError: If the result is of another problem, the folder cannot be written, or a file
            to be written is an input of the problem.
    """
    from jaxfleet.report._contents import contents

    prepare(folder, problem)
    # Everything is made in memory first, so that a refusal leaves the earlier run as it was.
    replace_run(Path(folder), contents(problem, result))
