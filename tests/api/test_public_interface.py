"""The public names, their arguments and the commands' flags are a promise.

``public_interface.txt`` may gain lines and keyword arguments, and never lose one. To write it anew:
``python tests/api/test_public_interface.py > tests/api/public_interface.txt``.
"""

import inspect
from pathlib import Path

import typer

import jaxfleet as jf
from jaxfleet.cli._app import app

# Their constructors are not public, so only their attributes are listed.
FOR_READING = (
    "Campaign",
    "Fleet",
    "HistoryFit",
    "Importance",
    "MissionOutcome",
    "Mixture",
    "Plan",
    "Result",
    "Schedule",
    "WeibullFit",
)
NOT_PUBLIC = {
    "Fleet.structure",
    "Fleet.index",
    "Problem.data",
    "Problem.origin",
    "Plan.labels",
    "Result.labels",
    "Campaign.labels",
    "HistoryFit.detail",
}


def call(name, function):
    signature = inspect.signature(function)
    parameters = [
        p.replace(
            annotation=p.empty,
            default=... if callable(p.default) and p.default is not p.empty else p.default,
        )
        for p in signature.parameters.values()
        if p.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def members(name, kind):
    fields = getattr(kind, "_fields", ())
    for member in sorted({*vars(kind), *inspect.get_annotations(kind), *fields}):
        value = vars(kind).get(member)
        if not member.startswith("_") and f"{kind.__name__}.{member}" not in NOT_PUBLIC:
            yield call(f"{name}.{member}", value) if callable(value) else f"{name}.{member}"


def interface():
    for module in (jf, jf.model, jf.pareto):
        for short in sorted(set(module.__all__) - {"model", "pareto"}):
            name, thing = f"{module.__name__}.{short}", getattr(module, short)
            yield name if short in FOR_READING else call(name, thing)
            if inspect.isclass(thing):
                yield from members(name, thing)
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            flag = parameter.opts[0]
            default = f" = {getattr(parameter.default, 'value', parameter.default)}"
            yield f"jaxfleet {name} " + (flag + default if flag.startswith("-") else "ARGUMENT")


def test_the_public_interface_is_the_promised_one():
    promised = Path(__file__).with_name("public_interface.txt").read_text().splitlines()
    assert list(interface()) == promised


if __name__ == "__main__":
    print(*interface(), sep="\n")
