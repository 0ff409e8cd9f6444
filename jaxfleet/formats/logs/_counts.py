"""Rows that say how many of a subsystem's components had an event, and not which.

That is plain only if it was all of them, or if all were replaced at that time.
"""

import numpy as np

from jaxfleet._core import MOST_EVENTS, Indices, InputError, quoted
from jaxfleet.fitting import Event
from jaxfleet.formats.logs._rows import Rows, combined, highest_by, repeated


def _sums_before(amounts: Indices, owner: Indices) -> Indices:
    """For each amount, the sum of its owner's earlier ones."""
    order, totals = owner.argsort(kind="stable"), np.bincount(owner, amounts).astype(np.int64)
    before = np.empty_like(amounts)
    before[order] = np.cumsum(amounts[order]) - amounts[order]
    return before - (np.cumsum(totals) - totals)[owner]


def spell_out_counts(
    rows: Rows, slot: Indices, position: Indices, size: Indices
) -> tuple[Indices, Indices]:
    """Give a row to each component that a row counts, and return the new positions and sizes.

    By row, ``slot`` is its subsystem within its type, and ``size`` that one's known size, or 0.
    """
    rows.complain(
        (position > 0) & (rows.count > 1),
        "count",
        lambda i: f"the row is for one position, so {rows.count[i]} is not possible; write 1",
    )
    is_counted = (rows.count > 0) & (position == 0) & (rows.event < Event.SEEN)
    if not is_counted.any():
        return position, size
    if rows.count[is_counted].sum() > MOST_EVENTS:
        raise InputError(f"the counts add up to over {MOST_EVENTS:,} events; lower them")
    if not rows.position.any():
        rows.complain(
            is_counted & (size > 0) & (rows.count > size),
            "count",
            lambda i: f"the subsystem has {size[i]}; correct this, or the count in the problem",
        )
    count = rows.count * is_counted
    moment = combined(rows.of["unit"], slot, np.unique(rows.time, return_inverse=True)[1])
    alike = combined(moment, rows.event)
    together = np.bincount(alike, count).astype(np.int64)[alike]
    sizes = np.maximum(size, highest_by(slot, together, int(slot.max()) + 1, none=0)[slot])
    all_replaced = np.bincount(moment, count * (rows.event == Event.REPLACED))[moment] == sizes
    of_one_age = np.bincount(slot, position)[slot] == 0
    only_some = np.flatnonzero(is_counted & (together < sizes) & ~(all_replaced & of_one_age))
    rows.complain(
        only_some[np.unique(slot[only_some], return_index=True)[1]],
        "count",
        lambda i: (
            f"this is {together[i]} of the {sizes[i]} components of "
            f"{quoted(rows.name('subsystem', rows.of['subsystem'][i]))}, and their life depends on "
            "which. Give such rows a position. If that is not known, fit the subsystem as one "
            f"component: ignore {quoted(rows.heading('count'))}, and give it a count of 1 in a "
            "problem"
        ),
    )
    row, nth = repeated(np.maximum(count, 1))
    numbered = _sums_before(count, alike)[row] + nth + 1
    rows.take(row)
    return np.where(is_counted[row], numbered, position[row]), sizes[row]
