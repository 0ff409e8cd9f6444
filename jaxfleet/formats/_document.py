"""Checked access to parsed JSON, which says where a document is damaged."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")

_LARGEST_WHOLE = 2**31 - 1


class Damaged(Exception):
    """A value is missing or of the wrong kind. The message names its place."""


class Node:
    """A value and the way to it from the top of its document."""

    __slots__ = ("_key", "_parent", "_value")

    def __init__(self, value: Any, parent: Node | None = None, key: str | int = "") -> None:
        self._value, self._parent, self._key = value, parent, key

    def __getitem__(self, key: str) -> Node:
        if key not in self._of(dict, "an object"):
            raise Damaged(f"{self.place() or 'the file'} has no {key!r}")
        return Node(self._value[key], self, key)

    def has(self, key: str) -> bool:
        """Whether an object has a key."""
        return key in self._of(dict, "an object")

    def get(self, key: str, absent: Any = None) -> Node:
        """The value of a key that earlier releases did not write."""
        return Node(self._of(dict, "an object").get(key, absent), self, key)

    def __iter__(self) -> Iterator[Node]:
        return (Node(value, self, i) for i, value in enumerate(self._of(list, "a list")))

    def items(self) -> Iterator[tuple[str, Node]]:
        """The keys and values of an object."""
        return ((key, self[key]) for key in self._of(dict, "an object"))

    def text(self) -> str:
        """A string."""
        return self._of(str, "text")

    def flag(self) -> bool:
        """True or false."""
        return self._of(bool, "true or false")

    def one_of(self, choices: tuple[str, ...]) -> Any:
        """One of a few strings."""
        if self._value not in choices:
            raise self.is_not(f"one of {', '.join(choices)}")
        return self._value

    def number(self) -> float:
        """A finite number."""
        if type(self._value) not in (int, float) or not abs(self._value) <= sys.float_info.max:
            raise self.is_not("a number")
        return float(self._value)

    def whole(self, *, least: int = 0, most: int = _LARGEST_WHOLE) -> int:
        """A whole number within bounds."""
        if type(self._value) is not int or not least <= self._value <= most:
            upper = "up" if most == _LARGEST_WHOLE else f"to {most}"
            raise self.is_not(f"a whole number from {least} {upper}")
        return self._value

    def counts(self) -> list[int]:
        """A list of whole numbers from 0 up, with at least one."""
        values = self._of(list, "a list")
        if set(map(type, values)) != {int} or min(values) < 0 or max(values) > _LARGEST_WHOLE:
            raise self.is_not("a list of whole numbers from 0 up")
        return values

    def array(self, *shape: int | None) -> NDArray[np.float64]:
        """Nested lists of finite numbers. The first axis may be ``None``, for any length."""
        values = self._of(list, "a list")
        wanted = tuple(len(values) if size is None else size for size in shape)
        try:
            array = np.array(values) if values else np.zeros((0, *wanted[1:]))
        except ValueError:
            raise self.is_not("a table with rows of one length") from None
        if array.shape != wanted or array.dtype.kind not in "if" or not np.isfinite(array).all():
            raise self.is_not(f"{' by '.join(map(str, wanted))} numbers")
        return array.astype(np.float64)

    def unless_null(self, read: Callable[[Node], T]) -> T | None:
        """``None`` for null, else what ``read`` makes of this value."""
        return None if self._value is None else read(self)

    def is_not(self, wanted: str) -> Damaged:
        """The error for a value that should have been something else."""
        return Damaged(f"{self.place() or 'the file'} is not {wanted}")

    def _of(self, kind: type[T], wanted: str) -> T:
        if not isinstance(self._value, kind):
            raise self.is_not(wanted)
        return self._value

    def place(self) -> str:
        if self._parent is None:
            return ""
        step = f"[{self._key}]" if isinstance(self._key, int) else f".{self._key}"
        return (self._parent.place() + step).lstrip(".")


def json_fault(error: json.JSONDecodeError) -> str:
    """Why a text is not JSON."""
    if not error.doc.strip():
        return "the file is empty"
    # What is left from the fault on is at most the beginning of one value.
    unfinished = re.fullmatch(r'\s*,?\s*("[^"]*|[\w.+\-\\]*)\s*', error.doc[error.pos :])
    if unfinished and error.doc.lstrip().startswith("{") and error.msg != "Extra data":
        return "the file is cut short, so it is not whole JSON"
    return f"this is not whole JSON ({error.msg})"
