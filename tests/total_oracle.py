"""The total cost in plain NumPy: value iteration on a dense grid, and every plan tried."""

import itertools
from functools import cache

import numpy as np
from brute_force import at_least

import jaxfleet as jf

DURATION, DAYS, START = 100, 7, np.datetime64("2027-03-01")
AGES = np.arange(0, 6001, 5.0)
SHARES = (np.arange(12) + 0.5) / 12  # of the chance of failing, at which a part may fail
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


class Kind:
    """A kind of part. Its actions are (name, when, cost, age factor, takes a spare)."""

    def __init__(self, name, shape, scale, failure_cost, actions, missions=None, error=0):
        vars(self).update(locals())

    def chance(self, age):
        """Of failing in a mission. The logarithm of the scale is normal, by the error."""
        if self.shape is None:
            return 0 * age
        hazard = ((age + DURATION) / self.scale) ** self.shape - (age / self.scale) ** self.shape
        factors = np.exp(self.shape * self.error * NODES)
        return -np.expm1(-np.multiply.outer(hazard, factors)) @ WEIGHTS / WEIGHTS.sum()

    def ages_at_failure(self, age):
        shape, scale = self.shape or 1, self.scale or 1e9
        start, end = (age / scale) ** shape, ((age + DURATION) / scale) ** shape
        borne = -np.log1p(np.multiply.outer(SHARES, np.expm1(start - end)))
        return scale * (start + borne) ** (1 / shape)

    def levels(self, failed, left):
        """Those that exist: the level, its cost, age factor and spare, and whether it is down."""
        yield 0, 0, 1, False, failed or left == 0
        for level, (_, when, cost, factor, spare) in enumerate(self.actions, 1):
            if when in ("any", "failed" if failed else "working"):
                yield level, cost, factor, spare, left == 0 and factor > 0

    def after(self, h, age, left, factor):
        """The mean of h after work and a mission; and the chance of failing."""
        age, left = (
            age * factor,
            self.missions and max((self.missions if factor == 0 else left) - 1, 0),
        )
        chance = self.chance(age)
        if_failed = np.interp(self.ages_at_failure(age), AGES, h[True, left]).mean(0)
        return chance * if_failed + (1 - chance) * np.interp(
            age + DURATION, AGES, h[False, left]
        ), chance

    def best(self, h, failed, left, age):
        values = []
        for _, cost, factor, _, down in self.levels(failed, left):
            if not down:
                later, chance = self.after(h, age, left, factor)
                values.append(cost + chance * self.failure_cost + later)
        return np.min(values, 0)

    @cache  # noqa: B019
    def solved(self):
        """The rate, and h by status and missions left. Half steps end any periodicity."""
        lefts = range(self.missions + 1) if self.missions else [None]
        h = dict.fromkeys(itertools.product([False, True], lefts), 0 * AGES)
        while True:
            new = {state: self.best(h, *state, AGES) for state in h}
            rate = new[False, self.missions][0]
            change = max(abs(new[state] - rate - h[state]).max() for state in h)
            h = {state: (h[state] + new[state] - rate) / 2 for state in h}
            if change < 1e-4:
                return rate, h


KINDS = [
    Kind(
        "pump",
        2.6,
        700,
        900,
        [
            ("mend", "failed", 150, 1, False),
            ("service", "working", 110, 0.5, False),
            ("renew", "any", 400, 0, True),
        ],
    ),
    Kind("belt", 3.2, 500, 350, [("renew", "any", 120, 0, True)], error=0.15),
    Kind(
        "hose",
        1.7,
        900,
        500,
        [("patch", "any", 60, 0.7, False), ("renew", "any", 210, 0, False)],
        missions=5,
    ),
    Kind("test", None, None, 0, [("do", "any", 180, 0, False)], missions=4),
]
# Each unit's subsystems: the kind, how many parts, and how many must work.
LAYOUTS = [[(0, 1, 1), (1, 2, 1)], [(2, 1, 1), (3, 1, 1), (1, 1, 1)], [(0, 2, 1), (3, 1, 1)]]


class Case:
    """Three units of one layout, with random states, prices and limits."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.layout = [(KINDS[k], *rest) for k, *rest in LAYOUTS[seed % len(LAYOUTS)]]
        self.parts = [
            (
                unit,
                kind,
                position,
                float(random.integers(0, 140) * 5),
                random.random() < 0.25 and bool(kind.shape),
                kind.missions and int(random.integers(0, 3)),
            )
            for unit in range(3)
            for kind, count, _ in self.layout
            for position in range(count)
        ]
        self.spares = int(random.integers(1, 4))
        self.settings = {
            "down_cost": random.choice([0, 60, 700]),
            "lost_cost": random.choice([0, 3000]),
            "budget": [None, 900][random.integers(2)],
            "min_capability": [None, 0.5][random.integers(2)],
        }

    def problem(self, **changes):
        components = [
            {
                "subsystem": k.name,
                "count": count,
                "required": required,
                "shape": k.shape,
                "scale": k.scale,
            }
            | {"failure_cost": k.failure_cost, "scale_error": k.error}
            | {"interval_days": k.missions and k.missions * DAYS}
            for k, count, required in self.layout
        ]
        actions = [
            {"subsystem": k.name, "action": name, "when": when, "cost": cost, "age_factor": factor}
            | {"spare": "kit" if spare else None}
            for k, _, _ in self.layout
            for name, when, cost, factor, spare in k.actions
        ]
        fleet = [
            {
                "unit": f"U{unit}",
                "subsystem": k.name,
                "position": position + 1,
                "age": age if k.shape else None,
            }
            | {"status": "failed" if failed else "working"}
            | {"last_done": k.missions and str(START - (k.missions - left) * DAYS)}
            for unit, k, position, age, failed, left in self.parts
        ]
        settings = {
            "duration": DURATION,
            "days": DAYS,
            "start": f"{START}T07:00",
            "required_units": 2,
        }
        settings |= {"resources": {"kit": self.spares}} | self.settings | changes
        return jf.Problem(components, fleet, actions=actions, **settings)

    @property
    def rates(self):
        return sum(kind.solved()[0] for _, kind, *_ in self.parts)

    def _choices(self, kind, age, failed, left):
        """Rows of level, cost, spare, survival, and the charge if it runs and if not."""
        rate, h = kind.solved()
        now = kind.best(h, failed, left, age) - rate
        for level, cost, factor, spare, down in kind.levels(failed, left):
            later, chance = kind.after(h, age, left, factor)
            rests = left if left is None else max((kind.missions if factor == 0 else left) - 1, 0)
            resting = np.interp(age * factor, AGES, h[failed and not level, rests]) - now + rate
            running = resting if down else chance * kind.failure_cost + later - now
            yield level, cost, spare, (1 - chance) * (not down), running, resting

    def everything(self):
        """Every plan: its levels, total, whether it is within the limits, and which units go."""
        tables = [np.array([*self._choices(k, *state)], float) for _, k, _, *state in self.parts]
        rows = np.array([*itertools.product(*(range(len(table)) for table in tables))])
        level, cost, spare, survival, running, resting = np.stack(
            [table[row] for table, row in zip(tables, rows.T, strict=True)], 2
        ).swapaxes(0, 1)
        by_unit, units, first = survival.reshape(len(rows), 3, -1), 1, 0
        for _, count, required in self.layout:
            units, first = (
                units
                * at_least(
                    by_unit[..., first : first + count].reshape(-1, count), required
                ).reshape(-1, 3),
                first + count,
            )
        goes, capability = units > 0, at_least(units, 2)
        total = (cost + np.where(goes.repeat(first, 1), running, resting)).sum(1)
        total += self.settings["down_cost"] * (~goes).sum(1) + self.settings["lost_cost"] * (
            1 - capability
        )
        within = (spare.sum(1) <= self.spares) & (
            cost.sum(1) <= (self.settings["budget"] or np.inf)
        )
        return (
            level.astype(int),
            total,
            within & (capability >= (self.settings["min_capability"] or 0)),
            goes,
        )
