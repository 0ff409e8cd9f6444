"""The format number of each kind of stored file. Only the newest of each is written."""

from jaxfleet._core import quoted

# A number says how a file is laid out. Raise it when an earlier release would misread the file.
FORMATS = {
    "problem": 3,
    "fleet table": 3,
    "resources table": 3,
    "result": 3,
    "plan": 3,
    "work order": 3,
    "checkpoint": 2,
    "checksums": 1,
    "summary": 1,
    "schedule": 1,
    "job schedule": 1,
    "fit": 1,
    "campaign": 2,
    "history": 1,
}


def format_mistake(kind: str, number: object) -> str | None:
    """Why a file of this kind and format number cannot be read, or ``None`` if it can."""
    latest = FORMATS[kind]
    if not isinstance(number, bool) and isinstance(number, int | float):
        if number in range(1, latest + 1):
            return None
        if number > latest:
            return f"format {number} is newer than this jaxfleet reads ({latest}); upgrade jaxfleet"
    known = ", ".join(map(str, range(1, latest))) + " or " * (latest > 1) + str(latest)
    return f"the format {quoted(number)} is unknown; write {known}, with no quotes"
