"""The exact expected cost of a random policy on two pumps, by following every future in NumPy.

One of the two must finish each mission. Ages at failure are integrated by Gauss's rule, and matter
later, since a repair keeps most of the age.
"""

import itertools

import numpy as np

import jaxfleet as jf

MISSIONS, DURATION, FAILURE_COST, LOST_COST = 3, 100.0, 9.0, 30.0
AGES = 60.0, 150.0
# By level: its cost, its age factor, and whether a working and a failed pump have it.
LEVELS = [(0.0, 1.0, True, True), (1.5, 0.8, False, True), (5.0, 0.0, True, True)]
WEIGHTS = np.array([[0.2, -0.9], [0.6, 0.7], [-1.0, 1.3]])  # by level: a constant, and for wear
SHAPE, SCALE = 2.4, 230.0
_NODES = 6


def problem():
    pump = {"subsystem": "pump", "shape": SHAPE, "scale": SCALE, "failure_cost": FAILURE_COST}
    actions = [
        {"subsystem": "pump", "action": name, "when": when, "cost": cost, "age_factor": factor}
        for name, when, (cost, factor, *_) in zip(
            ("repair", "replace"), ("failed", "any"), LEVELS[1:], strict=True
        )
    ]
    fleet = {"unit": ["A", "B"], "subsystem": ["pump"] * 2, "age": list(AGES)}
    return jf.Problem([pump], fleet, actions=actions, duration=DURATION, required_units=1)


def logits(weights, age, number):
    """By pump and level. A pump's choice depends on the other's age too."""
    wear = (age - 0.4 * age[..., ::-1]) / 100 - 0.2 * number
    return weights[:, 0] + weights[:, 1] * wear[..., None]


def _outcomes(age, failed, chances, shape, scale):
    """For one pump in many states: each outcome's chance, cost, age and whether it is failed."""
    nodes, node_weights = np.polynomial.legendre.leggauss(_NODES)
    for chance, (cost, factor, *_), level in zip(chances.T, LEVELS, itertools.count()):
        start, runs = age * factor, ~failed | (level > 0)
        hazard = (start / scale) ** shape
        lasts = np.exp(hazard - ((start + DURATION) / scale) ** shape)
        yield chance * np.where(runs, lasts, 1), cost, start + runs * DURATION, ~runs
        for node, weight in zip((nodes + 1) / 2, node_weights / 2, strict=True):
            # In the square root of the time, where the density of a new pump is smoother.
            end = start + DURATION * node**2
            density = shape / end * (end / scale) ** shape * np.exp(hazard - (end / scale) ** shape)
            share = runs * density * 2 * node * DURATION * weight
            yield chance * share, cost + FAILURE_COST, end, np.ones_like(runs)


def exact_cost(weights=WEIGHTS, shape=SHAPE, scale=SCALE):
    chance, age, failed, total = np.ones(1), np.array([AGES]), np.zeros((1, 2), bool), 0.0
    has = np.array([level[2:] for level in LEVELS]).T
    for number in range(MISSIONS):
        odds = np.exp(logits(weights, age, number)) * has[failed.astype(int)]
        choice = odds / odds.sum(-1, keepdims=True)
        pumps = [
            list(_outcomes(age[:, p], failed[:, p], choice[:, p], shape, scale)) for p in (0, 1)
        ]
        total += chance @ sum(share * cost for pump in pumps for share, cost, _, _ in pump)
        down = [sum(share * is_down for share, _, _, is_down in pump) for pump in pumps]
        total += LOST_COST * chance @ (down[0] * down[1])
        if number == MISSIONS - 1:
            return total
        pairs = list(itertools.product(*pumps))
        chance = np.concatenate([chance * a[0] * b[0] for a, b in pairs])
        age, failed = (np.vstack([np.column_stack([a[i], b[i]]) for a, b in pairs]) for i in (2, 3))
        chance, age, failed = chance[chance > 0], age[chance > 0], failed[chance > 0]


def exact_gradient(step=1e-5):
    """In the six weights, and then in the logarithms of the shape and the scale."""

    def cost_at(change):
        weights = WEIGHTS + change[:6].reshape(3, 2)
        return exact_cost(weights, SHAPE * np.exp(change[6]), SCALE * np.exp(change[7]))

    return np.array([(cost_at(h) - cost_at(-h)) / (2 * step) for h in step * np.eye(8)])
