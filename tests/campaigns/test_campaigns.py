"""Campaigns, against exact expected costs and a plain simulation."""

import csv
import json
import signal
from dataclasses import replace

import campaign_oracle as oracle
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import workshop_oracle
from doc_pages import ROOT, run_examples

import jaxfleet as jf
from jaxfleet.campaigns._outlook import outlook_of
from jaxfleet.campaigns._planning import PLANNING
from jaxfleet.campaigns._rules import FIXED_AGE
from jaxfleet.campaigns._simulator import Simulator, simulate

ERRORS = 3.5  # how many standard errors a seeded mean may be off


@pytest.fixture(scope="module")
def problem(cases):
    return jf.load(cases / "campaign")


@pytest.fixture(scope="module")
def campaign(problem):
    return jf.campaign(problem, policies=["run-to-failure", "fixed-age"], futures=20_000)


@pytest.fixture(scope="module")
def expected(cases):
    with (cases / "campaign" / "expected.csv").open() as file:
        return {row["policy"]: float(row["expected_cost"]) for row in csv.DictReader(file)}


def test_running_to_failure_costs_what_the_recursion_says(campaign, expected):
    one = campaign["run-to-failure"]
    assert one.cost_error < 0.005 * one.cost
    assert one.cost == pytest.approx(expected["run-to-failure"], abs=ERRORS * one.cost_error)


@pytest.mark.slow
def test_looking_ahead_is_near_the_optimum_and_keeps_the_capability(problem, expected):
    campaign = jf.campaign(problem, policies=["next-mission", "look-ahead"], futures=20_000)
    ahead, blind = campaign["look-ahead"], campaign["next-mission"]
    assert (
        -ERRORS * ahead.cost_error < ahead.cost - expected["optimal"] < 0.04 * expected["optimal"]
    )
    assert blind.cost == pytest.approx(expected["next-mission"], rel=0.02)
    assert ahead.short == blind.short == 0
    assert campaign.plan.capability == pytest.approx(ahead.missions[0].capability, rel=1e-5)
    assert blind.saving.mean == pytest.approx(blind.cost - ahead.cost)
    assert 0 < blind.saving.low < blind.saving.mean < blind.saving.high


def test_missions_succeed_as_often_as_their_capability_says(campaign):
    for mission in (mission for one in campaign.policies for mission in one.missions):
        error = (mission.capability * (1 - mission.capability) / campaign.futures) ** 0.5
        assert mission.success == pytest.approx(mission.capability, abs=ERRORS * error)


def test_the_best_fixed_ages_beat_running_to_failure(campaign):
    assert campaign["fixed-age"].cost < campaign["run-to-failure"].cost
    assert "engine" in campaign["fixed-age"].replace_at


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "limited"), [(5, True), (13, True), (13, False)])
def test_looking_ahead_is_near_the_optimum_of_tiny_cases(seed, limited):
    *fleet, min_capability = oracle.tiny_campaign(seed)
    case = *fleet, min_capability if limited else None
    least = oracle.least_expected_cost(*case, 5)
    (ahead,) = jf.campaign(
        oracle.problem_of(*case, 5), policies="look-ahead", futures=20_000
    ).policies
    assert -ERRORS * ahead.cost_error < ahead.cost - least < 0.04 * least


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 11])
def test_mixed_fleets_with_actions_and_stocks_fare_as_in_a_plain_simulation(seed):
    case = workshop_oracle.random_workshop(seed, most_plans=np.inf, units=(3, 5))
    for row in case.fleet:
        row["min_level"] = 0
    for number, kind in enumerate(case.components):
        kind["failure_cost"] = 1 + 2 * number
    stock, delivered = {"kit": 1, "part": 2, "fitter": 4.3, "oil": 50}, {"kit": 0.4, "part": 1}
    resources = [
        {"resource": r, "available": n, "delivered": delivered.get(r)} for r, n in stock.items()
    ]
    durations = [15, 30, 8, 20]
    missions = [{"duration": duration} for duration in durations]
    problem = case.problem(resources, missions=missions)
    (ours,) = jf.campaign(problem, policies="run-to-failure", futures=20_000).policies
    costs, successes = oracle.simulated(case, durations, stock, delivered, 2500)
    error = np.hypot(costs.std() / 2500**0.5, ours.cost_error)
    assert error < 0.03 * ours.cost
    assert ours.cost == pytest.approx(costs.mean(), abs=ERRORS * error)
    shares = [mission.success for mission in ours.missions]
    assert shares == pytest.approx(successes.mean(0), abs=ERRORS * 0.5 / 2500**0.5)


def test_a_futures_luck_depends_on_the_seed_and_its_number_alone(problem):
    never = np.full(6, np.inf, np.float32)

    def costs(seed, futures):
        return Simulator(problem.data, seed).run(FIXED_AGE, never, futures).figures.failure_cost

    assert (costs(0, range(40))[25:] == costs(0, range(25, 40))).all()
    assert (costs(0, range(40)) != costs(1, range(40))).any()


@pytest.mark.slow
def test_a_users_function_is_a_policy_and_meets_the_same_futures(problem):
    def renew_what_failed(fleet, now):
        return jnp.where(fleet.failed > 0, 1, 0)

    ours, own = jf.campaign(problem, policies=["run-to-failure", renew_what_failed]).policies
    assert replace(own, policy=ours.policy) == ours


@pytest.mark.slow
def test_each_mission_has_its_own_limits_and_no_policy_passes_a_budget(problem):
    missions = [{"budget": 600}, {"budget": 0, "required_units": 3}, {"budget": 3500}]
    policies = {"all": lambda fleet, now: jnp.ones(6, int), "blind": "next-mission"}
    free = problem.replace(failure_cost=0, min_capability=0.999)
    for one in jf.campaign(free, policies=policies, missions=missions, futures=200).policies:
        first, second, third = one.missions
        assert (first.cost, second.cost) == (560, 0) and 0 < third.cost <= 3500
        assert second.capability < first.capability - 0.2 and one.short == 1


def test_one_mission_is_a_public_function(problem):
    fleet = problem.fleet.replace(failed=np.array([0, 1, 0, 0, 1, 0]))
    came = jf.model.run_mission(fleet, [0, 0, 0, 0, 1, 0], [0, 0, 0.999, 0.1, 0.999, 0.999])
    assert came.went.tolist() == [False, True, True] and not came.success
    assert came.finished.tolist() == [False, False, True]
    at_failure = 700 * ((300 / 700) ** 2.2 - np.log(0.9)) ** (1 / 2.2)
    assert came.fleet.age == pytest.approx([400, 100, 300, at_failure, 100, 500], rel=1e-5)
    assert (came.work_cost.sum(), came.failure_cost.sum()) == (2900, 400)


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_reports_the_futures_that_are_done(problem):
    def progress(phase, done):
        if done > 0:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(jf.Interrupted) as stop:
        jf.campaign(problem, policies="run-to-failure", futures=100_000, progress=progress)
    part = stop.value.result
    assert part.interrupted and 0 < part.futures < 100_000
    assert (
        part.policies
        == jf.campaign(problem, policies="run-to-failure", futures=part.futures).policies
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"futures": 0}, "1,000,000"),
        ({"missions": 1001}, "1,000"),
        ({"missions": [{"durration": 3}]}, "duration"),
        ({"policies": "look-ahed"}, "look-ahead"),
        ({"policies": lambda fleet, now: 0}, "one level for each component"),
    ],
)
def test_a_wrong_setting_is_named(problem, settings, words):
    with pytest.raises(jf.InputError, match=words):
        jf.campaign(problem, **settings)


@pytest.mark.slow
def test_the_simulator_lowers_for_cuda_with_no_callback():
    problem = jf.load(ROOT / "examples" / "depot").data
    simulator = Simulator(problem, 0)
    keys = np.zeros((4, 2), np.uint32)
    for policy, data in (
        (FIXED_AGE, simulator.world.fleet.scale),
        (PLANNING, outlook_of(problem, simulator.world)),
    ):
        traced = jax.jit(simulate, static_argnums=(0, 1)).trace(
            simulator.layout, policy, simulator.world, data, keys, np.ones(4, bool)
        )
        text = traced.lower(lowering_platforms=("cuda",)).as_text()
        assert "stablehlo.while" in text and "callback" not in text


@pytest.mark.slow
def test_the_command_on_two_devices_agrees_with_the_library(run_apart, cases, problem):
    flags = "--policy", "run-to-failure", "--seed", 7, "--json"
    done = run_apart("campaign", cases / "campaign", *flags, env={"JAX_NUM_CPU_DEVICES": "2"})
    document = json.loads(done.stdout)
    assert (document["format"], document["futures"], document["plan"]) == (2, 1000, None)
    (theirs,) = document["policies"]
    (ours,) = jf.campaign(problem, policies="run-to-failure", seed=7).policies
    assert [theirs["cost"], theirs["cost_error"]] == pytest.approx([ours.cost, ours.cost_error])
    assert theirs["missions"] == [pytest.approx(vars(mission)) for mission in ours.missions]


@pytest.mark.slow
def test_on_the_depot_of_the_docs_looking_ahead_saves(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(ROOT / "docs" / "campaigns.md", run)
    campaign = jf.load_result("outlook/campaign.json")
    ahead, blind = campaign["look-ahead"], campaign["next-mission"]
    assert len(ahead.missions) == 12 and campaign.practice == "fixed-age"
    assert ahead.cost <= 0.95 * blind.cost and ahead.short <= blind.short
    scored = json.loads(
        run("evaluate", "depot", "outlook/first-break-work-order.xlsx", "--json").stdout
    )
    assert (scored["levels"], scored["broken_limits"]) == (campaign.plan.levels_by_unit, [])
    assert "Looking ahead saves" in (tmp_path / "outlook" / "campaign.html").read_text("utf-8")


def test_mandatory_work_over_a_limit_is_refused(problem):
    with pytest.raises(jf.InputError, match="takes a budget of 10,380"):
        jf.campaign(problem.replace(min_level=1, budget=500))


@pytest.mark.slow
def test_what_is_kept_of_the_futures_does_not_grow_with_missions_times_resources():
    resources = [{"resource": f"r{n}", "available": 1} for n in range(500)]
    pump = {"subsystem": "pump", "shape": 2, "scale": 50, "replace_cost": 5, "spare": "r7"}
    fleet = [{"unit": "A", "subsystem": "pump", "age": 40}]
    problem = jf.Problem([pump], fleet, resources=resources, duration=10, missions=200)
    record = Simulator(problem.data, 0).run(FIXED_AGE, np.full(1, np.inf, np.float32), range(16))
    assert sum(array.size for array in jax.tree.leaves(record)) < 16 * 10 * (200 + 500)
    renewals = (record.figures.work_cost > 0).sum(1)
    assert (record.drawn.use[:, 7] == renewals).all() and renewals.min() > 10
    assert (record.drawn.ran_out[:, 7] == renewals).all() and not record.drawn.ran_out[:, 8].any()
