"""Names that are spelt so nearly alike that they may be one."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator

from jaxfleet._core import name_key, quoted

_NUMBER, _PUNCTUATION = re.compile(r"0*(\d+)"), re.compile(r"\W")
_PLURAL = re.compile(r"(?<=\w\w)(ies|y|e?s|e)\W*$")


def _key(name: str, has_plural: bool) -> str:
    """Without punctuation and leading zeros. Numbers stay apart, so that 1-12 is not 11-2."""
    key = name_key(unicodedata.normalize("NFKC", name))
    singular = _PLURAL.sub("", key) if has_plural else key
    return "#".join(_PUNCTUATION.sub("", piece) for piece in _NUMBER.split(singular)) or name


def near_twins(
    names: Iterable[str], known: Collection[str] = (), has_plural: bool = True
) -> Iterator[tuple[int, str]]:
    """The place of each name that nearly repeats an earlier or a ``known`` one, and the message.

    Names that are both known are different.
    """
    first = {_key(name, has_plural): name for name in known}
    settled = set(map(name_key, known))
    for place, name in enumerate(names):
        twin = first.setdefault(_key(name, has_plural), name)
        if twin != name and name_key(name) not in settled:
            remedy = "if they are one, spell them alike, and if not, give one a more distinct name"
            yield place, f"{quoted(name)} is nearly {quoted(twin)}; {remedy}"
