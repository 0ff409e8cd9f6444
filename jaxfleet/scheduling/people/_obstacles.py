"""What stands in the way of a single job, whatever else there is to do."""

from math import inf

import numpy as np

from jaxfleet.scheduling.people._crews import Crew, matched
from jaxfleet.scheduling.people._staff import SLACK, Staff


def first_crew(
    staff: Staff, crew: Crew, time: float, since: float = 0, until: float = inf
) -> tuple[int, ...] | None:
    """People who can fill a crew and work together without a break for so long, or None."""
    tried: set[bytes] = set()
    for first in range(np.searchsorted(staff.edges, since, "right") - 1, len(staff.edges)):
        end = max(since, staff.edges[first]) + time
        if end > until + SLACK:
            break
        last = max(first + 1, int(np.searchsorted(staff.edges, end - SLACK)))
        staying = staff.on[first:last].all(0)
        if staying.tobytes() not in tried:
            tried.add(staying.tobytes())
            people = matched(staff.able, crew, np.flatnonzero(staying).tolist())
            if people is not None:
                return people
    return None
