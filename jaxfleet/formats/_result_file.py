"""A result or a campaign as JSON, and back."""

import json
import math
import os
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, get_args

import numpy as np

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet.campaigns._result import (
    Campaign,
    CostParts,
    MissionMeans,
    PolicyResult,
    Saving,
    Spares,
)
from jaxfleet.formats._document import Damaged, Node, json_fault
from jaxfleet.formats._versions import FORMATS, format_mistake
from jaxfleet.problem._labels import Labels
from jaxfleet.problem._limits import Limit
from jaxfleet.problem._result import (
    BindingLimit,
    Change,
    Ensemble,
    Extra,
    Job,
    LostJob,
    Operation,
    Plan,
    Result,
    Shortfall,
    Solver,
    Status,
)

T = TypeVar("T")

# The keys are the format, and each is also the name of an attribute.
_KEYS: dict[type, str] = {
    Result: "method status interrupted options plans bound shortfall ensemble binding solver "
    "to_order",
    Extra: "plan name kind saving",
    Plan: "cost capability risk makespan cost_bound cost_effectiveness broken_limits "
    "resources capability_bound capability_interval expected_units units_finishing left_failed "
    "cannot_go peaks labels",
    Labels: "name currency time_unit age_unit",
    Campaign: "futures interrupted practice labels plan policies",
    PolicyResult: "policy cost cost_error success short saving missions spares replace_at "
    "cost_range cost_parts",
    CostParts: "planned repairs failures downtime",
    MissionMeans: "cost capability success short failures home",
    Saving: "mean low high",
    Spares: "name mean for_90 for_99 runs_out demand shelf_90 shelf_99",
    Shortfall: "limits message proven best_capability budget_needed resources_needed nearest",
    BindingLimit: "limit resource more gain estimated",
    Ensemble: "reference hypervolume generations convergence costs attained",
}
# The numbers that an earlier release did not write.
_MAY_LACK = ("home", "demand", "shelf_90", "shelf_99")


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
        if value.jobs is not None:
            document["jobs"] = [job._asdict() | {"people": [*job.people]} for job in value.jobs]
            document["clashes"] = [*value.clashes]
        if value.done or value.started or value.changes is not None:
            document |= {"done": [*value.done], "started": [*value.started]}
        if value.changes is not None:
            document["changes"] = [change._asdict() for change in value.changes]
            document["now"] = value.now
        for key in ("spent", "unfinished"):
            if jobs := getattr(value, key):
                document[key] = [job._asdict() | {"people": [*job.people]} for job in jobs]
        if value.warnings:
            document["warnings"] = [*value.warnings]
    return document


def plan_document(plan: Plan) -> dict[str, Any]:
    """One plan as plain values that ``json.dumps`` takes."""
    return {"format": FORMATS["plan"]} | _plain(plan)


def result_document(result: Result) -> dict[str, Any]:
    """A whole result as plain values that ``json.dumps`` takes."""
    return {"format": FORMATS["result"]} | _plain(result)


def campaign_document(campaign: Campaign) -> dict[str, Any]:
    """A campaign as plain values that ``json.dumps`` takes."""
    return {"format": FORMATS["campaign"]} | _plain(campaign)


def json_bytes(document: dict[str, Any]) -> bytes:
    """One of those documents as a file."""
    return (json.dumps(document, allow_nan=False, separators=(",", ":")) + "\n").encode()


def load_result(path: str | os.PathLike[str]) -> Any:
    """Read a ``result.json`` or a ``campaign.json``, or the saved output of ``--json``.

    Returns:
        A ``Result`` or a ``Campaign``, equal to the one that was written.

    Raises:
        InputError: If the file is missing, damaged, or in the format of a later release.
    """
    row, kind = None, "result"
    try:
        # From bytes, json detects the byte-order marks and the UTF-16 of Windows shells.
        node = Node(json.loads(Path(path).read_bytes()))
        kind = "campaign" if node.has("policies") or node.has("futures") else "result"
        if not (message := format_mistake(kind, node["format"].whole(least=1))):
            return _campaign(node) if kind == "campaign" else _result(node)
    except OSError as error:
        message = f"the file cannot be read ({error.strerror}); give the path of a result.json"
    except json.JSONDecodeError as error:
        row = error.lineno
        message = f"{json_fault(error)}; restore the file, or plan again"
    except Damaged as error:
        command = "campaign" if kind == "campaign" else "plan"
        message = f"this is not a whole result of jaxfleet {command}: {error}; "
        message += f"restore it, or {'plan' if command == 'plan' else 'run it'} again"
    except (ValueError, RecursionError):
        message = "this is not JSON text; give the path of a result.json"
    raise InputError(Mistake(message, str(path), row))


def _result(node: Node) -> Result:
    plans = tuple(map(_plan, node["plans"]))
    shortfall = node["shortfall"].unless_null(_shortfall)
    if not plans and not shortfall:
        raise node["plans"].is_not("a list with a plan, and no shortfall says why")
    return Result(
        method=node["method"].text(),
        status=node["status"].one_of(get_args(Status)),
        plans=plans,
        options=tuple(index.whole(most=len(plans) - 1) for index in node["options"]),
        bound=node["bound"].array(None, 2),
        shortfall=shortfall,
        ensemble=node["ensemble"].unless_null(_ensemble),
        interrupted=node["interrupted"].flag(),
        binding=tuple(map(_binding, node.get("binding", []))),
        solver=node.get("solver", None).unless_null(lambda name: name.one_of(get_args(Solver))),
        to_order=tuple(_extra(one, len(plans)) for one in node.get("to_order", [])),
    )


def _extra(node: Node, plans: int) -> Extra:
    kind = node["kind"].one_of(("spare", "shift"))
    return Extra(
        node["plan"].whole(most=plans - 1), node["name"].text(), kind, node["saving"].number()
    )


def _change(node: Node) -> Change:
    cells = (node[k].whole(least=1) if k == "position" else node[k].text() for k in Change._fields)
    return Change._make(cells)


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
        capability_interval=node.get("capability_interval").unless_null(_interval),
        units_finishing=node.get("units_finishing", []).array(None),
        left_failed=tuple(map(Node.whole, node.get("left_failed", []))),
        cannot_go=tuple(map(Node.text, node.get("cannot_go", []))),
        labels=_labels(node),
        jobs=node.get("jobs").unless_null(lambda jobs: tuple(_job(one, levels) for one in jobs)),
        clashes=tuple(map(Node.text, node.get("clashes", []))),
        done=tuple(map(Node.whole, node.get("done", []))),
        started=tuple(map(Node.whole, node.get("started", []))),
        changes=node.get("changes").unless_null(lambda changes: tuple(map(_change, changes))),
        now=node.get("now").unless_null(Node.number),
        spent=tuple(map(lost_job, node.get("spent", []))),
        unfinished=tuple(map(lost_job, node.get("unfinished", []))),
        peaks={trade: count.whole() for trade, count in node.get("peaks", {}).items()},
        warnings=tuple(map(Node.text, node.get("warnings", []))),
    )


def lost_job(node: Node) -> LostJob:
    """One of a stored plan's ``spent`` or ``unfinished`` jobs."""
    return LostJob(
        node["component"].whole(),
        node["level"].whole(least=1),
        node["why"].text(),
        tuple(map(Node.text, node["people"])),
        node["start"].unless_null(Node.number),
        node["end"].unless_null(Node.number),
    )


def _interval(node: Node) -> tuple[float, float]:
    low, high = node.array(2).tolist()
    return low, high


def _labels(node: Node) -> Labels:
    keys = _KEYS[Labels].split()
    return Labels(*(node["labels"][key].text() for key in keys if node.has("labels")))


def _of_numbers(kind: type[T], node: Node, **others: Any) -> T:
    """A record whose fields are numbers, but for the ``others``."""
    keys = (key for key in _KEYS[kind].split() if key not in others)
    numbers = {
        key: node.get(key).unless_null(Node.number) if key in _MAY_LACK else node[key].number()
        for key in keys
    }
    return kind(**numbers, **others)


def _campaign(node: Node) -> Campaign:
    policies = tuple(
        _of_numbers(
            PolicyResult,
            one,
            policy=one["policy"].text(),
            cost_error=one["cost_error"].unless_null(Node.number),
            saving=one["saving"].unless_null(partial(_of_numbers, Saving)),
            missions=tuple(_of_numbers(MissionMeans, mission) for mission in one["missions"]),
            spares=tuple(
                _of_numbers(Spares, spare, name=spare["name"].text()) for spare in one["spares"]
            ),
            replace_at=_amounts(one["replace_at"]),
            cost_range=one.get("cost_range").unless_null(_interval),
            cost_parts=one.get("cost_parts").unless_null(partial(_of_numbers, CostParts)),
        )
        for one in node["policies"]
    )
    if not policies:
        raise node["policies"].is_not("a list with at least one policy")
    names, missions = [one.policy for one in policies], len(policies[0].missions)
    for place, (one, stored) in enumerate(zip(policies, node["policies"], strict=True)):
        if one.policy in names[:place]:
            raise stored["policy"].is_not("a name of its own")
        if not one.missions or len(one.missions) != missions:
            raise stored["missions"].is_not("a list with an entry for each of the missions")
    return Campaign(
        node["futures"].whole(least=1),
        node["plan"].unless_null(_plan),
        policies,
        node["practice"].unless_null(lambda name: name.one_of(tuple(names))),
        node["interrupted"].flag(),
        _labels(node),
    )


def _stay(node: Node, units: dict[str, list[int]]) -> tuple[str, int, float, float]:
    """A unit, its bay, and a start and an end."""
    if (unit := node["unit"].text()) not in units:
        raise node["unit"].is_not("one of the plan's units")
    return unit, node["bay"].whole(least=1), node["start"].number(), node["end"].number()


def _operation(node: Node, units: dict[str, list[int]]) -> Operation:
    unit, *rest = _stay(node, units)
    return Operation._make([unit, node["station"].text(), *rest])


def _job(node: Node, units: dict[str, list[int]]) -> Job:
    unit, *rest = _stay(node, units)
    work = node["subsystem"].text(), node["position"].whole(least=1), node["action"].text()
    return Job._make([unit, *work, tuple(map(Node.text, node["people"])), *rest])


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
