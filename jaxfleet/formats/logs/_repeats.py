"""Rows that are no event of their own: doubles, and the orders that close a failure."""

import logging

import numpy as np

from jaxfleet._core import Floats, Indices, counted, name_key, quoted
from jaxfleet.fitting import Event
from jaxfleet.formats.logs._rows import Rows, combined
from jaxfleet.formats.logs._table import REPAIR_WORDS

# A row comes soon after a failure if within this share of the usual time between a part's events.
# By chance, at most about a third do.
_SOON, _STILL_CLOSING = 0.1, 0.4
_MOSTLY, _FEWEST_PAIRS = 0.6, 3
# Waits, and shares of failures within them that even a shape of a half would not give.
_SUSPICIOUSLY_MANY = (_SOON, 0.45), (0.01, 0.18)
_FEWEST_JUDGED, _FEWEST_SUSPICIOUS = 8, 4
_MAY_BE_A_REPEAT = (
    "this comes very soon after another failure of the part, as many do. If it is a further order "
    "for that failure, delete the row; if it is a failure of its own, write 1 in a column count"
)
_warn = logging.getLogger("jaxfleet").warning


def distinct_events(
    rows: Rows, row: Indices, history: Indices, usual_gap: Floats
) -> tuple[Indices, Floats, Indices]:
    """The history, time and event of each, from pairs of a row and a history.

    Where one word mostly comes soon after a failure, it is that failure's repair or replacement,
    logged when the work was done. ``usual_gap`` is by history.
    """
    is_event = rows.event[row] < Event.SEEN
    row, history = row[is_event], history[is_event]
    order = np.lexsort((rows.event[row], rows.time[row], history))
    row, history = row[order], history[order]
    time, event = rows.time[row], rows.event[row]
    kept = np.append(True, np.diff([history, time, event]).any(0))[: len(row)]
    if twice := np.count_nonzero(~kept):
        _warn("Events that are logged twice count once: %d.", twice)
    row, history, time, event = row[kept], history[kept], time[kept], event[kept]

    follows = (np.diff(history) == 0) & (event[:-1] == Event.FAILED) & (event[1:] != Event.SERVICED)
    later = np.flatnonzero(follows & (np.diff(time) > 0)) + 1
    wait = (time[later] - time[later - 1]) / usual_gap[history[later]]
    word, kept = rows.of["event"][row], np.ones(len(row), bool)
    kind = combined(word[later - 1], word[later], event[later])
    for one in np.flatnonzero(np.bincount(kind, wait < _SOON)):
        pairs, waits = later[kind == one], wait[kind == one]
        first, second = (rows.name("event", word[at]) for at in (pairs[0] - 1, pairs[0]))
        share, is_failure = np.mean(waits < _SOON), event[pairs[0]] == Event.FAILED
        if first == second and is_failure:
            many = (np.mean(waits < soon) >= most for soon, most in _SUSPICIOUSLY_MANY)
            uncounted = row[pairs[(waits < _SOON) & (rows.count[row[pairs]] == 0)]]
            if any(many) and len(pairs) >= _FEWEST_JUDGED and len(uncounted) >= _FEWEST_SUSPICIOUS:
                rows.complain(uncounted, "time", lambda _: _MAY_BE_A_REPEAT)
        elif share >= _MOSTLY and (len(pairs) >= _FEWEST_PAIRS or name_key(second) in REPAIR_WORDS):
            closing = pairs[waits < _STILL_CLOSING]
            time[closing], kept[closing] = time[closing - 1], not is_failure
            _warn(
                "In %s, %s comes soon after a failure, and is taken as its remedy: %s.",
                counted(len(closing), "row"),
                quoted(second or "replaced"),
                rows.listed(row[closing]),
            )
    return history[kept], time[kept], event[kept]
