"""The model in mpmath, straight from its equations, and its derivatives by finite differences."""

import itertools
from functools import cache

import mpmath
import numpy as np

from jaxfleet.model._fleet import Fleet, Pool, Structure, Subsystem

mp = mpmath.MPContext()
mp.dps = 160

SHAPES = (0.3, 0.75, 1, 1.5, 2, 3.5, 10)
AGES = (0, 0.01, 0.5, 0.9375, 1.25, 3, 30)  # in scales
LEVELS = 15


def make_fleet(types, unit_types, pools, **leaves):
    """A fleet of types given as lists of (size, required), and pools as (units, required)."""
    structure = Structure(
        tuple(tuple(Subsystem(*subsystem) for subsystem in type_) for type_ in types),
        tuple(unit_types),
        tuple(Pool(tuple(units), required) for units, required in pools),
        LEVELS,
    )
    zeros = np.zeros(structure.unit_starts[-1])
    fleet = Fleet(*[zeros] * 11, np.zeros(()), *[zeros + 1, zeros - 1, zeros] * 2, structure)
    return fleet.replace(**{"shape": 2, "scale": 64, "duration": 8, "age_exponent": -1, **leaves})


@cache
def mean_residual_life(age, shape, scale):
    hazard, a = (age / scale) ** shape, 1 / shape
    if hazard > 1000:
        return scale * a * mp.exp(hazard) * mp.gammainc(a, hazard)
    # The same through the lower function: mpmath's upper one is slow where a is nearly whole.
    with mp.extradps(int(hazard / 2)):
        hazard, a = (age / scale) ** shape, 1 / shape
        return scale * mp.exp(hazard) * mp.gamma(a + 1) - age * mp.hyp1f1(1, a + 1, hazard)


def kijima_age(age, effort, exponent):
    return age * (1 - effort**exponent) if effort else age


@cache
def hazard(age, duration, shape, scale):
    return ((age + duration) / scale) ** shape - (age / scale) ** shape


@cache
def hazard_after(age, shape, scale, duration, level, exponent=-1):
    if exponent < 0:
        exponent = age / mean_residual_life(age, shape, scale)
    return hazard(kijima_age(age, level / LEVELS, exponent), duration, shape, scale)


def distribution(chances):
    """The chance of each number of survivors."""
    counts = [mp.one]
    for chance in chances:
        pairs = zip([*counts, 0], [0, *counts], strict=True)
        counts = [same * (1 - chance) + fewer * chance for same, fewer in pairs]
    return counts


def tail(chances, required):
    return mp.fsum(distribution(chances)[required:])


def survivals(fleet, levels, **changes):
    """Each component's survival. ``changes`` replace leaves with sequences of mpmath numbers."""
    names = ("age", "shape", "scale", "duration", "age_exponent")
    columns = [np.broadcast_to(changes.get(n, getattr(fleet, n)), len(levels)) for n in names]
    columns.insert(4, levels)
    return [
        mp.zero if failed and row[4] == 0 else mp.exp(-hazard_after(*map(mp.convert, row)))
        for failed, *row in zip(fleet.failed, *columns, strict=True)
    ]


def unit_survivals(fleet, chances):
    structure, rest = fleet.structure, iter(chances)
    return [
        mp.fprod(tail(itertools.islice(rest, size), k) for size, k in structure.types[type_])
        for type_ in structure.unit_types
    ]


def capability(fleet, chances):
    units = unit_survivals(fleet, chances)
    return mp.fprod(tail([units[u] for u in members], k) for members, k in fleet.structure.pools)


def difference(function, point, directions, step=1e-50):
    """The forward difference of a function of a vector, once along each of the directions."""
    point = np.array([mp.convert(x) for x in point])
    if not directions:
        return function(*point)
    first, *rest = directions
    ahead = point + np.asarray(first, object) * mp.mpf(step)
    return (
        difference(function, ahead, rest, step) - difference(function, point, rest, step)
    ) / step


def derivatives(function, point, sides, step=1e-50):
    """Value, gradient and Hessian, each variable stepped to the side (1 or -1) given for it."""
    axes = np.diag(np.array(sides, float))
    gradient = [float(difference(function, point, [axis], step)) for axis in axes]
    hessian = np.zeros(axes.shape)
    for i, j in itertools.combinations_with_replacement(range(len(axes)), 2):
        hessian[i, j] = hessian[j, i] = difference(function, point, [axes[i], axes[j]], step)
    value = float(difference(function, point, []))
    return value, np.multiply(gradient, sides), hessian * np.outer(sides, sides)
