"""A file's bytes and its text, whatever it was encoded in."""

import codecs
import logging
import re
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from jaxfleet._core._errors import InputError, Mistake
from jaxfleet._core._sizes import MOST_BYTES

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Windows code pages. Earlier ones win ties.
_LATIN = ["cp1250", "cp1252", "cp1254", "cp1257"]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950", "cp1255", "cp1256"]
# Bytes that Western text does not have: undefined ones, and signs where others have letters.
_NOT_WESTERN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]|[\xa3\xa5\xaf\xb3\xb9\xbc\xbe][A-Za-z\xc0-\xff]|\w\xbf"
)


class Contents(NamedTuple):
    """A file that has been read already; a pipe can be read only once."""

    data: bytes
    source: str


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


def decode(data: bytes, source: str, code_page: str | None = None) -> str:
    """The text in some bytes, with no byte-order mark and with ``\\n`` for every line end.

    ``code_page`` serves where they are not Unicode.
    """
    encoding = _unicode_encoding(data)
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding or b"\0" in data:
                raise
            text = data.decode(code_page or _likely_code_page(data, source))
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        reason = "this is not text, or it is damaged; save it again, as UTF-8"
        raise InputError(Mistake(reason, source))
    # Old Windows programs end a file with Ctrl-Z, and some end a line with two returns.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of its digits and separators.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if 8 * max(even, odd) > len(data[:4096]):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _likely_code_page(data: bytes, source: str) -> str:
    """A guess, which the user is told of: the bytes do not say which code page they are in."""
    # Only the words that are not ASCII tell code pages apart; the digits around them drown that.
    found = re.finditer(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]{0,200}", data)
    words = list(dict.fromkeys(word[0] for word in islice(found, 20_000)))
    sample = b" ".join(words)
    # A Latin script has its accented letters among plain ones; other scripts have them in runs.
    in_runs = sum(map(len, re.findall(rb"(?:[\x80-\xff]{3,}[\x40-\x7e]?)+", sample)))
    latin = 3 * in_runs < len(sample)
    if latin and not _NOT_WESTERN.search(sample):
        page = "cp1252"
    else:
        from charset_normalizer import from_bytes

        pages = _LATIN if latin else _OTHER_SCRIPTS
        chaos = {
            codecs.lookup(name).name: match.chaos
            for match in from_bytes(sample, cp_isolation=pages, threshold=1.0)
            for name in match.could_be_from_charset
        }
        page = min(pages, key=lambda page: chaos.get(page, 2.0))
    logging.getLogger("jaxfleet").warning(
        "%s is not Unicode, and was read in the Windows code page %s. "
        "If %r looks wrong, save the file as UTF-8, or name its encoding.",
        source,
        page,
        b" ".join(words[:3]).decode(page, "replace")[:60],
    )
    return page
