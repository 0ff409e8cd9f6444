"""Batched kernels for sets of points with several objectives. They know nothing of fleets."""

from jaxfleet.pareto._crowding import crowding
from jaxfleet.pareto._dominance import undominated as undominated
from jaxfleet.pareto._hypervolume import hypervolume
from jaxfleet.pareto._rank import lexsorted as lexsorted, rank

__all__ = ["crowding", "hypervolume", "rank"]
