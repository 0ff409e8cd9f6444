"""The settings of a planning run, checked once."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from os import PathLike
from typing import Any, Literal, Self, TypeAlias, get_args

from jaxfleet._core import InputError, Mistake, Progress, silent

Method: TypeAlias = Literal["auto", "exact", "mssa", "mssa-paper"]
Objective: TypeAlias = Callable[[Any, Any], Any]

# Fewer plans would leave holes in the front where some do not fit, and more add only time.
FEWEST_FITTED, _MOST_FITTED = 8, 256

_NOT_GIVEN: Any = None
_SEARCHES = ("mssa", "mssa-paper")
_BELONGS_TO = {
    "effort": ("exact",),
    "restarts": _SEARCHES,
    "population": _SEARCHES,
    "generations": _SEARCHES,
    "memory": _SEARCHES,
    "checkpoint": _SEARCHES,
    "start": ("mssa",),
    "plain_start": ("mssa",),
    "objective": ("mssa",),
    "threshold": ("mssa-paper",),
}
# Where the lowest value is a whole number, so must the setting be.
_RANGES: dict[str, tuple[float, float]] = {
    "plans": (1, 10**9),
    "bands": (1, 10**6),
    "seed": (0, math.inf),
    "restarts": (1, 10**6),
    "population": (4, 2**15),
    "generations": (1, 10**8),
    "effort": (1e-9, 1000),
    "memory": (1e-6, 10**6),
    "threshold": (0.0, 1),
}
# Those of the searches are the paper's.
_DEFAULTS = {
    "effort": 1,
    "restarts": 1,
    "population": 400,
    "generations": 1000,
    "threshold": 0.9,
    "memory": 1,
    "plain_start": False,
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """The keyword arguments of ``plan``, which describes them. ``None`` takes the default."""

    method: Method = "auto"
    plans: int | Literal["all"] = 60
    bands: int = 3
    seed: int = 0
    effort: float = _NOT_GIVEN
    restarts: int = _NOT_GIVEN
    population: int = _NOT_GIVEN
    generations: int = _NOT_GIVEN
    threshold: float = _NOT_GIVEN
    start: Any = None
    plain_start: bool = _NOT_GIVEN
    objective: Objective | None = None
    memory: float = _NOT_GIVEN
    checkpoint: str | PathLike[str] | None = None
    local: bool = False
    progress: Progress = silent

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            choices = ", ".join(get_args(Method))
            raise InputError(
                Mistake(f"{self.method!r} is unknown; choose from {choices}", "method")
            )
        given = {n: v for n, v in vars(self).items() if v is not None or n not in _BELONGS_TO}
        if self.method == "auto":
            asked = next((_BELONGS_TO[name] for name in _BELONGS_TO if name in given), ("exact",))
            object.__setattr__(self, "method", "mssa-paper" if "threshold" in given else asked[0])
        reasons = ((name, self._fault(name, value)) for name, value in given.items())
        if mistakes := [Mistake(reason, name) for name, reason in reasons if reason]:
            raise InputError(*mistakes)
        vars(self).update({name: value for name, value in _DEFAULTS.items() if name not in given})

    def _fault(self, name: str, value: Any) -> str | None:
        if self.method not in (methods := _BELONGS_TO.get(name, (self.method,))):
            return f"it is a setting of {' and '.join(methods)}, not of {self.method}; leave it out"
        if name == "plans" and value == "all":
            return None
        if name in _RANGES:
            low, high = _RANGES[name]
            kind, noun = (Integral, "whole number") if isinstance(low, int) else (Real, "number")
            if (
                isinstance(value, bool)
                or not isinstance(value, kind)
                or not low <= float(value) <= high
            ):
                other = ', or "all"' if name == "plans" else ""
                return f"{value!r} is not possible; give a {noun} from {low:,} to {high:,}{other}"
        if name in ("plain_start", "local") and not isinstance(value, bool):
            return f"{value!r} is not possible; give True or False"
        if name in ("objective", "progress") and not callable(value):
            return "give a function"
        return None

    def having(self, **changes: Any) -> Self:
        """A copy with some settings changed by the planner itself, and so not checked again."""
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    @property
    def evenly(self) -> bool:
        """Whether plans and options span the whole front, as the paper's and a user's own do."""
        return self.method == "mssa-paper" or self.objective is not None

    @property
    def starts_from_planner(self) -> bool:
        """Whether a search also starts from the exact planner's plans."""
        return self.method == "mssa" and self.objective is None and not self.plain_start

    @property
    def count(self) -> int | None:
        """How many plans to return; ``None`` for all."""
        return None if self.plans == "all" else self.plans

    @property
    def plans_to_fit(self) -> int:
        """How many plans of a front are fitted in the time."""
        return min(max(self.count or _MOST_FITTED, FEWEST_FITTED), _MOST_FITTED)
