"""How long work tells its caller how far it has come."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, float], None]
"""Called on the host with the name of a phase and the fraction of it that is done."""


def silent(phase: str, done: float) -> None:
    """Show no progress."""


def steady(progress: Progress) -> Progress:
    """Progress that never runs backwards: not within a phase, and not to a phase that is over."""
    reached: dict[str, float] = {}

    def report(phase: str, done: float) -> None:
        reached[phase] = max(done, reached.get(phase, 0.0))
        progress(latest := next(reversed(reached)), reached[latest])

    return report


Tick: TypeAlias = Callable[[float], None]
"""Told the fraction of one piece of work that is done."""


def share_of(tick: Tick, done: int, pieces: int) -> Tick:
    """The tick for one of some equal pieces, of which so many are done."""
    return lambda fraction: tick((done + fraction) / pieces)
