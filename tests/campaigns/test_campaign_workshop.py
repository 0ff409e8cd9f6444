"""The hours and the orders of a campaign's later breaks, against answers that are known."""

import math
import random

import jax.numpy as jnp
import numpy as np
import pytest

import jaxfleet as jf

BOTH = ["Mechanic; Electrician"]
CREWS = ["Mechanic", "Electrician"] * 4


def vans(trades, *, status="working", times=(8, 8), **settings):
    """Four vans with a pump for a mechanic and a lamp for an electrician, and one shift a break."""
    parts = {"Pump": "Mechanic", "Lamp": "Electrician"}
    return jf.Problem(
        [{"subsystem": name, "shape": 1, "scale": 330} for name in parts],
        [
            {"unit": f"U{n}", "subsystem": name, "age": 0, "status": status}
            for n in range(4)
            for name in parts
        ],
        actions=[
            {"subsystem": name, "action": "Replace", "cost": 100, "time": time, "trade": trade}
            for (name, trade), time in zip(parts.items(), times, strict=True)
        ],
        people=[
            {"person": f"P{n}", "trade": trade, "from": 0, "to": 8}
            for n, trade in enumerate(trades)
        ],
        **{"duration": 100, "required_units": 2, "max_time": 8, "missions": 6} | settings,
    )


def plain_cost(whole_van, draw):
    """One future in which each break mends the first failed part, or the whole of its van."""
    failed, cost, chance = [[False, False] for _ in range(4)], 0, -math.expm1(-100 / 330)
    for _ in range(6):
        for van in [van for van in failed if any(van)][:1]:
            for part in [part for part in (0, 1) if van[part]][: 2 if whole_van else 1]:
                van[part], cost = False, cost + 100
        for van in failed:
            if any(van):
                cost += 1000
            else:
                van[:] = draw.random() < chance, draw.random() < chance
    return cost


@pytest.mark.slow
@pytest.mark.parametrize(("trades", "bays"), [(CREWS, 1), (BOTH, None)])
def test_one_bay_takes_one_van_and_one_person_does_one_job(trades, bays):
    problem, draw = vans(trades, bays=bays, down_cost=1000), random.Random(0)
    (ours,) = jf.campaign(problem, policies="run-to-failure", futures=10_000).policies
    plain = np.array([plain_cost(bool(bays), draw) for _ in range(10_000)])
    assert ours.cost == pytest.approx(plain.mean(), abs=3.5 * math.sqrt(2) * ours.cost_error)


def jobs_in_a_later_break(problem):
    """How many are granted of a policy that waits for the second break, and then asks for all."""
    policy = lambda fleet, now: jnp.full(fleet.age.shape, now.number * fleet.levels)  # noqa: E731
    (one,) = jf.campaign(problem, policies=policy, missions=2, futures=1).policies
    return one.missions[1].cost / 100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trades", "settings", "jobs"),
    [
        (CREWS, {}, 8),
        (CREWS, {"bays": 2}, 4),
        (CREWS[:7], {"bays": 2, "times": (4, 1.3)}, 8),
        (CREWS, {"people_on_unit": 1}, 4),
        (CREWS, {"times": (8.5, 8)}, 4),
        (CREWS, {"units": [{"unit": "U0", "arrives": 1}, {"unit": "U1", "due": 7}]}, 4),
        (CREWS, {"max_time": None}, 8),
        (BOTH, {"max_time": None}, 1),
        (BOTH * 2 + ["Mechanic"], {}, 3),
    ],
)
def test_a_later_break_does_as_many_jobs_as_its_people_bays_and_units_can(trades, settings, jobs):
    assert jobs_in_a_later_break(vans(trades, status="failed", **settings)) == jobs


def line(count=3, **settings):
    """Two units with some wheels, which take an hour each after a set-up of two."""
    wheel = {"subsystem": "Wheel", "count": count, "shape": 1, "scale": 1e9, "setup_time": 2}
    fleet = [
        {"unit": unit, "subsystem": "Wheel", "position": n + 1, "age": 1}
        for unit in "AB"
        for n in range(count)
    ]
    wheel |= {"replace_cost": 100, "replace_time": 1, "bays": settings.pop("bays", 1)}
    return jf.Problem([wheel], fleet, duration=1, **{"skip_idle_stations": True} | settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "jobs"),
    [
        ({"max_time": 10}, 6),
        ({"max_time": 7.9}, 3),
        ({"max_time": 2.9, "bays": 2}, 0),
        ({"max_time": 7, "skip_idle_stations": False}, 3),
    ],
)
def test_a_station_takes_one_set_up_for_each_visit(settings, jobs):
    assert jobs_in_a_later_break(line(**settings)) == jobs


@pytest.mark.slow
def test_a_break_that_is_too_short_for_what_must_be_done_is_refused():
    with pytest.raises(jf.InputError, match="more hours than its people"):
        jf.campaign(vans(BOTH).replace(min_level=1), policies="run-to-failure")
    with pytest.raises(jf.InputError, match="set-up times alone"):
        jf.campaign(line(max_time=3, skip_idle_stations=False, missions=2))


@pytest.mark.slow
def test_a_planner_with_one_bay_brings_a_van_back_at_every_break():
    problem = vans(CREWS, status="failed", bays=1, down_cost=1000, duration=1e-6, missions=4)
    (one,) = jf.campaign(problem, policies="next-mission", futures=4).policies
    assert [mission.home for mission in one.missions] == [3, 2, 1, 0]


def buses(failed, shelf, lead_time, **turbo):
    """Three buses whose turbos, once renewed, outlast the campaign."""
    part = {"subsystem": "Turbo", "shape": 8, "scale": 1e5, "replace_cost": 1628, "spare": "Turbo"}
    settings = {name: turbo.pop(name) for name in ["min_capability"] if name in turbo}
    age = turbo.pop("age", 1000)
    fleet = [
        {"unit": f"B{n}", "subsystem": "Turbo", "age": age if n == 0 else 1000}
        | {"status": "failed" if n < failed else "working"}
        for n in range(3)
    ]
    stock = [{"resource": "Turbo", "available": shelf, "lead_time": lead_time}]
    return jf.Problem(
        [part | turbo], fleet, resources=stock, duration=100, missions=8, down_cost=900, **settings
    )


def mend(fleet, now):
    return fleet.failed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "failed", "shelf"),
    [
        ("run-to-failure", 1, 0),
        ("run-to-failure", 3, 1),
        (mend, 2, 0),
        ("next-mission", 2, 0),
        ("look-ahead", 2, 0),
    ],
)
def test_a_spare_that_is_lacking_is_ordered_once_and_fitted_when_it_comes(policy, failed, shelf):
    problem = buses(failed, shelf, 2, min_capability=0.9)
    (one,) = jf.campaign(problem, policies=policy, futures=4).policies
    assert [mission.home for mission in one.missions] == [failed - shelf] * 2 + [0] * 6
    assert one.cost == 1628 * failed + 900 * 2 * (failed - shelf)


@pytest.mark.slow
def test_orders_leave_the_shelf_as_it_was():
    def mend_and_then_empty_the_shelf(fleet, now):
        return jnp.where(now.left == 0, 1, fleet.failed)

    for shelf in (0, 1):
        policy = mend_and_then_empty_the_shelf
        (one,) = jf.campaign(buses(3, shelf, 2), policies=policy, futures=1).policies
        assert one.missions[-1].cost == 1628 * shelf


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "turbo"),
    [
        ("run-to-failure", {"age": 5000, "life_limit": 5000}),
        ("fixed-age", {"age": 5000, "replace_at": 4000}),
        ("next-mission", {"age": 6e4, "min_capability": 0.99999}),
    ],
)
def test_a_spare_is_ordered_for_a_part_that_has_not_failed(policy, turbo):
    (one,) = jf.campaign(buses(0, 0, 2, **turbo), policies=policy, futures=4).policies
    work = [mission.cost - 900 * mission.home for mission in one.missions]
    assert work == [0, 0, 1628, 0, 0, 0, 0, 0] and one.spares[0].runs_out == 1


@pytest.mark.slow
def test_an_empty_shelf_that_nothing_waits_for_does_not_run_out():
    (one,) = jf.campaign(buses(0, 0, 2), policies="run-to-failure", futures=4).policies
    assert one.spares[0].runs_out == 0
