"""When each component of a log was last renewed, and each check last done."""

from typing import NamedTuple

import numpy as np

from jaxfleet._core import Floats, Mask, name_key
from jaxfleet.fitting import Event
from jaxfleet.formats.logs._components import Components
from jaxfleet.formats.logs._places import Part
from jaxfleet.formats.logs._records import Records
from jaxfleet.formats.logs._rows import Rows, highest_by

_ONLY_READ = ("seen", "reading", "running")  # Under any other word, a check that is seen is done.


class Renewals(NamedTuple):
    """By component, checks included.

    Attributes:
        run: Since its last renewal, or else since its record began.
        unread: How much of that follows from its rate of running, and from no reading.
        renewed: Whether a row renews it, other than its unit's installation.
        from_new: Whether the ``run`` is all that it has run.
        mended: Whether a repair or a service has lowered its age in that run.
        day: The date of its last renewal; NaN if the log shows none.
        end: The time at which its record ends.
    """

    parts: list[Part]
    run: Floats
    unread: Floats
    renewed: Mask
    from_new: Mask
    mended: Mask
    day: Floats
    end: Floats


def renewals_of(
    rows: Rows,
    found: Components,
    parts: list[Part],
    records: Records,
    is_check: Mask,
    renewed_on_failure: bool,
) -> Renewals:
    """A check is done by any row that names it, other than a failure or a mere reading."""
    row, history = found.row, found.history
    event, time = rows.event[row], rows.time[row]
    only_reads = np.array([name_key(word) in _ONLY_READ for word in (*rows.names["event"], "seen")])
    inspected = (event == Event.SEEN) & ~only_reads[rows.of["event"][row]]
    done = ~rows.whole_unit[row] & ((event == Event.SERVICED) | inspected)
    remedied = (event == Event.FAILED) & renewed_on_failure
    renews = (event == Event.REPLACED) | np.where(is_check[history], done, remedied)
    renews &= (time <= records.end[history]) & (time >= records.start[history])

    last = highest_by(history[renews], time[renews], len(parts))
    dated = renews & (time == last[history]) & ~np.isnan(rows.days[row])
    day = highest_by(history[dated], rows.days[row[dated]], len(parts))
    named = np.bincount(history, renews & ~rows.whole_unit[row], len(parts)) > 0
    # A log need not hold the checks, so one that it never names may have been done at any time.
    from_new = np.where(is_check, named, np.isfinite(last) | np.isnan(records.unit_age))
    run = (records.end - np.maximum(last, records.start)).clip(0)
    mends = (event < Event.REPLACED) & (time > last[history]) & (time <= records.end[history])
    mended = np.bincount(history, mends, len(parts)) > 0
    day = np.where(np.isfinite(day), day, np.nan)
    last_read = highest_by(rows.of["unit"], rows.time, len(rows.names["unit"]))[found.unit]
    unread = (records.end - last_read).clip(0) * (not np.isnan(rows.date).all())
    renewed = named | (last > records.start)
    return Renewals(parts, run, unread, renewed, from_new, mended, day, records.end)
