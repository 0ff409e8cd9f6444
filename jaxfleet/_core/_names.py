"""When two spellings are one name, and which name a wrong one was meant to be."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence


def name_key(name: str) -> str:
    """What is left of a name without its letter case, with spaces for underscores."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().replace("_", " ").split())


def heading_key(heading: str) -> str:
    """A heading's letters and digits, so that ``Min. level`` and ``minLevel`` are one."""
    return re.sub(r"[\W_]+", "", name_key(heading)) or heading.strip()


def heading_words(heading: str) -> str:
    """A heading's words in lower case, with one space between: ``WorkOrder_No.`` has three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    return " ".join(re.findall(r"[^\W_]+|%", spaced.casefold()))


def quoted(value: object) -> str:
    """A user's value for a message, cut short if it is long."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[object], most: int = 12) -> str:
    """Some names for a message."""
    texts = [str(name)[:60] for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggestion(wrong: str, names: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else a list of them."""
    known = {name_key(name): name for name in names}
    key = name_key(wrong)[:100]
    # A spreadsheet turns 007 into 7.
    near = [other for other in known if other.lstrip("0") == key]
    near = near or difflib.get_close_matches(key, known, n=1, cutoff=0.7)
    return (
        f"did you mean {quoted(known[near[0]])}?"
        if near
        else f"use one of {listed(known.values())}"
    )


def is_misspelling(heading: str, name: str) -> bool:
    """Whether one key is a slip or two of the fingers away from another."""
    slips = 2 if len(name) >= 8 else 1
    # Short words with another first letter are other words: days, bays.
    if len(name) <= 5 and heading[:1] != name[:1] and sorted(heading) != sorted(name):
        return False
    return _within(heading, name, slips)


def _within(a: str, b: str, slips: int) -> bool:
    """Whether so many changed, added, dropped or swapped letters turn ``a`` into ``b``."""
    if abs(len(a) - len(b)) > slips:
        return False
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if not a or not b or not slips:
        return max(len(a), len(b)) <= slips
    rests = [(a[1:], b[1:]), (a[1:], b), (a, b[1:])]
    if a[:2] == b[:2][::-1]:
        rests.append((a[2:], b[2:]))
    return any(_within(*rest, slips - 1) for rest in rests)


def numbered(names: Sequence[str]) -> tuple[list[int], tuple[str, ...]]:
    """Each name's number by first appearance, -1 for an empty one, and the names as first spelt."""
    first: dict[str, tuple[int, str]] = {}
    numbers = {
        name: first.setdefault(name_key(name), (len(first), name))[0] if name else -1
        for name in dict.fromkeys(names)
    }
    return [numbers[name] for name in names], tuple(name for _, name in first.values())


def looked_up(names: Sequence[str], known: Sequence[str]) -> list[int]:
    """Each name's index among the known ones, or -1."""
    index = {name_key(name): i for i, name in enumerate(known)}
    found = {name: index.get(name_key(name), -1) for name in set(names)}
    return [found[name] for name in names]
