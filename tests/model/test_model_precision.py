"""The model's values against mpmath, in float64 and float32, out to the ends of its range."""

import itertools
from dataclasses import replace

import exact_model as exact
import jax
import numpy as np
import pytest
from exact_model import mp

from jaxfleet import model


@pytest.fixture(params=[1e-11, 2e-4], ids=["float64", "float32"])
def tolerance(request):
    with jax.enable_x64(request.param < 1e-9):
        yield request.param


def grid(*axes):
    """Columns of all combinations, as numbers that float32 holds exactly."""
    return np.array(list(itertools.product(*axes)), np.float32).astype(float).T


def at_each(function, *columns):
    return [float(function(*map(mp.mpf, row))) for row in zip(*columns, strict=True)]


@pytest.mark.parametrize(("age", "shape"), [(0, 0.3), (30, 0.3), (2, 1.5), (1.25, 10), (3, 10)])
def test_the_oracle_is_the_integral_of_the_survival(age, shape):
    age, shape = mp.mpf(age), mp.mpf(shape)
    expected = exact.mean_residual_life(age, shape, mp.one)
    with mp.workdps(25):
        cuts = [0, expected / 10, expected, 10 * expected, 100 * expected, mp.inf]
        integral = mp.quad(lambda t: mp.exp(age**shape - (age + t) ** shape), cuts)
    assert float(integral) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize("scale", [2.0**-10, 2.0**30])
def test_mean_residual_life(tolerance, scale):
    shapes = np.geomspace(0.3, 10, 12)
    ages, shape = grid([0, *np.geomspace(1e-6, 30, 16)], shapes)
    # Both expansions converge slowest where they meet.
    seam = (1 + 1 / shapes) ** (1 / shapes)
    ages, shape = np.hstack([[ages, shape], [seam * 0.9999, shapes], [seam * 1.0001, shapes]])
    columns = ages * scale, shape, np.full_like(shape, scale)
    expected = at_each(exact.mean_residual_life, *columns)
    np.testing.assert_allclose(model.mean_residual_life(*columns), expected, rtol=tolerance)


def test_conditional_survival(tolerance):
    columns = grid(exact.AGES, [0, 1e-15, 1e-6, 0.125, 4], exact.SHAPES, [1])
    expected = at_each(lambda *point: mp.exp(-exact.hazard(*point)), *columns)
    survival = model.conditional_survival(*columns)
    np.testing.assert_allclose(survival, expected, rtol=10 * tolerance, atol=1e-35)


def test_no_survival_where_the_hazard_overflows(tolerance):
    survival = model.conditional_survival([100, 100, 0.5], [200, 1, 0.45], [200, 200, 2000], 1)
    np.testing.assert_allclose(survival, [0, 0, 1], atol=tolerance)
    assert model.conditional_survival(100, 200, 10, 1) == 0


def test_kijima_age(tolerance):
    columns = grid([0, 250], [0, 1e-6, 0.5, 1 - 2**-20, 1], [0, 1e-9, 0.5, 1, 2, 40, 1e15])
    expected = at_each(exact.kijima_age, *columns)
    np.testing.assert_allclose(model.kijima_age(*columns), expected, rtol=tolerance)


def test_ugf_and_its_tails(tolerance):
    chances = np.float32([[0, 1, *np.geomspace(1e-4, 0.5, 10)], np.linspace(0.01, 0.99, 12)])
    expected = np.array([exact.distribution(map(mp.mpf, row.tolist())) for row in chances], float)
    chances = chances.astype(float)
    np.testing.assert_allclose(model.ugf_distribution(chances), expected, rtol=tolerance)
    for required in (0, 1, 2, 5, 11, 12, 13):
        tail = model.k_out_of_n(chances, required)
        np.testing.assert_allclose(tail, expected[:, required:].sum(1), rtol=tolerance)


def test_hazard_after_maintenance(tolerance):
    age, shape, level = grid(exact.AGES, exact.SHAPES, [0, 1, 7.5, 14, 15])
    units = range(len(age))
    fleet = exact.make_fleet([[(1, 1)]], [0] * len(age), [(units, 1)], age=64 * age, shape=shape)
    expected = np.array(exact.survivals(fleet, level), float)
    survival = model.unit_survival(fleet, level)
    np.testing.assert_allclose(survival, expected, rtol=10 * tolerance, atol=1e-35)


@pytest.mark.parametrize("duration", [2.0**-5, 2.0**-9])
def test_tiny_risk_keeps_its_digits(tolerance, duration):
    age = np.arange(20.0) + 30
    fleet = exact.make_fleet([[(2, 1), (3, 2)]], [0] * 4, [(range(4), 3)], age=age)
    fleet, levels = fleet.replace(duration=duration), np.arange(20) % 16
    expected = float(1 - exact.capability(fleet, exact.survivals(fleet, levels)))
    assert 0 < expected < 5e-12
    np.testing.assert_allclose(model.risk(fleet, levels), expected, rtol=tolerance)
    np.testing.assert_allclose(model.log_capability(fleet, levels), -expected, rtol=tolerance)


def test_replacing_makes_new_at_every_number_of_levels(tolerance):
    """With a huge exponent, an effort one rounding short of 1 would leave the whole age."""
    fleet = exact.make_fleet([[(1, 1)]], [0], [([0], 1)], age=1920, shape=10)
    for top in (1, 41, 49, 97):
        other = replace(fleet, _structure=replace(fleet.structure, levels=top))
        assert model.age_after(other, np.array([top])) == 0


@pytest.mark.parametrize("first", [False, True])
def test_a_fleet_closed_over_in_one_precision_still_works_in_the_other(first):
    fleet = exact.make_fleet([[(1, 1)]], [0], [([0], 1)], replace_cost=0.1)
    closure = jax.jit(lambda levels: model.cost(fleet, levels) + fleet.replace_cost)
    with jax.enable_x64(first):
        closure(np.array([15]))
    with jax.enable_x64(not first):
        cost = np.asarray(jax.jit(lambda fleet: model.cost(fleet, np.array([15])))(fleet))
    assert cost.dtype == (np.float32 if first else np.float64)
    np.testing.assert_allclose(cost, 0.1, rtol=4 * np.finfo(cost.dtype).eps)
