"""What several commands tell the user beside their result."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from jaxfleet._core._names import listed
from jaxfleet.cli._terminal import warn
from jaxfleet.formats._output_folder import OutputFolder

if TYPE_CHECKING:
    from jaxfleet.formats.problem._parse import Origin


def warn_of_unused(origin: Origin) -> None:
    """Name the columns of a problem's tables that are neither read nor said to be ignored."""
    for table in origin.tables:
        if unused := [text for text in table["unused"] if not origin.dialect.ignores(text)]:
            warn(f"{table['source']}: columns not used: {listed(unused, 40)}.")


@contextmanager
def saving(folder: OutputFolder) -> Iterator[None]:
    """After Ctrl-C in the block, say which run the folder holds."""
    try:
        yield
    except KeyboardInterrupt:
        state = "has all of this run" if folder.filled else "has nothing of this run"
        warn(f"Interrupted. {folder.path} {state}.")
        raise
