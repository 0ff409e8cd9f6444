"""The components that each unit of a log has, and which of them each row is for."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxfleet._core import MOST_EVENTS, Indices, InputError, Mask, listed, name_key, quoted
from jaxfleet.fitting import Event
from jaxfleet.formats.logs._counts import spell_out_counts
from jaxfleet.formats.logs._places import WHOLE_UNIT, Places
from jaxfleet.formats.logs._rows import Rows, combined, highest_by, numbered_in_order, repeated

_BETWEEN_NAMES = re.compile(r"\s*(?:[,;/+&|\n]|\band\b)\s*")
_warn = logging.getLogger("jaxfleet").warning


class Components(NamedTuple):
    """Each history's unit, subsystem and position; and pairs of a ``row`` and a ``history``.

    A row that only reads a whole unit's meter is in no pair.
    """

    unit: Indices
    subsystem: Indices
    position: Indices
    row: Indices
    history: Indices

    def only(self, kept: Mask) -> "Components":
        """Some of the histories, numbered anew."""
        pairs, number = kept[self.history], np.cumsum(kept) - 1
        places = self.unit[kept], self.subsystem[kept], self.position[kept]
        return Components(*places, self.row[pairs], number[self.history[pairs]])


def _names_in(cell: str, known: dict[str, int]) -> list[int]:
    """The known names that a cell lists, if it is nothing but a list of them."""
    pieces = [name_key(piece) for piece in _BETWEEN_NAMES.split(cell) if piece]
    return [known[p] for p in pieces] if len(pieces) > 1 and all(p in known for p in pieces) else []


def split_lists(rows: Rows, column: str, others: Sequence[str] = ()) -> None:
    """Give a row to each name that a cell lists. ``others`` are names beside those of the log."""
    names = rows.names[column]
    if not any(map(_BETWEEN_NAMES.search, names)):
        return
    every = [*names, *others]
    known, whole = {name_key(name): n for n, name in enumerate(every)}, set(map(name_key, others))
    lists = {
        n: _names_in(name, known) for n, name in enumerate(names) if name_key(name) not in whole
    }
    if not (lists := {number: in_cell for number, in_cell in lists.items() if in_cell}):
        return
    _warn(
        "These names are read as lists of several %ss: %s.",
        column,
        listed((quoted(names[n]) for n in lists), 5),
    )
    sizes = np.array([len(lists.get(number, [number])) for number in range(len(names))] + [1])
    meant = [every[one] for number in range(len(names)) for one in lists.get(number, [number])]
    numbers, rows.names[column] = numbered_in_order([*meant, ""])
    row, nth = repeated(sizes[rows.of[column]])
    rows.take(row)
    rows.of[column] = numbers[(np.cumsum(sizes) - sizes)[rows.of[column]] + nth]


def _positions(rows: Rows, slot: Indices, places: Places | None) -> tuple[Indices, Indices]:
    """Each row's position, or 0; and how many components its subsystem is known to have.

    Where the log gives no positions, a component's name may tell.
    """
    position, component = rows.position, rows.of["component"]
    size = highest_by(slot, position, int(slot.max()) + 1, none=0)
    numbered, kind = size > 0, combined(slot, component)
    firsts = np.unique(kind, return_index=True)[1]
    told, names_by_slot = np.zeros(len(firsts), np.int64), defaultdict[int, list[str]](list)
    for first in firsts[component[firsts] >= 0]:
        names_by_slot[slot[first]].append(rows.name("component", component[first]))
    for number, first in enumerate(firsts):
        unit, subsystem = (rows.name(c, rows.of[c][first]) for c in ("unit", "subsystem"))
        names = places.names_in(unit, subsystem or WHOLE_UNIT) if places else []
        names = [
            *map(name_key, names or names_by_slot[slot[first]] * int(not numbered[slot[first]]))
        ]
        size[slot[first]] = max(size[slot[first]], len(names))
        if (name := name_key(rows.name("component", component[first]))) and names.count(name) == 1:
            told[number] = names.index(name) + 1
    return np.where(position > 0, position, told[kind]), size[slot]


def _subsystem_numbers(rows: Rows, names: Sequence[str]) -> Indices:
    """Add some subsystems to those that the log names, and return their numbers."""
    known = len(rows.names["subsystem"])
    numbers, rows.names["subsystem"] = numbered_in_order([*rows.names["subsystem"], *names])
    rows.of["subsystem"] = np.append(numbers[:known], -1)[rows.of["subsystem"]]
    return numbers[known:]


def _places_of_types(
    rows: Rows,
    type_of: Indices,
    named: Indices,
    places: Places | None,
    listed_parts: Sequence[tuple[str, str]],
) -> Indices:
    """Rows of type, subsystem and position: those that the log has ``named``, and those listed."""
    kinds, examples = np.unique(type_of, return_index=True)
    more = []
    for kind, unit in zip(kinds.tolist(), examples.tolist(), strict=True):
        its_parts = places.parts_of(rows.names["unit"][unit]) if places else []
        fitting = ("", name_key(rows.name("type", kind)))
        its_parts = its_parts or [
            (name, 1) for of, name in listed_parts if name_key(of) in fitting or kind < 0
        ]
        more += [(kind, *part) for part in its_parts]
    if rows.names["subsystem"] == (WHOLE_UNIT,) or not more:
        found = named
    else:
        old = rows.names["subsystem"]
        numbers = _subsystem_numbers(rows, [*old, *(name for _, name, _ in more)])
        named = np.column_stack([named[:, 0], numbers[named[:, 1]], named[:, 2]])
        added = [(kind, n, at) for (kind, _, at), n in zip(more, numbers[len(old) :], strict=True)]
        found = np.vstack([named, added])
    if rows.names["subsystem"] == (WHOLE_UNIT,) or not len(found):
        rows.names["subsystem"] = (WHOLE_UNIT,)
        found = np.vstack([found, [(kind, 0, 1) for kind in kinds]])
    rows.complain(
        rows.firsts("unit")[examples[~np.isin(kinds, found[:, 0])]],
        "type",
        lambda _: (
            "no row names a part of this unit's type; add a row seen for each of its parts, list "
            f"them in {rows.flag('--prior', 'prior')}, or leave the type out"
        ),
    )
    rows.raise_mistakes()
    return np.unique(found, axis=0)


def _slots(rows: Rows, type_of: Indices) -> Indices:
    """By row, a number for its subsystem within its unit's type."""
    return combined(type_of[rows.of["unit"]], rows.of["subsystem"])


def _name_the_whole_unit(rows: Rows, parts_are_listed: bool) -> None:
    """In a log that names no subsystem, each unit is one part; unless it only has readings."""
    if rows.names["subsystem"] or (parts_are_listed and not (rows.event == Event.FAILED).any()):
        return
    rows.names["subsystem"] = (WHOLE_UNIT,)
    rows.of["subsystem"] = np.where(rows.event < Event.SEEN, 0, -1)


def _check_rows_say_which(rows: Rows, whole_subsystem: Mask) -> None:
    rows.complain(
        rows.whole_unit & (rows.event == Event.FAILED),
        "subsystem",
        lambda _: "the cell is empty; say what failed",
    )
    rows.complain(
        whole_subsystem & np.isin(rows.event, (Event.FAILED, Event.REPLACED)),
        "position",
        lambda i: (
            f"{quoted(rows.name('subsystem', rows.of['subsystem'][i]))} has several components; "
            "say which, from 1 up, or how many in a column count"
        ),
    )
    rows.raise_mistakes()


def _named_places(rows: Rows, type_of: Indices, size: Indices) -> Indices:
    """Rows of type, subsystem and position, for every subsystem that the log names."""
    examples = np.unique(_slots(rows, type_of), return_index=True)[1]
    examples = examples[~rows.whole_unit[examples]]
    which, nth = repeated(np.maximum(size[examples], 1))
    row = examples[which]
    return np.column_stack([type_of[rows.of["unit"][row]], rows.of["subsystem"][row], nth + 1])


def _places_of_units(of_types: Indices, type_of: Indices, wanted: Mask) -> Indices:
    """Rows of unit, subsystem and position: for each wanted unit, those of its type."""
    begins, ends = (np.searchsorted(of_types[:, 0], type_of, side) for side in ("left", "right"))
    if ((ends - begins) * wanted).sum() > MOST_EVENTS:
        reason = f"the units have over the limit of {MOST_EVENTS:,} components in all"
        raise InputError(f"{reason}; check the log's subsystems and positions, or give it types")
    unit, nth = repeated((ends - begins) * wanted)
    return np.column_stack([unit, of_types[begins[unit] + nth, 1:]])


def components_of(
    rows: Rows,
    type_of: Indices,
    lists_parts: Mask,
    places: Places | None,
    listed_parts: Sequence[tuple[str, str]],
) -> Components:
    """A unit has all the components of its type, unless the log ``lists_parts`` of it one by one.

    Those of a type are the ones that the log names, the problem has, or ``listed_parts`` gives by
    type and subsystem.
    """
    _name_the_whole_unit(rows, bool(listed_parts or (places and len(places.subsystems) > 1)))
    slot = _slots(rows, type_of)
    position, size = spell_out_counts(rows, slot, *_positions(rows, slot, places))
    whole_subsystem = ~rows.whole_unit & (size > 1) & (position == 0)
    _check_rows_say_which(rows, whole_subsystem)
    named = _named_places(rows, type_of, size)
    of_types = _places_of_types(rows, type_of, named, places, listed_parts)

    # Histories are in the order of this key, so that those of one row lie side by side.
    a_subsystem = of_types[:, 2].max() + 1
    a_unit = len(rows.names["subsystem"]) * a_subsystem
    to_key = np.array([a_unit, a_subsystem, 1])
    for_one = ~rows.whole_unit & ~whole_subsystem
    key_parts = rows.of["unit"], rows.of["subsystem"].clip(0), np.maximum(position, 1) * for_one
    first_key = to_key @ key_parts
    keys = np.union1d(
        _places_of_units(of_types, type_of, ~lists_parts) @ to_key, first_key[for_one]
    )
    reach = np.select([for_one, whole_subsystem, rows.event < Event.SEEN], [1, a_subsystem, a_unit])
    begins, ends = np.searchsorted(keys, [first_key, first_key + reach])
    row, nth = repeated(ends - begins)
    subsystems = keys % a_unit // a_subsystem
    return Components(keys // a_unit, subsystems, keys % a_subsystem, row, begins[row] + nth)
