"""Gradients through choices and through luck: ``mixture``, ``run_mission``, ``expected_cost``."""

import copy
import itertools
import pickle
import runpy

import exact_campaign as tiny
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from doc_pages import ROOT
from marks import slow_after
from workshop_oracle import random_workshop

import jaxfleet as jf
from jaxfleet import model
from jaxfleet.model import _expected_cost


@pytest.mark.parametrize("seed", slow_after(1, range(20, 25)))
def test_a_mixture_and_its_gradients_are_those_of_enumeration(seed):
    case = random_workshop(seed)
    levels, cost, capability, use, _ = case.everything()
    fleet, figures = case.problem().fleet, np.column_stack([capability, 1 - capability, cost, use])
    drawn = levels[..., None] == np.arange(fleet.levels + 1)
    weights = np.random.default_rng(seed).uniform(0.1, 1, drawn.shape[1:]) * drawn.any(0)
    weights /= weights.sum(1, keepdims=True)
    chance = (drawn * weights).sum(2).prod(1)
    mean = chance @ figures
    # The slope in a weight is what it adds to be sure of that level.
    sure = np.einsum("p,pcl,pf->fcl", chance, drawn, figures) / np.where(weights, weights, 1)

    def means(weights):
        return jnp.hstack(model.mixture(fleet, weights))

    with jax.enable_x64(True):
        assert np.allclose(means(weights), mean, 1e-11, 1e-13)
        slopes = np.asarray(jax.jacrev(means)(weights))
    assert np.allclose(
        slopes[:, weights > 0], (sure - mean[:, None, None])[:, weights > 0], 0, 1e-10
    )


def test_a_batch_of_sure_mixtures_is_a_batch_of_plans(cases):
    fleet = jf.load(cases / "mixed").fleet
    levels = np.random.default_rng(0).integers(0, fleet.levels + 1, (2, 3, len(fleet.age)))
    weights = 5 * np.eye(fleet.levels + 1)[levels]
    mixed = model.mixture(fleet, weights)
    assert mixed.resources.shape == (2, 3, 0)
    assert np.allclose(mixed.risk, jf.risk(fleet, levels), 1e-5, 0)
    assert np.allclose(mixed.cost, jf.cost(fleet, levels), 1e-5, 0)
    with pytest.raises(ValueError, match=r"weights must have a row for each of the 48 .* not \(3"):
        model.mixture(fleet, levels)


def test_the_outcomes_of_a_mission_have_chances_that_add_up():
    fleet = tiny.problem().fleet
    draws = np.array(list(itertools.product([1e-4, 1 - 1e-4], repeat=2)))
    came = jax.vmap(model.run_mission, (None, None, 0))(fleet, np.array([0, 2]), draws)
    fails = 1 - np.exp(np.array([60, 0]) ** 2.4 / 230**2.4 - np.array([160, 100]) ** 2.4 / 230**2.4)
    assert np.allclose(came.failure_chance, fails, 1e-5)
    assert np.allclose(
        np.exp(came.log_probability), np.where(draws < 0.5, fails, 1 - fails).prod(1)
    )
    at_home = model.run_mission(fleet.replace(failed=np.array([1, 0])), [0, 2], [0.0, 0.9])
    assert at_home.failure_chance[0] == 0
    assert at_home.log_probability == pytest.approx(np.log(1 - fails[1]), 1e-5)


def test_an_outcome_unpacks_into_all_its_fields_and_keeps_its_chances():
    came = model.run_mission(tiny.problem().fleet, np.array([0, 2]), np.array([0.9, 0.9]))
    *_, success, _, log_probability = came
    assert len(came) == 9 and success is came.success and log_probability is came.log_probability
    copies = copy.copy(came), pickle.loads(pickle.dumps(came)), came._replace(success=False)
    assert all(one.log_probability == came.log_probability < 0 for one in copies)
    assert not copies[2].success


def tiny_cost(change, key, futures, with_baseline=True):
    """At the tiny campaign's weights, shape and scale, changed as ``exact_gradient`` does."""
    weights = tiny.WEIGHTS + change[:6].reshape(3, 2)
    shape, scale = tiny.SHAPE * jnp.exp(change[6]), tiny.SCALE * jnp.exp(change[7])
    fleet = tiny.problem().fleet.replace(shape=shape, scale=scale)

    def policy(fleet, number):
        return tiny.logits(weights, fleet.age, number)

    sizes = {"missions": tiny.MISSIONS, "futures": futures, "lost_cost": tiny.LOST_COST}
    if with_baseline:
        return model.expected_cost(fleet, policy, key, **sizes)
    return _expected_cost.estimate(_expected_cost.simulated(fleet, policy, key, **sizes), 0)


def estimates(runs, futures, **settings):
    """By run, the cost and then its gradient."""
    figures = jax.value_and_grad(lambda change, key: tiny_cost(change, key, futures, **settings))
    keys = jax.random.split(jax.random.key(0), runs)
    return np.column_stack(jax.jit(jax.vmap(figures, (None, 0)))(jnp.zeros(8), keys)).astype(float)


# With few futures, a baseline that held a future's own cost would be far off.
@pytest.mark.slow
@pytest.mark.parametrize("futures", [1, 400])
def test_the_gradient_of_the_expected_cost_is_that_of_an_exactly_solved_campaign(futures):
    found = estimates(1_000_000 // futures, futures)
    exact = np.append(tiny.exact_cost(), tiny.exact_gradient())
    error = found.std(0) / len(found) ** 0.5
    assert (abs(found.mean(0) - exact) < 3.5 * error).all()
    assert np.linalg.norm(error[1:]) < 0.01 * np.linalg.norm(exact[1:])


@pytest.mark.slow
def test_the_baseline_saves_most_of_the_variance():
    with_it, without = (estimates(300, 64, with_baseline=b)[:, 1:].var(0) for b in (True, False))
    assert (with_it < without / 2).all()


def test_the_expected_cost_is_that_of_an_exactly_solved_campaign():
    found = tiny_cost(np.zeros(8), jax.random.key(0), 100_000)
    assert found == pytest.approx(tiny.exact_cost(), rel=0.005)


@pytest.mark.slow
def test_gradients_are_finite_on_a_whole_problem_and_a_nan_policy_shows(cases):
    fleet = jf.load(cases / "week").fleet

    @jax.jit
    @jax.value_and_grad
    def cost(both):
        fleet, logits = both
        settings = {"missions": 3, "futures": 8, "lost_cost": 1e4}
        return model.expected_cost(fleet, lambda *_: logits, jax.random.key(0), **settings)

    logits = jnp.zeros((len(fleet.age), fleet.levels + 1)).at[:, 0].set(2).at[0, 1:].set(-jnp.inf)
    value, slopes = cost((fleet, logits))
    assert value > 0 and all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))
    assert slopes[0].scale.sum() < 0 < slopes[0].failure_cost.sum()
    assert np.isnan(cost((fleet, logits.at[5].set(jnp.nan)))[0])


@pytest.mark.parametrize(
    ("logits", "futures", "message"),
    [((2,), 5, r"logits must have .* \(2, 3\), not \(2,\)"), ((2, 3), 0, "futures must be")],
)
def test_a_wrong_policy_or_count_is_refused(logits, futures, message):
    fleet, key = tiny.problem().fleet, jax.random.key(0)
    with pytest.raises(ValueError, match=message):
        model.expected_cost(fleet, lambda *_: jnp.zeros(logits), key, missions=2, futures=futures)


@pytest.mark.slow
def test_a_campaign_takes_the_likeliest_level_that_a_component_has():
    policies = {
        "logits": lambda fleet, now: jnp.array([[1.0, 2, 0], [0, 2, 1]]),
        "levels": lambda fleet, now: jnp.where(fleet.failed > 0, 1, jnp.array([0, 2])),
    }
    scored, told = jf.campaign(tiny.problem(), policies=policies, missions=5, futures=50).policies
    assert scored.missions == told.missions


@pytest.mark.slow
def test_the_trained_example_is_no_worse_than_the_best_fixed_ages():
    example = runpy.run_path(ROOT / "examples" / "train_a_policy.py")
    weights, costs = example["trained"](jax.random.key(1))
    fixed, trained = example["compared"](weights).policies
    assert costs[-1] < 0.8 * costs[0]
    assert trained.cost <= fixed.cost and trained.success >= fixed.success
