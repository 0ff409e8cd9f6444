"""Lives from exports that begin in mid-life, with few failures, and what plans make of them."""

import json
import shutil

import numpy as np
import pandas
import pytest
import simulated_exports as exports
from scipy import integrate, optimize, special

import jaxfleet as jf

TRUCKS = (
    "--column",
    "unit=Vehicle",
    "--column",
    "subsystem=Part group",
    "--column",
    "event=Job type",
)


def renewals(lives, unit="A", subsystem="pump", rest=0):
    times = np.cumsum([*lives, rest])
    events = ["failed"] * len(lives) + ["seen"]
    rows = zip(times.tolist(), events, strict=True)
    return [{"unit": unit, "subsystem": subsystem, "time": t, "event": e} for t, e in rows]


def fitted(rows, **settings):
    return jf.fit_history(rows, after_failure="replace", **settings)


def life(fit, group=0):
    return [fit.shape[group], fit.scale[group]]


@pytest.mark.parametrize("lives", [[310], 500 * np.random.default_rng(0).weibull(5, 25)])
def test_history_and_fit_agree_in_their_intervals_too(lives):
    ours, plain = (
        fitted(renewals(lives, rest=420)),
        jf.fit_weibull([*lives, 420], [1] * len(lives) + [0]),
    )
    assert ours.shape_interval[0] == pytest.approx(plain.shape_interval, rel=1e-7)
    assert ours.scale_interval[0] == pytest.approx(plain.scale_interval, rel=1e-7)
    assert ours.basis == ("log",) and ours.start == {"A": "new"}


def stretches_by_unit(rows, part, clock):
    """Each unit's opening reading, and the lengths of a part's stretches."""
    frame = pandas.DataFrame(rows).assign(
        day=lambda f: pandas.to_datetime(f.date).map(pandas.Timestamp.toordinal)
    )
    own = frame[frame.subsystem.isin(["", part])]
    return [(t.min(), np.diff(np.sort(t))) for _, t in own.groupby("unit")[clock]]


def most_likely(first_stretch, units, start):
    """By scipy. ``first_stretch`` gives, for a life, the likelihood of a unit's first stretch."""

    def loss(logs):
        (shape, scale), total = np.exp(logs), 0
        first = first_stretch(shape, scale)
        for opening, lengths in units:
            total += np.log(first(opening, lengths[0], len(lengths) > 1))
            total -= ((lengths[1:] / scale) ** shape).sum()
            total += np.log(shape / scale * (lengths[1:-1] / scale) ** (shape - 1)).sum()
        return -total

    found = optimize.minimize(loss, np.log(start), method="Nelder-Mead", options={"xatol": 1e-5})
    return np.exp(found.x)


def long_running(shape, scale):
    def chance(_, length, fails):
        hazard, mean = (length / scale) ** shape, scale * special.gamma(1 + 1 / shape)
        return np.exp(-hazard) / mean if fails else special.gammaincc(1 / shape, hazard)

    return chance


def by_the_renewal_equation(shape, scale, step=1000.0, steps=1500):
    def lasts(age):
        return np.exp(-((age / scale) ** shape))

    def density(age):
        return shape / scale * (age / scale) ** (shape - 1) * lasts(age)

    times = step * np.arange(steps)
    within = -np.diff(lasts((np.arange(steps + 1) - 0.5).clip(0) * step))
    rate = within / step
    for now in range(steps):
        rate[now] = (rate[now] + rate[:now] @ within[now:0:-1]) / (1 - within[0])

    def chance(meter, length, fails):
        ending, ages = density if fails else lasts, np.linspace(0, meter, 400)
        renewed = np.interp(meter - ages, times, rate) * ending(ages + length)
        return ending(meter + length) + integrate.simpson(renewed, x=ages)

    return chance


@pytest.mark.parametrize(
    ("clock", "oracle"),
    [("day", long_running), pytest.param("meter", by_the_renewal_equation, marks=pytest.mark.slow)],
)
def test_the_likelihood_of_an_unknown_age_is_that_of_renewal_theory(clock, oracle):
    years = None if clock == "meter" else (100, 120)
    export = exports.export(3, clock == "meter", opening=True, units=60, parts=4, years=years)
    rows, since = exports.told(export)
    fit = fitted(rows, pool="none", **since)
    assert set(fit.start.values()) == {"unknown"} and fit.failures.max() > 40
    for group in np.flatnonzero(fit.failures > 15):
        units = stretches_by_unit(export.rows, fit.group[group], clock)
        best = most_likely(oracle, units, export.lives[fit.group[group]])
        errors = np.diff(np.log([fit.shape_interval[group], fit.scale_interval[group]]))[:, 0] / 4
        assert (abs(np.log(life(fit, group) / best)) < 0.1 * errors).all()


def test_the_posterior_under_a_prior_is_that_of_a_fine_grid():
    lives, rest = np.array([310, 580, 770]), 900
    prior = [{"subsystem": "Pump", "shape": 2.5, "scale": 1200, "worth": 2}]
    fit = fitted(renewals(lives, rest=rest), prior=prior)
    logs = np.meshgrid(np.linspace(-2, 3, 700), np.linspace(5, 9, 700), indexing="ij")
    shape, scale = np.exp(logs)[..., None]
    ages = np.append(lives, rest) / scale
    density = np.log(shape / scale * ages ** (shape - 1))[..., :3].sum(2) - (ages**shape).sum(2)
    density -= (logs[0] - np.log(2.5)) ** 2 / 0.608 + (2.5 * (logs[1] - np.log(1200))) ** 2 / 1.109
    for axis, interval in enumerate((fit.shape_interval, fit.scale_interval)):
        below = special.softmax(density).sum(1 - axis).cumsum()
        ends = np.exp(np.interp([0.025, 0.975], below, np.unique(logs[axis])))
        assert interval[0] == pytest.approx(ends, rel=0.04)
    assert fit.basis == ("prior",)


@pytest.mark.slow
def test_what_the_user_knows_weighs_as_so_many_failures():
    quiet = [{"unit": "A", "subsystem": "", "time": 1, "event": "seen"}]
    fit = fitted(quiet, prior=[{"subsystem": "fan", "shape": 3, "mtbf": 893}])
    assert fit.group == ("fan",) and life(fit) == pytest.approx([3, 1000], rel=0.05)

    many = renewals(400 * np.random.default_rng(1).weibull(3, 40))
    alone = fitted(many).scale[0]
    for worth, share in ((3, 3 / 43), (40, 0.5)):
        fit = fitted(many, prior=[{"subsystem": "pump", "scale": 1.2 * alone, "worth": worth}])
        assert np.log(fit.scale[0] / alone) == pytest.approx(share * np.log(1.2), rel=0.1)


@pytest.mark.slow
def test_a_group_borrows_most_from_the_same_part_in_other_types():
    random, rows = np.random.default_rng(2), []
    for part, (shape, scale) in {"belt": (4, 100), "fan": (1.2, 3000), "pump": (2, 700)}.items():
        rows += [
            r | {"type": "bus"} for r in renewals(scale * random.weibull(shape, 60), "A", part)
        ]
        rows += [r | {"type": "van"} for r in renewals([], "B", part, rest=20)]
    fit = fitted(rows)
    assert fit.basis == ("log",) * 3 + ("pooled",) * 3
    assert fit.shape[:3] == pytest.approx(fitted(rows, pool="none").shape[:3], rel=1e-9)
    assert fit.scale[3:] == pytest.approx(fit.scale[:3], rel=0.35)
    assert fit.shape[3:] == pytest.approx(fit.shape[:3], rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("by_meter", "preventive"), [(True, "on a schedule"), (False, "at an age")]
)
def test_the_intervals_hold_the_truth_under_preventive_work(by_meter, preventive):
    export = exports.export(0, by_meter, preventive, parts=250)
    rows, since = exports.told(export)
    fit = fitted(rows, **since)
    truth = np.array([export.lives[group] for group in fit.group]).T
    for (low, high), true in zip((fit.shape_interval.T, fit.scale_interval.T), truth, strict=True):
        assert 0.90 <= np.mean((low <= true) & (true <= high)) <= 0.99


@pytest.mark.slow
@pytest.mark.parametrize(
    ("more", "flags"),
    [
        (["opening_odometers.csv"], ["--after-failure", "replace"]),
        ([], ["--after-failure", "replace"]),
        ([], []),
    ],
)
def test_the_trucks_get_their_true_lives_and_a_plan_its_true_capability(
    run, cases, tmp_path, more, flags
):
    truth = pandas.read_csv(cases / "trucks" / "truth.csv").set_index("part")
    truth.rename_axis("subsystem")[[]].to_csv(tmp_path / "parts.csv")
    logs = (cases / "trucks" / name for name in ("export.csv", "odometers.csv", *more))
    listed = "--prior", tmp_path / "parts.csv", "--out", tmp_path / "out", "--json"
    done = run("history", *logs, *TRUCKS, *flags, *listed)
    assert ("By the dates, the meters of 40 units" in done.stderr) == (not more)
    fits = {fit["group"]: fit for fit in json.loads(done.stdout)["fits"]}
    assert len(fits) == 30 and sum(fit["failures"] for fit in fits.values()) == 444
    low, high = np.array([fits[part]["scale_interval"] for part in truth.index]).T
    assert np.mean((low <= truth.scale) & (truth.scale <= high)) >= 0.85

    problem = exports.problem_of(tmp_path / "out", 36, 2500, min_capability=0.9)
    plan = jf.plan(problem, plans=2).plans[0]
    ages = pandas.read_csv(cases / "trucks" / "true_ages.csv").set_index(["unit", "subsystem"]).age
    lives = dict(zip(truth.index, truth[["shape", "scale"]].values, strict=True))
    low, high = plan.capability_interval
    assert low < exports.true_capability(problem, plan.levels, lives, ages) < high
    assert plan.cost > 0 and 0.9 <= plan.capability < high


@pytest.mark.slow
def test_a_problem_keeps_all_its_parts_and_two_failures_do_not_overwrite_a_life(
    run, cases, tmp_path
):
    shutil.copytree(cases / "week", tmp_path / "week")
    parts = pandas.read_csv(tmp_path / "week" / "components.csv")
    parts.loc[parts.subsystem == "Turbo", ["shape", "scale"]] = np.nan
    parts.to_csv(tmp_path / "week" / "components.csv", index=False)
    (sold := tmp_path / "sold.csv").write_text(
        "Vehicle,Date,Odometer,Job type\nT01,2026-12-20,647704,Sold"
    )
    logs = cases / "trucks" / "export.csv", cases / "trucks" / "odometers.csv", sold
    flags = "--after-failure", "replace", "--problem", tmp_path / "week", "--out", tmp_path / "out"
    done = run("history", *logs, *TRUCKS, *flags)
    assert done.returncode == 0 and "retires them: T01" in done.stderr and "pooled" in done.stdout
    new = pandas.read_csv(tmp_path / "out" / "components.csv")
    rare = parts.subsystem.isin(["ABS module", "Tachograph", "Engine"])
    assert new.scale[rare].tolist() == pytest.approx(parts.scale[rare].tolist(), rel=0.5)
    assert new.scale.notna().all() and len(jf.load(tmp_path / "out").units) == 39


@pytest.mark.slow
def test_ages_that_dates_alone_leave_unknown_give_the_true_rate_of_failures(run, tmp_path):
    export = exports.export(1, by_meter=False, opening=True, parts=60)
    pandas.DataFrame(export.installations + export.rows).to_csv(tmp_path / "log.csv", index=False)
    flags = "--after-failure", "replace", "--since", exports.SINCE, "--out", tmp_path / "out"
    run("history", tmp_path / "log.csv", *flags)
    problem = exports.problem_of(tmp_path / "out", 1, 7)
    columns, unknown = jf.table(problem), problem.data.errors.age > 0
    shape, scale = np.array([export.lives[part] for part in columns["subsystem"]]).T
    age = np.array(
        [export.ages[key] for key in zip(columns["unit"], columns["subsystem"], strict=True)]
    )
    true = ((age + 7) / scale) ** shape - (age / scale) ** shape
    assert problem.data.actions.failure[unknown, 0].sum() == pytest.approx(
        true[unknown].sum(), rel=0.15
    )


def test_fit_takes_a_prior(run, tmp_path):
    (tmp_path / "lives.csv").write_text("group,time,event\nfan,900,0\npump,300,1\npump,500,1\n")
    (tmp_path / "prior.csv").write_text("subsystem,shape,scale\nFan,2,5000\n")
    plain, (fan, pump) = (
        json.loads(run("fit", "lives.csv", "--json", *flags, cwd=tmp_path).stdout)["fits"]
        for flags in ((), ("--prior", "prior.csv"))
    )
    assert (fan["basis"], plain[0]["scale"], pump["basis"]) == ("prior", None, "log")
    assert pump["scale"] == pytest.approx(plain[1]["scale"]) and 4500 < fan["scale"] < 5800


def uncertain(**settings):
    life = {"shape": 2.5, "scale": 1000, "shape_error": 0.25, "scale_error": 0.3}
    part = {"subsystem": "pump", "error_correlation": -0.5, "failure_cost": 1, **life}
    fleet = {
        "unit": ["A", "B"],
        "subsystem": ["pump"] * 2,
        "age": [600, 300],
        "age_error": [150, 0],
    }
    actions = [
        {"subsystem": "pump", "action": "service", "age_factor": 0.5, "age_factor_error": 0.1}
    ]
    return jf.Problem([part], fleet, actions=actions, duration=100, required_units=1, **settings)


def drawn_chances(levels, draws=400_000):
    """Of failing, by draw and pump: log H is normal at the age where it is free of the shape."""
    first, second, of_age, of_factor = np.random.default_rng(0).standard_normal((4, draws, 1))
    log_pivot, shape = -0.5 * 0.3 / 0.25, 2.5 * np.exp(0.25 * first)
    at_pivot = 2.5 * (log_pivot + 0.3 * 0.75**0.5 * second)
    age = np.maximum([600, 300] + of_age * [150, 0], 0) * np.where(
        levels, (0.5 + 0.1 * of_factor).clip(0), 1
    )
    start, end = (
        np.exp(at_pivot) * (a / 1000 / np.exp(log_pivot)) ** shape for a in (age, age + 100)
    )
    return -np.expm1(start - end)


@pytest.mark.parametrize("levels", [[0, 0], [1, 0]])
def test_a_plan_has_each_chance_averaged_and_an_interval_around_it(levels):
    plan, chances = jf.evaluate(uncertain(), levels), drawn_chances(levels)
    assert plan.risk == pytest.approx(chances.mean(0).prod(), rel=0.01)
    risks = np.quantile(chances.prod(1), [0.975, 0.025])
    assert 1 - np.array(plan.capability_interval) == pytest.approx(risks, rel=0.3)


def test_an_ages_error_shrinks_with_the_work(tmp_path):
    problem = uncertain()
    jf.save(problem, jf.evaluate(problem, [1, 0]), tmp_path)
    after = pandas.read_csv(tmp_path / "evaluated-fleet.csv")
    assert after.age_error.fillna(0).tolist() == [75, 0] and set(after.format) == {3}
    assert not problem.replace(age=[10, 300]).data.errors.age.any()


@pytest.mark.slow
def test_each_future_of_a_campaign_has_lives_of_its_own():
    chances = drawn_chances([0, 0])
    (one,) = jf.campaign(uncertain(missions=1), policies="run-to-failure", futures=200_000).policies
    assert one.cost == pytest.approx(chances.sum(1).mean(), abs=4 * one.cost_error)
    # The two pumps share their life, so both fail more often than the means would have it.
    assert 1 - one.missions[0].capability == pytest.approx(chances.prod(1).mean(), rel=0.04)
    assert chances.prod(1).mean() > 1.3 * chances.mean(0).prod()
