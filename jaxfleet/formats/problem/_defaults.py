"""The empty cells whose defaults would flatter the work: free, instant, or as good as new."""

import re

import numpy as np

from jaxfleet._core import Mask
from jaxfleet.formats.people import SAY_NOBODY
from jaxfleet.model import NO_ROW, paper_levels
from jaxfleet.problem import ProblemData
from jaxfleet.tables import Table

_RENEWS = re.compile(
    r"replac|renew|new|exchang|swap|chang|tausch|wechsel|ersetz|rempla|cambi", re.I
)
_LIGHT_WORK = re.compile(
    r"greas|lubri|clean|wash|inspect|adjust|tighten|top.?up|patch|minimal", re.I
)
_HEAVY_WORK = re.compile(r"rebuil|overhaul|recondition|refurbish|remanufact", re.I)
_IF_NONE = "write 0 if there is none"


def refuse_generous_defaults(
    problem: ProblemData, parts: Table, by_the_paper: Mask, actions: Table | None, has_people: bool
) -> None:
    """Note them in the tables. ``by_the_paper`` are the rows of components that have no actions."""
    can_fail = ~np.isnan(parts.numbers["scale"])
    parts.refuse_empty("failure_cost", can_fail, _IF_NONE)
    is_repaired = by_the_paper & can_fail & (paper_levels(problem.fleet) > 1)
    parts.refuse_empty("fixed_cost", by_the_paper & can_fail, _IF_NONE)
    for name in ("restore_cost", "restore_time"):
        parts.refuse_empty(name, is_repaired, _IF_NONE)
    # A replacement with no time of its own takes that of a repair.
    untimed = by_the_paper & ~parts.has_value("replace_time")
    parts.refuse_empty("repair_time", is_repaired | untimed, _IF_NONE)
    if not parts.filled("repair_time").any():
        parts.refuse_empty("replace_time", by_the_paper, _IF_NONE)

    takes_time = np.any([parts.numbers[name] > 0 for name in ("repair_time", "replace_time")], 0)
    unmanned = by_the_paper & takes_time & np.equal(parts.texts["trade"], "")
    if has_people:
        parts.require("trade", np.flatnonzero(unmanned), f"or {SAY_NOBODY}")
    else:
        parts.refuse_empty("trade", unmanned, SAY_NOBODY)
    if actions:
        _refuse_unsaid_ages(problem, actions)
    if actions and not has_people:
        actions.refuse_empty("trade", actions.numbers["time"] > 0, SAY_NOBODY)


def _refuse_unsaid_ages(problem: ProblemData, actions: Table) -> None:
    """With no ``age_factor`` a part is new, which is plain only for work that is named so.

    A table with no factors at all is taken to have only such work, unless its names say otherwise.
    """
    assert problem.fleet.index is not None
    index, names = problem.fleet.index, actions.texts["action"]
    renews = np.array([bool(_RENEWS.search(name)) for name in names], bool)
    # By kind of component that ages, its rows.
    rows = index.rows[np.unique(index.kind_of[~problem.is_check])].reshape(-1, index.rows[0].size)
    matters = np.isin(np.arange(len(names)), rows) & ~renews & (actions.numbers["survival"] < 0)
    if not actions.filled("age_factor").any():
        beside_renewal = rows[(renews[rows] & (rows != NO_ROW)).any(1)]
        is_light = np.array([bool(_LIGHT_WORK.search(name)) for name in names], bool)
        is_heavy = np.array([bool(_HEAVY_WORK.search(name)) for name in names], bool)
        matters &= is_light | (np.isin(np.arange(len(names)), beside_renewal) & ~is_heavy)
    remedy = "with 0 if the work leaves the part as good as new"
    actions.require(
        "age_factor", np.flatnonzero(matters & ~actions.has_value("age_factor")), remedy
    )
