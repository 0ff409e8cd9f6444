"""A plan on disk: a JSON object, or a work order."""

from __future__ import annotations

import json
from collections import Counter
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jaxfleet._errors import InputError, Mistake
from jaxfleet.io._formats import format_mistake
from jaxfleet.io._given_plan import checked_levels, checked_order
from jaxfleet.io._names import is_misspelling, listed, quoted
from jaxfleet.io._text import Contents, decode, read_bytes
from jaxfleet.io._work_order_reader import read_work_order
from jaxfleet.io._workbook import is_workbook

if TYPE_CHECKING:
    from jaxfleet._problem import Problem

_EXAMPLE = '{"levels": {"V1": [0, 15, ...], ...}}'


def read_plan(
    problem: Problem, path: str | PathLike[str]
) -> tuple[NDArray[np.int32], list[str] | None]:
    """A plan's levels in component order, and its order of units if it has one."""
    data, source = read_bytes(path), str(path)
    # Without its zero bytes and its mark, JSON starts alike in every Unicode encoding.
    start = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if is_workbook(data) or not (start.startswith(b"{") or Path(path).suffix.lower() == ".json"):
        return read_work_order(problem, Contents(data, source))
    document = _document(decode(data, source), source)
    mistakes = [
        Mistake(f"the key {quoted(key)} looks like 'order'; rename it", source)
        for key in document
        if "order" not in document and is_misspelling(key.lower(), "order")
    ]
    found: dict[str, Any] = {}
    for key, check in (("levels", checked_levels), ("order", checked_order)):
        try:
            if document.get(key) is not None:
                found[key] = check(problem, document[key])
        except InputError as error:
            mistakes += [Mistake(str(mistake), source) for mistake in error.mistakes]
    if mistakes:
        raise InputError(*mistakes)
    return found["levels"], [problem.units[unit] for unit in found.get("order", ())] or None


def _document(text: str, source: str) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if twice := [key for key, n in Counter(key for key, _ in pairs).items() if n > 1]:
            raise ValueError(f"it has the key {listed(map(quoted, twice))} twice")
        return dict(pairs)

    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        reason = f"this is not one JSON object ({getattr(error, 'msg', error)}); write {_EXAMPLE}"
        raise InputError(Mistake(reason, source, getattr(error, "lineno", None))) from None
    document = document if isinstance(document, dict) else {}
    if newer := format_mistake(document.get("format", 1)):
        reason = newer
    elif document.get("levels") is not None:
        return document
    elif "plans" in document:
        reason = 'this is a whole result; give a work order, or one entry of its "plans"'
    else:
        reason = f'there is no "levels"; write {_EXAMPLE}'
    raise InputError(Mistake(reason, source))
