"""A baseline for campaigns of the example ``week``: every job whose priced gain is positive.

Its relative values are the long run's, for parts that can only be replaced.
"""

import csv
import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

UNITS, PARTS, GRID = 40, 32, 400


def fails(age: Any, shape: Any, scale: Any, run: Any, xp: Any = np) -> Any:
    return -xp.expm1((age / scale) ** shape - ((age + run) / scale) ** shape)


@functools.cache
def rate(shape: Any, scale: Any, run: Any, cost: Any, failure: Any) -> Any:
    alive = np.r_[
        1, np.cumprod(1 - fails(np.arange(0, scale * 14 ** (1 / shape), run), shape, scale, run))
    ]
    return ((cost + failure * (1 - alive[1:])) / np.cumsum(alive[:-1])).min()


def values(age: Any, shape: Any, scale: Any, run: Any, cost: Any, failure: Any) -> Any:
    """Ages a mission apart from this one up, and their relative values."""
    ages, g, later, found = (
        np.arange(age, age + scale * 14 ** (1 / shape), run),
        rate(shape, scale, run, cost, failure),
        cost,
        [],
    )
    for p in fails(ages, shape, scale, run)[::-1]:
        found.append(later := min(cost, p * (failure + cost) + (1 - p) * later - g))
    return ages, np.array(found[::-1])


def priced_rule(folder: Any, fleet: Any, lost: Any) -> Any:
    rows, actions, stock = (
        [*csv.DictReader((folder / f"{name}.csv").open(encoding="utf-8-sig"))]
        for name in ("fleet", "actions", "resources")
    )
    names, spares, price = (
        [row["subsystem"] for row in rows[:PARTS]],
        [row["resource"] for row in stock],
        {a["subsystem"]: float(a["cost"]) for a in actions},
    )
    check, shelf = (
        np.array([n not in spares for n in names]),
        np.array([spares.index(n) if n in spares else 0 for n in names]),
    )
    cost, lead = (
        np.array([price[n] for n in names]),
        np.array([int(stock[i]["lead_time"]) for i in shelf]),
    )
    far = np.array([row["type"] == "longhaul" for row in rows[::PARTS]])
    shape, scale, run, failure = (
        np.reshape(x, (UNITS, PARTS))
        for x in (fleet.shape, fleet.scale, fleet.usage * fleet.duration, fleet.failure_cost)
    )
    shape, scale = np.where(check, 1, shape), np.where(check, 1e30, scale)
    step, table, (unit, part) = (
        np.where(check, 1, scale * 2.5 / GRID),
        np.zeros((GRID, UNITS, PARTS), np.float32),
        np.indices((UNITS, PARTS)),
    )
    for u, c in zip(*np.nonzero(~check[part]), strict=True):
        table[:, u, c] = np.interp(
            np.arange(GRID) * step[u, c],
            *values(0, shape[u, c], scale[u, c], run[u, c], cost[c], failure[u, c]),
        )

    def value(age: Any) -> Any:
        place = jnp.minimum(age / step, GRID - 1.001)
        low, above = (jnp.asarray(table)[place.astype(int) + i, unit, part] for i in (0, 1))
        return low + (above - low) * (place % 1)

    def pool(alive: Any, needed: Any) -> Any:
        start = jnp.zeros(len(alive) - needed + 1).at[0].set(1)
        return jax.lax.scan(
            lambda d, s: (d * s + jnp.roll(d, 1).at[0].set(0) * (1 - s), None), start, alive
        )[0].sum()

    def rank(x: Any) -> Any:
        return jnp.argsort(jnp.argsort(-x, 0), 0)

    def policy(fleet: Any, now: Any) -> Any:
        age, have = (
            jnp.where(check, 0, fleet.age.reshape(UNITS, PARTS)),
            jnp.where(check, 99, fleet.available[shelf]),
        )
        due, failed = (
            check & (fleet.days_since + fleet.days > fleet.interval_days).reshape(UNITS, PARTS),
            fleet.failed.reshape(UNITS, PARTS) > 0,
        )
        mend = failed & (rank(failed * 1.0) < have)
        goes = ~(failed & ~mend).any(1, keepdims=True)
        mend &= goes
        left, old, new = (
            have - mend.sum(0) - (lead > 1),
            fails(age, shape, scale, run, jnp),
            fails(0 * age, shape, scale, run, jnp),
        )
        later, share = (
            (old - new) * cost + (1 - old) * value(age + run) - (1 - new) * value(0 * age + run),
            mend * 1.0,
        )
        for _ in range(5):
            alive = goes[:, 0] * jnp.prod(1 - share * new - (1 - share) * old, 1)
            weight = alive * jax.grad(
                lambda s: pool(s[np.flatnonzero(far)], 21) * pool(s[np.flatnonzero(~far)], 12)
            )(alive)
            gain = jnp.where(
                goes & ~failed & ~check,
                (old - new) * (failure + lost * weight[:, None]) + later - cost,
                -1,
            )
            chosen = mend | ((gain > 0) & (rank(gain) < left))
            share = (share + chosen) / 2
        return (chosen | (due & goes)).astype(int).ravel()

    return policy
