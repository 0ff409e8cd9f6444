"""A plan on disk: a JSON object, one of the plans of a result, or a work order."""

import json
from collections import Counter
from os import PathLike
from pathlib import Path
from typing import Any

from jaxfleet._core import InputError, Mistake, is_misspelling, listed, quoted
from jaxfleet.formats.results import Damaged, json_fault
from jaxfleet.formats.versions import format_mistake
from jaxfleet.formats.work_orders._reader import read_work_order
from jaxfleet.problem import (
    DONE,
    STARTED,
    GivenPlan,
    LostJob,
    ProblemData,
    checked_jobs,
    checked_levels,
    checked_order,
    could_be_spent,
    marked,
)
from jaxfleet.tables import Dialect, read_contents

_EXAMPLE = '{"levels": {"V1": [0, 15, ...], ...}}'
_ONLY_ONE = "the file holds only one plan; leave out --plan, or give a result.json"


def read_plan(
    problem: ProblemData, path: str | PathLike[str], dialect: Dialect, number: int | None = None
) -> GivenPlan:
    """The plan in a file. ``number`` chooses among the plans of a whole result, from 1."""
    data, source = contents = read_contents(path, dialect.encoding)
    named_json = Path(path).suffix.lower() == ".json"
    if isinstance(data, bytes) or not (named_json or data.lstrip().startswith("{")):
        if number is not None:
            raise InputError(Mistake(_ONLY_ONE, source))
        return read_work_order(problem, contents, dialect)
    document = _chosen_plan(_document(data, source), number, source)
    mistakes = [
        Mistake(f"the key {quoted(key)} looks like 'order'; rename it", source)
        for key in document
        if "order" not in document and is_misspelling(key.lower(), "order")
    ]
    found: dict[str, Any] = {}
    checks: dict[str, Any] = {"levels": checked_levels, "order": checked_order}
    for key, check in (checks | ({"jobs": checked_jobs} if problem.workforce else {})).items():
        try:
            if document.get(key) is not None:
                found[key] = check(problem, document[key])
        except InputError as error:
            mistakes += [Mistake(str(mistake), source) for mistake in error.mistakes]
    if mistakes:
        raise InputError(*mistakes)
    order = [problem.units[unit] for unit in found.get("order", ())]
    components = range(len(found["levels"]))
    lists = (document.get(status) for status in (DONE, STARTED))
    done, started = (
        [c for c in marked if type(c) is int and c in components]
        if isinstance(marked, list)
        else []
        for marked in lists
    )
    jobs = marked(found.get("jobs", ()), done, started)
    return GivenPlan(found["levels"], order or None, jobs, spent=_spent(problem, document, source))


def _spent(problem: ProblemData, document: dict[str, Any], source: str) -> tuple[LostJob, ...]:
    if "spent" not in document:
        return ()
    from jaxfleet.formats.results import spent_jobs

    try:
        jobs = spent_jobs(document)
    except Damaged as error:
        raise InputError(Mistake(f"{error}; restore the file, or plan again", source)) from None
    if not all(could_be_spent(problem, job) for job in jobs):
        reason = "a job under spent is not for a failed part of this problem; give that of the plan"
        raise InputError(Mistake(reason, source))
    return jobs


def _document(text: str, source: str) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if twice := [key for key, n in Counter(key for key, _ in pairs).items() if n > 1]:
            raise ValueError(f"it has the key {listed(map(quoted, twice))} twice")
        return dict(pairs)

    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        remedy = "restore it, or plan again" if '"plans"' in text else f"write {_EXAMPLE}"
        raise InputError(Mistake(f"{json_fault(error)}; {remedy}", source, error.lineno)) from None
    except (ValueError, RecursionError) as error:
        reason = f"this is not one JSON object ({error}); write {_EXAMPLE}"
        raise InputError(Mistake(reason, source)) from None
    document = document if isinstance(document, dict) else {}
    kind = "result" if "plans" in document else "campaign" if "policies" in document else "plan"
    if unreadable := format_mistake(kind, document.get("format", 1)):
        raise InputError(Mistake(unreadable, source))
    return (
        document["plan"]
        if kind == "campaign" and isinstance(document.get("plan"), dict)
        else document
    )


def _chosen_plan(document: dict[str, Any], number: int | None, source: str) -> dict[str, Any]:
    if isinstance(plans := document.get("plans"), list):
        if number is None or not 1 <= number <= len(plans):
            choice = f"choose a plan with --plan, by a number from 1 to {len(plans):,}"
            remedy = choice if plans else "it has no plans, so give the nearest plan's work order"
            raise InputError(Mistake(f"this is a whole result; {remedy}", source))
        document = plans[number - 1]
    elif number is not None:
        raise InputError(Mistake(_ONLY_ONE, source))
    if not isinstance(document, dict) or document.get("levels") is None:
        raise InputError(Mistake(f'there is no "levels"; write {_EXAMPLE}', source))
    return document
