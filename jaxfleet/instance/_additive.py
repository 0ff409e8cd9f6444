"""A cost that depends on which units stay home, as a plain sum that is never above it."""

from dataclasses import replace

import numpy as np

from jaxfleet.instance._instance import Instance
from jaxfleet.model import unit_of


def additive(instance: Instance) -> Instance:
    """The instance with no ``if_home``. For each of its plans, one as capable costs no more here.

    What it costs a unit to stay home, beyond its cheapest way to go, is charged to the parts that
    keep it home. The least cost of each capability is then the true one, unless a unit lacks only
    parts that stand in for each other.
    """
    if instance.if_home is None:
        return instance
    structure, cost = instance.structure, instance.cost
    unit, home = unit_of(structure), cost + instance.if_home
    sizes = np.diff(structure.subsystem_starts, append=len(unit))
    down = instance.allowed & (instance.survival == 0)
    stops = down & (structure.spare_parts == 0).repeat(sizes)
    can_go = structure.units_working((down | ~instance.allowed).all(0))[unit]
    can_stay = ~structure.units_working(down.any(0))[unit]
    cheapest = np.where(can_go, np.where(stops, np.inf, cost).min(0), 0)
    beyond = np.bincount(unit, home.min(0) - cheapest)[unit] * can_stay
    has_stops = np.bincount(unit, stops.any(0))[unit] > 0
    charged = np.where(has_stops, stops, down)
    # A saving is shared, so that no plan has it twice. Any one part in series brings a loss.
    saving = np.minimum(beyond, 0) / np.maximum(np.bincount(unit, charged.any(0))[unit], 1)
    charge = cheapest + saving + has_stops * np.maximum(beyond, 0)
    cost = np.where(charged & can_stay, np.where(stops, charge, np.minimum(cost, charge)), cost)
    cost = np.where(charged & ~has_stops & (beyond >= 0), instance.cost, cost)
    return replace(instance.with_cost(np.where(can_go, cost, home)), if_home=None)
