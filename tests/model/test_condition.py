"""A part's own life: against closed forms, differences, and simulated wear."""

import csv
import re
import runpy

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from doc_pages import ROOT
from scipy import stats

import jaxfleet as jf
from benchmarks import wear

SHAPE, SCALE, AGE, MISSION = 3.0, 1000.0, 400.0, 50.0
GREASE, SERVICE, RENEW = 1, 2, 3
PART = {"subsystem": "bearing", "shape": SHAPE, "scale": SCALE, "wear_new": 10, "wear_limit": 2}
ACTIONS = {"subsystem": ["bearing"] * 3, "action": ["grease", "service", "renew"]}
ACTIONS |= {"cost": [5, 40, 300], "age_factor": [1, 0.6, 0]}
CONDITIONS = [{"survival": 0.6}, {"remaining": 130, "remaining_error": 45}, {"wear": 3.5}]


def bearing(part=(), **known):
    row = {"unit": "A", "subsystem": "bearing", "age": AGE} | known
    return jf.Problem([PART | dict(part)], [row], actions=ACTIONS, duration=MISSION)


def lasts(age, shape=SHAPE, scale=SCALE):
    return np.exp((age / scale) ** shape - ((age + MISSION) / scale) ** shape)


def law_of(condition):
    """The survival at an age on the part's own life, and that age now."""
    if "survival" in condition:
        return lambda age: lasts(age) ** (np.log(0.6) / np.log(lasts(AGE))), AGE
    fleet = bearing(**condition).fleet
    return lambda age: lasts(age, fleet.own_shape[0], fleet.own_scale[0]), 0


@pytest.mark.parametrize("condition", CONDITIONS)
def test_it_holds_through_missions_and_partial_work_until_a_renewal(condition):
    (law, age), fleet = law_of(condition), bearing(**condition).fleet
    with jax.enable_x64(True):
        for level, factor in ((GREASE, 1), (0, 1), (SERVICE, 0.6), (0, 1)):
            age *= factor
            assert jf.capability(fleet, [level]) == pytest.approx(law(age), rel=1e-9)
            fleet, age = jf.model.run_mission(fleet, [level], [1.0]).fleet, age + MISSION
        assert jf.capability(fleet, [RENEW]) == pytest.approx(lasts(0))
        fleet = jf.model.run_mission(fleet, [RENEW], [1.0]).fleet
        assert jf.capability(fleet, [0]) == pytest.approx(lasts(MISSION))


@pytest.mark.parametrize(("error", "spread"), [(None, 26), (4, 4), (130, 130), (400, 400)])
def test_a_remaining_life_is_the_weibull_law_with_that_mean_and_error(error, spread):
    fleet = bearing(remaining=130, remaining_error=error).fleet
    law = stats.weibull_min(fleet.own_shape[0], scale=fleet.own_scale[0])
    assert (law.mean(), law.std()) == pytest.approx((130, spread), rel=1e-6)


def test_with_no_life_a_survival_is_a_constant_hazard():
    problem = jf.Problem(
        [{"subsystem": "bearing"}],
        [{"unit": "A", "subsystem": "bearing", "survival": 0.8}],
        actions=ACTIONS | {"survival": [None, None, 0.99]},
        duration=MISSION,
    )
    fleet = jf.model.run_mission(problem.fleet, [SERVICE], [1.0]).fleet
    assert jf.capability(fleet.replace(duration=2 * MISSION), [0]) == pytest.approx(0.64, rel=1e-5)


def test_grease_is_no_cure():
    result = jf.plan(bearing(survival=0.05), plans="all")
    assert [plan.levels[0] for plan in result.plans] == [0, SERVICE, RENEW]


@pytest.mark.parametrize("condition", CONDITIONS)
def test_gradients_are_those_of_differences_and_nan_is_not_hidden(condition):
    fleet = bearing().fleet

    @jax.jit
    def in_the_second_mission(known):
        home = jf.model.run_mission(fleet.replace(**known), [SERVICE], [1.0]).fleet
        return jf.capability(home, [0])

    with jax.enable_x64(True):
        known = {name: jnp.float64(value) for name, value in condition.items()}
        for name, slope in jax.grad(in_the_second_mission)(known).items():
            up, down = (
                in_the_second_mission(known | {name: known[name] + h}) for h in (1e-6, -1e-6)
            )
            assert float(slope) == pytest.approx(float(up - down) / 2e-6, rel=1e-4) and slope != 0
        diverged = known | {next(iter(known)): jnp.float64(np.nan)}
        assert np.isnan(in_the_second_mission(diverged))
        assert np.isnan(jf.capability(fleet.replace(**diverged), [0]))


@pytest.mark.parametrize(("new", "limit", "wear"), [(10, 2, 2), (0, 0.5, 0.6)])
def test_a_part_at_its_limit_is_due_whichever_way_it_wears(new, limit, wear):
    problem = bearing({"wear_new": new, "wear_limit": limit}, wear=wear)
    assert jf.evaluate(problem, [SERVICE]).left_failed == (0,)
    order = jf.table(problem, jf.evaluate(problem, [RENEW]))
    assert (order["why"], order["wear"], order["wear_limit"]) == (["due"], [wear], [limit])


@pytest.mark.parametrize("condition", CONDITIONS)
def test_the_fleet_table_carries_it_into_next_week_unless_the_part_is_new(condition, tmp_path):
    (law, age), problem = law_of(condition), bearing(**condition)
    jf.save(problem, jf.evaluate(problem, [GREASE]), tmp_path)
    (row,) = csv.DictReader((tmp_path / "evaluated-fleet.csv").read_text("utf-8-sig").splitlines())

    def next_week(**cells):
        fleet = [row | cells]
        return jf.evaluate(jf.Problem([PART], fleet, actions=ACTIONS, duration=MISSION), [0])

    assert next_week(age=AGE + MISSION).capability == pytest.approx(law(age + MISSION))
    assert next_week(age=20).capability == pytest.approx(lasts(20))
    assert next_week(age=AGE + MISSION, survival=0.9).capability == 0.9


@pytest.mark.parametrize(
    ("known", "words"),
    [
        ({"survival": 0.5, "wear": 4}, "row 1, column wear: the row has a survival too"),
        ({"wear": 11}, "row 1, column wear: this is more than a new part has"),
        ({"remaining_error": 3}, "it needs a remaining"),
        ({"part": {"wear_new": None}, "wear": 4}, "wear_new"),
    ],
)
def test_what_cannot_be_is_refused(known, words):
    with pytest.raises(jf.InputError, match=words):
        bearing(**known)


def test_the_total_counts_a_short_life_as_worn_and_a_long_one_as_sound():
    def best(**known):
        return jf.plan(bearing({"failure_cost": 2000}, **known), plans=1).recommended

    by_age, short, long = best(age=900), best(age=100, remaining=60), best(age=900, remaining=800)
    assert (by_age.levels[0] > 0, short.levels[0], long.levels[0]) == (True, RENEW, 0)
    assert short.total_cost == pytest.approx(by_age.total_cost, rel=1e-3)


def test_a_campaign_keeps_the_life_until_the_part_is_renewed():
    problem = bearing(remaining=130, remaining_error=45)
    (kept,) = jf.campaign(problem, policies="run-to-failure", missions=2, futures=20_000).policies
    law, _ = law_of(CONDITIONS[1])
    second = law(0) * law(MISSION) + (1 - law(0)) * lasts(0)
    assert [m.capability for m in kept.missions] == pytest.approx([law(0), second], abs=0.003)


@pytest.mark.parametrize("weeks", [2, 4, 12])
def test_chances_from_readings_are_calibrated(weeks):
    groups = wear.stated_and_seen(weeks, seeds=range(2))
    assert len(groups) > 4 and "nearly new" in groups
    for stated, seen in groups.values():
        assert seen == pytest.approx(stated, rel=0.25, abs=0.025)


@pytest.mark.slow
def test_the_example_plans_better_on_its_network(capsys):
    runpy.run_path(str(ROOT / "examples" / "plan_on_a_prognosis.py"), run_name="__main__")
    by_ages, by_network = map(int, re.findall(r"(\d+) fail", capsys.readouterr().out))
    assert by_network < by_ages / 2
