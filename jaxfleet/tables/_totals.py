"""Totals and subtotals, which people add to a table and which are no part of its data.

Their sums give them away. But one unit may well take as long as two others together, so a sum
counts only beside a second sign: a word, a row that is no proper one, a name unlike the others, or
so many sums that chance is ruled out.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from jaxfleet._core._arrays import Floats, Mask

_WORDS = (
    "(sub ?-?|grand ?|zwischen|gesamt|sous[ -])?(totaa?l(s|e|es|i|t)?|totaux|sum(s|me|ma|a)?)|"
    "gesamt(ergebnis)?|ergebnis|insgesamt|somm[ae]|soma|razem|celkem|yhteensä|toplam|összesen|"
    "итого?|всего|σ"  # noqa: RUF001
)
_WORDED = re.compile(rf"(?<![^\W_])({_WORDS})(?![^\W_])|[合総总總小][計计]|합계|∑", re.I)
_AVERAGE = re.compile("average|avg|mean|median", re.I)
# A total that is saved as it is shown is rounded, and so are its terms.
_ROUNDING = 2e-3
# With this many different sums all right, it is no coincidence.
_MANY_SUMS = 3
_NEVER = np.inf
# A table with more rows in doubt than this is at fault in some other way.
_MOST_CANDIDATES = 20_000


def says_total(text: str) -> bool:
    """Whether a text has a word for a total in it."""
    return bool(_WORDED.search(text))


def is_summary_name(text: str) -> bool:
    """Whether a name is nothing but a word for a total or an average."""
    name = text.strip(" :.*")
    return bool(_WORDED.fullmatch(name) or _AVERAGE.fullmatch(name))


def odd_totals(values: Floats, improper: Mask, worded: Mask) -> Mask:
    """The totals among ``values[row, column]``, which is NaN where there is no number.

    An ``improper`` row is one if any of its numbers is a sum, and a ``worded`` one if all are.
    """
    return _totals(values, np.select([improper, worded], [0, 1], _NEVER), improper & worded)


def named_totals(values: Floats, names: Sequence[str]) -> tuple[Mask, Mask]:
    """In a table of one kind of number, the rows that are totals, and others that might be."""
    worded = np.array([says_total(name) for name in names], bool)
    patterns = [re.sub(r"\d+|(?<![^\W\d])[^\W\d](?![^\W\d])", "#", name) for name in names]
    usual, count = Counter(patterns).most_common(1)[0]
    fits = np.array([count > 1 and pattern == usual for pattern in patterns])
    stands_out = np.array([count > 1 and not re.search(r"\d", name) for name in names])
    odd = (worded | np.array([not name for name in names])) & ~fits
    sums = np.select([odd, fits, stands_out], [0, _NEVER, 1], _MANY_SUMS)
    totals = _totals(values, sums, worded) | np.array([is_summary_name(name) for name in names])
    might = np.zeros(len(names), bool)
    might[~totals] = _totals(values[~totals], np.full((~totals).sum(), 2), worded[~totals])
    return totals, might


def _totals(values: Floats, sums: Floats, worded: Mask) -> Mask:
    """``sums`` is how many different sums each row must show; with 0, it is no term of others."""
    if not 0 < np.isfinite(sums).sum() <= _MOST_CANDIDATES:
        return np.zeros(len(values), bool)
    below = _below_their_terms(values, sums, worded)
    # A pivot table puts a subtotal above its rows.
    sums = np.where(below, 0, sums)
    return below | _below_their_terms(values[::-1], sums[::-1], worded[::-1])[::-1]


def _below_their_terms(values: Floats, sums: Floats, worded: Mask) -> Mask:
    terms = np.nan_to_num(values) * (sums > 0)[:, None]
    # By row, the sums so far and their numbers of terms. A total's run starts after an earlier one.
    running = np.cumsum(np.stack([terms, terms > 0], 1), 0)
    starts, dropped = np.zeros((1, *running.shape[1:])), np.zeros(running.shape[1:])
    found = np.zeros(len(values), bool)
    for row in np.flatnonzero(np.isfinite(sums)):
        own = np.stack([terms[row], terms[row] > 0])
        before = running[row] - own - dropped
        total, count = (before - starts).transpose(1, 0, 2)
        stated = values[row]
        whole = sums[row] and (np.nan_to_num(stated) % 1 == 0).all()
        equal = np.abs(total - stated) <= (1e-9 if whole else _ROUNDING) * stated
        telling = equal & (stated > 0) & (count >= 2 - worded[row])
        if sums[row]:
            runs = telling[(equal | np.isnan(stated)).all(1)]
            found[row] = any(len(set(stated[run])) >= sums[row] for run in runs)
        else:
            found[row] = telling.any()
        if found[row]:
            starts, dropped = np.concatenate([starts, before[None]]), dropped + own
    return found
