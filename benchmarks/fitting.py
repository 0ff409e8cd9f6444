"""Fitting and gradients"""

import argparse
from collections.abc import Iterator

import jax
import numpy as np
from scipy import stats

import jaxfleet as jf
from benchmarks._fleets import vehicles
from benchmarks._timing import Row, main, median_time, parts, python, timed

# Shape and scale, as published for each set of records.
PUBLISHED = {
    "bearing_cage": (2.035319, 11792.18),  # Abernethy et al. (1983)
    "diesel_fans": (1.058446, 26296.8),  # Nelson (1982)
    "shock_absorbers": (3.16046, 27718.7),  # O'Connor (1985)
    "automotive": (1.15443, 134651),  # Krivtsov and Case (1999)
    "transformers_simulated": (3.46597, 81.443),  # RTE
}
RECORDS = 50


def published(options: argparse.Namespace) -> Iterator[Row]:
    """The fits of public records against their published parameters."""
    if options.data is None:
        yield Row("Published fits", "not run: needs --data")
        return
    for name, expected in PUBLISHED.items():
        table = np.genfromtxt(options.data / "lifetimes" / f"{name}.csv", delimiter=",", names=True)
        fit = jf.fit_weibull(table["time"], table["event"], table["entry"])
        error = np.abs(np.divide((fit.shape, fit.scale), expected) - 1).max()
        measured = f"shape {fit.shape:.6f}, scale {fit.scale:.7g}: off by {error:.0e}"
        yield Row(f"Fit of {name}", measured, "≤ 1e-4", error <= 1e-4)


def simulated(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Times and events by group and record. About half are censored."""
    random = np.random.default_rng(0)
    shape, scale = random.uniform(0.7, 4, (size, 1)), 10 ** random.uniform(1, 4, (size, 1))
    life = scale * random.weibull(shape, (size, RECORDS))
    end = scale * random.uniform(0.3, 1.5, life.shape)
    return np.minimum(life, end), life <= end


def fit_batch(time: np.ndarray, failed: np.ndarray) -> jf.WeibullFit:
    """One fit for each row."""
    return jf.fit_weibull(time.ravel(), failed.ravel(), group=np.arange(len(time)).repeat(RECORDS))


def groups(options: argparse.Namespace) -> Iterator[Row]:
    """One batch against a loop over scipy."""
    size = 100 if options.quick else 1000
    time, failed = simulated(size)
    samples = list(map(stats.CensoredData.right_censored, time, ~failed))
    loop, theirs = timed(lambda: [stats.weibull_min.fit(data, floc=0)[::2] for data in samples])
    warm = median_time(lambda: fit_batch(time, failed))
    cold = python("-c", f"from benchmarks.fitting import *; fit_batch(*simulated({size}))").seconds
    fit = fit_batch(time, failed)
    apart = np.abs(np.transpose(theirs) / [fit.shape, fit.scale] - 1).max(0)
    what = f"{size:,} groups of {RECORDS} records"
    yield Row(f"{what}, a loop over scipy", f"{loop:.1f} s")
    measured = f"{1e3 * warm:.0f} ms: {loop / warm:.0f} times as fast"
    yield Row(f"{what}, warm", measured, "≥ 20 times", loop / warm >= 20)
    yield Row(f"{what}, the whole process cold", f"{cold:.1f} s")
    yield Row("Groups on which scipy agrees to 1e-4", f"{(apart <= 1e-4).sum():,} of {size:,}")


def gradient(options: argparse.Namespace) -> Iterator[Row]:
    """The gradient in every age of a large fleet, against one evaluation."""
    fleet = vehicles(100, 85).fleet
    levels = np.random.default_rng(0).uniform(10, 15, len(fleet.age))

    def capability(age: jax.Array, fleet: jf.Fleet, levels: jax.Array) -> jax.Array:
        return jf.capability(fleet.replace(age=age), levels)

    def times(x64: bool) -> Iterator[tuple[float, float]]:
        with jax.enable_x64(x64):
            arguments = jax.device_put((fleet.age, fleet, levels))
            for function in (jax.jit(capability), jax.jit(jax.grad(capability))):

                def call(function: jax.stages.Wrapped = function) -> None:
                    function(*arguments).block_until_ready()

                yield timed(call)[0], median_time(call, 201)

    for name, x64 in (("float32", False), ("float64", True)):
        (_, forward), (first, backward) = times(x64)
        measured = (
            f"{backward / forward:.1f} evaluations ({1e3 * backward:.2f} ms against "
            f"{1e3 * forward:.2f} ms; {first:.1f} s with compilation)"
        )
        what = f"Gradient in {len(levels):,} ages, {name}"
        yield Row(what, measured, "≤ 5 evaluations", backward <= 5 * forward)


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every row of this benchmark."""
    return parts(options, [published, groups, gradient])


if __name__ == "__main__":
    main(measure)
