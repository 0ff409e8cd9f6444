"""No policy, quick plan or replan takes more than there is, by sums over the tables' own rows."""

import random
from collections import Counter
from itertools import combinations

import jax.numpy as jnp
import numpy as np
import pytest
from marks import slow_after
from replanning.test_replanning import marked
from roster_oracle import faults_of_plan

import jaxfleet as jf
from jaxfleet.campaigns._outlook import outlook_of
from jaxfleet.campaigns._planning import PLANNING
from jaxfleet.campaigns._rules import FIXED_AGE, USERS_OWN, snapshots_of
from jaxfleet.campaigns._simulator import Simulator

UNITS, MISSIONS, BAYS, SHIFT, EPS = 6, 5, 2, 8, 1e-4
LIVES = {"Turbo": 500, "Pads": 300, "Lamp": 400}
ACTIONS = [
    dict(
        zip(
            ("subsystem", "action", "cost", "time", "age_factor", "trade", "spare"),
            row,
            strict=True,
        )
    )
    for row in (
        ("Turbo", "Replace", 296.37, 4.7, 0, "Fitter; Sparks", "Turbo"),
        ("Pads", "Reline", 61.5, 3.13, 0.6, "Fitter", ""),
        ("Pads", "Replace", 44.01, 1.9, 0, "Fitter", "Pads"),
        ("Lamp", "Replace", 9.99, 1.37, 0, "Sparks", "Lamp"),
    )
]
PEOPLE = {"Ann": {"Fitter", "Sparks"}, "Bob": {"Fitter"}, "Cy": {"Sparks"}}
LEAD_TIMES, DELIVERED = {"Turbo": 3, "Lamp": 1}, {"Pads": 0.5}


def shop(seed):
    """Tables and limits. Shelves are thin or empty, and most targets are out of reach."""
    draw = random.Random(seed)
    stock = {name: draw.choice([0, 0, 1, 4]) for name in LIVES} | {"Sparks": draw.uniform(4, 20)}
    tables = {
        "components": [
            {"subsystem": name, "shape": 2.5, "scale": scale, "failure_cost": 120}
            for name, scale in LIVES.items()
        ],
        "fleet": [
            {"unit": f"V{n}", "subsystem": name, "age": scale * draw.random()}
            | {"status": "failed" if draw.random() < 0.2 else "working"}
            for n in range(UNITS)
            for name, scale in LIVES.items()
        ],
        "actions": ACTIONS,
        "resources": [
            {"resource": name, "available": amount}
            | {"lead_time": LEAD_TIMES.get(name), "delivered": DELIVERED.get(name)}
            for name, amount in stock.items()
        ],
        "people": [
            {"person": name, "trade": "; ".join(sorted(trades)), "from": 0, "to": SHIFT}
            for name, trades in PEOPLE.items()
        ],
    }
    limits = {
        "budget": draw.choice([60.01, 400.5, 5000]),
        "min_capability": draw.choice([0.3, 0.9, 0.9999]),
    }
    return tables, stock, limits


def problem_of(tables, **settings):
    usual = {"duration": 100, "required_units": 3, "bays": BAYS, "max_time": SHIFT}
    return jf.Problem(**tables, **usual | settings)


def jobs_of(levels):
    """Each job's row of the actions, with its unit."""
    rows = [[row for row in ACTIONS if row["subsystem"] == name] for name in LIVES] * UNITS
    return [
        own[int(level) - 1] | {"unit": place // len(LIVES)}
        for place, (own, level) in enumerate(zip(rows, levels, strict=True))
        if level
    ]


def taken(jobs):
    use = Counter(job["spare"] for job in jobs)
    for job in jobs:
        use.update(dict.fromkeys(job["trade"].split("; "), job["time"]))
    return use


def overdrawn(jobs, stock, budget):
    """The names of what some jobs take too much of."""
    use = taken(jobs) | Counter(money=sum(job["cost"] for job in jobs))
    return [name for name, most in (stock | {"money": budget}).items() if use[name] > most + EPS]


def overtime(jobs):
    """The sets of trades whose people have too few hours for some jobs, and likewise the bays."""
    use, every = taken(jobs), sorted(set().union(*PEOPLE.values()))
    over = [
        trades
        for count in range(1, len(every) + 1)
        for trades in combinations(every, count)
        if sum(use[trade] for trade in trades)
        > SHIFT * sum(bool(own & set(trades)) for own in PEOPLE.values()) + EPS
    ]
    stays = (max([0] + [j["time"] for j in jobs if j["unit"] == unit]) for unit in range(UNITS))
    return over + ["bays"] * (sum(stays) > BAYS * SHIFT + EPS)


def levels_and_shelves(fleet, levels, *_):
    return jnp.concatenate([levels, fleet.available])


def greedy(fleet, now):
    return jnp.arange(fleet.levels + 1.0) + jnp.sin(fleet.age)[:, None]


def policy_and_data(name, problem, simulator, seed):
    if name == "own":
        return USERS_OWN, snapshots_of(greedy, simulator.world, simulator.layout)
    if name in ("run-to-failure", "fixed-age"):
        return FIXED_AGE, np.float32(
            0.3 if name == "fixed-age" else np.inf
        ) * simulator.world.fleet.scale
    outlook = outlook_of(problem, simulator.world)
    if name == "next-mission":
        return PLANNING, outlook._replace(ahead=np.float32(0))
    # Values so wild that many a job is cheaper than no work.
    table = np.random.default_rng(seed).uniform(0, 3000, outlook.values.table.shape)
    return PLANNING, outlook._replace(values=outlook.values._replace(table=np.float32(table)))


@pytest.mark.parametrize(
    ("name", "seeds"),
    slow_after(
        2,
        [("run-to-failure", range(4)), ("fixed-age", range(4))]
        + [(name, range(4, 24)) for name in ("fixed-age", "next-mission", "look-ahead", "own")],
    ),
)
def test_no_policy_overdraws(name, seeds):
    faults, work = [], 0
    for seed in seeds:
        tables, stock, limits = shop(seed)
        problem = problem_of(tables, **limits, missions=MISSIONS, down_cost=700).data
        simulator = Simulator(problem, seed)
        policy, data = policy_and_data(name, problem, simulator, seed)
        watched = policy._replace(observe=levels_and_shelves)
        left = dict(stock)
        for number, row in enumerate(simulator.run(watched, data, range(1)).observed):
            levels, shelves = np.split(row, [len(tables["fleet"])])
            shelves, jobs = dict(zip(problem.resources, shelves, strict=True)), jobs_of(levels)
            for spare, lead_time in LEAD_TIMES.items():
                if number >= lead_time:  # Only then can an order have come.
                    left[spare] = shelves[spare]
            faults += overdrawn(jobs, left, limits["budget"]) + overtime(jobs)
            for spare in LIVES:
                left[spare] += DELIVERED.get(spare, 0) - taken(jobs)[spare]
            work += len(jobs)
    assert faults == [] and work > len(seeds) * MISSIONS / 2


@pytest.mark.slow
def test_no_quick_plan_overdraws():
    faults = []
    for seed in range(300):
        tables, stock, limits = shop(seed)
        # The cheapest work on pads takes a spare, but relining them can always be had.
        least = np.zeros(len(tables["fleet"]), int)
        least[1] = limits["budget"] > 100 and seed % 2
        levels = np.asarray(jf.quick_plan(problem_of(tables).fleet, **limits, min_level=least))
        assert (levels >= least).all()
        faults += overdrawn(jobs_of(levels), stock, limits["budget"])
    assert faults == []


@pytest.mark.slow
def test_the_first_break_of_looking_ahead_overdraws_nothing_and_is_the_one_simulated():
    tables, stock, limits = shop(7)
    for row in tables["components"]:
        row["failure_cost"] = 0
    problem = problem_of(tables, budget=limits["budget"], missions=MISSIONS, down_cost=700)
    campaign = jf.campaign(problem, policies="look-ahead", futures=1)
    jobs, first = jobs_of(campaign.plan.levels), campaign.policies[0].missions[0]
    assert jobs and overdrawn(jobs, stock, limits["budget"]) == []
    assert faults_of_plan(campaign.plan.jobs, tables, bays=BAYS) == []
    assert campaign.plan.makespan <= SHIFT
    assert first.cost - 700 * first.home == pytest.approx(campaign.plan.cost, abs=0.01)


@pytest.mark.parametrize("seeds", slow_after(1, [range(3), range(3, 30)]))
def test_no_replan_overdraws(seeds):
    for seed in seeds:
        (tables, stock, limits), draw = shop(seed), random.Random(seed)
        plentiful = problem_of(tables | {"resources": None})
        levels = np.zeros(len(tables["fleet"]), int)
        levels[[1, 2, 4, 5, 8]] = 2, 1, 2, 1, 1
        plan = jf.evaluate(plentiful, levels, order=plentiful.units)
        order = marked(plentiful, plan, now := draw.choice([0, 1, 2.5]))
        begun = [
            row
            for job in order
            for row in ACTIONS
            if job["status"]
            and (job["station"], job["action"]) == (row["subsystem"], row["action"])
        ]
        # The shelves turn out to hold no more than was taken already, or little more.
        stock = {name: max(amount, taken(begun)[name]) for name, amount in stock.items()}
        limits["budget"] += sum(job["cost"] for job in begun)
        for row in tables["resources"]:
            row["available"] = stock[row["resource"]]
        result = jf.replan(problem_of(tables, **limits), order, now=now)
        for new in result.plans or [result.shortfall.nearest]:
            assert overdrawn(jobs_of(new.levels), stock, limits["budget"]) == []
            assert faults_of_plan(new.jobs, tables, bays=BAYS) == []
