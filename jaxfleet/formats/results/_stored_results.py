"""Results and campaigns from parsed JSON. msgspec checks the types, and names a wrong one's place.

Import this module only when there is a file to read, so that no other command waits for msgspec.
"""

import inspect
import sys
from typing import Annotated, Any, Required, TypedDict, get_type_hints

import msgspec
import numpy as np
from numpy.typing import NDArray

from jaxfleet.campaigns import Campaign
from jaxfleet.formats.results._document import Damaged
from jaxfleet.problem import (
    TOTAL_PARTS,
    Change,
    Ensemble,
    Job,
    Labels,
    Limit,
    LostJob,
    Operation,
    Plan,
    Result,
    Shortfall,
)

_LARGEST_WHOLE = 2**31 - 1
_Count = Annotated[int, msgspec.Meta(ge=0, le=_LARGEST_WHOLE)]
_FromOne = Annotated[int, msgspec.Meta(ge=1, le=_LARGEST_WHOLE)]
_Finite = Annotated[float, msgspec.Meta(ge=-sys.float_info.max, le=sys.float_info.max)]
_Counts = Annotated[list[_Count], msgspec.Meta(min_length=1)]


def _object(record: type, **stored_as: Any) -> Any:
    """Return the type of the JSON object that has a record's fields as its keys.

    A field with a default may be absent, as from an earlier release's file. ``stored_as`` has the
    types that differ from the record's, and ``None`` for a field that is not stored.
    """
    types, fields = get_type_hints(record) | stored_as, inspect.signature(record).parameters
    keys = {
        name: Required[types[name]] if field.default is field.empty else types[name]
        for name, field in fields.items()
        if types[name] is not None
    }
    return TypedDict(record.__name__, keys, total=False)  # type: ignore[operator]


_Labels: Any = _object(Labels, **dict.fromkeys(vars(Labels()), Required[str]))
_Operation: Any = _object(Operation, bay=_FromOne)
_Job: Any = _object(Job, position=_FromOne, bay=_FromOne)
_Change: Any = _object(Change, position=_FromOne)
_LostJob: Any = _object(
    LostJob, component=_Count, level=_FromOne, start=_Finite | None, end=_Finite | None
)
_Plan: Any = _object(
    Plan,
    levels=dict[str, _Counts],
    unit_sizes=None,
    operations=list[_Operation],
    broken_limits=Required[tuple[Limit, ...]],
    units_finishing=list[float],
    left_failed=tuple[_Count, ...],
    labels=_Labels,
    jobs=list[_Job] | None,
    done=tuple[_Count, ...],
    started=tuple[_Count, ...],
    changes=list[_Change] | None,
    spent=list[_LostJob],
    unfinished=list[_LostJob],
    peaks=dict[str, _Count],
)
_Shortfall: Any = _object(Shortfall, nearest=_Plan)
_Ensemble: Any = _object(
    Ensemble,
    generations=_Counts,
    convergence=list[list[float]],
    costs=list[float],
    attained=list[list[float]],
)
_Result: Any = _object(
    Result,
    plans=list[_Plan],
    bound=list[list[float]],
    shortfall=Required[_Shortfall | None],
    ensemble=Required[_Ensemble | None],
    interrupted=Required[bool],
    recommended=_Plan | None,
)
_Campaign: Any = _object(Campaign, futures=_FromOne, plan=_Plan | None, labels=_Labels)
_RECORDS_OF_A_PLAN = {
    "operations": Operation,
    "jobs": Job,
    "changes": Change,
    "spent": LostJob,
    "unfinished": LostJob,
}


class _Spent(TypedDict):
    spent: list[_LostJob]


def _checked(document: Any, kind: Any) -> Any:
    try:
        return msgspec.convert(document, kind)
    except msgspec.ValidationError as error:
        raise Damaged(str(error).replace("`$.", "`")) from None


def _require(holds: object, place: str, wanted: str) -> None:
    if not holds:
        raise Damaged(f"{place} is not {wanted}")


def stored_result(document: Any) -> Result:
    """Return the result in a document, or raise ``Damaged``."""
    stored = _checked(document, _Result)
    plans = tuple(_plan(plan, f"plans[{i}]") for i, plan in enumerate(stored["plans"]))
    if shortfall := stored["shortfall"]:
        nearest = _plan(shortfall["nearest"], "shortfall.nearest")
        stored["shortfall"] = Shortfall(**shortfall | {"nearest": nearest})
    if stored.get("recommended"):
        stored["recommended"] = _plan(stored["recommended"], "recommended")
    if stored["ensemble"]:
        stored["ensemble"] = _ensemble(stored["ensemble"])
    result = Result(**stored | {"plans": plans, "bound": _matrix(stored["bound"], 2, "bound")})
    _require(plans or shortfall, "plans", "a list with a plan, and no shortfall says why")
    indices = {"options": result.options, "to_order": [extra.plan for extra in result.to_order]}
    for key, numbers in indices.items():
        for i, number in enumerate(numbers):
            _require(0 <= number < len(plans), f"{key}[{i}]", "for one of the plans")
    return result


def stored_campaign(document: Any) -> Campaign:
    """Return the campaign in a document, or raise ``Damaged``."""
    stored = _checked({"labels": vars(Labels())} | document, _Campaign)
    plan = _plan(stored["plan"], "plan") if stored["plan"] else None
    campaign = Campaign(**stored | {"plan": plan, "labels": Labels(**stored["labels"])})
    names = [one.policy for one in campaign.policies]
    _require(names, "policies", "a list with at least one policy")
    _require(campaign.practice in (None, *names), "practice", "one of the policies")
    for i, one in enumerate(campaign.policies):
        _require(one.policy not in names[:i], f"policies[{i}].policy", "a name of its own")
        is_whole = 0 < len(one.missions) == len(campaign.policies[0].missions)
        _require(is_whole, f"policies[{i}].missions", "a list with an entry for each mission")
    return campaign


def spent_jobs(plan: Any) -> tuple[LostJob, ...]:
    """Return the ``spent`` jobs of a plan's document, or raise ``Damaged``."""
    return tuple(LostJob(**job) for job in _checked(plan, _Spent)["spent"])


def _plan(stored: dict[str, Any], place: str) -> Plan:
    units = stored["levels"]
    each_once = sorted(stored["order"]) == sorted(units)
    _require(each_once, f"{place}.order", "a list of the plan's units, each once")
    parts = stored.get("total_parts") or TOTAL_PARTS
    _require({*parts} == {*TOTAL_PARTS}, f"{place}.total_parts", "the five parts of a total")
    for key in ("operations", "jobs"):
        known = all(work["unit"] in units for work in stored.get(key) or ())
        _require(known, f"{place}.{key}", "for the plan's units alone")
    for key, record in _RECORDS_OF_A_PLAN.items():
        if stored.get(key) is not None:
            stored[key] = tuple(record(**one) for one in stored[key])
    stored["levels"] = np.array([level for part in units.values() for level in part], np.int32)
    stored["units_finishing"] = np.array(stored.get("units_finishing", []))
    stored["labels"] = Labels(**stored.get("labels", {}))
    return Plan(**stored, unit_sizes={unit: len(part) for unit, part in units.items()})


def _ensemble(stored: dict[str, Any]) -> Ensemble:
    generations, costs = np.array(stored["generations"], np.int64), np.array(stored["costs"])
    convergence = _matrix(stored["convergence"], len(generations), "ensemble.convergence")
    attained = _matrix(stored["attained"], len(costs), "ensemble.attained")
    _require(len(attained) == len(convergence), "ensemble.attained", "as long as the convergence")
    return Ensemble(stored["reference"], generations, convergence, costs, attained)


def _matrix(rows: list[list[float]], width: int, place: str) -> NDArray[np.float64]:
    _require(all(len(row) == width for row in rows), place, f"in rows of {width} numbers")
    return np.array(rows, np.float64).reshape(len(rows), width)
