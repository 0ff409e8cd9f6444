"""The ``jaxfleet`` command: its subcommands, and how errors become exit statuses."""

import sys
from importlib import import_module

import typer

from jaxfleet._errors import InputError
from jaxfleet.cli._terminal import BAD_INPUT, warn

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def _top() -> None:
    """Plan a fleet's maintenance between two missions."""


for _name in ("init", "check", "plan", "evaluate", "schedule", "fit"):
    try:
        app.command(_name)(getattr(import_module(f"jaxfleet.cli._{_name}"), _name))
    except ModuleNotFoundError:
        continue


def main() -> None:
    """Run the command line."""
    try:
        app(prog_name="jaxfleet")
    except InputError as error:
        warn(str(error))
        sys.exit(BAD_INPUT)
