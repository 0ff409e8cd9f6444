"""A problem's named actions and resources, and the errors of its lives."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxfleet._core import Mask
from jaxfleet.formats.problem._action_rows import resources_taken
from jaxfleet.formats.problem._action_scopes import Scopes, match_actions
from jaxfleet.formats.problem._defaults import refuse_generous_defaults
from jaxfleet.formats.problem._resources import Resources
from jaxfleet.formats.problem._unit_types import UnitTypes
from jaxfleet.formats.problem._units import Units
from jaxfleet.formats.problem._workforce import Staffing
from jaxfleet.model import NO_ROW, OF_ACTIONS, TRADE, ActionIndex, FitErrors
from jaxfleet.problem import ProblemData, lacking, no_level
from jaxfleet.tables import Table, check_one_measure


class Workshop:
    """The actions and the resources, checked against the others. Mistakes go to the tables."""

    def __init__(
        self,
        parts: Table,
        actions: Table | None,
        resources: Table | None,
        staffing: Staffing | None,
    ) -> None:
        self._parts, self._actions, self._has_people = parts, actions or None, bool(staffing)
        users = [parts, self._actions] if self._actions else [parts]
        self._resources = Resources(resources, users, staffing.trades_of if staffing else None)
        self._of_parts = self._resources.drawn_on(parts)
        self._resources.refuse_counted_crews(parts)
        self._taken = np.zeros((0, 2), np.int64), np.zeros((0, 2))
        self._scopes: Scopes | None = None
        times = [(parts, name) for name in parts.numbers if name.endswith("_time")]
        if self._actions:
            self._taken = resources_taken(self._actions, self._resources)
            check_one_measure([(parts, "replace_cost"), (self._actions, "cost")])
            check_one_measure(times := [*times, (self._actions, "time")], "work")
        drawn = np.vstack([self._of_parts, self._taken[0][:, :2]])
        shown = (table.measures[name] for table, name in times if name in table.measures)
        of_work = next(shown, parts.dialect.measures.get("work"))
        trades = np.append(drawn[:, TRADE], self._taken[0][self._taken[1] < 0])
        self._resources.convert_trades(trades, of_work)
        self._resources.settle_negative(np.append(drawn, self._taken[0]))

    def match(self, types: UnitTypes, units: Units) -> None:
        """Find the components of each action."""
        self._scopes = match_actions(self._actions, types, units) if self._actions else None

    def added_to(
        self, problem: ProblemData, states: Table, units: Units, awaits_fit: bool
    ) -> ProblemData:
        """The problem with these. What it then lacks is noted in the tables."""
        of_component = {
            name: values[units.component_row] for name, values in self._parts.numbers.items()
        }
        state = {name: values[units.fleet_row] for name, values in states.numbers.items()}
        priced = ~np.isnan(of_component["replace_cost"])
        index = self._index(problem, units, (problem.max_level == 0) & ~(priced & problem.has_life))
        available = self._resources.available if index.resources else None
        leaves: dict[str, Any] = {"available": available}
        if self._actions:
            leaves |= {n: self._actions.numbers[n.removeprefix("action_")] for n in OF_ACTIONS}
        structure = replace(problem.structure, levels=index.rows.shape[2] - 1)
        of_factors = self._actions.numbers["age_factor_error"] if self._actions else np.zeros(0)
        of_lives = (
            of_component[name] for name in ("shape_error", "scale_error", "error_correlation")
        )
        of_ages = state["age_error"], state["age_elasticity"]
        errors = FitErrors._make([*of_lives, *of_ages, of_factors])
        plain = not index.names and not index.resources and index.top.all()
        problem = replace(
            problem,
            fleet=replace(
                problem.fleet, **leaves, _structure=structure, _index=None if plain else index
            ),
            max_level=np.minimum(problem.max_level, index.top),
            delivered=self._resources.delivered,
            lead_time=self._resources.lead_time,
            errors=errors if any(column.any() for column in errors) else None,
        )
        known = np.ones_like(problem.has_age)
        to_check = replace(problem, has_age=known, has_life=known) if awaits_fit else problem
        self._report_lacking(to_check, states, units, ~priced & ~index.named & (index.top > 0))
        self._refuse_undrawn(index, units)
        by_the_paper = np.isin(
            np.arange(len(self._parts)), units.component_row[~index.named & (index.top > 0)]
        )
        refuse_generous_defaults(
            problem, self._parts, by_the_paper, self._actions, self._has_people
        )
        return problem

    def _index(self, problem: ProblemData, units: Units, untouched: Mask) -> ActionIndex:
        """Components that are ``untouched`` may get no work, and lack the figures for any."""
        paper = problem.fleet.levels
        kind_of, rows = self._scopes or (0 * units.unit_of, np.full((1, 2, 1), NO_ROW))
        counts = (rows != NO_ROW).any(1).sum(1)[kind_of]
        top = np.where(counts, counts, np.where(untouched, 0, paper)).astype(np.int32)
        more = max(int(top.max()), 1) + 1 - rows.shape[2]
        return ActionIndex(
            paper,
            kind_of,
            top,
            self._of_parts[units.component_row],
            np.pad(rows, ((0, 0), (0, 0), (0, more)), constant_values=NO_ROW),
            tuple(self._actions.texts["action"]) if self._actions else (),
            *self._taken,
            self._resources.names,
        )

    def _report_lacking(
        self, problem: ProblemData, states: Table, units: Units, unpriced: Mask
    ) -> None:
        lacks, parts = lacking(problem), self._parts
        other = "or give what is known of the part, and the survival after each renewal"
        for column in ("shape", "scale"):
            empty = np.isnan(parts.numbers[column])[units.component_row]
            parts.require(column, units.component_row[lacks.life & empty], other)
        states.require("age", units.fleet_row[lacks.age], other)
        parts.require("replace_cost", units.component_row[unpriced], "or give it actions")
        component = dict(zip(units.fleet_row.tolist(), range(len(lacks.level)), strict=True))
        stuck = np.sort(units.fleet_row[lacks.level])
        states.complain(stuck, "min_level", lambda i: no_level(problem, component[i]))

    def _refuse_undrawn(self, index: ActionIndex, units: Units) -> None:
        """A component with actions draws only on what their rows say."""
        limited = np.append(np.isfinite(self._resources.available), False)
        for slot, column in enumerate(("spare", "trade")):
            named = self._of_parts[:, slot]
            undrawn = limited[named] & ~np.isin(named, index.resource)
            undrawn &= np.isin(np.arange(len(named)), units.component_row[index.named])
            if undrawn.any():
                reason = "is taken by no action of this component; name it in the actions table"
                self._parts.complain_of_cells(undrawn, column, reason)
