"""The flags and the exit statuses that the commands share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxfleet._core import InputError, Mistake, listed, quoted
from jaxfleet.tables import Dialect, dialect_from

if TYPE_CHECKING:
    from jaxfleet.api import Problem

# These flags are repeated, once for each entry of the argument.
_SINGULAR = {
    "resources": "--resource",
    "policies": "--policy",
    "events": "--event",
    "columns": "--column",
}

FAILED = 1
BAD_INPUT = 2
NO_PLAN = 3
INTERRUPTED = 130

ProblemArgument = Annotated[
    Path,
    typer.Argument(metavar="PROBLEM", help="A problem file (TOML or a workbook), or its folder."),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
SeedFlag = Annotated[
    int, typer.Option(min=0, help="On a CPU, the same seed gives the same result.")
]
DeviceFlag = Annotated[
    str | None,
    typer.Option(metavar="KIND[:N]", help="The device to run on, such as cpu, gpu or gpu:1."),
]
_LIMITS = "Limits, in place of the problem's"
BudgetFlag = Annotated[
    float | None, typer.Option(help="The most that a plan may cost.", rich_help_panel=_LIMITS)
]
MinCapabilityFlag = Annotated[
    float | None, typer.Option(help="The least capability, from 0 to 1.", rich_help_panel=_LIMITS)
]
MaxTimeFlag = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="The longest makespan, or with people a date.", rich_help_panel=_LIMITS
    ),
]
ResourceFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--resource",
        metavar="NAME=AMOUNT",
        help="What is available of a resource. May be repeated.",
        rich_help_panel=_LIMITS,
    ),
]
_FILE = "How the file is written"
ColumnFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADING",
        help="Read the file's column HEADING as the column NAME. May be repeated.",
        rich_help_panel=_FILE,
    ),
]
IgnoreFlag = Annotated[
    list[str] | None,
    typer.Option(metavar="HEADING", help="Do not read this column.", rich_help_panel=_FILE),
]
DecimalFlag = Annotated[
    str | None,
    typer.Option(
        metavar=".|,", help="The decimal mark, for numbers such as 1,234.", rich_help_panel=_FILE
    ),
]
EncodingFlag = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The code page, such as cp1250, of a file that is not Unicode.",
        rich_help_panel=_FILE,
    ),
]


DayFirstFlag = Annotated[
    bool | None,
    typer.Option(
        "--day-first/--month-first",
        help="How to read dates such as 03/04/2024.",
        rich_help_panel=_FILE,
        show_default=False,
    ),
]
WhereFlag = Annotated[
    list[str] | None,
    typer.Option(
        metavar="HEADING=VALUE",
        help="Read only the rows that have this. May be repeated.",
        rich_help_panel=_FILE,
    ),
]
WithoutFlag = Annotated[
    list[str] | None,
    typer.Option(
        metavar="HEADING=VALUE",
        help="Leave out the rows that have this. May be repeated.",
        rich_help_panel=_FILE,
    ),
]
PriorFlag = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="What you know: subsystem, shape, scale or mtbf, and worth (in failures).",
    ),
]
ConfidenceFlag = Annotated[float, typer.Option(help="The confidence level of the intervals.")]


def dialect_of(
    names: Sequence[str],
    columns: list[str] | None,
    ignored: list[str] | None,
    decimal: str | None,
    encoding: str | None,
    states: Sequence[str] = (),
    day_first: bool | None = None,
    **pairs: list[str] | None,
) -> Dialect:
    """What the flags say of a table whose columns have these ``names``.

    ``pairs`` are the flags ``--where``, ``--without`` and ``--status``, with these ``states``.
    """
    headings = lists_of(
        columns, "--column", f"NAME=HEADING, where the name is one of {listed(names)}"
    )
    headings["ignore"] = [*headings.get("ignore", ()), *(ignored or ())]
    given: dict[str, Any] = {"columns": headings, "decimal": decimal, "encoding": encoding}
    for flag, texts in pairs.items():
        form = "STATE=WORD" if flag == "status" else "HEADING=VALUE"
        given[flag] = lists_of(texts, f"--{flag}", form, may_be_empty=flag != "status")
    with named_as_flags(*given):
        dialect, mistakes = dialect_from(given | {"day_first": day_first}, names, states, "flags")
        if mistakes:
            raise InputError(*mistakes)
    return dialect


def option(text: str, panel: str | None = None, metavar: str | None = None) -> Any:
    """A flag whose help says all there is to say of its default."""
    return typer.Option(help=text, rich_help_panel=panel, metavar=metavar, show_default=False)


def pairs_of(
    given: list[str] | None, flag: str, form: str, last: bool = False, may_be_empty: bool = False
) -> list[tuple[str, str]]:
    """The two sides of each text: of its first equals sign, or else of its ``last``."""
    sides = [text.rpartition("=") if last else text.partition("=") for text in given or ()]
    for left, sign, right in sides:
        if not (left.strip() and sign and (right.strip() or may_be_empty)):
            raise InputError(
                Mistake(f"{quoted(left + sign + right)} cannot be read; write {form}", flag)
            )
    return [(left.strip(), right.strip()) for left, _, right in sides]


def lists_of(
    given: list[str] | None, flag: str, form: str, may_be_empty: bool = False
) -> dict[str, list[str]]:
    """For each left side of those pairs, all its right sides."""
    lists: dict[str, list[str]] = {}
    for left, right in pairs_of(given, flag, form, may_be_empty=may_be_empty):
        lists.setdefault(left, []).append(right)
    return lists


def amounts_of(given: list[str] | None) -> dict[str, float] | None:
    """What the ``--resource`` flags say."""
    form = "NAME=AMOUNT, as in mechanic=16.5"
    pairs = pairs_of(given, "--resource", form, last=True)
    try:
        return {name: float(amount) for name, amount in pairs} or None
    except ValueError:
        raise InputError(
            Mistake(f"an amount is not a number; write {form}", "--resource")
        ) from None


def with_limits(problem: Problem, **limits: Any) -> Problem:
    """The problem with those limits in place of its own that are not ``None``."""
    given = {name: value for name, value in limits.items() if value is not None}
    if isinstance(text := given.get("max_time"), str):
        with suppress(ValueError):
            given["max_time"] = float(text)
    with named_as_flags(*given):
        return problem.replace(**given) if given else problem


@contextmanager
def named_as_flags(*names: str) -> Iterator[None]:
    """Report a mistake in one of these arguments of the library under the name of its flag."""
    flags: dict[str | None, str] = {name: f"--{name.replace('_', '-')}" for name in names}
    flags |= {name: flag for name, flag in _SINGULAR.items() if name in names}
    try:
        yield
    except InputError as error:
        renamed = (
            Mistake(m.message, flags[m.source]) if m.source in flags else m for m in error.mistakes
        )
        raise InputError(*renamed) from None
