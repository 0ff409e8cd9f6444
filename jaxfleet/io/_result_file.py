"""A result as JSON, and back."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any, get_args

import numpy as np

from jaxfleet._errors import InputError, Mistake
from jaxfleet._result import Ensemble, Limit, Operation, Plan, Result, Shortfall, Status
from jaxfleet.io._document import Damaged, Node
from jaxfleet.io._formats import FORMAT, format_mistake


def plan_document(plan: Plan) -> dict[str, Any]:
    """One plan as plain values that ``json.dumps`` takes."""
    ratio = plan.cost_effectiveness
    return {
        "cost": float(plan.cost),
        "capability": float(plan.capability),
        "risk": float(plan.risk),
        "makespan": float(plan.makespan),
        "cost_bound": _float_or_none(plan.cost_bound),
        "cost_effectiveness": float(ratio) if ratio is not None and math.isfinite(ratio) else None,
        "broken_limits": list(plan.broken_limits),
        "levels": plan.levels_by_unit,
        "order": list(plan.order),
        "operations": [
            {"unit": unit, "station": station, "bay": int(bay), "start": float(a), "end": float(b)}
            for unit, station, bay, a, b in plan.operations
        ],
    }


def result_document(result: Result) -> dict[str, Any]:
    """A whole result as plain values that ``json.dumps`` takes."""
    shortfall, ensemble = result.shortfall, result.ensemble
    return {
        "format": FORMAT,
        "method": result.method,
        "status": result.status,
        "interrupted": bool(result.interrupted),
        "options": [int(index) for index in result.options],
        "plans": [plan_document(plan) for plan in result.plans],
        "bound": result.bound.tolist(),
        "shortfall": None if shortfall is None else _shortfall_document(shortfall),
        "ensemble": None if ensemble is None else _ensemble_document(ensemble),
    }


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
        return _result(Node(json.loads(Path(path).read_bytes())))
    except OSError as error:
        message = f"the file cannot be read ({error.strerror}); give the path of a result.json"
    except json.JSONDecodeError as error:
        row = error.lineno
        message = f"this is not whole JSON ({error.msg}); restore the file, or plan again"
    except _OtherFormat as error:
        message = str(error)
    except Damaged as error:
        message = f"this is not a whole result of jaxfleet plan: {error}; restore it, or plan again"
    except (ValueError, RecursionError):
        message = "this is not JSON text; give the path of a result.json"
    raise InputError(Mistake(message, str(path), row))


class _OtherFormat(Exception):
    """The file is from a later release."""


def _float_or_none(value: float | None) -> float | None:
    return None if value is None else float(value)


def _shortfall_document(shortfall: Shortfall) -> dict[str, Any]:
    return {
        "limits": list(shortfall.limits),
        "message": shortfall.message,
        "proven": bool(shortfall.proven),
        "best_capability": _float_or_none(shortfall.best_capability),
        "budget_needed": _float_or_none(shortfall.budget_needed),
        "nearest": plan_document(shortfall.nearest),
    }


def _ensemble_document(ensemble: Ensemble) -> dict[str, Any]:
    return {
        "reference": [float(value) for value in ensemble.reference],
        "hypervolume": ensemble.hypervolume.tolist(),
        "generations": ensemble.generations.tolist(),
        "convergence": ensemble.convergence.tolist(),
        "costs": ensemble.costs.tolist(),
        "attained": ensemble.attained.tolist(),
    }


def _result(node: Node) -> Result:
    if reason := format_mistake(node["format"].whole(least=1)):
        raise _OtherFormat(reason)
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
    )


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
        operations=tuple(_operation(stay, levels) for stay in node["operations"]),
        broken_limits=_limits(node["broken_limits"]),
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
    )


def _ensemble(node: Node) -> Ensemble:
    cost, capability = node["reference"].array(2).tolist()
    generations = np.array(node["generations"].counts(), np.int64)
    convergence = node["convergence"].array(None, len(generations))
    costs = node["costs"].array(None)
    attained = node["attained"].array(len(convergence), len(costs))
    return Ensemble((cost, capability), generations, convergence, costs, attained)
