"""The format number of each kind of stored file. Every earlier number of a kind is read too."""

from jaxfleet._core._names import quoted

# Raise a kind's number when an earlier release would misread what this one writes.
FORMATS = {
    "problem": 1,
    "fleet table": 1,
    "result": 1,
    "plan": 1,
    "work order": 1,
    "checkpoint": 1,
    "checksums": 1,
    "summary": 1,
    "schedule": 1,
    "fit": 1,
}


def format_mistake(kind: str, number: object) -> str | None:
    """Why a file of this kind and format number cannot be read, or ``None`` if it can."""
    latest = FORMATS[kind]
    if not isinstance(number, bool) and isinstance(number, int | float):
        if number in range(1, latest + 1):
            return None
        if number > latest:
            return f"format {number} is newer than this jaxfleet reads ({latest}); upgrade jaxfleet"
    return f"the format {quoted(number)} is unknown; write {latest}, with no quotes"
