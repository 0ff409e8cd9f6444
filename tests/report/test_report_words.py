"""Wording never claims more than the figures do."""

import re
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from jaxfleet._core._figures import amount, percent
from jaxfleet.problem._result import Plan, Result, Shortfall
from jaxfleet.report._words import gap_in_words, status_in_words


def plan_costing(cost, bound):
    return Plan(cost, 0.5, 0.5, 1.0, bound, np.zeros(1, np.int32), {"A": 1}, ("A",), ())


@pytest.mark.parametrize(
    ("cost", "bound", "words"),
    [
        (100.2, 100, "at most 0.2% above the cheapest possible"),
        (100.201, 100, "at most 0.21% above the cheapest possible"),
        (100.00001, 100, "at most 0.01% above the cheapest possible"),
        (250, 100, "at most 150% above the cheapest possible"),
        (0.1 + 0.2, 0.3, "the cheapest possible"),
        (0, 0, "the cheapest possible"),
        (5, 0, ""),
        (5, None, ""),
    ],
)
def test_gap(cost, bound, words):
    assert gap_in_words(plan_costing(cost, bound)) == words


def test_a_gap_is_rounded_up_and_not_by_much():
    for gap in 10 ** np.random.default_rng(0).uniform(-8, 2, 2000):
        stated = re.search(r"([\d.,]+)%", gap_in_words(plan_costing(1 + gap, 1.0)))[1]
        assert Fraction(gap) <= Fraction(stated.replace(",", "")) / 100 <= 1.1 * gap + 1e-4


def test_only_certainty_is_called_0_or_100_percent():
    for rare in 10 ** np.linspace(-300, -0.5, 3000):
        for text in percent(rare, 1 - rare), percent(1 - rare, rare):
            assert 0 < float(text.strip("<>%")) < 100
    assert (percent(0.0, 1.0), percent(1.0, 0.0)) == ("0%", "100%")
    assert [percent(p) for p in (0.71234, 0.9999, 0.99996)] == ["71.23%", "99.990%", "99.9960%"]


def test_amounts():
    values = [0, 100, 34.966666, 1234567.891, 0.0123456, 0.1 + 0.2]
    assert list(map(amount, values)) == ["0", "100", "34.97", "1,234,567.89", "0.0123", "0.3"]


@pytest.mark.parametrize("proven", [True, False])
def test_infeasibility_is_called_proven_only_when_it_is(proven):
    shortfall = Shortfall(("budget",), "", proven, plan_costing(1, None), None, None)
    result = Result("exact", "infeasible", (), (), np.zeros((0, 2)), shortfall)
    assert ("proven" in status_in_words(result)) == proven


def test_the_command_line_starts_without_anything_heavy():
    code = (
        "import sys, jaxfleet.cli._app;"
        "sys.exit(bool({'jax', 'numpy', 'matplotlib', 'jinja2'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
