"""How long work tells its caller how far it has come."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, float], None]
"""Called on the host with the name of a phase and the fraction of it that is done."""


def silent(phase: str, done: float) -> None:
    """Show no progress."""
