"""``jaxfleet init``: an example, as files to edit."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from jaxfleet._core import InputError, Mistake, make_folder, quoted, suggestion, write_bytes
from jaxfleet.cli._terminal import say

_FOLDER = Path(__file__).parent / "examples"
# Each example's next command, and the file that it takes.
_EXAMPLES = {
    "paper": ("plan", "problem.toml"),
    "depot": ("plan", "problem.toml"),
    "week": ("plan", "problem.toml"),
    "lifetimes": ("fit", "lifetimes.csv"),
    "times": ("schedule", "times.csv"),
    "jobs": ("schedule", "jobs.csv"),
}


def init(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="Created if need be. Default: the example's name."),
    ] = None,
    xlsx: Annotated[
        bool, typer.Option("--xlsx", help="Write one workbook, with its columns explained.")
    ] = False,
    example: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {', '.join(_EXAMPLES)}.")
    ] = "paper",
) -> None:
    """Write an example, by default the paper's case, as files to edit."""
    if example not in _EXAMPLES:
        reason = f"{quoted(example)} is unknown; {suggestion(example, _EXAMPLES)}"
        raise InputError(Mistake(reason, "--example"))
    (command, first), folder = _EXAMPLES[example], folder or Path(example)
    if not xlsx:
        files = {folder / p.name: p.read_bytes() for p in sorted((_FOLDER / example).iterdir())}
    elif command == "plan":
        from jaxfleet.formats.problem import explained_workbook

        book, first = explained_workbook(_FOLDER / example / first), "problem.xlsx"
        logs = {folder / p.name: p.read_bytes() for p in (_FOLDER / example).glob("log*.csv")}
        files = {folder / first: book} | logs
    else:
        raise InputError(Mistake(f"{example} is a table, not a problem; leave it out", "--xlsx"))
    if taken := [path for path in files if os.path.lexists(path)]:
        reason = "it is there already, and is left as it is; choose another folder"
        raise InputError(*(Mistake(reason, str(path)) for path in taken))
    make_folder(folder)
    for path, data in files.items():
        write_bytes(path, data)
        say(f"Wrote {path}")
    words = ["jaxfleet", command, (folder / first).as_posix()]
    if example == "jobs":
        words += ["--people", (folder / "people.csv").as_posix(), "--start", "2027-01-04T06:00"]
    say(f"\nNext: {shlex.join(words)}")
