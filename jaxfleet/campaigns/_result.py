"""What a campaign comes to. Means and shares are over the futures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from jaxfleet._core import counted, quoted, suggestion, within_error
from jaxfleet.problem import Labels, Plan

POLICIES = ("run-to-failure", "fixed-age", "next-mission", "look-ahead")
Asked: TypeAlias = str | Callable[[Any, Any], Any]
Policies: TypeAlias = Asked | Sequence[Asked] | Mapping[str, Asked] | None


@dataclass(frozen=True)
class MissionMeans:
    """One mission, with the break before it.

    Attributes:
        cost: The mean of the work, the failures, the downtime and any ``lost_cost``.
        capability: Its mean, as the mission starts.
        success: The share of the futures in which enough units finish.
        short: The share in which the capability is below ``min_capability``.
        failures: The mean number of components that fail.
        home: The mean number of units that cannot go; ``None`` where a stored file does not say.
    """

    cost: float
    capability: float
    success: float
    short: float
    failures: float
    home: float | None = None


@dataclass(frozen=True)
class CostParts:
    """What a campaign's mean cost is made of.

    Attributes:
        planned: The work on components that have not failed.
        repairs: The work on those that have.
        failures: Their ``failure_cost``.
        downtime: The ``down_cost`` of the units that stay home.
        lost: The ``lost_cost`` of the missions that are not completed.
    """

    planned: float
    repairs: float
    failures: float
    downtime: float
    lost: float = 0.0


@dataclass(frozen=True)
class Saving:
    """What looking ahead saves against a policy, with a 95% interval from the paired futures."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Spares:
    """How many of one spare the whole campaign takes, and would take if no spare ever ran out.

    Attributes:
        mean: What it takes of those that there are.
        for_90: What meets the demand in 90% of the futures, and ``for_99`` in 99%.
        runs_out: The share of the futures in which some break takes the last of it, or has work
            waiting for it.
        demand: The mean that it would take; ``None`` where a stored file does not say.
        shelf_90: With a ``lead_time``, the stock that covers 90% of the breaks, and ``shelf_99``
            99%. Otherwise ``None``.
    """

    name: str
    mean: float
    for_90: float
    for_99: float
    runs_out: float
    demand: float | None = None
    shelf_90: float | None = None
    shelf_99: float | None = None


@dataclass(frozen=True)
class PolicyResult:
    """One policy over the whole campaign.

    Attributes:
        cost: The mean of all work, failures, downtime and lost missions; ``cost_error`` is its
            standard error, and ``None`` from a single future.
        success: The share of all missions that are completed, and ``short`` the share that start
            below ``min_capability``.
        saving: ``None`` where ``look-ahead`` was not run, for itself, and from a single future.
        replace_at: The ages that ``fixed-age`` found, under the name of each kind of part.
        cost_range: Nine futures of ten cost between these, and ``cost_parts`` make up the mean.
            Both are ``None`` where a stored file does not say.
    """

    policy: str
    cost: float
    cost_error: float | None
    success: float
    short: float
    saving: Saving | None
    missions: tuple[MissionMeans, ...] = field(repr=False)
    spares: tuple[Spares, ...] = field(repr=False)
    replace_at: dict[str, float] = field(repr=False)
    cost_range: tuple[float, float] | None = None
    cost_parts: CostParts | None = None


@dataclass(frozen=True)
class Campaign:
    """The costs and outcomes of several policies, simulated on the same futures.

    Attributes:
        futures: How many futures were simulated.
        plan: What ``look-ahead`` does in the first break; ``None`` if it was not run.
        policies: In the order in which they were asked for; ``campaign[name]`` gives one.
        practice: The policy that stands for today's practice, if it was run.
        interrupted: Whether Ctrl-C stopped it, so that there are fewer futures than were asked for.
    """

    futures: int
    plan: Plan | None
    policies: tuple[PolicyResult, ...]
    practice: str | None
    interrupted: bool
    labels: Labels

    def __repr__(self) -> str:
        name = f" of {self.labels.name}" if self.labels.name else ""
        size = f"{counted(len(self.policies[0].missions), 'mission')}, "
        size += counted(self.futures, "future")
        lines = (
            f"  {one.policy}: cost {self.labels.money(within_error(one.cost, one.cost_error))}, "
            f"{100 * one.success:.1f}% of the missions completed"
            for one in self.policies
        )
        return "\n".join([f"Campaign{name}: {size}{', interrupted' * self.interrupted}", *lines])

    def __contains__(self, policy: object) -> bool:
        return any(one.policy == policy for one in self.policies)

    def __getitem__(self, policy: str) -> PolicyResult:
        by_name = {one.policy: one for one in self.policies}
        if policy not in by_name:
            raise KeyError(f"{quoted(policy)} was not run; {suggestion(str(policy), by_name)}")
        return by_name[policy]
