"""Warnings about the input. Each is logged, and kept for the files that get sent on."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import PurePath

_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn_about(source: str, text: str) -> None:
    """Log a warning about a file, a sheet or an argument, and add it to those being collected."""
    logging.getLogger("jaxfleet").warning("%s: %s", source, text)
    if (warnings := _collected.get()) is not None:
        warnings.append(for_a_report(source, text))


def for_a_report(source: str, text: str) -> str:
    """A warning without the folders of its file, which are not for a report's readers."""
    return f"{PurePath(source).name}: {text}"


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that gains the warnings of the block."""
    warnings: list[str] = []
    token = _collected.set(warnings)
    try:
        yield warnings
    finally:
        _collected.reset(token)
