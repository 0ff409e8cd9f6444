"""The batched planner as the host sees it: any number of wishes in, and their plans out.

Wishes run in pieces of one size, so that nothing compiles twice. A piece is shared out among the
devices. A plan depends only on the seed, its wish and its number in the run.
"""

import functools
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Literal, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import PartitionSpec
from numpy.typing import ArrayLike

from jaxfleet._core import _devices, _random
from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet._core._devices import SPREAD, calls_at_once, local_devices, placed, sharded
from jaxfleet._core._kernel import QUICK_TO_COMPILE, SOON_COMPILED, SOONER_COMPILED
from jaxfleet._core._progress import Tick
from jaxfleet.model._fleet import Structure
from jaxfleet.planning._options import Options
from jaxfleet.planning.limits._capacities import Capacities
from jaxfleet.planning.limits._choices import Choices
from jaxfleet.planning.prices._anneal import Cooling, annealed
from jaxfleet.planning.prices._exchange import Exchanges, exchanged
from jaxfleet.planning.prices._menu import MONEY, Goals, Menu, Prices, menu_of
from jaxfleet.problem._data import ProblemData

# A CPU takes a vector's plans at a time, and an accelerator as many as have so many cells.
_A_VECTOR, _ACCELERATOR_CELLS, _MOST_ON_AN_ACCELERATOR = 16, 2**24, 128
# Tracing holds Python's lock and compiling does not. Traced in turn, one kernel compiles while the
# next is traced.
_TRACING = threading.Lock()
Care: TypeAlias = Literal["least", "some", "most"]
"""How far a CPU optimises a kernel. Each step about doubles the time that it takes to compile."""
_ON_A_CPU = {"least": QUICK_TO_COMPILE, "some": SOONER_COMPILED, "most": SOON_COMPILED}
SMALL_TABLE = 10_000
"""Up to so many cells of the action table, a kernel takes longer to compile than all its runs."""


class Wishes(NamedTuple):
    """``Goals`` in the problem's own units, with the plans on the first axis.

    Attributes:
        most: The highest cost, and then the most of each capacity. Any may be infinite.
    """

    most: Floats
    least_log_odds: Floats
    saved: Indices
    noise: Floats


class Duals(NamedTuple):
    """``Prices`` with the plans on the first axis."""

    relative: Any
    log_scale: Any
    weight: Any
    saving: Any


class Found(NamedTuple):
    """A plan for each wish, which may yet be over a limit, and the annealer's prices."""

    levels: Levels
    prices: Duals


def rows(tree: Any, which: ArrayLike | slice) -> Any:
    """Some plans of a record that has them on its first axes."""
    return jax.tree.map(lambda leaf: leaf[which], tree)


def joined(*trees: Any) -> Any:
    """The plans of several such records."""
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *trees)


def _anneal(structure: Structure, menu: Menu, goals: tuple[Any, ...]) -> tuple[Any, Duals]:
    levels, prices = annealed(structure, menu, Goals(*goals), Cooling())
    return levels, Duals(*prices)


def _exchange(
    structure: Structure, menu: Menu, goals: tuple[Any, ...], levels: jax.Array, prices: Duals
) -> jax.Array:
    return exchanged(structure, menu, Goals(*goals), levels, Prices(*prices), Exchanges()).levels


@functools.lru_cache(maxsize=32)
def _kernel(function: Callable[..., Any], static: Any, devices: tuple[Any, ...], care: Care) -> Any:
    """``function(static, shared, *by_plan)``, compiled to take and give plans on the first axis."""

    def plans_first(shared: Any, by_plan: Any) -> Any:
        found = function(static, shared, *jax.tree.map(jnp.transpose, by_plan))
        return jax.tree.map(jnp.transpose, found)

    options = None if _devices.on_accelerator() else _ON_A_CPU[care]
    return sharded(plans_first, (PartitionSpec(), SPREAD), devices, options)


_menu_of = jax.jit(menu_of, compiler_options=QUICK_TO_COMPILE)


class Batched:
    """One kernel, with what all its plans share. It compiles in the background from the start."""

    def __init__(
        self,
        function: Callable[..., Any],
        static: Any,
        shared: Any,
        example: Any,
        width: int,
        care: Care = "some",
    ) -> None:
        """``example`` holds one plan's arguments, and ``width`` plans go to a device at once."""
        self._devices, self._shared = local_devices(), shared
        self._kernel = _kernel(function, static, self._devices, care)
        self._piece = width * len(self._devices)
        self._in_64_bits = any(leaf.dtype == np.float64 for leaf in jax.tree.leaves(shared))
        compiler = ThreadPoolExecutor(1)
        self._compiled: Future[Any] = compiler.submit(self._compile, example)
        compiler.shutdown(wait=False)

    def _compile(self, example: Any) -> None:
        with jax.enable_x64(self._in_64_bits):
            piece = placed(rows(example, np.zeros(self._piece, int)), self._devices)
            with _TRACING:
                lowered = self._kernel.lower(self._shared, piece)
            lowered.compile()

    def __call__(self, *by_plan: Any, tick: Tick) -> Any:
        """The kernel's results for all the plans, in NumPy arrays."""
        count = len(jax.tree.leaves(by_plan)[0])

        def run(first: int) -> Any:
            in_piece = np.minimum(np.arange(first, first + self._piece), count - 1)
            with jax.enable_x64(self._in_64_bits):
                piece = placed(rows(by_plan, in_piece), self._devices)
                return jax.device_get(self._kernel(self._shared, piece))

        self._compiled.result()
        pool, pieces = ThreadPoolExecutor(calls_at_once(self._devices)), []
        try:
            for piece in pool.map(run, range(0, count, self._piece)):
                pieces.append(piece)
                tick(min(len(pieces) * self._piece / count, 1))
        finally:
            pool.shutdown(cancel_futures=True)
        return rows(joined(*pieces), slice(count))


def width_for(cells: int) -> int:
    """How many plans a device takes at once, where each has so many numbers."""
    if not _devices.on_accelerator():
        return _A_VECTOR
    return int(np.clip(2 ** int(np.log2(_ACCELERATOR_CELLS / cells)), 1, _MOST_ON_AN_ACCELERATOR))


class Planner:
    """Plans one problem under any amounts of its capacities.

    Attributes:
        most: The problem's own amounts, as a wish has them.
    """

    def __init__(self, problem: ProblemData, capacities: Capacities, options: Options) -> None:
        self.problem, self.capacities, self.options = problem, capacities, options
        self.choices = choices = Choices(problem, capacities)
        self.most = np.append(problem.limits.most_cost, capacities.most)
        with jax.enable_x64(False):
            self.menu, shelf = _menu_of(*choices.in_32_bits())
        self._shelf, self._runs = jax.tree.map(lambda leaf: np.asarray(leaf, float), shelf), 0
        self.width = width_for(self.menu.amount.size)
        goals = self.goals(self.wishes([np.inf]))
        weight = np.ones((1, len(problem.units)), np.float32)
        prices = Duals(goals[0], weight[:, 0], weight, np.zeros(1, bool))
        self.example = goals, choices.rows_of(problem.actions.cheapest[None]), prices
        care: Care = "most" if self.menu.allowed.size > SMALL_TABLE else "some"
        self._anneal = Batched(_anneal, problem.structure, self.menu, (goals,), self.width, care)
        self._exchange = Batched(_exchange, problem.structure, self.menu, self.example, self.width)

    def wishes(
        self, budgets: ArrayLike, noise: ArrayLike = 0, least_log_odds: ArrayLike = np.inf
    ) -> Wishes:
        """Within the problem's own limits, and within some budgets."""
        costs, noises, least = np.broadcast_arrays(budgets, noise, least_log_odds)
        most = np.tile(self.most, (len(costs), 1))
        most[:, MONEY] = np.minimum(costs, self.most[MONEY])
        return Wishes(most, least.astype(float), np.full(len(most), MONEY), noises.astype(float))

    def goals(self, wishes: Wishes) -> tuple[np.ndarray, ...]:
        """The fields of ``Goals`` with the plans on the first axis, and new random numbers."""
        (available, plenty, unit), count = self._shelf, len(self.most)
        base = self.takes(self.problem.actions.cheapest[None])
        # The problem's own amounts were counted so that work that takes exactly that much fits.
        wished = np.where(
            wishes.most == self.most, available[:count], (wishes.most - base) * unit[:count]
        )
        amounts = np.tile(available, (len(wished), 1))
        amounts[:, :count] = np.minimum(wished, plenty[:count])
        numbers, self._runs = self._runs + np.arange(len(wished)), self._runs + len(wished)
        return (
            amounts.astype(np.float32),
            wishes.least_log_odds.astype(np.float32),
            wishes.saved.astype(np.int32),
            wishes.noise.astype(np.float32),
            _random.keys(self.options.seed, numbers).T,
        )

    def plan(self, wishes: Wishes, tick: Tick) -> Found:
        """Anneal, and then exchange."""
        goals = self.goals(wishes)
        start, prices = self._anneal(goals, tick=lambda done: tick(0.8 * done))
        levels = self._exchange(goals, start, prices, tick=lambda done: tick(0.8 + 0.2 * done))
        return Found(self.choices.levels_of(levels), prices)

    def improve(self, wishes: Wishes, start: Found, tick: Tick) -> Found:
        """Exchange from some plans, at their prices."""
        prices = start.prices._replace(saving=wishes.least_log_odds < np.inf)
        levels = self._exchange(
            self.goals(wishes), self.choices.rows_of(start.levels), prices, tick=tick
        )
        return start._replace(levels=self.choices.levels_of(levels))

    def takes(self, levels: Levels) -> Floats:
        """By plan, its cost and what it takes of each capacity."""
        return self.choices.takes(levels)

    def in_log_capability(self, prices: Duals) -> Floats:
        """By plan, what a unit of money and of each capacity buys."""
        scale = np.exp(np.asarray(prices.log_scale, float))[:, None]
        return (prices.relative * scale * self._shelf.unit)[:, : len(self.most)]
