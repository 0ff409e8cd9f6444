"""Which row of the actions table each level of a component is, and the resources that work takes.

This is the static part of a fleet's named actions. Their numbers are leaves of the fleet.
"""

import hashlib
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from jaxfleet._core import Floats, Indices, Levels, Mask

NO_ROW = -1
NO_RESOURCE = -1
SPARE, TRADE = 0, 1
"""The first two slots of a row's resources. A trade's amount is the time of the work."""


@dataclass(frozen=True, eq=False)
class ActionIndex:
    """Components that have the same rows are of one kind.

    Attributes:
        paper_levels: L, for the components that have no rows.
        kind_of: By component.
        top: Each component's highest level.
        component_resource: The spare and the trade of each component, for the paper's levels.
        rows: By kind, status (1 is failed) and level, the row or ``NO_ROW``.
        names: Each row's action.
        resource: By row and slot, a resource or ``NO_RESOURCE``.
        amount: How much of it. One below 0 counts further people, who each give the work's time.
        resources: Their names.
    """

    paper_levels: int
    kind_of: Indices
    top: Levels
    component_resource: Indices
    rows: Indices
    names: tuple[str, ...]
    resource: Indices
    amount: Floats
    resources: tuple[str, ...]

    @cached_property
    def digest(self) -> bytes:
        """The SHA-256 of all the fields. Checkpoints hold it, so its recipe cannot change."""
        sha = hashlib.sha256()
        for value in (getattr(self, field.name) for field in fields(self)):
            is_text = isinstance(value, tuple)
            sha.update(repr(value if is_text else np.shape(value)).encode())
            sha.update(b"" if is_text else np.asarray(value, "<f8").tobytes())
        return sha.digest()

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ActionIndex) and self.digest == other.digest

    @cached_property
    def named(self) -> Mask:
        """Which components have rows."""
        return (self.rows != NO_ROW).any((1, 2))[self.kind_of]

    @cached_property
    def trades(self) -> Mask:
        """Which resources are drawn on by time."""
        drawn = np.append(self.resource[:, TRADE], self.component_resource[~self.named, TRADE])
        return np.isin(np.arange(len(self.resources)), [*drawn, *self.resource[self.amount < 0]])

    def rows_of(self, failed: ArrayLike) -> Indices:
        """By component and level, the row for the component's status."""
        return self.rows[self.kind_of, np.greater(failed, 0.5).astype(int)]

    def exists(self, failed: ArrayLike) -> Mask:
        """By component and level, whether there is such work. There is always level 0."""
        every = np.arange(self.rows.shape[2])
        has_row = np.where(self.named[:, None], self.rows_of(failed) != NO_ROW, True)
        return (has_row & (every <= self.top[:, None])) | (every == 0)

    def level_names(self, component: int) -> list[str]:
        """The names of a component's levels from 1 up, whatever its status."""
        rows = self.rows[self.kind_of[component]].max(0)
        return [self.names[row] for row in rows[rows != NO_ROW]]

    def reordered(self, order: Indices) -> Self:
        """With the components in another order."""
        of_components = "kind_of", "top", "component_resource"
        return replace(self, **{name: getattr(self, name)[order] for name in of_components})
