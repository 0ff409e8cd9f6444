"""The Weibull fit against scipy, mpmath and simulation."""

import jax
import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxfleet as jf
from jaxfleet.fitting._empirical import empirical_hazard
from jaxfleet.fitting._likelihood import Ages, Evidence, Lanes, with_derivatives
from jaxfleet.fitting._records import checked_records


def simulate(seed, size, shape, *, watch=1.0, late=0.0, scale=100.0):
    """Parts first seen at up to ``late`` scales of age, and watched for up to ``watch`` more."""
    rng = np.random.default_rng(seed)
    entry = scale * late * rng.uniform(0.3, 1, size)
    life = scale * ((entry / scale) ** shape + rng.exponential(size=size)) ** (1 / shape)
    end = entry + scale * watch * rng.uniform(0.2, 1, size)
    return np.minimum(life, end), life <= end, entry


def log_likelihood(time, failed, entry):
    """The textbook likelihood, in the logarithms of shape and scale."""

    def at(log_shape, log_scale):
        shape, scale = mpmath.exp(log_shape), mpmath.exp(log_scale)
        return sum(
            bool(f) * mpmath.log(shape / scale * (t / scale) ** (shape - 1))
            - (t / scale) ** shape
            + (e / scale) ** shape
            for t, f, e in zip(time.tolist(), failed, entry.tolist(), strict=True)
        )

    return at


@pytest.mark.parametrize("shape", [0.3, 1, 2.5, 10])
def test_censored_fit_agrees_with_scipy(shape):
    time, failed, _ = simulate(1, 120, shape, watch=1.5)
    data = stats.CensoredData.right_censored(time, ~failed)
    expected_shape, _, expected_scale = stats.weibull_min.fit(data, floc=0)
    fit = jf.fit_weibull(time, failed)
    assert (fit.shape, fit.scale) == pytest.approx((expected_shape, expected_scale), rel=1e-4)
    assert (fit.failures, fit.censored) == (failed.sum(), (~failed).sum())
    assert fit.group is None and fit.reason is None and isinstance(fit.shape, float)


@pytest.mark.parametrize(("shape", "late"), [(0.5, 0), (0.7, 0.1), (3, 1), (9, 0.8)])
def test_score_is_zero_and_intervals_follow_from_the_observed_information(shape, late):
    records = simulate(2, 50, shape, late=late, watch=2)
    fit = jf.fit_weibull(*records, confidence=0.9)
    at = np.log([fit.shape, fit.scale])

    def derivative(*orders):
        return float(mpmath.diff(log_likelihood(*records), at.tolist(), orders))

    mixed = derivative(1, 1)
    covariance = np.linalg.inv(-np.array([[derivative(2, 0), mixed], [mixed, derivative(0, 2)]]))
    np.testing.assert_allclose(covariance @ [derivative(1, 0), derivative(0, 1)], 0, atol=1e-9)
    expected = np.exp(stats.norm.interval(0.9, at, np.sqrt(np.diag(covariance)))).T
    np.testing.assert_allclose([fit.shape_interval, fit.scale_interval], expected, rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-200, 1 / 3600, 1e9, 1e200])
def test_time_unit_does_not_matter(unit):
    time, failed, entry = simulate(3, 80, 6, late=0.7)
    fit, other = (jf.fit_weibull(time * u, failed, entry * u) for u in (1, unit))
    np.testing.assert_allclose(other.shape_interval, fit.shape_interval, rtol=1e-9)
    np.testing.assert_allclose(other.scale_interval / unit, fit.scale_interval, rtol=1e-9)


def test_three_failures_among_a_million():
    time, failed, count = [120, 410, 730, 1000], [1, 1, 1, 0], [1, 1, 1, 10**6]

    def mass(shape):
        return sum(n * mpmath.mpf(t) ** shape for t, n in zip(time, count, strict=True))

    def score(shape):
        return 1 / shape + np.log(time[:3]).mean() - mpmath.diff(mass, shape) / mass(shape)

    shape = mpmath.findroot(score, 1)
    fit = jf.fit_weibull(time, failed, count=count)
    assert fit.shape == pytest.approx(float(shape), rel=1e-9)
    assert fit.scale == pytest.approx(float((mass(shape) / 3) ** (1 / shape)), rel=1e-8)


def test_count_stands_for_repeated_records():
    time, failed, entry = simulate(4, 30, 2, late=0.5)
    count = np.random.default_rng(4).integers(0, 4, 30)
    # Neither a record of no parts nor one of no length may count as the largest time.
    extra = [[1e9, 1e9, 0], [1, 0, 0], [0, 1e9, 0]]
    short = jf.fit_weibull(*np.hstack([[time, failed, entry], extra]), count=[*count, 0, 1, 1])
    long = jf.fit_weibull(*(np.repeat(column, count) for column in (time, failed, entry)))
    np.testing.assert_allclose(short.scale_interval, long.scale_interval, rtol=1e-10)
    assert (short.failures, short.censored) == (long.failures, long.censored + 2)


def test_groups_of_unequal_size_get_their_own_fits():
    samples = {
        "pump": simulate(5, 20_000, 0.6, scale=1e-3),
        7: simulate(6, 4, 8, watch=5, scale=1e7),
        "idle": (np.ones(3), np.zeros(3), np.zeros(3)),
        "belt": simulate(7, 100, 3, late=1),
    }
    columns = np.hstack([np.array(sample) for sample in samples.values()])
    names = pd.Series([name for name, sample in samples.items() for _ in sample[0]])
    order = np.random.default_rng(0).permutation(len(names))
    fit = jf.fit_weibull(*columns[:, order], group=names[order])
    assert fit.group == tuple(names[order].unique())
    for index, name in enumerate(fit.group):
        alone = jf.fit_weibull(*samples[name])
        assert fit.reason[index] == alone.reason
        np.testing.assert_allclose(fit.shape_interval[index], alone.shape_interval, rtol=1e-9)
        np.testing.assert_allclose(fit.scale_interval[index], alone.scale_interval, rtol=1e-9)
    assert [reason for reason in fit.reason if reason] == ["no failures"]


@pytest.mark.parametrize(
    ("records", "words"),
    [
        (([5, 9], [0, 0]), "no failures"),
        (([0], [0]), "no failures"),
        (([5], [1]), "largest time"),
        (([3, 9, 9, 9], [0, 1, 1, 0]), "largest time"),
        (([0.3, 0.1 + 0.2], [1, 1]), "largest time"),
        (([1.1, 1.2, 100], [1, 1, 0], [1, 1, 1]), "falls to 0"),
        (([1e-100, 1e300], [1, 0]), "floating-point"),
    ],
)
def test_no_number_without_a_finite_optimum(records, words):
    fit = jf.fit_weibull(*records)
    assert words in fit.reason
    assert np.isnan([fit.shape, fit.scale, *fit.shape_interval, *fit.scale_interval]).all()
    assert np.isnan(fit.sample(0, 2)).all()


def test_tiny_groups_have_an_estimate_just_where_an_optimum_exists():
    groups, size = 3000, 3
    time, failed, entry = simulate(8, groups * size, 1.5, late=1, watch=1)
    fit = jf.fit_weibull(time, failed, entry, group=np.arange(groups).repeat(size))
    end, start, failed = (a.reshape(groups, size) for a in (np.log(time), np.log(entry), failed))
    mean = (end * failed).sum(1) / np.maximum(failed.sum(1), 1)
    at_shape_zero = (end**2 - start**2).sum(1) / 2 / (end - start).sum(1)
    exists = failed.any(1) & (at_shape_zero < mean) & (mean < end.max(1))
    found = np.isfinite(fit.shape)
    assert 500 < exists.sum() < groups - 500
    assert not (found & ~exists).any()
    # Just above that boundary the shape is so small that the scale underflows.
    assert (mean - at_shape_zero)[exists & ~found].max(initial=0) < 1e-3
    shape, log_scale = fit.shape[found, None], np.log(fit.scale[found, None])
    expected = np.exp(shape * (end[found] - log_scale)) - np.exp(shape * (start[found] - log_scale))
    np.testing.assert_allclose(expected.sum(1), fit.failures[found], rtol=1e-8)


def test_intervals_cover_the_truth():
    groups, size = 1000, 100
    records = simulate(9, groups * size, 2.5, late=0.5)
    fit = jf.fit_weibull(*records, group=np.arange(groups).repeat(size))
    for (low, high), truth in ((fit.shape_interval.T, 2.5), (fit.scale_interval.T, 100)):
        assert np.mean((low < truth) & (truth < high)) == pytest.approx(0.95, abs=0.025)


def test_draws_agree_with_the_intervals():
    fit = jf.fit_weibull(*simulate(10, 4000, 2), group=np.arange(4000) % 2)
    draws = fit.sample(jax.random.key(1), 40_000)
    assert draws.shape.shape == draws.scale.shape == (40_000, 2)
    for values, interval in zip(draws, (fit.shape_interval, fit.scale_interval), strict=True):
        np.testing.assert_allclose(np.quantile(values, [0.025, 0.975], 0).T, interval, rtol=4e-3)
    np.testing.assert_array_equal(fit.sample(1, 40_000), draws)
    assert not np.array_equal(fit.sample(2, 40_000), draws)


def test_draws_explain_the_failures_seen_under_heavy_censoring():
    time, failed, _ = simulate(11, 3000, 2, watch=0.08)
    fit = jf.fit_weibull(time, failed)
    assert 3 <= fit.failures <= 12
    shape, scale = np.asarray(fit.sample(0, 1000), float)[..., None]
    expected = ((time / scale) ** shape).sum(1)
    poisson = stats.gamma.interval(0.9, fit.failures + 0.5)
    np.testing.assert_allclose(np.quantile(expected, [0.05, 0.95]), poisson, rtol=0.35)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"time": [1, -2, -3]}, r"time\[1\]: -2 is negative.*1 more"),
        ({"time": [0, 2, 3]}, r"time\[0\]: 0 cannot be the age of a failure"),
        ({"time": [1, np.nan, 3]}, "not a finite number"),
        ({"time": np.ma.array([1, 2, 3], mask=[0, 1, 0])}, "not a finite number"),
        ({"time": []}, "flat list"),
        ({"time": [[1, 2, 3]]}, "flat list"),
        ({"time": np.array([1, 2, 3], "m8[h]")}, "plain numbers"),
        ({"failed": [1, 2, 0]}, "must be 1 for a failure"),
        ({"failed": ["yes", "no", "no"]}, "plain numbers"),
        ({"failed": [1, 0]}, "each of the 3 times"),
        ({"entry": [0, 5, 0]}, "after the record's time"),
        ({"entry": [1, 0, 0]}, "seen working before"),
        ({"count": [1, 0.5, 1]}, "whole number"),
        ({"group": ["a", "b"]}, "a name for each"),
        ({"group": "abc"}, "a name for each"),
        ({"group": [1.0, np.nan, 1.0]}, "a name for each"),
        ({"confidence": 95}, "between 0 and 1"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    with pytest.raises(jf.InputError, match=words):
        jf.fit_weibull(**{"time": [1, 2, 3], "failed": [1, 1, 0], **changes})


def test_plotted_points_agree_with_kaplan_meier():
    time, failed, _ = simulate(12, 500, 2)
    time = np.ceil(time / 5) * 5
    ages, hazard = empirical_hazard(checked_records(time, failed, None, None, None), 9, 9)
    curve = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf
    halfway = (curve.evaluate(ages - 1) + curve.evaluate(ages)) / 2
    np.testing.assert_allclose(np.exp(-hazard), halfway, atol=5e-3)


def test_plotted_points_follow_the_true_life_across_ages_that_nobody_saw():
    early, late = (simulate(13, 4000, 2, late=late, watch=0.1) for late in (0.4, 2))
    records = checked_records(*np.hstack([early, late]), None, None)
    assert early[0].max() < late[2].min()
    ages, hazard = empirical_hazard(records, 2, 100)
    np.testing.assert_allclose(hazard, (ages / 100) ** 2, rtol=0.1, atol=0.02)


def test_kernel_lowers_for_cuda_and_its_memory_is_linear():
    def arguments(lanes, groups):
        def array(*shape, kind=np.float64):
            return jax.ShapeDtypeStruct(shape, kind)

        column = array(16, lanes)
        known = Lanes(
            array(lanes, kind=np.int32), column, array(16, lanes, kind=bool), Ages(column, column)
        )
        return Evidence(known, None, None), array(6, groups), array(3, 2, kind=np.int32)

    kernel = jax.jit(with_derivatives)
    with jax.enable_x64(True):
        text = jax.export.export(kernel, platforms=["cuda"])(*arguments(64, 3)).mlir_module()
        memory = kernel.lower(*arguments(2**16, 10_000)).compile().memory_analysis()
    assert "callback" not in text
    assert memory.temp_size_in_bytes < 200 * 2**20
    assert not jax.config.jax_enable_x64
