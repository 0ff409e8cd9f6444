"""Back-pointers: what each point was made of, down to single levels of single components."""

from collections.abc import Callable

import numpy as np

from jaxfleet._core import Indices, Levels

Expansion = Callable[[Indices], tuple[Indices, Indices]]
"""From some points of a batch, by number, to their parts: each part's place among them and name."""


class BackPointers:
    """Names points. The first names are the cells of the action table."""

    def __init__(self, levels: int, components: int) -> None:
        self._shape = components, levels
        self._starts = [components * levels]
        self._expansions: list[Expansion] = []

    def add(self, count: int, expand: Expansion) -> Indices:
        """Name a batch of points."""
        self._starts.append(self._starts[-1] + count)
        self._expansions.append(expand)
        return np.arange(self._starts[-2], self._starts[-1])

    def join(self, names: Indices) -> Indices:
        """Name the points that are made of each row of ``names[point, part]``."""
        width = names.shape[1]
        return self.add(len(names), lambda i: (np.arange(len(i)).repeat(width), names[i].ravel()))

    def levels(self, names: Indices) -> Levels:
        """The level of every component in each of the named points."""
        levels = np.zeros((len(names), self._shape[0]), np.int32)
        starts = np.array(self._starts)
        # A point's parts are of earlier batches, so the latest batch that waits is complete.
        waiting: dict[int, list[tuple[Indices, Indices]]] = {}

        def sort_out(rows: Indices, names: Indices) -> None:
            batch = np.searchsorted(starts, names, "right") - 1
            leaf = batch < 0
            component, level = np.divmod(names[leaf], self._shape[1])
            levels[rows[leaf], component] = level
            inner = np.flatnonzero(~leaf)
            inner = inner[np.argsort(batch[inner], kind="stable")]
            for of_batch in (
                np.split(inner, np.flatnonzero(np.diff(batch[inner])) + 1) if len(inner) else ()
            ):
                waiting.setdefault(int(batch[of_batch[0]]), []).append(
                    (rows[of_batch], names[of_batch])
                )

        sort_out(np.arange(len(names)), names)
        while waiting:
            rows, points = map(
                np.concatenate, zip(*waiting.pop(batch := max(waiting)), strict=True)
            )
            place, parts = self._expansions[batch](points - starts[batch])
            sort_out(rows[place], parts)
        return levels
