"""The order of the units, for chains that anneal over it and the work together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, UInt32

from jaxfleet._core import Indices, Levels, randoms
from jaxfleet.problem import ProblemData
from jaxfleet.scheduling.stations._makespan import makespan
from jaxfleet.scheduling.stations._sequenced import Sequenced
from jaxfleet.scheduling.stations._trim import ON_THE_LIMIT


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class UnitMoves:
    """Takes a unit out of a chain's order, and puts it in elsewhere."""

    bays: tuple[int, ...] = field(metadata={"static": True})
    most_time: Float[Any, ""]

    def tried(
        self,
        state: Int[Array, "chain unit"],
        modes: Int[Array, "operation chain"],
        time: Float[Array, "operation chain"],
        reorders: Bool[Array, " chain"],
        key: UInt32[Array, "2 chain"],
    ) -> tuple[Int[Array, "chain unit"], Float[Array, " chain"]]:
        chains, units = state.shape
        source, target = randoms.below(randoms.bits(key[:, None], jnp.arange(2)[:, None]), units)
        target, place = jnp.where(reorders, target, source), jnp.arange(units)[:, None]
        old = (
            place + ((source <= place) & (place < target)) - ((target < place) & (place <= source))
        )
        order = jnp.take_along_axis(
            state.T, jnp.where(place == target, source, old), 0, mode="clip"
        )
        by_unit = time.reshape(units, len(self.bays), chains)
        ordered = jnp.take_along_axis(by_unit, order[:, None], 0, mode="clip")
        return order.T, makespan(ordered, self.bays) - self.most_time


class UnitOrdering:
    """The ``Ordering`` of a problem with no people."""

    optimisation = None

    def __init__(self, problem: ProblemData) -> None:
        self._problem = problem
        self.moves = UnitMoves(problem.bays, np.float32(problem.limits.most_time * ON_THE_LIMIT))

    def first(
        self, modes: Indices, starts: Sequence[Sequenced | None], rng: np.random.Generator
    ) -> Any:
        units = len(self._problem.units)
        return np.array([one.order if one else rng.permutation(units) for one in starts], np.int32)

    def timetables(self, levels: Levels, state: Any) -> list[Sequenced]:
        return Sequenced.in_orders(self._problem, levels, state)
