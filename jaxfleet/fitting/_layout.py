"""Stretches as the likelihood takes them: in lanes, in bins, and in each group's own unit."""

import math
from typing import NamedTuple

import numpy as np

from jaxfleet._core import TINY, Floats, Indices, Mask
from jaxfleet.fitting._events import Stretches, Work
from jaxfleet.fitting._likelihood import Ages, Chain, Evidence, Lanes
from jaxfleet.fitting._start_ages import LONG_AGO, NODES, Starts

_SHORTEST_LANE, _LANES_A_GROUP = 8, 4  # So padding adds at most about a quarter.
_FEWEST_PADDED, _SIZES_A_DOUBLING = 64, 8
# In a group with more first stretches than this, those that are nearly alike are taken together.
# The bins' widths are of logarithms; they move a fit by far less than its errors.
_MOST_APART, _UNIT_AGE_BIN, _LENGTH_BIN, _GAP_BIN = 200, 0.2, 0.08, 0.02
_YOUNGEST_PLACE = 1e-6  # in a group's unit


def padded_size(size: int) -> int:
    """The next size up on a ladder, so that few sizes are ever compiled."""
    step = 2 ** int(math.log2(max(size, _FEWEST_PADDED))) // _SIZES_A_DOUBLING
    return -(-max(size, _FEWEST_PADDED) // step) * step


class Folding:
    """The place of each of some stretches in lanes, each of which holds a single group."""

    def __init__(self, group: Indices, groups: int) -> None:
        sizes = np.bincount(group, minlength=groups)
        usual = min(
            len(group) ** 0.5, len(group) / max(int(np.count_nonzero(sizes)), 1) / _LANES_A_GROUP
        )
        length = 2 ** int(math.log2(max(usual, _SHORTEST_LANE)))
        lanes = -(-sizes // length)
        self._shape = length, padded_size(lanes.sum())
        unfilled = (length * lanes - sizes).cumsum() - (length * lanes - sizes)
        place = np.empty(len(group), np.int64)
        place[group.argsort(kind="stable")] = np.arange(len(group))
        place += unfilled[group]
        self.cell = place % length, place // length
        group_of_lane = np.arange(groups, dtype=np.int32).repeat(lanes)
        self.group = np.pad(group_of_lane, (0, self._shape[1] - len(group_of_lane)))

    def folded(self, column: np.ndarray, filler: float = 0) -> np.ndarray:
        """A figure of each stretch, by place and lane."""
        lanes = np.full(self._shape, filler, column.dtype)
        lanes[self.cell] = column
        return lanes


class Layout(NamedTuple):
    """The evidence of some stretches, and how to find a stretch in it.

    Attributes:
        failures: By group, how many count; and ``log_unit`` is the logarithm of its unit of age.
        exposure: By group, the time that was watched, in that unit.
        occurs: Whether the group has a repair, a service, and planned work that bears on a start.
        folding: Of all the stretches if they are chained, and else ``None``.
        start_of: For each first stretch of unknown age, its place among the starts.
    """

    evidence: Evidence
    failures: Floats
    log_unit: Floats
    exposure: Floats
    occurs: Mask
    folding: Folding | None
    start_of: Indices

    @property
    def terms(self) -> int:
        """How many the likelihood adds up, for one point of each group."""
        known, starts, _ = self.evidence
        return known.weight.size + (0 if starts is None else (NODES + 1) * len(starts.group))


def _log_units(stretches: Stretches, gap: Floats, failures: Floats) -> Floats:
    """The logarithm of each group's typical age at failure; without one, of its age in running.

    There the hazard hardly depends on the shape.
    """
    group, groups = stretches.group, len(gap)
    age = stretches.length + np.nan_to_num(np.minimum(stretches.unit_age, gap[group] / 2))
    weight = stretches.weight * np.where(failures[group] > 0, stretches.fails, stretches.length)
    logged = np.log(age, where=weight > 0, out=np.zeros(len(age)))
    return np.bincount(group, weight * logged, groups) / (np.bincount(group, weight, groups) + TINY)


def _fixed_lanes(stretches: Stretches, fails: Mask, log_unit: Floats) -> Lanes:
    """Of stretches that each begin new."""
    watched = stretches.weight > 0
    seen, folding = stretches.where(watched), Folding(stretches.group[watched], len(log_unit))
    with np.errstate(divide="ignore"):
        span = np.log1p((seen.length - seen.unwatched) / seen.unwatched)
        unseen = np.log1p(seen.unseen / (seen.length - seen.unseen))
    ages = Ages(
        folding.folded(np.log(seen.length) - log_unit[seen.group]),
        folding.folded(span),
        folding.folded(unseen) if unseen.any() else None,
    )
    return Lanes(folding.group, folding.folded(seen.weight), folding.folded(fails[watched]), ages)


def _chained_lanes(
    stretches: Stretches, log_unit: Floats, start_of: Indices
) -> tuple[Lanes, Folding]:
    folding, unit = Folding(stretches.group, len(log_unit)), np.exp(log_unit)[stretches.group]
    inherits = np.full(len(unit), -1, np.int32)
    inherits[stretches.age_unknown] = start_of
    chain = Chain(
        folding.folded(stretches.work.astype(np.int8)),
        folding.folded(stretches.length / unit),
        folding.folded(stretches.unwatched / unit),
        folding.folded(inherits, -1) if len(start_of) else None,
    )
    weight = folding.folded(stretches.weight * ~stretches.age_unknown)
    return Lanes(folding.group, weight, folding.folded(stretches.fails), chain), folding


def _binned(first: Stretches, unit: Floats) -> tuple[list[np.ndarray], Indices]:
    """The first fields of ``Starts``, and each stretch's place among them."""
    unit_age = np.clip(first.unit_age / unit[first.group], _YOUNGEST_PLACE, LONG_AGO)
    length = first.length / unit[first.group]
    apart = np.bincount(first.group)[first.group] <= _MOST_APART
    keys = [
        (first.group * 2 + (first.weight > 0)) * 3 + first.fails + 2 * first.planned,
        np.where(apart, unit_age, np.round(np.log(unit_age) / _UNIT_AGE_BIN)),
        np.where(apart, length, np.round(np.log(length + _YOUNGEST_PLACE) / _LENGTH_BIN)),
    ]
    order = np.lexsort(keys[::-1])
    is_first = np.append(True, np.diff(np.array(keys)[:, order]).any(0))
    start_of = np.empty(len(order), np.int64)
    start_of[order] = np.cumsum(is_first) - 1
    one, count = order[is_first], np.bincount(start_of)
    columns = [
        first.group[one].astype(np.int32),
        np.bincount(start_of, first.weight),
        *(np.bincount(start_of, figure) / count for figure in (unit_age, length)),
        first.fails[one],
        first.planned[one],
    ]
    more = (0, padded_size(len(one)) - len(one))
    padded = [np.pad(column, more, "edge") for column in columns]
    padded[1][len(one) :] = 0
    return padded, start_of


def _binned_gaps(gaps: Stretches) -> Stretches:
    """With those that were watched throughout, and are nearly alike, taken together."""
    whole = (gaps.unwatched == 0) & (gaps.length > 0)
    bins = np.round(np.log(np.where(whole, gaps.length, 1)) / _GAP_BIN).astype(np.int64)
    key = (2 * gaps.group + gaps.planned) * (np.ptp(bins) + 1) + bins - bins.min()
    key = np.where(whole, key, -1 - np.arange(len(key)))
    _, one, which, count = np.unique(
        key, return_index=True, return_inverse=True, return_counts=True
    )
    return gaps.where(one)._replace(
        length=np.bincount(which, gaps.length) / count, parts=count.astype(np.float64)
    )


def laid_out(stretches: Stretches, groups: int) -> Layout:
    """The stretches of so many groups."""
    group, weight, unknown = stretches.group, stretches.weight, stretches.age_unknown

    def total(figure: Floats | Mask) -> Floats:
        return np.bincount(group, figure, groups).astype(np.float64)

    failures = total(weight * stretches.fails)
    exposure = total(weight * (stretches.length - stretches.unwatched))
    gap = exposure / np.maximum(failures + total(weight * stretches.planned), 1)
    log_unit = _log_units(stretches, gap, failures)
    unit = np.exp(log_unit)
    mended = np.array([total(stretches.work == work) for work in (Work.REPAIR, Work.SERVICE)])
    has_planned = (total(weight * stretches.planned) > 0) & (total(unknown) > 0)

    starts, gaps, folding, start_of = None, None, None, np.zeros(0, np.int64)
    if unknown.any():
        columns, start_of = _binned(stretches.where(unknown), unit)
        longest = np.full(groups, _YOUNGEST_PLACE)
        np.maximum.at(longest, columns[0], columns[2])
        shares = mended / np.maximum(total(stretches.fails | stretches.planned), 1)
        any_planned = has_planned if has_planned.any() else None
        starts = Starts._make([*columns, any_planned, longest, gap / unit, shares])
    if has_planned.any():
        later = _binned_gaps(stretches.where(has_planned[group] & ~unknown))
        gaps = _fixed_lanes(later, later.planned, log_unit)
    if mended.any():
        known, folding = _chained_lanes(stretches, log_unit, start_of)
    else:
        known = _fixed_lanes(stretches.where(~unknown), stretches.fails[~unknown], log_unit)
    occurs = np.vstack([mended > 0, has_planned])
    evidence = Evidence(known, starts, gaps)
    return Layout(evidence, failures, log_unit, exposure / unit, occurs, folding, start_of)
