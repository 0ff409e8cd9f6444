"""The scheduler, against brute force and an independent checker."""

import json
import os
import subprocess
import sys
import tracemalloc

import jax
import numpy as np
import pytest
from schedule_checker import check_schedule, faults, makespan_of, shortest_makespan

import jaxfleet as jf
from jaxfleet.scheduling.stations._bounds import lower_bound
from jaxfleet.scheduling.stations._exhaustive import best_orders
from jaxfleet.scheduling.stations._schedule import schedule_many
from jaxfleet.scheduling.stations._timetable import timetables

# Most tests share one size, and so one compilation.
UNITS, STATIONS = 9, 4
BAYS = (2, 1, 3, 1)


def random_times(seed, *shape, zeros=0.0, whole=True):
    rng = np.random.default_rng(seed)
    times = rng.integers(1, 100, shape).astype(float) if whole else rng.uniform(0.1, 9, shape)
    return times * (rng.random(shape) >= zeros)


def optimum(times, bays=(1,) * STATIONS):
    """By trying every order, which is itself checked against brute force below."""
    return makespan_of(times, best_orders(times[None], bays)[0], bays)


def small_problem(seed):
    rng = np.random.default_rng(seed)
    units, stations = rng.integers(1, 7), rng.integers(1, 6)
    times = random_times(seed, units, stations, zeros=rng.choice([0, 0.3, 0.7]), whole=seed % 2)
    return times, tuple(rng.integers(1, rng.choice([2, 4, 9]), stations).tolist())


@pytest.mark.parametrize(
    ("field", "value", "fault"),
    [
        ("end", 9, "wrong duration"),
        ("start", 1, "before it arrives"),
        ("start", 4, "overlap"),
        ("bay", 2, "does not exist"),
    ],
)
def test_the_checker_finds_faults(field, value, fault):
    times = [[2, 3], [1, 1]]
    arrays = {"start": [[0, 2], [2, 5]], "end": [[2, 5], [3, 6]], "bay": [[1, 1], [1, 1]]}
    assert faults(times, 1, **arrays, order=[0, 1], makespan=6) == []
    assert faults(times, 1, **arrays, order=[1, 0]) == ["the times do not follow from the order"]
    arrays[field][1][1] = value
    assert any(fault in found for found in faults(times, 1, **arrays))


def test_a_unit_with_no_time_passes_without_waiting():
    (found,) = timetables([[[10, 0, 0], [0, 2, 3], [1, 0, 1]]], [[0, 1, 2]], (1, 1, 1))
    assert found.end.tolist() == [[10, 10, 10], [0, 2, 5], [11, 11, 12]]
    assert found.bay.tolist() == [[1, 0, 0], [0, 1, 1], [1, 0, 1]]


def test_each_unit_takes_the_bay_that_frees_first():
    (found,) = timetables([[[5], [2], [2], [2]]], [[0, 1, 2, 3]], (2,))
    assert found.bay.ravel().tolist() == [1, 2, 2, 2]
    assert found.makespan == 6


def test_few_units_get_the_optimum_and_the_bound_is_never_above_it():
    reached = 0
    for seed in range(400):
        times, bays = small_problem(seed)
        found, best = jf.schedule(times, bays=bays), shortest_makespan(times, bays)
        check_schedule(times, bays, found)
        assert (found.optimal, found.stopped_by) == (True, "exhausted")
        assert found.makespan == pytest.approx(best, rel=1e-13)
        bound = lower_bound(times, bays)
        assert bound <= best * (1 + 1e-13)
        reached += bound >= best * (1 - 1e-13)
    assert reached > 240


def test_eight_units_are_told_apart_in_the_tenth_digit():
    times = 1 + 1e-9 * random_times(0, 8, 3)
    assert jf.schedule(times).makespan == pytest.approx(shortest_makespan(times), rel=1e-14)


def test_the_bound_is_exact_for_two_stations():
    times = random_times(1, 30, 7, 2)
    assert lower_bound(times, (1, 1)).tolist() == [optimum(one, (1, 1)) for one in times]


@pytest.mark.parametrize("zeros", [0, 0.3])
@pytest.mark.parametrize("bays", [(1,) * STATIONS, BAYS])
def test_the_search_finds_the_optimum_of_nine_units(zeros, bays):
    times = random_times(2, 6, UNITS, STATIONS, zeros=zeros, whole=False)
    for one, found in zip(times, schedule_many(times, bays), strict=True):
        check_schedule(one, bays, found)
        best = optimum(one, bays)
        assert found.lower_bound <= best * (1 + 1e-12)
        assert found.makespan <= best * (1.01 if max(bays) > 1 else 1 + 1e-9)


@pytest.mark.parametrize("zeros", [0, 0.15])
def test_a_beam_that_drops_nothing_proves_the_optimum(zeros):
    reasons = set()
    for seed in range(12):
        times = random_times(seed, UNITS, STATIONS, zeros=zeros)
        found = jf.schedule(times, steps=400, chains=16)
        check_schedule(times, 1, found)
        assert found.optimal
        assert found.makespan == optimum(times)
        reasons.add(found.stopped_by)
    assert reasons == {"exhausted", "lower_bound"}


def test_thirty_units_do_better_than_many_random_orders_and_repeat():
    times = random_times(3, 30, 10)
    found, again = (jf.schedule(times, steps=1500, seed=4) for _ in range(2))
    check_schedule(times, 1, found)
    assert found.stopped_by == "steps"
    assert found.order.tolist() == again.order.tolist()
    rng = np.random.default_rng(0)
    assert found.makespan < 0.93 * min(makespan_of(times, rng.permutation(30)) for _ in range(500))


def test_a_time_limit_ends_the_search():
    times = random_times(3, 30, 10, whole=False)
    for limit in (1e-9, 0.3):
        found = jf.schedule(times, time_limit=limit)
        check_schedule(times, 1, found)
        assert (found.stopped_by, found.optimal) == ("time_limit", False)
        assert found.search_time >= limit


def test_an_interruption_carries_the_best_schedule_so_far():
    def interrupt(phase, done):
        if phase == "Annealing":
            raise KeyboardInterrupt

    times = random_times(3, 30, 10)
    with pytest.raises(KeyboardInterrupt) as caught:
        jf.schedule(times, progress=interrupt)
    (found,) = caught.value.schedules
    check_schedule(times, 1, found)
    assert found.stopped_by == "interrupted"


def test_the_paper_preset_anneals_even_a_few_units():
    times = random_times(8, 6, 5)
    assert lower_bound(times, (1,) * 5) < shortest_makespan(times)
    found = jf.schedule(times, preset="paper")
    check_schedule(times, 1, found)
    assert (found.stopped_by, found.optimal) == ("steps", False)
    assert found.makespan == shortest_makespan(times)


def test_a_plan_is_scheduled_alike_in_any_batch():
    times = random_times(5, 70, UNITS, STATIONS, whole=False)
    together = schedule_many(times, BAYS, seed=1)
    for plan in (0, 41, 69):
        (alone,) = schedule_many(times[plan : plan + 1], BAYS, seed=1)
        assert alone.order.tolist() == together[plan].order.tolist()


def test_a_target_stops_the_search_and_a_start_is_never_lost():
    times = random_times(6, 5, UNITS, STATIONS)
    start = best_orders(times, BAYS)
    for one, order, found in zip(
        times, start, schedule_many(times, BAYS, start_orders=start), strict=True
    ):
        assert found.makespan == makespan_of(one, order, BAYS)
    for found in schedule_many(times, BAYS, target=1e6):
        assert found.stopped_by == ("lower_bound" if found.optimal else "target")


@pytest.mark.parametrize("scale", [2.0**-600, 2.0**600])
def test_the_unit_of_time_does_not_matter(scale):
    times = random_times(7, UNITS, STATIONS, whole=False)
    assert jf.schedule(times * scale).makespan == jf.schedule(times).makespan * scale


@pytest.mark.parametrize("times", [np.zeros((12, 3)), np.ones((12, 1)), np.eye(12)])
def test_trivial_problems_stop_at_the_bound(times):
    found = jf.schedule(times)
    check_schedule(times, 1, found)
    assert found.stopped_by == "lower_bound"


def test_new_times_and_other_numbers_of_plans_and_chains_do_not_compile(caplog):
    # This search does not reach its lower bound, and so runs every kernel.
    assert jf.schedule(random_times(3, 30, 10), steps=600, chains=64).stopped_by == "steps"
    with jax.log_compiles():
        jf.schedule(random_times(9, 30, 10, whole=False), steps=700, chains=37, seed=5)
        schedule_many(random_times(9, 3, 30, 10), (1,) * 10)
        assert not caplog.records
        jax.jit(lambda x: x + 1)(0)
    assert caplog.records


def test_a_chain_costs_little_more_memory_than_its_order():
    times = random_times(3, 30, 10)
    jf.schedule(times, steps=8)
    tracemalloc.start()
    try:
        jf.schedule(times, steps=1, chains=3000, time_limit=60)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3000 * times.size * 4


@pytest.mark.slow
def test_the_result_does_not_depend_on_the_number_of_devices():
    times = random_times(3, 30, 10)
    code = f"""
import json, jax, jaxfleet
from jaxfleet.scheduling.stations import _insertion
anneal, used = _insertion.anneal, set()
def watched(*arguments, **options):
    result = anneal(*arguments, **options)
    used.update(result[0].order.devices())
    return result
_insertion.anneal = watched
found = jaxfleet.schedule({times.tolist()}, steps=1000, chains=50)
print(json.dumps([len(used), found.order.tolist()]))
"""
    env = {**os.environ, "XLA_FLAGS": "--xla_force_host_platform_device_count=3"}
    child = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, check=True)
    assert json.loads(child.stdout) == [3, jf.schedule(times, steps=1000, chains=50).order.tolist()]


@pytest.mark.parametrize(
    ("times", "options", "words"),
    [
        ([[1, -2]], {}, r"times\[0, 1\]: -2.0 is not a time"),
        ([[1, np.nan]], {}, "nan is not a time"),
        ([[1, 2], [3]], {}, "same length"),
        ([["1"]], {}, "numbers only"),
        ([1, 2], {}, "shape"),
        (np.ones((5001, 1)), {}, "5,000 units"),
        ([[1, 2]], {"bays": [1]}, "each of the 2 stations"),
        ([[1, 2]], {"bays": 0}, "bays"),
        ([[1, 2]], {"bays": 1.5}, "bays"),
        ([[1, 2]], {"seed": -1}, "seed"),
        ([[1, 2]], {"steps": 0}, "steps"),
        ([[1, 2]], {"chains": 10**9}, "chains"),
        ([[1, 2]], {"time_limit": np.nan}, "time_limit"),
        ([[1, 2]], {"preset": "fast"}, "'default' or 'paper'"),
    ],
)
def test_bad_arguments_are_named(times, options, words):
    with pytest.raises(jf.InputError, match=words):
        jf.schedule(times, **options)
