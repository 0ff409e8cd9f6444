"""Planning under resources and a time limit together, against brute force and known optima."""

import itertools

import numpy as np
import pytest
from marks import slow_after
from workshop_oracle import RESOURCES, binding_case, within

import jaxfleet as jf
from jaxfleet.solve import _find
from jaxfleet.solve.bounds import _lines
from jaxfleet.solve.exact import _enumerate, _near, _with_use as _dominance
from jaxfleet.solve.repair._joint import JointAnnealer
from solve.test_exact_methods import check_proof, refuse


def nothing_is_small(monkeypatch):
    monkeypatch.setattr(_enumerate, "_SETTINGS", _enumerate.Enumerating(most_components=0))


def check_figures(result, everything, kept):
    levels, cost, capability, use, makespan = everything
    for plan in result.plans:
        (row,) = np.flatnonzero((levels == plan.levels).all(1))
        assert kept[row]
        found = [plan.cost, plan.capability, plan.makespan, *plan.resources.values()]
        assert found == pytest.approx(
            [cost[row], capability[row], makespan[row], *use[row]], abs=1e-9
        )
        if plan.capability_bound is not None:
            assert plan.capability_bound >= capability[kept & (cost <= plan.cost)].max() - 1e-11


def check_binding(result, everything, available, limits):
    """Each gain is that of the best plan with so much more, and no limit that binds is left out."""
    capability, best = everything[2], result.plans[-1].capability
    said = {one.resource or one.limit: one for one in result.binding}
    given = available | {name: limit for name, limit in limits.items() if limit is not None}
    for name, limit in given.items():
        more = given | {name: limit + (said[name].more if name in said else 1)}
        wider = within(everything, {r: more.pop(r) for r in RESOURCES}, **more)
        gain = said[name].gain if name in said else 0
        assert capability[wider].max() - best == pytest.approx(gain, abs=1e-8)


@pytest.mark.parametrize("seed", slow_after(4, range(14)))
def test_random_problems_against_brute_force(seed, monkeypatch):
    case, everything, available, limits = binding_case(seed, timed=seed % 2)
    _, cost, capability, _, _ = everything
    kept, problem = within(everything, available, **limits), case.problem(available, **limits)
    monkeypatch.setattr(_dominance, "_FEWEST_TO_SIFT", 2)

    result = jf.plan(problem, plans="all")
    assert result.status == "optimal"
    check_figures(result, everything, kept)
    check_proof(result, cost[kept], capability[kept])
    figures = np.array([(plan.cost, plan.capability) for plan in result.plans])
    reached = figures[np.searchsorted(figures[:, 0], cost[kept] + 1e-9) - 1, 1]
    assert (reached >= capability[kept] - 1e-11).all()
    assert not any(limit.estimated for limit in result.binding)
    check_binding(result, everything, available, limits)


@pytest.mark.parametrize("seed", slow_after(1, [0, 1, 2, 4, 5]))
def test_the_batched_planner_and_its_bounds_against_brute_force(seed, monkeypatch):
    """As a large fleet would be planned, and with each of the provers that one can get."""
    case, everything, available, limits = binding_case(seed, timed=seed % 2)
    _, cost, capability, _, _ = everything
    kept, problem = within(everything, available, **limits), case.problem(available, **limits)
    nothing_is_small(monkeypatch)
    monkeypatch.setattr(_find, "_overdraws", lambda *_: True)
    if seed % 8 != 1:
        monkeypatch.setattr(JointAnnealer, "_round", refuse)
    if seed % 5 == 4:
        monkeypatch.setattr(_lines, "_SETTINGS", _lines.Lining(most_choices=0))
    for method in ("_complete", "_by_tables")[: seed % 3]:
        monkeypatch.setattr(_near, method, refuse)
    result = jf.plan(problem, plans=8)
    assert result.solver == "prices"
    check_figures(result, everything, kept)
    check_proof(result, cost[kept], capability[kept])
    best = result.plans[-1].capability
    if limits["max_time"] is None or seed % 8 == 1:
        assert best >= 0.99 * capability[kept].max()
    given = available | {name: limit for name, limit in limits.items() if limit is not None}
    for one in result.binding:
        more = given | {(name := one.resource or one.limit): given[name] + one.more}
        wider = within(everything, {r: more.pop(r) for r in RESOURCES}, **more)
        assert 0 < one.gain <= capability[wider].max() - best + 1e-9


@pytest.mark.parametrize("method", ["mssa", "mssa-paper"])
def test_the_searches_keep_within_the_resources(method):
    case, everything, available, limits = binding_case(2, timed=False)
    kept = within(everything, available, **limits)
    result = jf.plan(case.problem(available, **limits), method=method, generations=60)
    check_figures(result, everything, kept)
    assert result.plans[-1].capability >= 0.99 * everything[2][kept].max()


@pytest.mark.slow
def test_the_stock_case_reaches_the_proven_optima(cases):
    problem = jf.load(cases / "stock")
    for budget, best in np.loadtxt(cases / "stock" / "best.csv", delimiter=",", skiprows=1):
        result = jf.plan(problem.replace(budget=budget), plans=1)
        (plan,) = result.plans
        assert 0.998 * best <= plan.capability <= best + 1e-9 <= plan.capability_bound + 2e-9
        assert all(used <= problem.resources[name] for name, used in plan.resources.items())
    assert plan.capability_bound < 1.01 * best
    for limit in result.binding[:2]:
        more = problem.replace(resources={limit.resource: problem.resources[limit.resource] + 1})
        gain = jf.plan(more, plans=1).plans[0].capability - plan.capability
        assert limit.gain == pytest.approx(gain, rel=0.25)


def test_six_components_under_a_time_limit_are_solved_exactly(cases):
    problem = jf.load(cases.parent / "inputs" / "time-limit-dearer")
    better, result = jf.evaluate(problem, [0, 7, 5, 0, 3, 0]), jf.plan(problem, plans="all")
    assert (result.status, better.broken_limits) == ("optimal", ())
    cheapest = next(plan for plan in result.plans if plan.capability >= better.capability)
    assert cheapest.cost <= better.cost == 1.625


@pytest.mark.parametrize("limit", [{"resources": {"crew": 6}}, {"max_time": 6}])
def test_the_problem_of_lust_roux_and_riane(limit):
    parts = {
        "C3": ("first", 1, "working", 30, 3, 120, 3, 5, 1),
        "C4": ("pair", 1, "failed", 60, 4, 150, 2, 4, 2),
        "C5": ("pair", 2, "working", 28, 2.5, 130, 1, 3, 2),
        "C6": ("last", 1, "failed", 56, 4, 180, 2, 6, 3),
    }
    components, fleet, actions = [], [], []
    for name, (subsystem, position, status, age, shape, scale, *times) in parts.items():
        where = {"subsystem": subsystem, "component": name}
        components.append(where | {"shape": shape, "scale": scale})
        fleet.append(where | {"unit": "S", "position": position, "status": status, "age": age})
        kinds = ("repair", "failed", 1), ("replace", "failed", 0), ("replace", "working", 0)
        actions += [
            where
            | {"action": action, "when": when, "age_factor": factor, "time": time, "trade": "crew"}
            for (action, when, factor), time in zip(kinds, times, strict=True)
        ]
    result = jf.plan(jf.Problem(components, fleet, actions=actions, duration=40, **limit))
    assert (result.status, round(result.plans[-1].capability, 6)) == ("optimal", 0.874198)


def test_redundancy_allocation_against_a_recursion():
    """Empty places are failed components, and to fit a part is an action."""
    random, places, money, weight = np.random.default_rng(0), 5, 40, 55
    parts = [
        [(random.uniform(0.7, 0.97), *random.integers(1, 7, 2).tolist()) for _ in range(3)]
        for _ in range(7)
    ]
    best = np.ones((money + 1, weight + 1))
    for choices in parts:
        before, best = best, np.zeros_like(best)
        for count in range(1, places + 1):
            for some in itertools.combinations_with_replacement(choices, count):
                chance, cost, load = np.array(some).T
                c, w = int(cost.sum()), int(load.sum())
                option = (1 - np.prod(1 - chance)) * before[: money + 1 - c, : weight + 1 - w]
                best[c:, w:] = np.maximum(best[c:, w:], option)
    problem = jf.Problem(
        [{"subsystem": s, "count": places} for s in range(len(parts))],
        [
            {"unit": "U", "subsystem": s, "position": p + 1, "status": "failed"}
            for s in range(len(parts))
            for p in range(places)
        ],
        actions=[
            {"subsystem": s, "action": f"fit {n}", "survival": chance, "cost": cost, "weight": load}
            for s, choices in enumerate(parts)
            for n, (chance, cost, load) in enumerate(choices)
        ],
        resources={"weight": weight},
        duration=1,
        budget=money,
    )
    result = jf.plan(problem, plans="all")
    assert result.status == "optimal"
    assert [p.capability for p in result.plans] == pytest.approx(np.unique(best[:, -1].round(13)))


@pytest.mark.parametrize("by_prices", slow_after(1, [False, True]))
def test_a_shortfall_names_the_resource_and_the_amount_that_would_do(by_prices, monkeypatch):
    if by_prices:
        nothing_is_small(monkeypatch)
    problem = jf.Problem(
        [{"subsystem": "pump", "shape": 2, "scale": 100}],
        [{"unit": unit, "subsystem": "pump", "age": 90} for unit in "ABCD"],
        actions=[
            {
                "subsystem": "pump",
                "action": "swap",
                "cost": 5,
                "time": 2,
                "spare": "pump",
                "trade": "fitter",
            }
        ],
        resources={"pump": 1, "fitter": 20},
        duration=10,
        min_capability=0.75,
    )
    shortfall = jf.plan(problem).shortfall
    assert (shortfall.limits, shortfall.proven) == (("min_capability", "resources"), True)
    assert (
        shortfall.resources_needed == {"pump": 3}
        and "3 of 'pump' in place of 1" in shortfall.message
    )
    assert shortfall.nearest.resources["pump"] == 1
    assert jf.plan(problem.replace(resources={"pump": 3})).plans
    assert not jf.plan(problem.replace(resources={"pump": 2})).plans

    both = jf.plan(problem.replace(resources={"fitter": 3})).shortfall
    assert both.resources_needed == {"pump": 3, "fitter": 6}
    money = jf.plan(problem.replace(resources={"pump": 4}, budget=10)).shortfall
    assert (money.budget_needed, money.resources_needed) == (15, {})

    for method in ("exact", "mssa"):
        mandatory = problem.replace(min_level=[1, 1, 0, 0], min_capability=None)
        shortfall = jf.plan(mandatory, method=method).shortfall
        assert (shortfall.limits, shortfall.resources_needed) == (("resources",), {"pump": 2})
        assert "mandatory" in shortfall.message and "resources" in shortfall.nearest.broken_limits


@pytest.mark.slow
@pytest.mark.parametrize(
    "phase",
    ["Pricing the work", "Trying every plan", "Planning along the front", "Bounding the cost"],
)
def test_ctrl_c_gives_plans_within_the_resources(cases, phase):
    pressed = []

    def progress(now, done):
        if now == phase and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    with pytest.raises(jf.Interrupted) as stop:
        jf.plan(jf.load(cases / "stock"), progress=progress, plans=4)
    plans = stop.value.result.plans
    assert not any(plan.broken_limits for plan in plans) and plans[-1].capability > 0.5
