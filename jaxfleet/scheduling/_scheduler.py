"""What a planner may ask of a workshop, whether it has stations or people."""

from collections.abc import Sequence
from typing import Any, Protocol, Self, TypeVar

import numpy as np
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxfleet._core import Floats, Indices, Levels, Mask, Optimisation, Tick
from jaxfleet.instance import Packing, Prices, Targets
from jaxfleet.problem import (
    Durations,
    GivenJob,
    GivenPlan,
    JointSearch,
    Loads,
    Options,
    Plan,
    ProblemData,
)
from jaxfleet.scheduling.people import PeopleScheduler
from jaxfleet.scheduling.stations import StationScheduler

T = TypeVar("T")

ALONE = 8
"""The effort for a plan that is scheduled by itself, and not as one of a front."""


class Timetable(Protocol):
    """A plan and its schedule."""

    @property
    def levels(self) -> Levels:
        """By component."""

    @property
    def makespan(self) -> float:
        """When the last work ends."""

    @property
    def lower_bound(self) -> float:
        """A time before which no schedule of this plan is known to end."""

    @property
    def in_time(self) -> bool:
        """Whether it keeps to every rule, and to the deadline that it was made for."""

    @property
    def clashes(self) -> tuple[str, ...]:
        """A sentence for each rule that it breaks, apart from that deadline."""

    @property
    def order(self) -> Indices:
        """The units in the order in which they come in."""

    def without(self, components: Indices) -> Self:
        """The same with no work on some components."""

    def details(self) -> dict[str, Any]:
        """Those fields of a ``Plan`` that only this kind of schedule has."""


class OrderMoves(Protocol):
    """A pytree that changes the orders of some chains, which are on the first axis of a state."""

    def tried(
        self,
        state: Any,
        modes: Int[Array, "operation chain"],
        time: Float[Array, "operation chain"],
        reorders: Bool[Array, " chain"],
        key: UInt32[Array, "2 chain"],
    ) -> tuple[Any, Float[Array, " chain"]]:
        """The state for other work, in another order where it ``reorders``; and how late it is."""


class Ordering(Protocol[T]):
    """The workshop's part in chains that anneal over the work and its order together."""

    @property
    def moves(self) -> OrderMoves:
        """What the kernel gets."""

    @property
    def optimisation(self) -> Optimisation | None:
        """How that kernel is to be compiled."""

    def first(self, modes: Indices, starts: Sequence[T | None], rng: np.random.Generator) -> Any:
        """The state for ``modes[chain, operation]``, in some orders; at random for ``None``."""

    def timetables(self, levels: Levels, state: Any) -> list[T]:
        """The schedules of a state that is in time."""


class UnderWay(Protocol[T]):
    """Gives times to plans that differ little from a work order that is being carried out."""

    @property
    def frozen(self) -> Mask:
        """The components whose work can no longer change."""

    def timed(self, levels: Levels, weight: Floats, before: T | None = None) -> T:
        """The plan without the work of least ``weight`` for which no time is found.

        Work that is as it was ``before`` may stay where it was.
        """

    def overdue(self, timetable: T) -> dict[int, float]:
        """The components whose work is marked as started, and when it should have ended."""

    def remaining(self, timetable: T) -> ProblemData:
        """The problem with only the time that the work which has begun leaves."""


class Scheduler(Protocol[T]):
    """Schedules the plans of one problem, each of which becomes a ``Timetable``.

    Plans are ``levels[plan, component]``. ``starts`` are timetables of similar plans, one for each
    or none at all. An ``effort`` is a multiple of what the plans of a front get.
    """

    @property
    def problem(self) -> ProblemData:
        """With the deadline and the people that it heeds."""

    def loads(self, all_pools: bool = False) -> Loads:
        """The capacities of its time. Only a caller that schedules nothing needs ``all_pools``."""

    def durations(self) -> Durations:
        """How long the work takes."""

    def lower_bounds(self, levels: Levels) -> Floats:
        """For each plan, a time before which it cannot be done."""

    def share_of_effort(self, looked_at: int, scheduled: int) -> float:
        """What so many plans take of the few seconds in which a small problem has all tried."""

    def by_deadline(
        self, levels: Levels, starts: Sequence[T], effort: float, tick: Tick
    ) -> list[T]:
        """Schedules that are in time, or else as little late as can be found."""

    def shortest(self, levels: Levels, starts: Sequence[T] = (), effort: float = 1) -> list[T]:
        """Short schedules, whatever the deadline. None is longer than its plan's own start."""

    def prepare(self, packing: Packing, dearest: Levels) -> None:
        """Begin to compile, in the background, what plans up to the ``dearest`` will need."""

    def repaired(
        self, tried: Sequence[T], packing: Packing, targets: Targets, prices: Prices, tick: Tick
    ) -> list[T]:
        """The plans without the work that makes them late, if a way is found."""

    def usable(self, tried: Sequence[T], repaired: Sequence[T]) -> Floats:
        """By plan and load, how much of it those show can be used in time."""

    def joint_search(self, tried: Sequence[T]) -> JointSearch | None:
        """The settings of the chains, if they are worth their time for a front of such plans."""

    def ordering(self, level_of_mode: Indices) -> Ordering[T]:
        """For chains that give each operation a mode, and so each component a level."""

    def valuing(self, worth: Floats) -> Self:
        """A scheduler that lets the jobs of least ``worth[component, level]`` be the late ones."""

    def with_more_time(self) -> list[Self]:
        """Schedulers with a few later deadlines; none if there is no deadline."""

    def with_shift(self, trade: str, hours: float) -> Self:
        """A scheduler with one more person of a trade for so long; itself, if it names none."""

    def as_given(
        self, levels: Levels, order: Sequence[str] | None, jobs: Sequence[GivenJob]
    ) -> T | None:
        """The schedule that a user gave for one plan, completed; ``None`` if they gave none."""

    def timetable_of(self, plan: Plan) -> T:
        """That of a finished plan."""

    def has_room(self, plan: Plan, components: Indices, work: Mask) -> Mask:
        """For each of some components, whether any of ``work[component, level]`` would fit in."""

    def obstacle(self, plan: Plan) -> str:
        """What makes a plan late, where more can be said than its makespan."""

    def under_way(self, issued: GivenPlan, now: float) -> UnderWay[T]:
        """For replanning a work order."""


def scheduler_for(problem: ProblemData, options: Options | None = None) -> Scheduler[Any]:
    """That of the problem's people, or else of its stations."""
    kind = PeopleScheduler if problem.workforce else StationScheduler
    return kind(problem, options or Options())
