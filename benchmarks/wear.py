"""Wear"""

import argparse
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

import jaxfleet as jf
from benchmarks._timing import Row, main, parts
from jaxfleet.problem._total import totals_of

_NEW, _LIMIT, _SHAPE, _SCALE, _WEEK = 21.0, 3.0, 4.0, 30_000.0, 1000.0
_PRICE, _BREAKDOWN = 240, 900
_GAUGE, _UNEVEN = 0.3, 0.1  # millimetres; and the spread of the wear over one life
_BANDS = (0, 0.02, 0.2, 0.5, 0.9, 1.01)


class Pads:
    """In service for years. Each wears by uneven steps, at a rate of its own."""

    def __init__(self, count: int, seed: int) -> None:
        self._random, self._count = np.random.default_rng(seed), count
        self._life, self.age, self.worn = np.zeros((3, count))
        self.renew(np.ones(count, bool))
        for _ in range(150):
            self.renew(self.run())

    def renew(self, which: np.ndarray) -> None:
        """Fit new ones."""
        lives = _SCALE * self._random.weibull(_SHAPE, self._count)
        self._life = np.where(which, lives, self._life)
        self.age, self.worn = self.age * ~which, self.worn * ~which

    def run(self) -> np.ndarray:
        """For one week. Returns which are then worn out."""
        self.worn = self.worn + self._random.gamma(_WEEK / self._life / _UNEVEN**2, _UNEVEN**2)
        self.age = self.age + _WEEK
        return self.worn >= 1

    def problem(self, with_readings: bool) -> jf.Problem:
        """With one on each unit."""
        pad = {"subsystem": "pad", "shape": _SHAPE, "scale": _SCALE, "wear_new": _NEW}
        pad |= {"wear_limit": _LIMIT, "replace_cost": _PRICE, "failure_cost": _BREAKDOWN}
        fleet = {
            "unit": [*map(str, range(self._count))],
            "subsystem": ["pad"] * self._count,
            "age": self.age,
        }
        read = _NEW - self.worn * (_NEW - _LIMIT) + self._random.normal(0, _GAUGE, self._count)
        fleet |= {"wear": read.clip(0, _NEW + 1)} if with_readings else {}
        return jf.Problem([pad], fleet, duration=_WEEK, required_units=1)


def stated_and_seen(weeks: int, seeds: range) -> dict[str, tuple[float, float]]:
    """For groups of pads that are not due, the mean chance of wearing out and the share that do."""
    samples = []
    for pads in (Pads(5000, seed) for seed in seeds):
        fleet, age = pads.problem(with_readings=True).fleet, pads.age
        stated = -np.expm1(-((weeks * _WEEK / fleet.own_scale) ** fleet.own_shape))
        seen = np.any([pads.run() for _ in range(weeks)], 0)
        samples.append(np.array([stated, seen, age])[:, fleet.wear > _LIMIT])
    stated, seen, age = np.hstack(samples)
    groups = {
        f"from {low:.0%}": (low <= stated) & (stated < high) for low, high in pairwise(_BANDS)
    }
    groups["nearly new"] = age <= 3 * _WEEK
    return {name: (stated[g].mean(), seen[g].mean()) for name, g in groups.items() if g.any()}


def calibration(options: argparse.Namespace) -> Iterator[Row]:
    """The planner knows neither the true gauge nor how uneven the wear is."""
    for weeks in (1, 4, 12):
        groups = stated_and_seen(weeks, range(1 if options.quick else 8))
        figures = "; ".join(f"{name}: {a:.1%} and {b:.1%}" for name, (a, b) in groups.items())
        yield Row(f"Stated and seen within {weeks} weeks", figures)


def _cost_of_a_year(count: int, with_readings: bool) -> np.ndarray:
    """By pad: the work, the breakdowns, and the price of the wear that it ends with."""
    pads = Pads(count, seed=0)
    cost = -_PRICE * pads.worn
    for _ in range(52):
        # With no limits, the recommended plan is each part's best work.
        pads.renew(
            renewed := totals_of(pads.problem(with_readings).data).instance.cost.argmin(0) > 0
        )
        pads.renew(failed := pads.run())
        cost += _PRICE * renewed + (_PRICE + _BREAKDOWN) * failed
    return cost + _PRICE * pads.worn


def year(options: argparse.Namespace) -> Iterator[Row]:
    """A plan for each week."""
    count = 100 if options.quick else 500
    by_ages, by_readings = (_cost_of_a_year(count, read) for read in (False, True))
    saved = 1 - by_readings.mean() / by_ages.mean()
    error = np.hypot(by_ages.std() * (1 - saved), by_readings.std()) / count**0.5 / by_ages.mean()
    yield Row(
        "A year with readings, against ages alone",
        f"{saved:.1%} ± {error:.1%} less",
        "15% less",
        saved >= 0.15,
    )


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [calibration, year])


if __name__ == "__main__":
    main(measure)
