"""What a manager budgets from: the true demand, shelves, and tuning that loses no mission."""

import pytest
from scipy import stats

import jaxfleet as jf


@pytest.mark.slow
def test_shelves_of_parts_with_a_shape_of_1_are_those_of_the_poisson_formula():
    units, missions, lead_times = 50, 40, {"Lamp": 1, "Fuse": 2}
    parts = [
        {"subsystem": name, "shape": 1, "scale": units, "replace_cost": 5, "spare": name}
        for name in lead_times
    ]
    fleet = [
        {"unit": f"U{n}", "subsystem": name, "age": n} for n in range(units) for name in lead_times
    ]
    shelves = [{"resource": name, "available": 2, "lead_time": n} for name, n in lead_times.items()]
    problem = jf.Problem(parts, fleet, resources=shelves, duration=1, required_units=1)
    (one,) = jf.campaign(
        problem, policies="run-to-failure", missions=missions, futures=500
    ).policies
    in_all = stats.poisson(missions - 1)  # One of each fails in a mean mission.
    for spare in one.spares:
        formula = stats.poisson.ppf([0.9, 0.99], lead_times[spare.name])
        assert [spare.shelf_90, spare.shelf_99] == formula.tolist()
        assert spare.demand == pytest.approx(in_all.mean(), rel=0.03)
        assert [spare.for_90, spare.for_99] == pytest.approx(in_all.ppf([0.9, 0.99]), rel=0.06)
        assert spare.mean < spare.demand and spare.runs_out == 1


def trucks(gearboxes, **settings):
    """Gearboxes that are dear to lose, so that early renewal pays wherever there are spares."""
    parts = [
        {"subsystem": name, "shape": 3, "scale": scale, "replace_cost": cost, "spare": name}
        | {"failure_cost": 4 * cost}
        for name, scale, cost in (("Gearbox", 3000, 800), ("Pads", 500, 60))
    ]
    fleet = [
        {"unit": f"T{n}", "subsystem": part["subsystem"], "age": part["scale"] * (0.1 + 0.07 * n)}
        for n in range(8)
        for part in parts
    ]
    stock = [
        {"resource": "Gearbox", "available": gearboxes, "delivered": 0},
        {"resource": "Pads", "available": 8, "delivered": 8},
    ]
    return jf.Problem(
        parts, fleet, resources=stock, duration=100, required_units=7, missions=10, **settings
    )


def completed(policy):
    return sum(mission.capability for mission in policy.missions)


@pytest.mark.slow
def test_fixed_ages_keep_a_scarce_spare_for_a_failure_and_downtime_has_its_price(tmp_path):
    rules = "run-to-failure", "fixed-age"
    starved, full = (
        jf.campaign(trucks(n, down_cost=3000), policies=rules, futures=300) for n in (1, 30)
    )
    assert list(starved["fixed-age"].replace_at) == ["Pads"]
    assert set(full["fixed-age"].replace_at) == {"Gearbox", "Pads"}
    for campaign in (starved, full):
        assert completed(campaign["fixed-age"]) > completed(campaign["run-to-failure"])
    assert starved["run-to-failure"].cost > full["run-to-failure"].cost
    wanted, taken = starved["run-to-failure"].spares[0], full["run-to-failure"].spares[0]
    assert (wanted.demand, wanted.for_99) == (taken.mean, taken.for_99) and wanted.for_99 > 2

    free = jf.campaign(problem := trucks(1), policies=rules, futures=300)
    assert list(free["fixed-age"].replace_at) == ["Pads"]
    jf.save(problem, free, tmp_path)
    assert "that costs nothing here" in (tmp_path / "campaign.html").read_text("utf-8")
    assert jf.load_result(tmp_path / "campaign.json") == free


@pytest.mark.slow
def test_looking_ahead_parks_no_unit_to_save_money():
    campaign = jf.campaign(trucks(30), policies=["run-to-failure", "look-ahead"], futures=300)
    assert completed(campaign["look-ahead"]) >= completed(campaign["run-to-failure"])
    assert campaign["run-to-failure"].saving.low > 0
