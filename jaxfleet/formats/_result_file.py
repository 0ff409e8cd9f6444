"""A result as JSON, and back."""

import json
import math
import os
from pathlib import Path
from typing import Any, get_args

import numpy as np

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet.formats._document import Damaged, Node, json_fault
from jaxfleet.formats._versions import format_mistake
from jaxfleet.problem._limits import Limit
from jaxfleet.problem._result import (
    BindingLimit,
    Ensemble,
    Operation,
    Plan,
    Result,
    Shortfall,
    Status,
)

# The keys are the format, and each is also the name of an attribute.
_KEYS = {
    Result: "method status interrupted options plans bound shortfall ensemble binding",
    Plan: "cost capability risk makespan cost_bound cost_effectiveness broken_limits "
    "resources capability_bound",
    Shortfall: "limits message proven best_capability budget_needed resources_needed nearest",
    BindingLimit: "limit resource more gain estimated",
    Ensemble: "reference hypervolume generations convergence costs attained",
}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_plain, value))
    if type(value) not in _KEYS:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    document = {key: _plain(getattr(value, key)) for key in _KEYS[type(value)].split()}
    if isinstance(value, Plan):
        if value.cost_effectiveness == math.inf:
            document["cost_effectiveness"] = None
        operations = [
            {"unit": unit, "station": station, "bay": int(bay), "start": float(a), "end": float(b)}
            for unit, station, bay, a, b in value.operations
        ]
        document |= {"levels": value.levels_by_unit, "order": [*value.order]}
        document["operations"] = operations
    return document


def _format_of(*plans: Plan) -> int:
    """Format 2 adds the resources."""
    return 2 if any(plan.resources for plan in plans) else 1


def plan_document(plan: Plan) -> dict[str, Any]:
    """One plan as plain values that ``json.dumps`` takes."""
    return {"format": _format_of(plan)} | _plain(plan)


def result_document(result: Result) -> dict[str, Any]:
    """A whole result as plain values that ``json.dumps`` takes."""
    nearest = [result.shortfall.nearest] if result.shortfall else []
    return {"format": _format_of(*result.plans, *nearest)} | _plain(result)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a ``result.json``, or the saved output of ``jaxfleet plan --json``.

    Returns:
        A result equal to the one that was written.

    Raises:
        InputError: If the file is missing, damaged, or in the format of a later release.
    """
    row = None
    try:
        # From bytes, json detects the byte-order marks and the UTF-16 of Windows shells.
        node = Node(json.loads(Path(path).read_bytes()))
        if not (message := format_mistake("result", node["format"].whole(least=1))):
            return _result(node)
    except OSError as error:
        message = f"the file cannot be read ({error.strerror}); give the path of a result.json"
    except json.JSONDecodeError as error:
        row = error.lineno
        message = f"{json_fault(error)}; restore the file, or plan again"
    except Damaged as error:
        message = f"this is not a whole result of jaxfleet plan: {error}; restore it, or plan again"
    except (ValueError, RecursionError):
        message = "this is not JSON text; give the path of a result.json"
    raise InputError(Mistake(message, str(path), row))


def _result(node: Node) -> Result:
    plans = tuple(map(_plan, node["plans"]))
    return Result(
        method=node["method"].text(),
        status=node["status"].one_of(get_args(Status)),
        plans=plans,
        options=tuple(index.whole(most=len(plans) - 1) for index in node["options"]),
        bound=node["bound"].array(None, 2),
        shortfall=node["shortfall"].unless_null(_shortfall),
        ensemble=node["ensemble"].unless_null(_ensemble),
        interrupted=node["interrupted"].flag(),
        binding=tuple(map(_binding, node.get("binding", []))),
    )


def _binding(node: Node) -> BindingLimit:
    return BindingLimit(
        node["limit"].one_of(get_args(Limit)),
        node["resource"].unless_null(Node.text),
        node["more"].number(),
        node["gain"].number(),
        node["estimated"].flag(),
    )


def _amounts(node: Node) -> dict[str, float]:
    return {name: amount.number() for name, amount in node.items()}


def _plan(node: Node) -> Plan:
    levels = {unit: part.counts() for unit, part in node["levels"].items()}
    order = tuple(unit.text() for unit in node["order"])
    if sorted(order) != sorted(levels):
        raise node["order"].is_not("a list of the plan's units, each once")
    return Plan(
        cost=node["cost"].number(),
        capability=node["capability"].number(),
        risk=node["risk"].number(),
        makespan=node["makespan"].number(),
        cost_bound=node["cost_bound"].unless_null(Node.number),
        levels=np.array([level for part in levels.values() for level in part], np.int32),
        unit_sizes={unit: len(part) for unit, part in levels.items()},
        order=order,
        operations=tuple(_operation(one, levels) for one in node["operations"]),
        broken_limits=_limits(node["broken_limits"]),
        resources=_amounts(node.get("resources", {})),
        capability_bound=node.get("capability_bound").unless_null(Node.number),
    )


def _operation(node: Node, units: dict[str, list[int]]) -> Operation:
    if (unit := node["unit"].text()) not in units:
        raise node["unit"].is_not("one of the plan's units")
    bay = node["bay"].whole(least=1)
    return Operation(
        unit, node["station"].text(), bay, node["start"].number(), node["end"].number()
    )


def _limits(node: Node) -> tuple[Limit, ...]:
    return tuple(limit.one_of(get_args(Limit)) for limit in node)


def _shortfall(node: Node) -> Shortfall:
    return Shortfall(
        limits=_limits(node["limits"]),
        message=node["message"].text(),
        proven=node["proven"].flag(),
        nearest=_plan(node["nearest"]),
        best_capability=node["best_capability"].unless_null(Node.number),
        budget_needed=node["budget_needed"].unless_null(Node.number),
        resources_needed=_amounts(node.get("resources_needed", {})),
    )


def _ensemble(node: Node) -> Ensemble:
    cost, capability = node["reference"].array(2).tolist()
    generations = np.array(node["generations"].counts(), np.int64)
    convergence = node["convergence"].array(None, len(generations))
    costs = node["costs"].array(None)
    attained = node["attained"].array(len(convergence), len(costs))
    return Ensemble((cost, capability), generations, convergence, costs, attained)
