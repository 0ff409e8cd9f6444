"""Saving a result as a folder of files."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from jaxfleet.io._output_folder import OutputFolder

if TYPE_CHECKING:
    from jaxfleet._problem import Problem
    from jaxfleet._result import Result


def prepare(folder: str | os.PathLike[str], problem: Problem) -> OutputFolder:
    """Create the folder, and find out before the solve whatever would stop ``save`` after it."""
    return OutputFolder(folder, "plan", problem._sources)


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

    # Everything is made in memory first, so that a refusal leaves the earlier run as it was.
    prepare(folder, problem).fill(contents(problem, result))
