"""What planning returns, and its summary in a few words."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from jaxfleet._core import about, counted, listed, percent
from jaxfleet.problem._labels import Labels
from jaxfleet.problem._limits import Limit

Status: TypeAlias = Literal["optimal", "bounded", "heuristic", "infeasible"]
Solver: TypeAlias = Literal["merge", "branch-and-bound", "hulls", "enumeration", "prices", "search"]

_PEAKS_IN_A_LINE = 3


class _ComparedByValue:
    """Equality for dataclasses that hold arrays."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        pairs = (
            (getattr(self, f.name), getattr(other, f.name))
            for f in dataclasses.fields(self)  # type: ignore[arg-type]
        )
        return all(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs)


class Operation(NamedTuple):
    """The work on one unit at one station. Bays are numbered from 1."""

    unit: str
    station: str
    bay: int
    start: float
    end: float


class Job(NamedTuple):
    """The work on one component, with its people in the order of its trades. Bays are from 1."""

    unit: str
    subsystem: str
    position: int
    action: str
    people: tuple[str, ...]
    bay: int
    start: float
    end: float


class LostJob(NamedTuple):
    """A job of a work order that does nothing for the capability.

    Its part has failed since, or it is never finished. A time that is not known is ``None``.
    """

    component: int
    level: int
    why: str
    people: tuple[str, ...]
    start: float | None
    end: float | None


class Change(NamedTuple):
    """How one job differs from the work order that was replanned, with both forms in words.

    ``change`` is ``added``, ``dropped``, ``other work``, ``moved``, ``other people`` or
    ``other end``.
    """

    unit: str
    subsystem: str
    position: int
    change: str
    before: str
    after: str


@dataclass(frozen=True, eq=False)
class Plan(_ComparedByValue):
    """A level for every component, its figures in float64, and its schedule.

    Attributes:
        cost: The cost of all the work.
        capability: The chance that enough units survive the mission.
        risk: ``1 - capability``, accurate also where it is tiny.
        makespan: When the last unit leaves the workshop.
        cost_bound: No plan within the limits that is at least this capable costs less; ``None``
            where unknown.
        levels: One level per component, in component order, as ``jaxfleet.capability`` takes them.
        unit_sizes: Each unit's number of components, with the units in component order.
        order: The units in the order in which they go through the workshop.
        operations: Every operation that takes time; none where the problem has people.
        broken_limits: The limits that the plan breaks; empty for the plans of a result.
        resources: How much of each resource it takes.
        capability_bound: No plan within the limits that costs no more is more capable than this;
            ``None`` where unknown.
        capability_interval: Where the capability lies with 95% confidence, if the lives come from
            a fit whose errors the problem gives; else ``None``.
        units_finishing: The chance that exactly 0, 1, 2 and so on of all the units finish.
        left_failed: The components that stay failed or due, by their number in component order.
        cannot_go: The units that cannot work for it.
        jobs: Who does each piece of work and when, in component order; ``None`` with no people.
        clashes: A sentence for each rule that those break, where ``schedule`` is a broken limit.
        done: The components whose work a work order marks as done, and likewise ``started``.
        changes: After replanning, how it differs from the work order; otherwise ``None``.
        now: After replanning, the time before which no new job starts; otherwise ``None``.
        spent: Jobs that were done before their parts failed. They count in the cost and resources.
        unfinished: Jobs that their people never finish. They count in no figure.
        peaks: With no people, how many of each trade the makespan needs at work at once.
        warnings: Those about the work order that it was read from.
        total_parts: What its ``total_cost`` is made of: ``work``, ``failures``, ``downtime``,
            ``lost`` and ``depreciation``. ``None`` where nothing but work has a price, and then
            so is ``breakdowns``.
        breakdowns: How many components fail in the mission, on average.
        total_bound: Of a recommended plan: no plan within the limits has a lower total.
    """

    cost: float
    capability: float
    risk: float
    makespan: float
    cost_bound: float | None
    levels: NDArray[np.int32]
    unit_sizes: dict[str, int]
    order: tuple[str, ...]
    operations: tuple[Operation, ...]
    broken_limits: tuple[Limit, ...] = ()
    resources: dict[str, float] = field(default_factory=dict)
    capability_bound: float | None = None
    capability_interval: tuple[float, float] | None = None
    units_finishing: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    left_failed: tuple[int, ...] = ()
    cannot_go: tuple[str, ...] = ()
    labels: Labels = field(default_factory=Labels)
    jobs: tuple[Job, ...] | None = None
    clashes: tuple[str, ...] = ()
    done: tuple[int, ...] = ()
    started: tuple[int, ...] = ()
    changes: tuple[Change, ...] | None = None
    now: float | None = None
    spent: tuple[LostJob, ...] = ()
    unfinished: tuple[LostJob, ...] = ()
    peaks: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    total_parts: dict[str, float] | None = None
    breakdowns: float | None = None
    total_bound: float | None = None

    def __repr__(self) -> str:
        return (
            f"<Plan: {counted(int(np.count_nonzero(self.levels)), 'job')}, {plan_in_words(self)}>"
        )

    @property
    def total_cost(self) -> float | None:
        """The sum of its ``total_parts``."""
        return None if self.total_parts is None else sum(self.total_parts.values())

    @property
    def expected_units(self) -> float | None:
        """How many units finish, on average; ``None`` in a stored result that does not say."""
        chances = self.units_finishing
        return float(chances @ np.arange(len(chances))) if len(chances) else None

    @property
    def levels_by_unit(self) -> dict[str, list[int]]:
        """The levels under each unit's name."""
        parts = np.split(self.levels, np.cumsum(list(self.unit_sizes.values()))[:-1])
        return {unit: part.tolist() for unit, part in zip(self.unit_sizes, parts, strict=True)}

    @property
    def gap(self) -> float | None:
        """The most by which the cost can exceed the cheapest possible, as a fraction of that."""
        if self.cost_bound is None:
            return None
        if self.cost <= self.cost_bound:
            return 0.0
        return self.cost / self.cost_bound - 1 if self.cost_bound > 0 else float("inf")

    @property
    def cost_effectiveness(self) -> float | None:
        """Capability per unit of cost, the paper's ratio; ``None`` for a plan that is free."""
        return self.capability / self.cost if self.cost > 0 else None


@dataclass(frozen=True)
class Shortfall:
    """Why no plan is returned, and which limits would allow one.

    Attributes:
        limits: The limits that stand in the way.
        message: The reason and the remedy, in a planner's words.
        proven: Whether it is proven that no plan meets the limits, or only that none was found.
        nearest: The plan found that comes closest.
        best_capability: The best capability found within the budget, if any plan is within it.
        budget_needed: The cost of the cheapest plan found that has the required capability.
        resources_needed: Amounts of some resources with which, together, a plan was found.
    """

    limits: tuple[Limit, ...]
    message: str
    proven: bool
    nearest: Plan
    best_capability: float | None
    budget_needed: float | None
    resources_needed: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class BindingLimit:
    """A limit that holds the most capable plan back, and what more of it would buy.

    Attributes:
        limit: ``budget``, ``max_time`` or ``resources``.
        resource: Which resource, or ``None``.
        more: An addition to it: 1, or the least that buys anything.
        gain: The capability that this adds.
        estimated: Whether the gain is that of a plan that was found with that addition, and not
            of the best there is.
    """

    limit: Limit
    resource: str | None
    more: float
    gain: float
    estimated: bool


@dataclass(frozen=True)
class Extra:
    """Something to order, with which a plan's capability could be had for less.

    Attributes:
        plan: The index of one of a result's options among its plans.
        name: Of a spare or a trade.
        kind: ``spare``, for one more of it; or ``shift``, for eight more hours of the trade.
        saving: By how much the cheapest plan found with it costs less.
    """

    plan: int
    name: str
    kind: Literal["spare", "shift"]
    saving: float


@dataclass(frozen=True)
class LimitCost:
    """What one limit adds to the recommended plan's total.

    Attributes:
        name: Of a spare or a trade; or ``min_capability`` or ``budget``.
        kind: ``spare``, for one more of it; ``shift``, for eight more hours of the trade; or
            ``limit``, for doing without it.
        saving: By how much the least total that was found is lower then.
    """

    name: str
    kind: Literal["spare", "shift", "limit"]
    saving: float


@dataclass(frozen=True, eq=False)
class Ensemble(_ComparedByValue):
    """What the independent restarts of a search found, for comparing them.

    Hypervolumes are areas in the plane of cost and capability, up to ``reference``.

    Attributes:
        reference: The reference point: a cost and a capability.
        generations: The generations at which the hypervolume was recorded.
        convergence: Hypervolume by restart and recorded generation.
        costs: The costs at which the restarts' fronts are recorded.
        attained: By restart and cost, the best capability found at no more than that cost;
            0 where the restart has no plan within the limits that cheap.
    """

    reference: tuple[float, float]
    generations: NDArray[np.int64] = field(repr=False)
    convergence: NDArray[np.float64] = field(repr=False)
    costs: NDArray[np.float64] = field(repr=False)
    attained: NDArray[np.float64] = field(repr=False)

    @property
    def hypervolume(self) -> NDArray[np.float64]:
        """Each restart's final hypervolume."""
        return self.convergence[:, -1]

    def attainment(self, quantile: float) -> NDArray[np.float64]:
        """An attainment curve over ``costs``: quantile 1 is the best, and 0 the worst."""
        return np.quantile(self.attained, quantile, axis=0, method="lower")


@dataclass(frozen=True, eq=False)
class Result(_ComparedByValue):
    """The front of scheduled plans for one problem.

    Attributes:
        method: The method that ran.
        status: ``optimal``: the plans are on the complete front, with a proof. ``bounded``: each
            has a proven ``cost_bound``. ``heuristic``: nothing is proven. ``infeasible``: no plan
            was found within the limits, and ``shortfall`` says why.
        plans: The plans within the limits, by rising cost.
        options: The shortlist, as indices into ``plans``.
        bound: Rows of cost and capability, by rising cost: no plan that is cheaper than the next
            row is more capable than this one. It has no rows where nothing is proven.
        shortfall: Why there are no plans, where there are none.
        ensemble: The record of each restart, where a search ran on cost and capability.
        interrupted: Whether the search was stopped early, so that these are the best plans so far.
        binding: The limits that hold the most capable plan back, where the exact method ran.
        solver: What found the plans: ``merge``, ``branch-and-bound`` or ``hulls`` where only the
            budget holds them back, ``enumeration`` or ``prices`` under further limits, or
            ``search``. ``None`` where nothing ran, or where a stored result does not say.
        to_order: For each option, the spares and shifts of which one more would save money.
        recommended: The plan of least total cost within all the limits; ``None`` where nothing but
            work has a price, or there is no plan.
        limit_costs: What the limits add to its total, the dearest first.
    """

    method: str
    status: Status
    plans: tuple[Plan, ...]
    options: tuple[int, ...]
    bound: NDArray[np.float64]
    shortfall: Shortfall | None = None
    ensemble: Ensemble | None = None
    interrupted: bool = False
    binding: tuple[BindingLimit, ...] = ()
    solver: Solver | None = None
    to_order: tuple[Extra, ...] = ()
    recommended: Plan | None = None
    limit_costs: tuple[LimitCost, ...] = ()

    def __repr__(self) -> str:
        return _result_in_words(self)

    @property
    def labels(self) -> Labels:
        """The name and the units of measure of its problem."""
        return (self.shortfall.nearest if self.shortfall else self.plans[0]).labels


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search. ``result`` has the best plans so far, or a campaign's futures."""

    def __init__(self, result: Any) -> None:
        super().__init__("the search was interrupted")
        self.result = result


def interval_in_words(plan: Plan) -> str:
    """Where the capability lies, given how well the lives are known; empty if they are sure."""
    return " to ".join(map(percent, plan.capability_interval or ()))


def peaks_in_words(plan: Plan, most: int = 100) -> str:
    """Such as ``3 Mechanic, 1 Welder at once``; empty if the plan has no peaks."""
    peaks = sorted(plan.peaks.items(), key=lambda peak: -peak[1])
    return f"{listed((f'{n} {trade}' for trade, n in peaks), most)} at once" if peaks else ""


def plan_in_words(plan: Plan) -> str:
    """A plan's three figures, and the limits that it breaks."""
    within = f" ({interval_in_words(plan)})" if plan.capability_interval else ""
    figures = (
        f"cost {plan.labels.money(plan.cost)}, "
        f"capability {percent(plan.capability, plan.risk)}{within}, "
        f"makespan {plan.labels.time(plan.makespan)}"
    )
    if plan.peaks:
        figures += f" with {peaks_in_words(plan, _PEAKS_IN_A_LINE)}"
    if plan.total_cost is not None:
        figures += f", total cost {plan.labels.money(about(plan.total_cost))}"
    broken = " and ".join(plan.broken_limits)
    return f"{figures}; breaks {broken}" if broken else figures


def _result_in_words(result: Result) -> str:
    """A line for the result, and one for each option."""
    name = f" of {result.labels.name}" if result.labels.name else ""
    state = f"{result.status}{', interrupted' * result.interrupted}"
    if result.shortfall:
        return f"Result{name}: {state}. {result.shortfall.message}"
    count = counted(len(result.plans), "plan")
    options = (
        f"  Option {number} (plans[{index}]): {plan_in_words(result.plans[index])}"
        for number, index in enumerate(result.options, 1)
    )
    first = [f"  Recommended: {plan_in_words(plan)}" for plan in filter(None, [result.recommended])]
    return "\n".join([f"Result{name}: {count} by {result.method}, {state}", *first, *options])
