"""The resources table, and the names by which the other tables draw on it."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import compress

import numpy as np

from jaxfleet._core import (
    LARGEST_AMOUNT,
    MOST_MISSIONS,
    MOST_RESOURCES,
    Floats,
    Indices,
    Mistake,
    listed,
    looked_up,
    name_key,
    numbered,
    quoted,
    suggestion,
    warn_about,
)
from jaxfleet.formats.people import NOBODY
from jaxfleet.formats.problem._fleet_table import FORMAT_COLUMN, refuse_later_format
from jaxfleet.tables import (
    CANCELLED,
    PLAIN,
    Column,
    Dialect,
    Doubt,
    Number,
    Source,
    Table,
    Text,
    factor,
    is_number,
    is_several,
    is_time,
    is_written_date,
    known_measure,
    read_table,
    state_doubts,
)

_PEOPLE = re.compile(r"persons?|people|fte|heads?|staff|men|workers?", re.I)
RESOURCE_COLUMNS: tuple[Column, ...] = (
    Text("resource", lookalikes=("name", "item", "part")),
    Number(
        "available",
        timed=True,
        most=LARGEST_AMOUNT,
        mixed=True,
        signed=True,
        lookalikes=("stock", "in stock", "on hand", "quantity", "amount", "capacity"),
    ),
    Number(
        "delivered",
        default=math.nan,
        timed=True,
        most=LARGEST_AMOUNT,
        mixed=True,
        lookalikes=("delivery", "deliveries"),
    ),
    Number("for_other_work", default=0, timed=True, most=LARGEST_AMOUNT, mixed=True),
    Text("measure", default="", aliases=("uom", "unit", "units", "unit of measure", "base unit")),
    Number("lead_time", default=math.nan, positive=True, whole=True, most=MOST_MISSIONS),
    FORMAT_COLUMN,
)
_AMOUNTS = ("available", "delivered", "for_other_work")
_HELD = r"reserv|allocat|committed|quarantin|blocked|damaged|\bheld\b|\bhold\b|booked"
_DOUBTS = (
    Doubt("stock that this work cannot have", _HELD, is_number, "for_other_work"),
    Doubt("stock that this work cannot have", _HELD, is_number, remedy="take it off available"),
    *state_doubts(
        "stock that cannot be used",
        f"{CANCELLED}|reserved|quarantined?|blocked|damaged|on hold|on order|ordered|in transit"
        "|back ?ordered|unserviceable|scrap(ped)?",
        "available|in stock|on hand|unrestricted|serviceable|new|used|low|low stock|out of stock",
    ),
    Doubt(
        "when the stock can be used",
        r"expir|best before|use by|arriv|\beta\b|available|\bfrom\b",
        is_written_date,
        as_written=True,
        remedy="count only what is there for the whole break",
    ),
    Doubt(
        "how many are in each of those available",
        r"\bpack|\bper (box|case|set)",
        is_several,
        remedy="count single ones under available",
    ),
)


def read_resources(source: Source, dialect: Dialect) -> Table:
    """The resources table. In Python and in TOML it may be a mapping from names to amounts."""
    if isinstance(source, Mapping) and not any(map(np.ndim, source.values())):
        source = {"resource": list(source), "available": list(source.values())}
        dialect = Dialect()
    limit = MOST_RESOURCES, "resources"
    table = read_table(
        source,
        RESOURCE_COLUMNS,
        "resources",
        dialect=dialect,
        most_rows=limit,
        may_be_empty=True,
        doubts=_DOUBTS,
    )
    if table.headings.get("format") == "format" and not table.unused:  # as in the ones we write
        refuse_later_format(table, "resources table")
    if "lead_time" in table.headings:
        _check_lead_times(table)
    remedy = "keep one row, with the sum if there are two stocks"
    table.complain_of_repeats(numbered(table.texts["resource"])[0], "resource", remedy)
    return table


def _check_lead_times(table: Table) -> None:
    both = ~np.isnan(table.numbers["lead_time"] + table.numbers["delivered"])
    table.complain(both, "lead_time", "it takes the place of delivered; empty one of the two")
    if measure := table.measures.get("lead_time"):
        reason = f"a lead time is a number of breaks, and not in {measure}; convert it"
        table.mistakes.append(Mistake(reason, table.source, None, table.headings["lead_time"]))


def _single_trades(table: Table) -> list[tuple[str, ...]]:
    return [() if name_key(name) in NOBODY else (name,) for name in table.texts["trade"]]


def _measures(table: Table) -> list[str]:
    """Each resource's unit of measure, if any is shown. Mistakes are noted in the table."""
    beside = np.array(
        [known_measure(text) or text.lower() for text in table.texts["measure"]], object
    )
    for name in (name for name in _AMOUNTS if name in table.row_measures):
        shown = np.where(table.row_measures[name] == PLAIN, "", table.row_measures[name])
        differs = (shown != "") & (beside != shown) & [bool(known_measure(one)) for one in beside]
        table.complain(differs, name, "the row has another unit too; write all its amounts in one")
        beside = np.where(shown == "", beside, shown)
    return beside.tolist()


class Resources:
    """Those of the table. With no table, the spares and trades that are named, without limit.

    With people, ``trades_of`` gives each row's crew, and a trade with no row has no limit.
    """

    def __init__(
        self,
        table: Table | None,
        users: Sequence[Table],
        trades_of: Callable[[Table], list[tuple[str, ...]]] | None,
    ) -> None:
        self._table, self._source = table, None if table is None else table.source
        self._trades_of = trades_of or _single_trades
        in_table = [] if table is None else table.texts["resource"]
        self._measures = _measures(table) if table else []
        written: list[str] = []
        for user in users:
            written += user.texts["spare"] if table is None else []
            if table is None or trades_of:
                written += [name for crew in self._trades_of(user) for name in crew]
        others = numbered(written)[1]
        self.names = (*in_table, *compress(others, np.less(looked_up(others, in_table), 0)))
        self.available: Floats = np.full(len(self.names), np.inf)
        self.delivered: Floats = np.full(len(self.names), np.nan)
        self.lead_time: Floats = self.delivered.copy()
        if table is not None:
            self.lead_time[: len(in_table)] = table.numbers["lead_time"]
            held = np.fmin(table.numbers["for_other_work"], table.numbers["available"].clip(0))
            self.available[: len(in_table)] = table.numbers["available"] - held
            self.delivered[: len(in_table)] = table.numbers["delivered"]
        elif len(self.names) > MOST_RESOURCES:
            reason = f"there are over the limit of {MOST_RESOURCES:,} spares and trades; name fewer"
            users[-1].complain(0, "spare", reason)

    def settle_negative(self, taken: Indices) -> None:
        """Read a stock below 0 as none. If some work takes the item, note a mistake."""
        negative = self.available < 0
        if self._table is None or not negative.any():
            return
        needed = np.isin(np.arange(len(negative)), taken)
        amounts = self.available.copy()
        self._table.complain(
            negative & needed,
            "available",
            lambda i: f"{amounts[i]:.15g} is negative; write 0 or more",
        )
        if (unneeded := negative & ~needed).any():
            names = listed(compress(self.names, unneeded))
            reason = f"no work takes these, and their negative stock is read as 0: {names}."
            warn_about(self._table.source, reason)
        self.available[negative] = 0

    def convert_trades(self, trades: Indices, of_work: str | None) -> None:
        """Bring the trades' time into the unit of the work's times, which is hours if not known."""
        if (table := self._table) is None:
            return
        for trade in np.unique(trades[(trades >= 0) & (trades < len(table))]).tolist():
            measure, name = self._measures[trade], quoted(self.names[trade])
            if _PEOPLE.fullmatch(measure):
                reason = (
                    "a trade is counted in time, and not in people; write the hours that they have"
                )
                table.complain(trade, "available", reason)
            elif of_work and (times := factor(measure, of_work)):
                self.available[trade] *= times
                self.delivered[trade] *= times
            elif is_time(measure) and measure != (of_work or "h"):
                other = f"are in {of_work}; write both in one unit"
                other = other if of_work else "show no unit; set time_unit, which says what it is"
                table.complain(
                    trade, "available", f"{name} is in {measure}, but the work's times {other}"
                )

    def check_amounts(self, actions: Table, taken: Mapping[str, int]) -> None:
        """Note work that takes a resource in another unit than its stock has.

        ``taken`` has the resource of each column that is headed by one.
        """
        spares = np.array(looked_up(actions.texts["spare"], self.names), np.int64)
        of_stock = np.array(
            [*self._measures, *[""] * (len(self.names) - len(self._measures) + 1)], object
        )
        stocks = {name: of_stock[[resource] * len(actions)] for name, resource in taken.items()}
        for name, stock in (stocks | {"quantity": of_stock[spares]}).items():
            for row, (own, its) in enumerate(
                zip(actions.row_measures.get(name, ()), stock, strict=False)
            ):
                if own != its and known_measure(own) and known_measure(its):
                    reason = f"the work takes {own}, but {self._source} has {its}"
                    actions.complain(row, name, f"{reason}; write both in one unit")
                    break

    def drawn_on(self, table: Table) -> Indices:
        """By row of a table, its spare and the trade of its first person; -1 for none."""
        firsts = [crew[0] if crew else "" for crew in self._trades_of(table)]
        columns = {"spare": table.texts["spare"], "trade": firsts}
        return np.column_stack([self._named(table, *column) for column in columns.items()])

    def further_people(self, table: Table) -> tuple[Indices, Indices]:
        """By row and slot, the trades of a crew's other people, and how many have each."""
        crews = self._trades_of(table)
        names = list({name for crew in crews for name in crew[1:]})
        number = dict(zip(names, looked_up(names, self.names), strict=True))
        tallies = [Counter(number[name] for name in crew[1:]) for crew in crews]
        trade = np.full((len(crews), max(map(len, tallies), default=0)), -1)
        count = np.zeros_like(trade)
        for row, tally in enumerate(tallies):
            trade[row, : len(tally)], count[row, : len(tally)] = [*tally], [*tally.values()]
        return trade, count

    def refuse_counted_crews(self, parts: Table) -> None:
        """The paper's levels draw on the hours of one person."""
        trade, count = self.further_people(parts)
        parts.complain(
            ((count > 0) & np.isfinite(np.append(self.available, np.inf)[trade])).any(1),
            "trade",
            f"only an action's crew can be held to a total in {self._source}; give this work as "
            "actions, or take the trade's row out of there",
        )

    def _named(self, table: Table, column: str, written: Sequence[str]) -> Indices:
        given = np.array([bool(name) for name in written], bool)
        found = np.where(given, np.array(looked_up(written, self.names), np.int64), -1)

        def unknown(i: int) -> str:
            other = f", or {suggestion(written[i], self.names)}" if self.names else ""
            if column == "trade" and ";" in written[i]:
                other = ". Work for several people at once needs a people table"
            return f"there is no resource {quoted(written[i])}; add it to {self._source}{other}"

        table.complain(given & (found < 0), column, unknown)
        return found
