"""Fits of histories, against scipy on a plain likelihood and against simulated truth."""

import history_oracle as oracle
import numpy as np
import pytest

import jaxfleet as jf

NAMES = ("shape", "scale", "repair_factor", "service_factor")
TRUTH = (2.6, 900.0, 0.6, 0.3)


def estimates(fit, group=0):
    return [getattr(fit, name)[group] for name in NAMES]


@pytest.mark.parametrize("since", [0, 1300])
@pytest.mark.parametrize("truth", [TRUTH, (1.7, 600.0, 0.9, 0.5), (3.5, 1500.0, 0.1, 0.8)])
def test_the_fit_is_scipys_also_with_late_entry(truth, since):
    rows = oracle.simulated(np.random.default_rng(0), truth, 25, 5000)
    fit = jf.fit_history(rows, since=since or None)
    best, likelihood = oracle.most_likely(rows, truth, since)
    assert estimates(fit) == pytest.approx(best, rel=1e-3, abs=1e-3)
    assert fit.log_likelihood[0] == pytest.approx(likelihood, abs=1e-5)
    assert fit.failures[0] == sum(r["event"] == "failed" and r["time"] > since for r in rows)
    for ours, factors in ((fit.log_likelihood_as_new, 0), (fit.log_likelihood_as_old, 1)):
        assert ours[0] == pytest.approx(
            oracle.most_likely(rows, truth, since, factors)[1], abs=1e-5
        )


def test_groups_of_any_length_and_unit_are_fitted_as_they_are_alone():
    random = np.random.default_rng(1)
    groups = [
        oracle.simulated(random, TRUTH, 1, 200_000, "a long one"),
        oracle.simulated(random, (2, 9e-3, 0.5, 0.5), 150, 2e-2, "b many short ones"),
        oracle.simulated(random, (4, 9e6, 0.2, 0.7), 12, 5e7, "c in metres"),
    ]
    rows = [row for group in groups for row in group]
    fit = jf.fit_history([rows[i] for i in random.permutation(len(rows))])
    for number, own in enumerate(groups):
        assert estimates(fit, number) == pytest.approx(estimates(jf.fit_history(own)), rel=1e-4)
        likelihood = oracle.log_likelihood(own, *estimates(fit, number))
        assert fit.log_likelihood[number] == pytest.approx(likelihood, rel=1e-9)


@pytest.mark.slow
def test_the_intervals_hold_the_truth_as_often_as_they_say():
    random = np.random.default_rng(2)
    fit = jf.fit_history(
        [row for n in range(500) for row in oracle.simulated(random, TRUTH, 20, 5000, f"P{n}")]
    )
    assert fit.reason == (None,) * 500
    for name, truth in zip(NAMES, TRUTH, strict=True):
        low, high = getattr(fit, f"{name}_interval").T
        assert 0.90 <= np.mean((low <= truth) & (truth <= high)) <= 0.99, name


def test_with_a_constant_hazard_the_data_cannot_tell_the_factors():
    random = np.random.default_rng(3)
    rows = oracle.simulated(random, (1, 900, 0.6, 0.3), 20, 5000, "flat")
    fit = jf.fit_history(rows + oracle.simulated(random, TRUTH, 60, 5000, "wearing"))
    assert fit.undetermined == (NAMES[2:], ())


def test_with_renewals_alone_it_is_the_fit_of_the_lifetimes():
    lives = 500 * np.random.default_rng(4).weibull(2, 40)
    rows = [{"unit": "A", "time": time, "event": "failed"} for time in lives.cumsum()]
    fit = jf.fit_history(rows, after_failure="replace", until=lives.sum() + 300)
    plain = jf.fit_weibull([*lives, 300], [1] * 40 + [0])
    assert estimates(fit)[:2] == pytest.approx([plain.shape, plain.scale], rel=1e-5)
    assert np.isnan(estimates(fit)[2:]).all()
    paired = [*rows, *(row | {"event": "replaced"} for row in rows)]
    assert jf.fit_history(paired, until=lives.sum() + 300).shape == pytest.approx(fit.shape)


def test_a_group_with_no_estimate_has_a_reason_and_spoils_no_other():
    rows = oracle.simulated(np.random.default_rng(5), TRUTH, 20, 5000, "a")
    quiet, once = (
        [{"unit": "U0", "subsystem": part, "time": 700, "event": e} for e in (event, "seen")]
        for part, event in (("b", "serviced"), ("c", "failed"))
    )
    fit = jf.fit_history(rows + quiet + once, pool="none")
    assert fit.reason[:2] == (None, "no failures") and "no finite optimum" in fit.reason[2]
    assert estimates(fit) == pytest.approx(estimates(jf.fit_history(rows)), rel=1e-5)
    assert np.isnan([estimates(fit, 1), estimates(fit, 2)]).all()
    assert "b: no failures" in repr(fit)


def test_with_few_failures_the_highest_of_several_peaks_is_found():
    random = np.random.default_rng(6)
    groups = [oracle.simulated(random, TRUTH, 3, 2500, f"P{n}") for n in range(12)]
    fit = jf.fit_history([row for rows in groups for row in rows], since=500, pool="none")
    for rows, found, reason in zip(groups, fit.log_likelihood, fit.reason, strict=True):
        starts = [(3, 900, repair, service) for repair in (0.1, 0.9) for service in (0.1, 0.9)]
        assert reason or found >= max(oracle.most_likely(rows, s, 500)[1] for s in starts) - 1e-4
    assert fit.reason.count(None) >= 10
