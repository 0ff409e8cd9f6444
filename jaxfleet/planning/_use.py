"""What one plan takes of the things that are limited, and which changes to it still fit."""

import numpy as np
from scipy import sparse

from jaxfleet._core._arrays import Floats, Indices, Levels, Mask
from jaxfleet.model._actions import chosen


def taken_by(use: sparse.csr_array, levels: Levels) -> Floats:
    """What a plan takes of each capacity, given ``use`` by cell of the action table."""
    levels_of_each = use.shape[0] // len(levels)
    return use[np.arange(len(levels)) * levels_of_each + levels].sum(0)


def changes_that_fit(resource: Indices, amount: Floats, levels: Levels, left: Floats) -> Mask:
    """By component and level, whether that change takes no more of anything than is ``left``.

    ``resource`` and ``amount`` are by component, level and slot. A change frees what the
    component's present level takes.
    """
    has, takes = (chosen(column, levels)[:, None, None] for column in (resource, amount))
    freed = ((resource[..., None] == has) * takes).sum(3)
    return (amount - freed <= np.maximum(left, 0)[resource]).all(2)
