"""The flags and the exit statuses that the commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from jaxfleet._core._errors import InputError, Mistake

BAD_INPUT = 2
NO_PLAN = 3
INTERRUPTED = 130

ProblemArgument = Annotated[
    Path,
    typer.Argument(metavar="PROBLEM", help="A problem file (TOML or a workbook), or its folder."),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
SeedFlag = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
DeviceFlag = Annotated[
    str | None,
    typer.Option(metavar="KIND[:N]", help="The device to run on, such as cpu, gpu or gpu:1."),
]


@contextmanager
def named_as_flags(*names: str) -> Iterator[None]:
    """Report a mistake in one of these arguments of the library under the name of its flag."""
    flags: dict[str | None, str] = {name: f"--{name.replace('_', '-')}" for name in names}
    try:
        yield
    except InputError as error:
        renamed = (
            Mistake(m.message, flags[m.source]) if m.source in flags else m for m in error.mistakes
        )
        raise InputError(*renamed) from None
