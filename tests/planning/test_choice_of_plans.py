"""Which plans come back, which are the options, and what is said on the way."""

import jax
import numpy as np
import pytest

import jaxfleet as jf
from jaxfleet._core import _workers
from jaxfleet.cli._terminal import progress_lines
from jaxfleet.report._words import already_enough


@pytest.fixture(scope="module")
def depot():
    """Hopeless with no work, and all but sure long before everything is replaced."""
    random = np.random.default_rng(0)
    components = [
        {"type": "t", "subsystem": f"S{n}", "count": 1, "shape": 2.5, "scale": 100}
        | {"replace_cost": 1 + n, "repair_time": 1}
        for n in range(4)
    ]
    fleet = [
        {"unit": f"U{unit}", "type": "t", "subsystem": f"S{n}", "age": random.uniform(20, 150)}
        for unit in range(160)
        for n in range(4)
    ]
    return jf.Problem(components, fleet, duration=4, levels=1, required_units=130)


@pytest.mark.slow
def test_plans_and_options_lie_where_money_buys_capability(depot, tmp_path):
    result = jf.plan(depot, plans=20)
    first, *inner, last = result.plans
    assert first.cost == 0 and first.capability < 1e-3 and last.levels.all()
    assert all(0.005 < plan.capability < 0.9999 for plan in inner)
    options = [result.plans[index] for index in result.options]
    assert len(options) == 3 and all(0.49 < plan.capability < 0.9999 for plan in options)
    jf.save(depot, result, tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Plan 20 is off the chart" in page and "already enough" not in page


@pytest.mark.slow
def test_the_papers_search_cuts_its_bands_over_the_whole_front(cases):
    problem = jf.load(cases / "paper" / "problem.toml").replace(budget=None, min_capability=None)
    result = jf.plan(problem, method="mssa-paper", population=100, generations=60, plans=20)
    cost = np.array([plan.cost for plan in result.plans])
    bands = np.minimum(3 * (cost - cost[0]) // np.ptp(cost), 2)
    assert bands[list(result.options)].tolist() == np.unique(bands).tolist()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"min_capability": 0.3}, "Doing nothing is already enough"),
        ({"min_capability": None, "duration": 0.1}, "Doing nothing is already enough"),
        ({"min_capability": 0.3, "min_level": 1, "budget": 50}, "The mandatory work alone is"),
    ],
)
def test_it_says_when_no_more_work_is_needed(cases, changes, words):
    problem = jf.load(cases / "paper" / "problem.toml").replace(**changes)
    assert words in already_enough(problem.data, jf.plan(problem, plans=3))


def test_the_terminal_and_the_report_say_so_too(run, cases, tmp_path):
    path = cases / "paper" / "problem.toml"
    done = run("plan", path, "--min-capability", "0.3", "--plans", "3", "--out", tmp_path / "out")
    for text in (done.stdout, (tmp_path / "out" / "report.html").read_text()):
        assert "Doing nothing is already enough: plan 1 has a capability of" in text


def test_a_log_gets_a_line_now_and_then(capsys):
    report = progress_lines(iter([0, 5, 16, 20, 32, 4000, 4200, 4301]).__next__)
    for tenths in range(1, 8):
        report("Searching", tenths / 10)
    assert capsys.readouterr().err.splitlines() == [
        "Searching: 20%, after 0:00:16",
        "Searching: 40%, after 0:00:32",
        "Searching: 50%, after 1:06:40",
        "Searching: 70%, after 1:11:41",
    ]


def test_narrow_scheduling_stays_on_the_cpu_whatever_device_is_named(monkeypatch):
    class Accelerator:
        platform = "gpu"

    monkeypatch.setattr(_workers, "local_devices", lambda: (Accelerator(),))
    assert _workers.Workers(60 * 7).on_cpu and not _workers.Workers(10**6).on_cpu
    with jax.default_device("cpu"):
        assert _workers.Workers(60 * 7).on_cpu
