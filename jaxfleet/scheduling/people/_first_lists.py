"""The lists from which chains start."""

import numpy as np

from jaxfleet._core import Floats, Indices, Mask
from jaxfleet.scheduling.people._lower_bound import chain_times
from jaxfleet.staff import Jobs, Workplace, depths_of, layers_of

_CREW_WEIGHT = 2.0  # What a job's share of a pool adds to its time, on average.


def first_list(place: Workplace, jobs: Jobs, rng: np.random.Generator) -> Indices:
    """An order in which no job comes before one that it waits for, and which differs each time.

    Long chains come first, and count for more where they take much of a pool. With bays a unit's
    jobs stay together, and units that are due come before all that.
    """
    pools, units = place.pools, len(place.room)
    share = (pools.need / np.maximum(pools.members.sum(1), 1)).max(1, initial=0)[jobs.crew]
    weight = (1 + rng.exponential(_CREW_WEIGHT) * share) * rng.uniform(0.5, 1.5, len(jobs))
    urgency = chain_times(jobs, jobs.time * weight)
    keys: list[Floats | Indices] = [depths_of(jobs.layers), -urgency]
    group, depth = _groups(jobs, units)
    if place.has_few_bays:
        worth = jobs.time * jobs.weights
        work = np.bincount(group, worth, units) * rng.lognormal(0, rng.uniform(), units)
        keys += [group, -work[group], depth]
    if not jobs.wait_across_units:
        keys += [place.arrives[jobs.unit], place.due[jobs.unit]]
    return np.lexsort(keys)


def _groups(jobs: Jobs, units: int) -> tuple[Indices, Indices]:
    """By job, its group of units that wait for each other, and how many groups must come first."""
    if not jobs.wait_across_units:
        return jobs.unit, 0 * jobs.unit
    from scipy.sparse import csgraph, csr_array

    pairs = jobs.unit[jobs.links]
    graph = csr_array((np.ones(len(pairs)), tuple(pairs.T)), (units, units))
    count, group = csgraph.connected_components(graph, connection="strong")
    between = np.unique(group[pairs], axis=0)
    depth = depths_of(layers_of(count, between[between[:, 0] != between[:, 1]]))
    return group[jobs.unit], depth[group[jobs.unit]]


def first_patience(place: Workplace, jobs: Jobs, order: Indices, chain: int) -> Mask:
    """By place in a first list, which jobs are patient.

    A unit that waits for another may take the bay that the other needs. Some chains therefore let
    the units in only in the list's order, and some start all the jobs in it, which is always safe.
    """
    patient = np.zeros(len(order), bool)
    if place.has_few_bays and jobs.wait_across_units:
        _, firsts = np.unique(jobs.unit[order], return_index=True)
        patient[(firsts[:0], firsts, slice(None))[chain % 3]] = True
    return patient
