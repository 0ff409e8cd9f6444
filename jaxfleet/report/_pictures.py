"""Drawing pictures so that neither a user's settings nor a failure costs the other output."""

import logging
from collections.abc import Callable


def drawn(what: str, draw: Callable[[], dict[str, bytes]]) -> dict[str, bytes]:
    """The files that ``draw`` gives under matplotlib's own defaults; none, if it fails."""
    try:
        from matplotlib import style

        with style.context("default"):
            return draw()
    except Exception as error:  # Whatever it is, the result matters more than its picture.
        logging.getLogger("jaxfleet").warning(
            "%s could not be drawn (%s: %s). The other files are written without it.",
            *(what, type(error).__name__, error),
        )
        return {}
