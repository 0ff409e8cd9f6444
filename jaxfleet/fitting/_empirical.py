"""What the records say of the cumulative hazard, to set beside a fit."""

import numpy as np

from jaxfleet._core import Floats
from jaxfleet.fitting._records import Records


def empirical_hazard(records: Records, shape: float, scale: float) -> tuple[Floats, Floats]:
    """Each age at which a part failed, and the Nelson-Aalen cumulative hazard halfway up its step.

    A part is at risk after its entry and up to its time. Unlike Kaplan-Meier's, this estimate
    carries on when every part at risk fails, as happens early in records with late entry. The
    records say nothing of ages at which no part was at risk, so there the fitted hazard stands in.
    A failure between two ages stands halfway between them.
    """
    records = records._replace(time=(records.working + records.time) / 2)
    ages, index = np.unique(np.concatenate([records.entry, records.time]), return_inverse=True)
    enters, leaves = np.split(index, 2)

    def at_each_age(where: np.ndarray, parts: Floats) -> np.ndarray:
        return np.bincount(where, parts, len(ages))

    joining = at_each_age(enters, records.parts) - at_each_age(leaves, records.parts)
    at_risk = np.cumsum(joining) - joining
    failing = at_each_age(leaves, records.parts * records.failed)
    unseen = at_risk == 0
    stand_in = np.zeros(len(ages))
    with np.errstate(over="ignore", invalid="ignore"):  # only beyond the last failure
        stand_in[unseen] = np.diff((ages / scale) ** shape, prepend=0)[unseen]
    # The logarithm sums 1/n + 1/(n - 1) + ... over tied failures.
    share = failing / (at_risk + 0.5)
    step = -np.log1p(-share)
    halfway = np.cumsum(stand_in + step) - step - np.log1p(-share / 2)
    return ages[failing > 0], halfway[failing > 0]
