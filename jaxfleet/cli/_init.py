"""``jaxfleet init``: the paper's case, as files to edit."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from jaxfleet._core._atomic import make_folder, write_bytes
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet.cli._terminal import say

_PAPER = Path(__file__).parent / "paper"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Created if it is not there.")],
    xlsx: Annotated[
        bool, typer.Option("--xlsx", help="Write one workbook, with its columns explained.")
    ] = False,
) -> None:
    """Write an example problem, the paper's case, as files to edit."""
    if xlsx:
        from jaxfleet.formats.problem._template import explained_workbook

        files = {folder / "problem.xlsx": explained_workbook(_PAPER / "problem.toml")}
    else:
        names = "problem.toml", "components.csv", "fleet.csv"
        files = {folder / name: (_PAPER / name).read_bytes() for name in names}
    if taken := [path for path in files if os.path.lexists(path)]:
        reason = "it is there already, and is left as it is; choose another folder"
        raise InputError(*(Mistake(reason, str(path)) for path in taken))
    make_folder(folder)
    for path, data in files.items():
        write_bytes(path, data)
        say(f"Wrote {path}")
    say(f"\nNext: jaxfleet plan {shlex.quote(next(iter(files)).as_posix())}")
