"""Checks of a whole log's times: what cannot be true, or is in doubt, is refused."""

import logging

import numpy as np

from jaxfleet._core import Floats, Indices, Mask, quoted
from jaxfleet.fitting import Event
from jaxfleet.formats.logs._rows import Rows, combined, highest_by, lowest_by

# A few dates are stray if a pause parts them from the rest that is this many days at least, and so
# many times the mean pause among the rest. By chance, that is one log in a billion.
_STRAY_DAYS, _STRAY_PAUSES, _MOST_STRAY = 180, 20, 0.1
_FEWEST_DATES = 6
# An extra digit makes a reading ten times as high. One is taken to have it if it is this many times
# the one before, and the unit would have run so many times as fast as it and most others do.
_JUMP, _TOO_FAST = 3, 5
_DAYS_OF_SLACK = 14  # An order's date may be this much after its reading.
_MOSTLY_IN_ORDER = 0.1  # Rows are in the order of time if at most this share are not.
_NO_READING = 0.01  # A reading is a placeholder if it is at most this share of the one before.
# From a first reading of 0, a unit may gain this many times more on its later rate of running than
# any unit does between two other readings.
_FASTER_FROM_NEW = 1.5
_MANY_MISSED = 20  # events; no unit runs so far without one
_GAP_HEADING = ("between", "since", "gap", "interval", "tbf")
_warn = logging.getLogger("jaxfleet").warning


def _reading(value: float) -> str:
    return f"{value:,.12g}"


def _successive(order: Indices, owner: Indices) -> tuple[Indices, Indices]:
    """Of some rows in order, each pair of neighbours that have one owner."""
    same = np.diff(owner[order]) == 0
    return order[:-1][same], order[1:][same]


def _in_file_order(rows: Rows, owner: Indices) -> tuple[Indices, Indices]:
    history = combined(rows.table, owner)
    return _successive(history.argsort(kind="stable"), history)


def add_up_gaps(rows: Rows) -> None:
    """Turn the times since each unit's row before into meter readings."""
    history = combined(rows.table, rows.of["unit"])
    order = history.argsort(kind="stable")
    total, is_first = np.cumsum(rows.time[order]), np.diff(history[order], prepend=-1) != 0
    before = (total - rows.time[order])[is_first]
    rows.time[order] = total - before[np.cumsum(is_first) - 1]


def _ups_and_downs(rows: Rows, owner: Indices) -> tuple[Indices, int, bool]:
    """The rows whose time falls, how many owners' times go both ways, and whether most do."""
    earlier, later = _in_file_order(rows, owner)
    # A 0 is more likely a missing reading, which is another check's to find.
    change = (rows.time[later] - rows.time[earlier]) * (rows.time[later] > 0)
    rises, falls = (np.bincount(owner[later], way * change > 0, owner.max() + 1) for way in (1, -1))
    jumbled = int(np.count_nonzero(rises * falls))
    return later[change < 0], jumbled, 2 * jumbled > int((rises + falls > 1).sum())


def check_for_gaps(rows: Rows, heading: str) -> None:
    """A log that is kept unit by unit, but whose times go up and down, has times between events."""
    unit = rows.of["unit"]
    units = len(rows.names["unit"])
    is_last = np.append((np.diff(unit) != 0) | (np.diff(rows.table) != 0), True)
    if is_last.sum() > units * (rows.table[-1] + 1):
        return
    part = combined(unit, rows.of["subsystem"], rows.of["component"], rows.position)
    falling, jumbled, is_jumbled = _ups_and_downs(rows, part)
    closing = is_last & (rows.event >= Event.SEEN) & (np.bincount(unit)[unit] > 1)
    too_low = closing & (rows.time < highest_by(unit, rows.time, units)[unit])
    settles = (
        f"If the times are those since the row before, give {rows.flag('--gaps', 'gaps=True')}; if "
        f"they are meter readings, give {rows.flag('--no-gaps', 'gaps=False')}"
    )
    if is_jumbled and 2 * too_low.sum() > closing.sum() > 1:
        reason = "the unit's last reading is lower than earlier ones, as most units' are"
        rows.complain(np.flatnonzero(too_low)[:1], "time", lambda _: f"{reason}. {settles}")
    elif any(word in heading.lower() for word in _GAP_HEADING) and jumbled:
        reason = "the times go up and down, and their heading speaks of a time between events"
        rows.complain(falling[:1], "time", lambda _: f"{reason}. {settles}")
    elif is_jumbled and np.isnan(rows.date).all():
        # Readings that are sorted by the event go up and down too, but not within one event.
        falling, jumbled, is_jumbled = _ups_and_downs(rows, combined(part, rows.event))
        if is_jumbled and jumbled > 1:
            reason = "most units' times go up and down, as here"
            rows.complain(falling[:1], "time", lambda _: f"{reason}. {settles}")


def check_dates(rows: Rows, has_since: bool, has_until: bool) -> None:
    """Note the few dates that lie far before or after the others, where no setting says why.

    A unit may have been installed long before, and may be read long after.
    """
    days, unit, units = rows.days, rows.of["unit"], len(rows.names["unit"])
    dated, installs = ~np.isnan(days), rows.whole_unit & (rows.event == Event.REPLACED)
    known = np.sort(days[dated & ~installs])
    few = max(1, int(_MOST_STRAY * len(known)))
    if len(known) < _FEWEST_DATES:
        return
    usual_pause = (known[-few - 1] - known[few]) / (len(known) - 2 * few - 1)
    pauses = np.flatnonzero(np.diff(known) > max(_STRAY_DAYS, _STRAY_PAUSES * usual_pause))
    first = known[pauses[pauses < few].max(initial=-1) + 1]
    last = known[pauses[pauses >= len(known) - few - 1].min(initial=len(known) - 1)]

    reads = dated & (rows.event >= Event.SEEN)
    installed = lowest_by(unit[installs & dated], days[installs & dated], units)

    def of_most_units(among: Mask) -> bool:
        return 2 * len(np.unique(unit[among])) > units

    early = (
        (days < first)
        & ~installs
        & (days < installed[unit])
        & (not of_most_units(reads & (days < first)))
    )
    late = (days > last) & (not of_most_units(reads & (days > last)))
    since, until = (str(np.datetime64(int(day), "D")) for day in (first, last))

    def complain(stray: Mask, flag: str, day: str, covers: str) -> None:
        setting = rows.flag(f"--{flag} {day}", f'{flag}="{day}"')
        reason = (
            f"this is far from the rest of the log, {since} to {until}; correct it, or if the log "
            f"is complete only {covers} then, give {setting}"
        )
        rows.complain(stray, "date", lambda _: reason)

    complain(early & (not has_since), "since", since, "from")
    complain(late & (not has_until), "until", until, "up to")


def _complain_of_backwards(rows: Rows, earlier: Indices, later: Indices) -> None:
    before = dict(zip(later.tolist(), earlier.tolist(), strict=True))
    rows.complain(
        later,
        "time",
        lambda i: (
            f"the meter runs backwards: {rows.where(before[i])} has "
            f"{_reading(rows.time[before[i]])} on an earlier date, and this has "
            f"{_reading(rows.time[i])}. Correct one, or if the meter was changed, add the old "
            "one's last reading to those after it. If this column is not a meter, or "
            f"{quoted(rows.heading('date'))} has other dates than the events', ignore that column"
        ),
    )


def _by_date(rows: Rows, owner: Indices) -> tuple[Indices, Indices]:
    dated = np.flatnonzero(~np.isnan(rows.date))
    return _successive(dated[np.lexsort((rows.time[dated], rows.date[dated], owner[dated]))], owner)


def _usual_rates(unit: Indices, run: Floats, days: Floats, units: int) -> Floats:
    """By unit, a high rate of running: its own median, or that of three quarters of all steps."""
    telling = days >= _DAYS_OF_SLACK
    unit, rate = unit[telling], run[telling] / days[telling]
    if len(rate) < 3:
        return np.full(units, np.inf)
    counts = np.bincount(unit, minlength=units)
    middle = (np.cumsum(counts) - counts + (counts - 1) // 2).clip(0, len(rate) - 1)
    median_rate = np.where(counts > 1, rate[np.lexsort((rate, unit))][middle], 0)
    return np.maximum(median_rate, np.quantile(rate, 0.75, method="lower"))


def _too_fast_from_nothing(rows: Rows, earlier: Indices, later: Indices) -> Mask:
    """Which steps between readings begin at a 0 that more likely stands for an unknown reading."""
    unit, days = rows.of["unit"][later], rows.date[later] - rows.date[earlier]
    run = rows.time[later] - rows.time[earlier]
    from_nothing = rows.time[earlier] < _NO_READING * rows.time[later]
    telling = ~from_nothing & (days >= _DAYS_OF_SLACK) & (run > 0)
    if telling.sum() < _FEWEST_DATES:
        return np.zeros(len(unit), bool)
    own_run, own_days = (np.bincount(unit, amount * telling)[unit] for amount in (run, days))
    fastest = (run[telling] / days[telling]).max()
    rate = np.divide(own_run, own_days, where=own_days > 0, out=np.full(len(unit), fastest))
    pace = run / (rate * (days + _DAYS_OF_SLACK))
    return from_nothing & (pace > _FASTER_FROM_NEW * max(pace[telling].max(), 1))


def check_dated_meters(rows: Rows, one_meter: Mask) -> None:
    """A later reading may not be lower, nor far too high. ``one_meter`` is by unit."""
    unit = rows.of["unit"]
    part = combined(unit, rows.of["subsystem"], rows.of["component"], rows.position)
    earlier, later = _by_date(rows, part)
    back = rows.time[later] < rows.time[earlier]
    if rows.dates_are_guessed and back.sum() > max(_MOSTLY_IN_ORDER * len(back), _FEWEST_DATES):
        _warn(
            "The dates in %s do not go with the meter, and are not used.",
            quoted(rows.heading("date")),
        )
        rows.date[:] = np.nan
        check_bare_meters(rows, one_meter)
        return
    found = [(earlier[back], later[back])]

    earlier, later = (ends[one_meter[unit[ends]]] for ends in _by_date(rows, unit))
    run, days = rows.time[later] - rows.time[earlier], rows.date[later] - rows.date[earlier]
    rate = _usual_rates(unit[later], run, days, len(one_meter))[unit[later]]
    back = (-run > rate * _DAYS_OF_SLACK) | ((rows.time[later] == 0) & (run < 0))
    found.append((earlier[back], later[back]))
    earlier_ones, later_ones = map(np.concatenate, zip(*found, strict=True))
    _complain_of_backwards(rows, earlier_ones, later_ones)

    leaps = (rows.time[later] > _JUMP * rows.time[earlier]) & (
        run > _TOO_FAST * rate * (days + _DAYS_OF_SLACK)
    )
    leaps |= _too_fast_from_nothing(rows, earlier, later)
    leaps &= ~np.isin(unit[later], unit[later_ones])
    # Of the two readings, one that is next to 0 is the likelier slip.
    doubted = np.where(rows.time[earlier] <= _NO_READING * rows.time[later], earlier, later)
    step = dict(zip(doubted[leaps].tolist(), np.flatnonzero(leaps).tolist(), strict=True))
    rows.complain(
        doubted[leaps],
        "time",
        lambda i: (
            f"{_reading(rows.time[later[step[i]]])} in {rows.where(later[step[i]])} is "
            f"{days[step[i]]:,.0f} days after "
            f"{_reading(rows.time[earlier[step[i]]])} in {rows.where(earlier[step[i]])}, in which "
            f"time a unit runs about {rate[step[i]] * days[step[i]]:,.0f}. Correct one of them, "
            "or ignore the column of dates if they are wrong"
        ),
    )


def _check_order(rows: Rows, one_meter: Mask) -> None:
    """Where the rows are in the order of time, a low reading between two others is a slip."""
    unit = rows.of["unit"]
    earlier, later = _in_file_order(rows, unit)
    is_none = rows.time[later] <= _NO_READING * rows.time[earlier]
    falls = (rows.time[later] < rows.time[earlier]) & ~is_none
    if falls.sum() > _MOSTLY_IN_ORDER * len(falls):
        return
    following = np.full(len(rows), -np.inf)
    following[earlier] = rows.time[later]
    slips = is_none & (following[later] > rows.time[earlier]) & (rows.time[earlier] > 0)
    rows.complain(
        later[slips & one_meter[unit[later]]],
        "time",
        lambda i: (
            f"a meter of {_reading(rows.time[i])} stands between higher readings of this unit; "
            "write the true reading, or if it is true, move the row to its place"
        ),
    )
    alike = combined(unit, rows.of["subsystem"], rows.of["component"], rows.position, rows.event)
    earlier, later = _in_file_order(rows, alike)
    falls = (rows.time[later] < rows.time[earlier]) & (rows.time[later] > 0)
    before = dict(zip(later[falls].tolist(), earlier[falls].tolist(), strict=True))
    rows.complain(
        later[falls & ~slips.any()],
        "time",
        lambda i: (
            f"{_reading(rows.time[i])} is below the {_reading(rows.time[before[i]])} of "
            f"{rows.where(before[i])}, in a log that is otherwise in order; correct one, or if "
            "both are true, move the row to its place"
        ),
    )


def check_bare_meters(rows: Rows, one_meter: Mask) -> None:
    """With no dates, the order of the rows and the other units still show some slips."""
    _check_order(rows, one_meter)
    unit, units = rows.of["unit"], len(one_meter)
    highest = highest_by(unit, rows.time, units)
    second = highest_by(unit, np.where(rows.time < highest[unit], rows.time, -np.inf), units)
    others = (
        np.quantile(highest[one_meter], 0.75, method="lower") if one_meter.sum() > 3 else np.inf
    )
    missed = np.count_nonzero(rows.event < Event.SEEN) * highest
    judged = (second > 0) | (missed > _MANY_MISSED * (highest.sum() - highest))
    leaps = one_meter & (highest > _TOO_FAST * np.maximum(second, others)) & judged
    rows.complain(
        leaps[unit] & (rows.time == highest[unit]),
        "time",
        lambda i: (
            f"{_reading(rows.time[i])} may have a digit too many, as no other reading is near; "
            "correct it, or if it is true, add a row seen for the unit at half of it"
        ),
    )


def check_failures_at_zero(rows: Rows) -> None:
    """Nothing fails before it has run, so such a meter stands for an unknown reading."""
    rows.complain(
        (rows.time == 0) & (rows.event == Event.FAILED),
        "time",
        lambda _: "a meter of 0 is no age to fail at; write the true reading, or your best guess",
    )


def check_after_retirement(rows: Rows) -> None:
    """Nothing happens to a unit once it is retired."""
    unit, units = rows.of["unit"], len(rows.names["unit"])
    retired = np.flatnonzero((rows.event == Event.RETIRED) & rows.whole_unit)
    at = lowest_by(unit[retired], rows.time[retired], units)
    row_of = highest_by(unit[retired], retired, units, none=-1).astype(np.int64)
    rows.complain(
        (rows.time > at[unit]) & (rows.event < Event.SEEN),
        "time",
        lambda i: (
            f"this is after {rows.where(row_of[unit[i]])}, in which the unit is retired; correct "
            "one, or if another unit got its name, rename that"
        ),
    )
