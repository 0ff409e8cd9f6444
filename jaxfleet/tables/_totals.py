"""Totals and subtotals, which people add to a table and which are no part of its data.

Their sums give them away. But one unit may well take as long as two others together, so a sum
counts only beside a second sign: a word, a row that is no proper one, a name unlike the others, or
so many sums that chance is ruled out.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from jaxfleet._core import Floats, Mask

_WORDS = (
    "(sub ?-?|grand ?|zwischen|gesamt|sous[ -])?(totaa?l(s|e|es|i|t)?|totaux|sum(s|me|ma|a)?)|"
    "gesamt(ergebnis)?|ergebnis|insgesamt|somm[ae]|soma|razem|celkem|yhteensä|toplam|összesen|"
    "итого?|всего|σ"  # noqa: RUF001
)
_WORDED = re.compile(rf"(?<![^\W_])({_WORDS})(?![^\W_])|[合総总總小][計计]|합계|∑", re.I)
_EVERYTHING = re.compile(r"(all|overall|altogether|combined)( \w+s)?|(whole |entire )?fleet", re.I)
_AVERAGE = re.compile("average|avg|mean|median|maximum|minimum", re.I)
# What may follow such a word, as in "Total time (h)".
_OF_WHAT = re.compile(r"([ _](time|hours|minutes|duration|age|per \w+))*( ?[(\[].*[)\]])?$", re.I)
# A total that is saved as it is shown is rounded, and so are its terms.
_ROUNDING = 2e-3
# With this many different sums all right, it is no coincidence.
_MANY_SUMS = 3
# Beside a name unlike the others these are enough. One is not: 1 + 1 = 2 is common.
_FEW_SUMS = 2
_NEVER = np.inf
# A table with more rows in doubt than this is at fault in some other way.
_MOST_CANDIDATES = 20_000


def says_total(text: str) -> bool:
    """Whether a text has a word for a total in it, or is a name for everything."""
    return bool(_WORDED.search(text) or _EVERYTHING.fullmatch(text.strip(" :.*")))


def is_summary_name(text: str) -> bool:
    """Whether a name says no more than that it is a total or an average."""
    return bool(_WORDED.fullmatch(_bare(text))) or is_average_name(text)


def is_average_name(text: str) -> bool:
    """Whether a name says no more than that it is an average or an extreme."""
    return bool(_AVERAGE.fullmatch(_bare(text)))


def _bare(name: str) -> str:
    return _OF_WHAT.sub("", name[:80].strip(" :.*"))


def odd_totals(values: Floats, improper: Mask, worded: Mask, counts: Mask) -> Mask:
    """The totals among ``values[row, column]``, which is NaN where there is no number.

    An ``improper`` row is one if most of its numbers are sums, a ``worded`` one if all are, and a
    row that is both if any is. The columns of ``counts`` add up by chance, and tell only in that.
    """
    sure = improper & worded
    return _totals(values, np.select([improper, worded], [0, 1], _NEVER), sure, sure, counts)


def named_totals(values: Floats, names: Sequence[str]) -> tuple[Mask, Mask]:
    """In a table of one kind of number, the rows that are totals, and others that might be."""
    sums, worded = _sums_needed(names)
    totals = _totals(values, sums, worded) | np.array([is_summary_name(name) for name in names])
    might = worded & (sums == 0) & ~totals
    fewer = np.select([sums == _FEW_SUMS, sums == _NEVER], [1, _NEVER], _FEW_SUMS)
    might[~totals] |= _totals(values[~totals], fewer[~totals], worded[~totals])
    return totals, might


def outer_totals(values: Floats, names: Sequence[str]) -> Mask:
    """As ``named_totals``, but for a long table: only worded rows and the two ends are tried."""
    sums, worded = _sums_needed(names)
    sums[1:-1] = np.where(sums[1:-1] == 0, 0, _NEVER)
    if len(names) <= 3:  # Of three units like each other, one may well be as old as two.
        sums[sums == _MANY_SUMS] = _NEVER
    return _totals(values, np.maximum(sums, 1), np.zeros_like(worded))


def _sums_needed(names: Sequence[str]) -> tuple[Floats, Mask]:
    """How many different sums each name needs to be a total, and which names say that they are."""
    worded = np.array([says_total(name) for name in names], bool)
    patterns = [re.sub(r"\d+|(?<![^\W\d])[^\W\d](?![^\W\d])", "#", name) for name in names]
    usual, count = Counter(patterns).most_common(1)[0]
    fits = np.array([count > 1 and pattern == usual for pattern in patterns])
    stands_out = np.array([count > 1 and not re.search(r"\d", name) for name in names])
    odd = (worded | np.array([not name for name in names])) & ~fits
    return np.select([odd, fits, stands_out], [0, _NEVER, _FEW_SUMS], _MANY_SUMS), worded


def _totals(
    values: Floats, sums: Floats, worded: Mask, sure: Mask | None = None, counts: Mask | None = None
) -> Mask:
    """``sums`` is how many different sums each row must show; with 0, it is no term of others."""
    if not 0 < np.isfinite(sums).sum() <= _MOST_CANDIDATES:
        return np.zeros(len(values), bool)
    sure = np.zeros(len(values), bool) if sure is None else sure
    counts = np.zeros(values.shape[1], bool) if counts is None else counts
    below = _below_their_terms(values, sums, worded, sure, counts)
    # A pivot table puts a subtotal above its rows.
    sums = np.where(below, 0, sums)
    above = _below_their_terms(values[::-1], sums[::-1], worded[::-1], sure[::-1], counts)
    return below | above[::-1]


def _below_their_terms(
    values: Floats, sums: Floats, worded: Mask, sure: Mask, counts: Mask
) -> Mask:
    terms = np.nan_to_num(values) * (sums > 0)[:, None]
    # By row, the sums so far and their numbers of terms. A total's run starts after an earlier one.
    running = np.cumsum(np.stack([terms, terms > 0], 1), 0)
    starts, dropped = np.zeros((1, *running.shape[1:])), np.zeros(running.shape[1:])
    found, weak = np.zeros((2, len(values)), bool)
    for row in np.flatnonzero(np.isfinite(sums)):
        of_row = np.stack([terms[row], terms[row] > 0])
        before = running[row] - of_row - dropped
        total, count = (before - starts).transpose(1, 0, 2)
        stated = values[row]
        whole = sums[row] and (np.nan_to_num(stated) % 1 == 0).all()
        equal = np.abs(total - stated) <= (1e-9 if whole else _ROUNDING) * stated
        telling = equal & (stated > 0) & (count >= 2 - worded[row]) & (sure[row] | ~counts)
        if sums[row]:
            runs = telling[(equal | np.isnan(stated)).all(1)]
            found[row] = any(len(set(stated[run])) >= sums[row] for run in runs)
        else:
            most = 2 * (equal & (stated > 0)).sum(1) > (stated > 0).sum()
            found[row] = telling[most | sure[row]].any()
            weak[row] = not worded[row] and telling.sum(1).max() < _FEW_SUMS
        if found[row]:
            starts, dropped = np.concatenate([starts, before[None]]), dropped + of_row
    # Subtotals go on to the table's end. One sum in its midst is a row with a slip in it.
    goes_on = found.any() and terms[np.flatnonzero(found)[-1] + 1 :].any()
    return found & ~weak if goes_on else found
