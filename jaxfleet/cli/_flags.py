"""The flags and the exit statuses that the commands share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._names import listed, quoted
from jaxfleet.tables._dialect import Dialect, checked_dialect

if TYPE_CHECKING:
    from jaxfleet._problem import Problem

FAILED = 1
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
LIMITS_PANEL = "Limits, in place of the problem's"
ResourceFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--resource",
        metavar="NAME=AMOUNT",
        help="What is available of a resource. May be repeated.",
        rich_help_panel=LIMITS_PANEL,
    ),
]
_FILE = "How the file is written"
ColumnFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADING",
        help="Read the column with this heading as ours of that name. May be repeated.",
        rich_help_panel=_FILE,
    ),
]
IgnoreFlag = Annotated[
    list[str] | None,
    typer.Option(metavar="HEADING", help="Pass this column over.", rich_help_panel=_FILE),
]
DecimalFlag = Annotated[
    str | None,
    typer.Option(metavar=".|,", help="For numbers such as 1,234.", rich_help_panel=_FILE),
]
EncodingFlag = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="If it is not Unicode: cp1250, say.", rich_help_panel=_FILE),
]


def dialect_of(
    names: Sequence[str],
    columns: list[str] | None,
    ignored: list[str] | None,
    decimal: str | None,
    encoding: str | None,
) -> Dialect:
    """What those four flags say of a table whose columns have these ``names``."""
    headings: dict[str, tuple[str, ...]] = {"ignore": tuple(ignored or ())}
    wrong = []
    for pair in columns or ():
        name, _, heading = (part.strip() for part in pair.partition("="))
        headings[name] = (*headings.get(name, ()), heading)
        if name not in (*names, "ignore") or not heading:
            remedy = f"write NAME=HEADING, where the name is one of {listed(names)}"
            wrong.append(Mistake(f"{quoted(pair)} cannot be read; {remedy}", "column"))
    ignore = headings.pop("ignore")
    dialect, mistakes = checked_dialect(headings, ignore, decimal, encoding, "flags")
    if wrong or mistakes:
        raise InputError(*(Mistake(m.message, f"--{m.source}") for m in (*wrong, *mistakes)))
    return dialect


def amounts_of(pairs: list[str] | None) -> dict[str, float] | None:
    """What the ``--resource`` flags say."""
    amounts = {}
    for pair in pairs or ():
        name, _, amount = pair.rpartition("=")
        try:
            amounts[name.strip()] = float(amount if name.strip() else "")
        except ValueError:
            reason = f"{quoted(pair)} cannot be read; write NAME=AMOUNT, as in mechanic=16.5"
            raise InputError(Mistake(reason, "--resource")) from None
    return amounts or None


def with_limits(problem: Problem, **limits: Any) -> Problem:
    """The problem with those limits in place of its own that are not ``None``."""
    given = {name: value for name, value in limits.items() if value is not None}
    with named_as_flags(*given):
        return problem.replace(**given) if given else problem


@contextmanager
def named_as_flags(*names: str) -> Iterator[None]:
    """Report a mistake in one of these arguments of the library under the name of its flag."""
    flags: dict[str | None, str] = {name: f"--{name.replace('_', '-')}" for name in names}
    flags |= {"resources": "--resource"} if "resources" in names else {}
    try:
        yield
    except InputError as error:
        renamed = (
            Mistake(m.message, flags[m.source]) if m.source in flags else m for m in error.mistakes
        )
        raise InputError(*renamed) from None
