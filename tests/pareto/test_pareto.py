"""Ranking, crowding and hypervolume against moocore and the definitions."""

import jax
import moocore
import numpy as np
import pytest

from jaxfleet import pareto
from jaxfleet.pareto._dominance import undominated


def clouds(size, dimensions):
    """A batch of point sets: distinct values, many ties and duplicates, and a flat objective."""
    random = np.random.default_rng([size, dimensions])
    points = random.random((4, size, dimensions)).astype(np.float32)
    points[1:3] = np.floor(points[1:3] * [[[4]], [[12]]]) / 16
    points[3, :, -1] = 0.25
    return points


@pytest.mark.parametrize(
    ("size", "dimensions"), [(1, 2), (2, 2), (60, 2), (512, 2), (700, 2), (60, 3), (40, 5)]
)
def test_ranks_agree_with_moocore(size, dimensions):
    points = clouds(size, dimensions)
    expected = [moocore.pareto_rank(cloud) for cloud in points]
    np.testing.assert_array_equal(pareto.rank(points), expected - np.min(expected))


@pytest.mark.parametrize("dimensions", [2, 3])
def test_points_outside_the_constraints_rank_behind_by_violation(dimensions):
    points = clouds(50, dimensions)[1]
    violation = np.random.default_rng(0).choice([0, 0, 0.5, 2.0], 50)
    ranks = np.asarray(pareto.rank(points, violation))
    inside = moocore.pareto_rank(points[violation == 0])
    inside -= inside.min()
    np.testing.assert_array_equal(ranks[violation == 0], inside)
    assert set(ranks[violation == 0.5]) == {inside.max() + 1}
    assert set(ranks[violation == 2]) == {inside.max() + 2}
    assert set(np.asarray(pareto.rank(points, np.ones(50)))) == {0}


def test_infinite_and_nan_objectives():
    points = np.array([[0, np.inf], [1, 1], [np.nan, 0], [2, np.inf], [0, np.inf]])
    assert pareto.rank(points).tolist() == [0, 0, 2, 1, 0]


def test_ranking_100_000_points_takes_linear_memory():
    points = np.random.default_rng(0).random((100_000, 2), np.float32)
    compiled = pareto.rank.lower(points).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 20 * points.nbytes
    expected = moocore.pareto_rank(points)
    np.testing.assert_array_equal(compiled(points), expected - expected.min())


def crowding_by_definition(points, ranks):
    distance = np.zeros(len(points))
    for front in (np.flatnonzero(ranks == r) for r in set(ranks)):
        for values in points[front].T:
            order = np.argsort(values, kind="stable")
            if len(front) == 1 or np.ptp(values) > 0:
                distance[front[order[[0, -1]]]] = np.inf
                gaps = values[order[2:]] - values[order[:-2]]
                distance[front[order[1:-1]]] += gaps / (np.ptp(values) or 1)
    return distance


@pytest.mark.parametrize(("size", "dimensions"), [(1, 2), (60, 2), (60, 3)])
def test_crowding_agrees_with_its_definition(size, dimensions):
    points = clouds(size, dimensions)
    ranks = np.array([moocore.pareto_rank(cloud) for cloud in points])
    for given, meant in [(ranks, ranks), (None, 0 * ranks)]:
        expected = [crowding_by_definition(*pair) for pair in zip(points, meant, strict=True)]
        np.testing.assert_allclose(pareto.crowding(points, given), expected, rtol=1e-5)


@pytest.mark.parametrize(("size", "dimensions"), [(1, 2), (200, 2), (60, 3), (20, 4)])
def test_hypervolume_agrees_with_moocore(size, dimensions):
    points, reference = clouds(size, dimensions).astype(float), np.full(dimensions, 0.7)
    expected = [moocore.hypervolume(cloud, ref=reference) for cloud in points]
    with jax.enable_x64(True):
        np.testing.assert_allclose(pareto.hypervolume(points, reference), expected, rtol=1e-12)


def test_no_points():
    none = np.zeros((0, 2))
    assert pareto.rank(none).shape == pareto.crowding(none).shape == (0,)
    assert pareto.hypervolume(none, np.ones(2)) == 0
    with pytest.raises(ValueError, match="shape"):
        pareto.rank(np.zeros(3))


@pytest.mark.parametrize("objectives", [2, 3])
def test_the_hosts_dominance_filter_agrees_with_moocore(objectives):
    points = np.random.default_rng(objectives).integers(-6, 6, (200, objectives)).astype(float)
    points[:, -1] -= points[:, 0]
    kept = undominated(points)
    assert sorted(map(tuple, points[kept])) == sorted(map(tuple, moocore.filter_dominated(points)))
    assert (np.diff(points[kept, 0]) >= 0).all()


def test_the_hosts_dominance_filter_takes_values_within_its_resolution_as_equal():
    points = np.array([[1, -1], [1 + 1e-13, -2], [2, -2 - 1e-13], [3, -np.inf]])
    assert undominated(points).tolist() == [0, 1, 2, 3]
    assert undominated(points, (1e-12, 1e-12)).tolist() == [1, 3]


def test_points_from_the_host_keep_their_precision():
    points = np.array([[10, -0.99999998], [20, -0.99999999], [15, -0.999999985]])
    for given in (points, points.tolist()):
        assert pareto.rank(given).tolist() == [0, 0, 0]
        assert float(pareto.crowding(given)[2]) == pytest.approx(2)
        volume = pareto.hypervolume(given, [30, -0.99999997])
        assert float(volume) == pytest.approx(moocore.hypervolume(points, [30, -0.99999997]))
    assert pareto.rank(np.ones((2, 2), np.float32), np.array([0, 1e-60])).tolist() == [0, 1]
    assert float(volume * 2 + pareto.crowding(points).min()) == pytest.approx(2, abs=1e-5)
    assert jax.jit(lambda x: x + pareto.rank(points) + pareto.crowding(points))(1.0)[2] == 3


@pytest.mark.parametrize("objectives", [2, 3])
def test_a_repeated_infinite_point_has_an_infinite_volume(objectives):
    points = np.array([[1, 2, 1], [-np.inf, 2.5, 1], [-np.inf, 2.5, 1]])[:, :objectives]
    assert pareto.hypervolume(points, np.full(objectives, 3.0)) == np.inf
    assert pareto.hypervolume(points, np.full(objectives, 2.5)) == 0.75 * 1.5 ** (objectives - 2)
