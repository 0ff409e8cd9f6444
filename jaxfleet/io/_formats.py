"""The format number that every stored file carries."""

from jaxfleet.io._names import quoted

FORMAT = 1


def format_mistake(number: object) -> str | None:
    """Why a file with this format number cannot be read, or ``None`` if it can."""
    if isinstance(number, bool) or not isinstance(number, int | float) or not number >= FORMAT:
        return f"the format {quoted(number)} is unknown; write {FORMAT}, with no quotes"
    if number > FORMAT:
        return f"format {number} is newer than this jaxfleet reads ({FORMAT}); upgrade jaxfleet"
    return None
