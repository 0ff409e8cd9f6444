"""A file's bytes and its text, whatever it was encoded in."""

import codecs
import math
from itertools import islice
from os import PathLike
from pathlib import Path

from charset_normalizer import from_bytes

from jaxfleet._core import MOST_BYTES, InputError, Mistake, warn_about

# The encodings that a file's bytes show. The library takes the last two only with their marks.
_EVIDENT = ("ascii", "utf_8", "utf_16", "utf_32")
# A table has too few words to choose among more: beside cp1250, "arrière" becomes "arričre", and
# beside unmarked UTF-16, some tables in UTF-8 become Chinese.
_WESTERN = "cp1252"


def read_bytes(path: str | PathLike[str]) -> bytes:
    """The content of a file that is within the size limit."""
    path = Path(path)
    try:
        if path.stat().st_size <= MOST_BYTES:
            with path.open("rb") as file:
                # A pipe has no size, so the read is bounded too.
                pieces = iter(lambda: file.read(MOST_BYTES // 100), b"")
                data = b"".join(islice(pieces, 101))
            if len(data) <= MOST_BYTES:
                return data
        reason = (
            f"the file is over the limit of {MOST_BYTES // 10**6} MB; leave out what is not needed"
        )
    except FileNotFoundError:
        reason = "there is no such file; check its name and its folder"
    except IsADirectoryError:
        reason = "this is a folder; name a file in it"
    except (OSError, ValueError) as error:
        reason = f"the file cannot be read ({getattr(error, 'strerror', None) or error})"
    raise InputError(Mistake(reason, str(path)))


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """The text in some bytes, with no byte-order mark and with ``\\n`` for every line end.

    ``encoding`` takes the place of a guess, where they do not show what they are.
    """
    other = codecs.lookup(encoding or _WESTERN).name
    # The library prefers what looks like prose, and would take a UTF-8 column of € for cp1252. So
    # it judges the look of one character only, and takes the first encoding that fits all bytes.
    match = from_bytes(
        data,
        steps=1,
        chunk_size=len("a".encode(other)),
        threshold=math.inf,
        cp_isolation=[*_EVIDENT, other],
        preemptive_behaviour=False,
    ).best()
    if match is None or "\0" in (text := str(match)):
        reason = "this is not text, or it is damaged; save it again as UTF-8, or name its encoding"
        raise InputError(Mistake(reason, source))
    if not encoding and match.encoding == _WESTERN:
        remedy = "If its names look wrong, save it as UTF-8, or name its encoding."
        warn_about(source, f"it is not Unicode, and was read in the code page {_WESTERN}. {remedy}")
    # Old Windows programs end a file with Ctrl-Z, and some end a line with two returns.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")
    return text.replace("\r\n", "\n").replace("\r", "\n")
