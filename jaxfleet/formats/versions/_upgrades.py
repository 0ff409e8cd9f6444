"""What an earlier release stored, in today's terms.

Tables, work orders and results need nothing here: later formats only added columns and keys.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jaxfleet.model import NO_RESOURCE, SPARE, ActionIndex
from jaxfleet.problem import ProblemData

_LEVELS_OF_FORMAT_1 = 15
_UNKNOWN_TO_FORMAT_1 = (
    "actions",
    "resources",
    "missions",
    "people",
    "start",
    "days",
    "down_cost",
    "lost_cost",
)
ASK_FOR_FORMAT = (
    "there is no format and no levels, so it is not clear what work there is; write format = 3 at "
    f"the top if parts are only replaced, or format = 1 for {_LEVELS_OF_FORMAT_1 - 1} grades of "
    "repair beside that"
)


def upgraded_problem(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of ``Problem``, of any format, as those of the newest."""
    upgraded = {name: value for name, value in arguments.items() if name != "format"}
    if arguments.get("format") == 1 and arguments.get("levels") is None:
        upgraded["levels"] = _LEVELS_OF_FORMAT_1
    return upgraded


def upgraded_sections(document: dict[str, Any]) -> dict[str, Any]:
    """A problem file with any ``down_cost`` moved from ``[campaign]`` to ``[mission]``."""
    campaign, mission = document.get("campaign"), document.get("mission", {})
    if not (isinstance(campaign, dict) and isinstance(mission, dict)) or "down_cost" in mission:
        return document
    moved = {key: value for key, value in campaign.items() if key == "down_cost"}
    rest = {key: value for key, value in campaign.items() if key != "down_cost"}
    return document | {"mission": mission | moved, "campaign": rest}


def needs_a_format(arguments: Mapping[str, Any]) -> bool:
    """Whether a problem file has no format, and would mean different things in different ones."""
    return not arguments.keys() & {"format", "levels", *_UNKNOWN_TO_FORMAT_1}


class Digested(NamedTuple):
    """The parts of a checkpoint's digest that have differed between releases."""

    of_components: tuple[Any, ...]
    actions: ActionIndex | None
    errors: tuple[Any, ...]


def digested_in_format_1(problem: ProblemData) -> Iterator[Digested]:
    """The three ways in which a checkpoint of format 1 may have digested a problem.

    They are those of a problem of format 3, 2 and 1. The last two left out the errors of the lives.
    """
    fleet, index = problem.fleet, problem.fleet.index
    if index is not None:
        amount = index.amount.copy()
        amount[index.resource[:, SPARE] == NO_RESOURCE, SPARE] = 1
        index = replace(index, amount=amount)
    of_components = fleet.usage, fleet.survival
    yield Digested(of_components, index, problem.errors or ())
    yield Digested(of_components, index, ())
    has_neither = np.all(fleet.usage == 1) and np.all(fleet.survival < 0)
    yield Digested(() if has_neither else of_components, index, ())
