"""The actions table, with each row checked alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxfleet._core import (
    LARGEST_AMOUNT,
    MOST_ACTIONS,
    MOST_CELLS,
    MOST_USES,
    Floats,
    Indices,
    Mistake,
    heading_key,
    is_misspelling,
    name_key,
    quoted,
)
from jaxfleet.formats.people import AFTER, CREW_DOUBTS, HEADCOUNT, PAUSE
from jaxfleet.formats.problem._fleet_table import POSITION, SURVIVAL
from jaxfleet.formats.problem._resources import Resources
from jaxfleet.formats.problem._unit_types import SPARE_AND_TRADE
from jaxfleet.model import NO_RESOURCE, SPARE
from jaxfleet.tables import (
    CANCELLED,
    Choice,
    Column,
    Dialect,
    Doubt,
    Number,
    Source,
    Table,
    Text,
    bare_key,
    find_header,
    is_number,
    peek,
    read_table,
    state_doubts,
)

WORKING, FAILED, ANY = 0, 1, 2
WORDS_FOR_NO_WORK = ("no work", "none", "nothing", "do nothing")
WHEN = {"working": WORKING, "failed": FAILED, "any": ANY, "both": ANY, "always": ANY}
TAKES = "use of "  # before a resource's name, so that its column is none of ours

ACTION_COLUMNS: tuple[Column, ...] = (
    Text("subsystem", continued_by=("action",), lookalikes=("system", "station")),
    Text("type", default="", lookalikes=("unit type",), shared=True),
    Text("component", default="", shared=True),
    Text("unit", default="", lookalikes=("vehicle", "asset"), shared=True),
    replace(POSITION, shared=True),
    Text("action", lookalikes=("task", "job", "work")),
    Choice("when", words=WHEN, default=ANY, lookalikes=("status", "state", "condition", "if")),
    Number("cost", default=0, most=LARGEST_AMOUNT, lookalikes=("price",)),
    Number(
        "time",
        default=0,
        timed=True,
        dimension="work",
        most=LARGEST_AMOUNT,
        lookalikes=("hours", "duration"),
    ),
    Number("age_factor", default=0, most=1, lookalikes=("factor", "age after", "age")),
    Number("age_factor_error", default=0, most=1),
    SURVIVAL,
    *SPARE_AND_TRADE,
    Number(
        "quantity",
        default=1,
        most=LARGEST_AMOUNT,
        mixed=True,
        aliases=("qty", "spare quantity", "spare qty", "quantity needed", "qty required", "pcs"),
        shared=True,
    ),
)
_DOUBTS = (
    *state_doubts("work that cannot be had", CANCELLED, "released|in use|available"),
    Doubt("the cost of the work", r"cost|price|kosten|preis", is_number, "cost"),
    Doubt(
        "the time of the work",
        r"\b(time|duration|hours|hrs|minutes|mins|dauer|labou?r)\b",
        is_number,
        "time",
    ),
    Doubt(
        "what the work does to the age",
        r"\bage\b|factor|restor|effective|improve|rejuven",
        is_number,
        "age_factor",
    ),
)
_OF_THE_SPARE = Doubt(
    "how many of the spare it takes",
    r"qty|quantit|anzahl|menge|^(no|number|count|pieces)( ?req| need| used|$)",
    column="quantity",
)
_CREW_AT_STATIONS = CREW_DOUBTS[0]._replace(column="", remedy="give the problem a people table")


def read_actions(
    source: Source, dialect: Dialect, resources: Sequence[str], has_people: bool
) -> Table:
    """The actions table, with a column for each of the ``resources`` that heads one."""
    grid, head = peek(source, ACTION_COLUMNS, "actions", dialect)
    # A quantity is that of the spare, so with no spare it is none of our columns.
    has_spare = "spare" in find_header(head, ACTION_COLUMNS, dialect).places
    ours = ACTION_COLUMNS if has_spare else ACTION_COLUMNS[:-1]
    ours += (HEADCOUNT, AFTER, PAUSE) * has_people
    doubts = [
        *_DOUBTS,
        *[_OF_THE_SPARE] * has_spare,
        *(CREW_DOUBTS if has_people else [_CREW_AT_STATIONS]),
    ]
    header = find_header(head, ours, dialect)
    others = [h for i, h in enumerate(header.headings) if h and i not in header.places.values()]
    by_key = {key(name): name for key in (heading_key, name_key) for name in resources}
    theirs: dict[str, tuple[str, ...]] = {}
    for heading in (heading for heading in others if not dialect.ignores(heading)):
        keys = name_key(heading), heading_key(heading), bare_key(heading)
        if name := next((by_key[key] for key in keys if key in by_key), None):
            theirs[TAKES + name] = (*theirs.get(TAKES + name, ()), heading)
    columns = (Number(name, default=0, timed=True, most=LARGEST_AMOUNT) for name in theirs)
    table = read_table(
        grid,
        [*ours, *columns],
        "actions",
        dialect=replace(dialect, headings={**dialect.headings, **theirs}),
        most_rows=(min(MOST_ACTIONS, MOST_CELLS // max(len(theirs), 1)), "actions"),
        may_be_empty=True,
        doubts=doubts,
    )
    for heading in (text for text in table.unused.values() if not dialect.ignores(text)):
        _refuse_near_miss(table, heading, [n for n in resources if TAKES + n not in theirs])
    table.complain(
        [i for i, name in enumerate(table.texts["action"]) if name_key(name) in WORDS_FOR_NO_WORK],
        "action",
        "doing nothing is always level 0, and has no row; delete this one, or rename its action",
    )
    table.refuse_empty("cost", True, "write 0 if the work is free")
    table.refuse_empty("time", True, "write 0 if the work takes none")
    return table


def _refuse_near_miss(table: Table, heading: str, resources: Sequence[str]) -> None:
    key = bare_key(heading)
    if near := next((name for name in resources if is_misspelling(key, heading_key(name))), None):
        remedy = "rename it, add a resource of its name, or ignore it under [columns]"
        reason = f"the heading looks like the resource {quoted(near)}; {remedy}"
        table.mistakes.append(Mistake(reason, table.source, None, heading))


def resources_taken(table: Table, resources: Resources) -> tuple[Indices, Floats]:
    """By row and slot, a resource and its amount: the spare, a trade, and then any others."""
    names = [name for name in table.numbers if name.startswith(TAKES)]
    known = np.array([resources.names.index(name.removeprefix(TAKES)) for name in names], int)
    resources.check_amounts(table, dict(zip(names, known.tolist(), strict=True)))
    amounts = np.nan_to_num([table.numbers[name] for name in names]).reshape(-1, len(table)).T
    counts = np.count_nonzero(amounts, axis=1)
    table.complain(
        counts > MOST_USES,
        "action",
        lambda i: f"it takes {counts[i]} resources, over the limit of {MOST_USES}; join some",
    )
    slots = np.argsort(amounts == 0, 1, kind="stable")[:, : min(counts.max(), MOST_USES)]
    amount = np.take_along_axis(amounts, slots, 1)
    trade, people = resources.further_people(table)
    others = np.where(amount, known[slots], NO_RESOURCE)
    resource = np.hstack([resources.drawn_on(table), others, trade])
    # The trade's amount is the action's time, which is a leaf of the fleet.
    spares = np.nan_to_num(table.numbers.get("quantity", np.ones(len(table))))
    spares = np.where(resource[:, SPARE] == NO_RESOURCE, 0, spares)
    return resource, np.column_stack([spares, 0 * spares, amount, -people])
