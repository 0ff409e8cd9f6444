"""An existing problem, with the lives and the state of the fleet that a log gives."""

import logging
from collections import Counter, defaultdict
from itertools import compress

import numpy as np

from jaxfleet._core import InputError, Mistake, listed, name_key
from jaxfleet.fitting import HistoryFit
from jaxfleet.formats.logs._fleet_state import FleetState
from jaxfleet.formats.logs._log import Log
from jaxfleet.formats.logs._places import Places
from jaxfleet.formats.logs._problem import LIFE, Age, ages_of, life_cells
from jaxfleet.formats.problem import Columns, Draft, Origin, draft_of
from jaxfleet.problem import ProblemData

_warn = logging.getLogger("jaxfleet").warning


def updated_problem(problem: ProblemData, origin: Origin, log: Log, fit: HistoryFit) -> Draft:
    """All else stays as it is, the components' status too. Retired units are left out."""
    settings, tables = draft_of(problem, origin)
    places, parts = Places(problem), tables["components"]
    parts |= {name: list(parts.get(name) or [None] * len(parts["subsystem"])) for name in LIFE}
    groups: dict[int, Counter[int]] = defaultdict(Counter)
    strangers: dict[str, None] = {}
    ages: list[Age | None] = [None] * len(problem.unit_of)
    retired = np.zeros(len(problem.units), bool)
    histories = zip(
        log.parts, log.histories.group.tolist(), ages_of(log, fit), log.in_fleet, strict=True
    )
    for part, group, age, in_fleet in histories:
        if (component := places.component(part)) is None:
            strangers |= {f"{part.unit} {part.subsystem}": None} if in_fleet else {}
            continue
        groups[origin.component_row[component]][group] += 1
        retired[problem.unit_of[component]] = not in_fleet
        ages[component] = age
    if not groups:
        reason = f"it has none of the log's components, such as {listed(strangers, 3)}"
        raise InputError(Mistake(reason, "problem"))
    for row, counts in groups.items():
        if not fit.reason[group := counts.most_common(1)[0][0]]:
            for name, cell in zip(LIFE, life_cells(fit, group), strict=True):
                parts[name][row] = cell

    stays = ~retired[problem.unit_of]
    assert log.renewals  # It was read for this problem.
    state = FleetState(problem, origin, places, log.renewals, stays)
    fleet = state.updated(tables["fleet"], ages, log.readings)
    fleet["format"] = fleet.pop("format")  # It stands last, as in every table that is written.
    tables["fleet"] = {name: list(compress(cells, stays)) for name, cells in fleet.items()}
    if strangers:
        _warn("Not in the problem, and so only fitted: %s.", listed(strangers))
    if kept := sum(age is None for age in compress(ages, ~problem.is_check)):
        _warn("Components whose ages the log does not give keep their own: %d.", kept)
    if len(failed := np.flatnonzero(np.logical_and(problem.fleet.failed, stays))):
        _warn(
            "Still marked failed, since the status is not taken from the log: %s.",
            listed(map(problem.job_name, failed)),
        )
    if retired.any():
        _warn(
            "Left out of the fleet, as the log retires them: %s. Check required_units.",
            listed(compress(problem.units, retired)),
        )
        tables |= _actions_without(tables, set(map(name_key, compress(problem.units, retired))))
    return Draft(settings, tables)


def _actions_without(tables: dict[str, Columns], units: set[str]) -> dict[str, Columns]:
    """The actions table, if it has rows for single units, without those for these."""
    actions = tables.get("actions", {})
    if "unit" not in actions:
        return {}
    stays = [name_key(unit or "") not in units for unit in actions["unit"]]
    return {"actions": {name: list(compress(cells, stays)) for name, cells in actions.items()}}
