"""The missions of a campaign."""

from dataclasses import dataclass, field

from jaxfleet.model import Pool


@dataclass(frozen=True)
class Mission:
    """How one mission, and the break before it, differ from the problem's own.

    Attributes:
        limits: Those that differ, under their names; ``None`` lifts one.
    """

    duration: float | None = None
    pools: tuple[Pool, ...] | None = None
    limits: dict[str, float | None] = field(default_factory=dict)
    days: float | None = None
