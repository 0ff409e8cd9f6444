"""A result or a campaign as JSON, and back."""

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from jaxfleet._core import InputError, Mistake
from jaxfleet.campaigns import Campaign, CostParts, MissionMeans, PolicyResult, Saving, Spares
from jaxfleet.formats.results._document import Damaged, json_fault
from jaxfleet.formats.versions import FORMATS, format_mistake
from jaxfleet.problem import (
    BindingLimit,
    Ensemble,
    Extra,
    Labels,
    LimitCost,
    Plan,
    Result,
    Shortfall,
)

# The keys are the format, and each is also the name of an attribute.
_KEYS: dict[type, str] = {
    Result: "method status interrupted options plans bound shortfall ensemble binding solver "
    "to_order recommended limit_costs",
    LimitCost: "name kind saving",
    Extra: "plan name kind saving",
    Plan: "cost capability risk makespan cost_bound cost_effectiveness broken_limits "
    "resources capability_bound capability_interval expected_units units_finishing left_failed "
    "cannot_go peaks labels total_cost total_parts total_bound breakdowns",
    Labels: "name currency time_unit age_unit",
    Campaign: "futures interrupted practice labels plan policies",
    PolicyResult: "policy cost cost_error success short saving missions spares replace_at "
    "cost_range cost_parts",
    CostParts: "planned repairs failures downtime lost",
    MissionMeans: "cost capability success short failures home",
    Saving: "mean low high",
    Spares: "name mean for_90 for_99 runs_out demand shelf_90 shelf_99",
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
    from jaxfleet.formats.results._stored_results import stored_campaign, stored_result

    row, kind = None, "result"
    try:
        # From bytes, json detects the byte-order marks and the UTF-16 of Windows shells.
        data = Path(path).read_bytes()
        document = json.loads(data, parse_float=_number, parse_constant=_number)
        keys = document.keys() if isinstance(document, dict) else set()
        kind = "campaign" if keys & {"policies", "futures"} else "result"
        if "format" not in keys:
            raise Damaged("the file has no 'format'")
        if not (message := format_mistake(kind, document["format"])):
            return stored_campaign(document) if kind == "campaign" else stored_result(document)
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


class _NotFinite:
    """Stands for NaN or infinity, which msgspec would take for numbers."""


def _number(text: str) -> float | _NotFinite:
    return value if math.isfinite(value := float(text)) else _NotFinite()
