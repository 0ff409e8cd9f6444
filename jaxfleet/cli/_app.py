"""The ``jaxfleet`` command: its subcommands, and how errors become exit statuses."""

import gc
import io
import logging
import sys
from typing import Annotated

import typer

from jaxfleet._core import InputError, __version__
from jaxfleet.cli._campaign import campaign
from jaxfleet.cli._check import check
from jaxfleet.cli._evaluate import evaluate
from jaxfleet.cli._fit import fit
from jaxfleet.cli._flags import BAD_INPUT, FAILED
from jaxfleet.cli._history import history
from jaxfleet.cli._init import init
from jaxfleet.cli._plan import plan
from jaxfleet.cli._schedule import schedule
from jaxfleet.cli._terminal import Warnings, output_fault, say, warn

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (init, check, plan, evaluate, campaign, schedule, history, fit):
    app.command()(command)


def _say_version(asked: bool) -> None:
    if asked:
        say(f"jaxfleet {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_say_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan a fleet's maintenance between two missions."""


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Importing JAX makes many objects and no garbage. Sifting them, on the way in and again on the
    # way out, would take a fifth of a short run.
    gc.set_threshold(500_000)
    try:
        run()
    finally:
        gc.freeze()
        if fault := output_fault():
            warn(f"What was printed could not be written ({fault.strerror}). Any files are whole.")
            sys.exit(FAILED)


def run(arguments: list[str] | None = None) -> None:
    """Run one command, by default this process's own, and raise ``SystemExit`` with its status."""
    logger, printer = logging.getLogger("jaxfleet"), Warnings()
    logger.addHandler(printer)
    propagated, logger.propagate = logger.propagate, False
    try:
        app(arguments, prog_name="jaxfleet")
    except InputError as error:
        warn(str(error))
        sys.exit(BAD_INPUT)
    finally:
        logger.removeHandler(printer)
        logger.propagate = propagated
