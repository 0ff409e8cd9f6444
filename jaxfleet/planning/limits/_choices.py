"""A problem's action table and capacities, laid out as the batched planner takes them."""

import numpy as np
from scipy import sparse

from jaxfleet._core._arrays import Floats, Indices, Levels
from jaxfleet.model._actions import chosen
from jaxfleet.planning.limits._capacities import Capacities
from jaxfleet.planning.prices._tables import Stock, Table, table_order
from jaxfleet.problem._data import ProblemData

# The capacities are padded to a multiple of this, so that variants of a problem share their code.
_CAPACITIES_IN_A_STEP = 16


class Choices:
    """Its components are in ``table_order``, and its rows hold each one's allowed levels first.

    Attributes:
        order: The component of each column.
        level: By row and column.
    """

    def __init__(self, problem: ProblemData, capacities: Capacities) -> None:
        self._problem, self._capacities = problem, capacities
        self.order = table_order(problem.structure)
        allowed = problem.actions.allowed[self.order]
        levels = np.argsort(~allowed, 1, kind="stable")
        self.level, self._row = levels[:, : allowed.sum(1).max()].T, np.argsort(levels, 1)

    def laid_out(self, column: np.ndarray) -> np.ndarray:
        """A column of the action table, by row and column here."""
        return column[self.order, self.level]

    def levels_of(self, rows: np.ndarray) -> Levels:
        """The plans that choose ``rows[plan, column]``, by plan and component."""
        levels = np.empty(rows.shape, np.int32)
        levels[:, self.order] = chosen(self.level.T, rows)
        return levels

    def rows_of(self, levels: Levels) -> Levels:
        """The inverse of ``levels_of``."""
        return chosen(self._row, levels[:, self.order]).astype(np.int32)

    def takes(self, levels: Levels) -> Floats:
        """By plan, its cost and what it takes of each capacity."""
        actions, use = self._problem.actions, self._capacities.use
        cells = np.arange(levels.shape[1]) * actions.allowed.shape[1] + levels
        starts = np.arange(len(levels) + 1) * levels.shape[1]
        picks = sparse.csr_array(
            (np.ones(cells.size), cells.ravel(), starts), (len(levels), use.shape[0])
        )
        return np.column_stack([chosen(actions.cost, levels).sum(1), (picks @ use).toarray()])

    def slots(self) -> tuple[Indices, Floats]:
        """The ``resource`` and the ``amount`` of a stock of the capacities."""
        count, levels = len(self._capacities.most), self._problem.actions.allowed.shape[1]
        taken = self._capacities.use[(self.order * levels + self.level).ravel()].tocoo()
        row, column = np.divmod(taken.row.astype(np.int64), len(self.order))
        pairs, pair = np.unique(column * count + taken.col, return_inverse=True)
        slot = pair - np.searchsorted(pairs, column * count)
        resource = np.zeros((slot.max(initial=-1) + 1, len(self.order)), np.int64)
        amount = np.zeros((len(resource), *self.level.shape))
        resource[slot, column], amount[slot, row, column] = taken.col, taken.data
        return resource, amount

    def in_32_bits(self) -> tuple[Table, Stock, np.float32]:
        """The arguments of ``menu_of``."""
        actions = self._problem.actions
        most = self._capacities.most
        resource, amount = self.slots()
        columns = np.where(actions.allowed, actions.cost, np.inf), actions.survival, actions.failure
        padding = (0, -(len(most) + 1) % _CAPACITIES_IN_A_STEP)
        figures = amount, np.pad(most, padding, constant_values=np.inf)
        return (
            Table._make(self.laid_out(column).astype(np.float32) for column in columns),
            Stock._make([resource.astype(np.int32), *(x.astype(np.float32) for x in figures)]),
            np.float32(self._problem.limits.most_cost),
        )
