"""First and second derivatives against finite differences of the model in mpmath."""

import itertools
from functools import cache

import exact_model as exact
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from exact_model import mp

from jaxfleet import model

ONE = exact.make_fleet([[(1, 1)]], [0], [([0], 1)])
LIVES = [(64 * age, shape, 64) for age in exact.AGES for shape in exact.SHAPES]


@pytest.fixture(params=[1e-9, 2e-3], ids=["float64", "float32"])
def tolerance(request):
    with jax.enable_x64(request.param < 1e-6):
        yield request.param


def log_survival(age, shape, scale, duration, level):
    fleet = ONE.replace(age=age, shape=shape, scale=scale, duration=duration)
    return model.log_capability(fleet, level[None])


# The function, its oracle, the points, and the top of each variable's range.
BLOCKS = {
    "mean_residual_life": (model.mean_residual_life, exact.mean_residual_life, LIVES, np.inf),
    "conditional_survival": (
        model.conditional_survival,
        lambda *point: mp.exp(-exact.hazard(*point)),
        [(age, 8, shape, scale) for age, shape, scale in LIVES],
        np.inf,
    ),
    "kijima_age": (
        model.kijima_age,
        exact.kijima_age,
        list(itertools.product([0, 250], [0, 0.01, 0.5, 1], [0.5, 1, 1.5, 2, 40])),
        [np.inf, 1, np.inf],
    ),
    "log_survival": (
        log_survival,
        lambda *point: -exact.hazard_after(*point),
        [(*life, 8, level) for life in LIVES for level in (0, 7, 14.75, 15)],
        [np.inf] * 4 + [15],
    ),
}


@cache
def differences(block):
    """The points, and the oracle's derivatives there with two step lengths."""
    _, oracle, points, tops = BLOCKS[block]
    points = np.float32(points).astype(float)
    on_edge = ((points == 0) | (points == tops)).any(1)
    fine, coarse = [], []
    for point, edge in zip(points, on_edge, strict=True):
        sides = np.where(point == tops, -1, 1)
        fine.append(exact.derivatives(oracle, point, sides, 1e-50))
        coarse.append(exact.derivatives(oracle, point, sides, 1e-45) if edge else fine[-1])
    return points, *([np.array(order) for order in zip(*d, strict=True)] for d in (fine, coarse))


@pytest.mark.slow
@pytest.mark.parametrize("block", BLOCKS)
def test_over_the_whole_range_of_shapes_ages_and_levels(block, tolerance):
    points, fine, coarse = differences(block)

    def function(point):
        return BLOCKS[block][0](*point)

    def gradient_twice(point):
        return (jax.grad(function)(point),) * 2

    hessian, gradient = jax.jit(jax.vmap(jax.jacfwd(gradient_twice, has_aux=True)))(points)
    # Derivatives per relative change are comparable with each other and with the value.
    unit = np.where(points > 0, points, 1)
    units = (unit, unit[:, :, None] * unit[:, None, :])
    for order, found, per in zip((1, 2), (gradient, hessian), units, strict=True):
        found, expected = np.asarray(found) * per, fine[order] * per
        size = np.abs(expected) + np.abs(fine[0]).reshape(-1, *[1] * order) + 1e-12
        # Where the true derivative is infinite, the difference depends on the step.
        finite = np.abs(expected - coarse[order] * per) <= 1e-10 * size
        steep = ~finite if order == 1 else steep[:, :, None] | steep[:, None, :]
        finite &= ~steep
        assert finite.mean() > 0.85
        assert np.isfinite(found).all()
        wrong = finite & (np.abs(found - expected) > tolerance * size)
        assert not wrong.any(), (points[wrong.nonzero()[0]], found[wrong], expected[wrong])
        np.testing.assert_array_equal(found[steep], 0)


def test_a_slight_repair_has_a_slope_however_small(tolerance):
    slope = jax.grad(model.kijima_age, 1)(100.0, 0.25, 30.0)
    np.testing.assert_allclose(slope, -100 * 30 * 0.25**29, rtol=tolerance)


def test_ugf_derivatives_hold_at_certain_and_impossible_parts(tolerance):
    point = np.array([0, 1, 0.25, 0.875, 0.5])
    for function, oracle in [
        (lambda p: model.ugf_distribution(p)[2], lambda *p: exact.distribution(p)[2]),
        (lambda p: model.k_out_of_n(p, 2), lambda *p: exact.tail(p, 2)),
        (lambda p: model.k_out_of_n(p, 3), lambda *p: exact.tail(p, 3)),
    ]:
        _, gradient, hessian = exact.derivatives(oracle, point, [1] * 5)
        np.testing.assert_allclose(jax.jit(jax.grad(function))(point), gradient, atol=tolerance)
        np.testing.assert_allclose(jax.jit(jax.hessian(function))(point), hessian, atol=tolerance)


def mixed_fleet():
    """Two types, with parts that are new, very old, failed, replaced, and of falling hazard."""
    age, shape, failed, exponent, levels = np.array(
        [
            (0, 3, 0, -1, 0),
            (1920, 10, 0, -1, 3),
            (40, 0.5, 0, -1, 6.5),
            (90, 2.5, 1, -1, 0),  # stays failed
            (100, 3, 0, -1, 15),
            (70, 2.5, 1, -1, 4.25),
            (1920, 0.3125, 0, -1, 2),
            (0, 1, 0, -1, 8),
            (50, 2, 1, -1, 0),  # stays failed, and takes its unit out
            (30, 2, 0, 1.5, 9.5),
            (120, 2, 0, -1, 0),
        ]
    ).T
    types, pools = [[(3, 2), (1, 1)], [(1, 1)]], [([0, 1], 1), ([2, 3, 4], 2)]
    leaves = {"age": age, "shape": shape, "failed": failed, "age_exponent": exponent}
    return exact.make_fleet(types, [0, 0, 1, 1, 1], pools, **leaves), levels


def unpacked(fleet, point):
    age, shape, scale, levels = point[:-1].reshape(4, -1)
    return fleet.replace(age=age, shape=shape, scale=scale, duration=point[-1]), levels


@pytest.mark.slow
def test_whole_fleet(tolerance):
    fleet, levels = mixed_fleet()
    point = np.hstack([fleet.age, fleet.shape, fleet.scale, levels, fleet.duration])

    def oracle(*point):
        age, shape, scale, levels = np.reshape(point[:-1], (4, -1))
        changes = {"age": age, "shape": shape, "scale": scale, "duration": point[-1]}
        capability = exact.capability(fleet, exact.survivals(fleet, levels, **changes))
        return np.array([capability, 1 - capability, mp.log(capability)])

    def figures(point):
        functions = (model.capability, model.risk, model.log_capability)
        return jnp.stack([function(*unpacked(fleet, point)) for function in functions])

    # Steps stay within the levels' range, and do not cross a failed component's jump.
    sides, none = np.ones(len(point)), np.zeros(len(levels))
    sides[-1 - len(levels) : -1] = np.where(levels == 15, -1, 1)
    smooth = np.hstack([none, none, none, fleet.failed * (levels == 0), 0]) == 0
    steps = sides * smooth * np.maximum(point, 1)
    across = steps * np.random.default_rng(0).uniform(0, 1, len(point))

    def both_orders(point):
        return jax.jvp(jax.jacrev(figures), (point,), (jnp.asarray(across),))

    gradient, hessian_product = jax.jit(both_orders)(point)
    for found, more in ((gradient, []), (hessian_product, [across])):
        expected = np.array([exact.difference(oracle, point, [a, *more]) for a in np.diag(steps)])
        expected = expected.astype(float).T
        np.testing.assert_allclose(found * steps, expected, rtol=tolerance, atol=1e-4 * tolerance)
        np.testing.assert_array_equal(found[:, ~smooth], 0)


@pytest.mark.slow
def test_transformations_agree_and_return_fleets():
    fleet, levels = mixed_fleet()
    plans = np.stack([levels, np.full_like(levels, 15)])
    with jax.enable_x64(True):
        backward = jax.jit(jax.vmap(jax.grad(model.capability), (None, 0)))(fleet, plans)
        forward = jax.jit(jax.jacfwd(model.capability))(fleet, plans.astype(float))
        assert isinstance(backward, model.Fleet) and backward.duration[0] < 0
    for one, other in zip(*map(jax.tree.leaves, (backward, forward)), strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-9, atol=1e-14, equal_nan=False)


def test_cost(tolerance):
    fleet, levels = mixed_fleet()
    prices = np.arange(1.0, 12)
    fleet = fleet.replace(fixed_cost=0.5, replace_cost=prices, restore_cost=3)
    slopes, per_level = jax.grad(model.cost, (0, 1))(fleet, levels)
    np.testing.assert_allclose(per_level, prices / 15, rtol=tolerance)
    np.testing.assert_allclose(slopes.replace_cost, levels / 15, rtol=tolerance)
    np.testing.assert_array_equal(slopes.fixed_cost, levels > 0)
    np.testing.assert_array_equal(slopes.restore_cost, np.arange(11) == 5)
    second = jax.hessian(lambda p: model.cost(fleet.replace(replace_cost=p[0]), p[1]))
    expected = np.kron([[0, 1], [1, 0]], np.eye(11) / 15)
    found = second(np.stack([prices, levels])).reshape(22, 22)
    np.testing.assert_allclose(found, expected, rtol=tolerance)


@pytest.mark.slow
def test_log_capability_guides_a_hopeless_fleet(tolerance):
    units = 200
    age = np.round(np.random.default_rng(1).uniform(500, 900, 2 * units))
    fleet = exact.make_fleet([[(2, 1)]], [0] * units, [(range(units), 190)], age=age)
    levels = np.zeros(2 * units)

    def oracle(*age):
        return mp.log(exact.capability(fleet, exact.survivals(fleet, levels, age=age)))

    value, slopes = jax.jit(jax.value_and_grad(model.log_capability))(fleet, levels)
    assert value < np.log(1e-100)
    np.testing.assert_allclose(value, float(exact.difference(oracle, age, [])), rtol=tolerance)
    assert (slopes.age < 0).all()
    for direction in (np.eye(len(age))[age.argmin()], np.eye(len(age))[age.argmax()], age):
        expected = float(exact.difference(oracle, age, [direction]))
        np.testing.assert_allclose(slopes.age @ direction, expected, rtol=tolerance)


def test_a_fleet_with_no_chance_has_finite_derivatives():
    fleet, levels = mixed_fleet()
    fleet, levels = fleet.replace(failed=1), 0 * levels
    value, slopes = jax.jit(jax.value_and_grad(model.log_capability, (0, 1)))(fleet, levels)
    assert value == -np.inf
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))


@pytest.mark.parametrize("duration", [8, 2.0**-20])
def test_importance(tolerance, duration):
    fleet, levels = mixed_fleet()
    fleet = fleet.replace(duration=duration)
    chances = exact.survivals(fleet, levels)

    def given(component, chance):
        return exact.capability(fleet, [*chances[:component], chance, *chances[component + 1 :]])

    def oracle(*point):
        changed = exact.survivals(fleet, levels, age=point[:-1], duration=point[-1])
        return exact.capability(fleet, changed)

    point, now = [*fleet.age, duration], exact.capability(fleet, chances)
    slopes = [exact.difference(oracle, point, [axis]) for axis in np.eye(len(point))]
    birnbaum = [given(c, 1) - given(c, 0) for c in range(len(levels))]
    improvement = [given(c, 1) - now for c in range(len(levels))]
    expected = (birnbaum, improvement, slopes[:-1], slopes[-1])
    for found, right in zip(model.importance(fleet, levels), expected, strict=True):
        np.testing.assert_allclose(found, np.array(right, float), rtol=tolerance, atol=1e-30)
