"""The hulls of a fleet, from its components up through subsystems to units and pools."""

from collections.abc import Sequence

import numpy as np

from jaxfleet._core import Tick
from jaxfleet.model import Pool, Structure, alike
from jaxfleet.solve.exact._fronts import Fronts
from jaxfleet.solve.exact._hulls import Hulls, in_series, of_components
from jaxfleet.solve.exact._pointers import BackPointers
from jaxfleet.solve.exact._redundant import redundant


def unit_hulls(
    structure: Structure,
    components: Fronts,
    effort: float,
    pointers: BackPointers,
    tick: Tick,
) -> Hulls:
    """Each unit's hulls. The components of a subsystem that needs them all are simply in series."""
    parts, starts = of_components(components), structure.subsystem_starts
    batches, firsts, done = [], [], 0
    for (size, required), listed in alike(structure.subsystems).items():
        members = np.add.outer(starts[listed], np.arange(size))

        def report(share: float, done: int = done, count: int = members.size) -> None:
            tick((done + share * count) / len(components.sizes))

        if required == size:
            batches.append(parts.select(members.ravel()))
            firsts.append(members.ravel())
        else:
            batches.append(redundant(parts, members, required, effort, pointers, report))
            firsts.append(members[:, 0])
        done += members.size
    first = np.concatenate(firsts)
    counts = np.diff(np.searchsorted(np.sort(first), structure.unit_starts))
    return in_series(Hulls.chain(batches, first), counts, pointers)


def pool_hulls(
    units: Hulls,
    pools: Sequence[Pool],
    effort: float,
    pointers: BackPointers,
    tick: Tick,
) -> Hulls:
    """The hulls of pools that are small, or need all their units."""
    batches, listed = [], []
    for (size, required), pool_numbers in alike((len(p.units), p.required) for p in pools).items():
        members = np.array([pools[index].units for index in pool_numbers])
        if required == size:
            series = units.select(members.ravel())
            batches.append(in_series(series, np.full(len(pool_numbers), size), pointers))
        else:
            batches.append(redundant(units, members, required, effort, pointers, tick))
        listed += pool_numbers
    return Hulls.chain(batches, np.array(listed))
