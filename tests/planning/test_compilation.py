"""New numbers compile nothing, and every hot kernel of planning is ready for a GPU."""

import logging
import re
import subprocess
import sys

import jax
import numpy as np
import pytest
from marks import slow_after

import jaxfleet as jf
from jaxfleet._core import _batched, devices
from jaxfleet.model import _actions
from jaxfleet.model._fleet import Structure
from jaxfleet.search import _block
from jaxfleet.solve.exact import (
    _allocate,
    _dominance_filter,
    _prune,
    _recursion,
    _redundant,
)
from jaxfleet.solve.fronts import _scoring
from jaxfleet.solve.prices._passes import Passes
from jaxfleet.solve.repair import _joint

SEARCH = {"population": 100, "generations": 60}


@pytest.mark.parametrize(
    ("name", "settings"),
    slow_after(
        2,
        [
            ("paper", {}),
            ("twelve", {"effort": 1e-3, "plans": 8}),
            ("short_break", {"effort": 0.02}),
            ("paper", {"method": "mssa", **SEARCH}),
            ("paper", {"method": "mssa-paper", **SEARCH}),
        ],
    ),
)
def test_new_ages_and_a_new_budget_compile_nothing(cases, caplog, name, settings):
    problem = jf.load(cases / name / "problem.toml")
    random = np.random.default_rng(0)
    changed = problem.replace(
        age=random.uniform(150, 350, len(problem.fleet.age)),
        budget=0.9 * problem.budget,
        duration=11,
        min_capability=0.2,
    )
    jf.plan(problem, **settings)
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        assert jf.plan(changed, seed=1, **settings).plans
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(1.0)
        assert "Compiling" in caplog.text


def check_for_cuda(kernel, *arguments):
    text = jax.export.export(kernel, platforms=["cuda"])(*arguments).mlir_module()
    assert "callback" not in text
    assert not [
        line
        for line in text.splitlines()
        if re.search("dot_general|convolution", line) and "HIGHEST" not in line
    ]


def test_the_check_catches_a_matrix_product_of_default_precision():
    with pytest.raises(AssertionError):
        check_for_cuda(jax.jit(lambda a: a @ a), np.ones((2, 2), np.float32))


def test_the_model_and_the_sorting_lower_for_cuda(cases):
    fleet, levels = jf.load(cases / "mixed" / "problem.toml").fleet, np.ones((99, 48), np.int32)
    for kernel in (jf.capability, jf.risk, jf.log_capability, jf.cost):
        check_for_cuda(kernel, fleet, levels)
    check_for_cuda(jf.model.importance, fleet, levels[0])
    for shape in [(600, 2), (3, 20, 3)]:
        points = np.ones(shape, np.float32)
        check_for_cuda(jf.pareto.rank, points)
        check_for_cuda(jf.pareto.crowding, points)
        check_for_cuda(jf.pareto.hypervolume, points, np.ones(shape[-1], np.float32))


@pytest.mark.slow
def test_the_exact_planner_and_the_time_limit_lower_for_cuda(cases, monkeypatch):
    """Each kernel is lowered with the arguments that a real run gives it."""
    waiting = {
        (_actions, "_tabulate"),
        (_scoring, "_outcome"),
        (_dominance_filter, "_best_in_cell"),
        (_dominance_filter, "_undominated_pairs"),
        (_prune, "_dominated_by_neighbour"),
        (_allocate, "_pool_chance"),
        (_recursion, "_add_part"),
        (_recursion, "_last_rows"),
    }

    def watch(place, kernel):
        def checked(*arguments):
            if place in waiting:
                waiting.remove(place)
                static = [i for i, x in enumerate(arguments) if isinstance(x, Structure)]
                check_for_cuda(
                    jax.jit(kernel, static_argnums=static)
                    if static or not hasattr(kernel, "lower")
                    else kernel,
                    *arguments,
                )
            return kernel(*arguments)

        return checked

    for place in list(waiting):
        monkeypatch.setattr(*place, watch(place, getattr(*place)))
    monkeypatch.setattr(devices, "on_accelerator", lambda: True)
    monkeypatch.setattr(_redundant, "_MOST_COMBINATIONS", 1)
    jf.plan(jf.load(cases / "short_break" / "problem.toml").replace(required_units=3), effort=1e-3)
    jf.plan(jf.load(cases / "mixed" / "problem.toml"), effort=1e-7, plans=2)
    assert not waiting


@pytest.mark.slow
@pytest.mark.parametrize("name", ["short_break", "few_bays"])
def test_the_chains_over_work_and_order_lower_for_cuda(cases, monkeypatch, name):
    def check(*arguments):
        check_for_cuda(jax.jit(_joint.advanced, static_argnums=0), *arguments)
        raise StopIteration

    monkeypatch.setattr(_joint, "_kernel", lambda _: check)
    with pytest.raises(StopIteration):
        jf.plan(jf.load(cases / name), effort=0.02)


@pytest.mark.slow
def test_the_batched_planner_and_its_bound_lower_for_cuda(cases, monkeypatch):
    lowered = []

    def lower(batched, example):
        with jax.enable_x64(batched._in_64_bits):
            piece = _batched.selected(example, np.zeros(batched._piece, int))
            check_for_cuda(batched._kernel, batched._shared, piece)
        lowered.append(batched)

    def stop(*_):
        raise StopIteration

    monkeypatch.setattr(Passes, "survey", lambda *_: None)
    monkeypatch.setattr(Passes, "fill_in", stop)
    monkeypatch.setattr(_batched.Batched, "_compile", lower)
    monkeypatch.setattr(_batched.Batched, "__init__", waiting(_batched.Batched.__init__))
    monkeypatch.setattr(devices, "on_accelerator", lambda: True)
    problem = jf.load(cases / "big_stock").replace(max_time=1e3)
    with pytest.raises(StopIteration):
        jf.plan(problem)
    assert len(lowered) == 4  # annealing, exchanges, trimming and the bound
    check_for_cuda(jax.jit(lambda fleet: jf.quick_plan(fleet, budget=1e4)), problem.fleet)


def waiting(start):
    def start_and_wait(batched, *arguments):
        start(batched, *arguments)
        batched._compiled.result()

    return start_and_wait


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mssa", "mssa-paper"])
def test_the_searches_lower_for_cuda(cases, monkeypatch, method):
    class CheckedError(Exception):
        pass

    def compiled(blueprint, devices):
        def check(*arguments):
            check_for_cuda(real(blueprint, devices), *arguments)
            raise CheckedError

        return check

    real = _block.compiled
    monkeypatch.setattr(_block, "compiled", compiled)
    with pytest.raises(CheckedError):
        jf.plan(jf.load(cases / "mixed" / "problem.toml"), method=method, restarts=2)


@pytest.mark.slow
def test_the_library_changes_no_setting_and_loads_no_matplotlib(cases):
    program = f"""
import os, sys, jax
jax.devices()
before = dict(os.environ), dict(jax.config.values)
import jaxfleet as jf
jf.plan(jf.load({str(cases / "mixed" / "problem.toml")!r}))
assert (dict(os.environ), dict(jax.config.values)) == before
assert "matplotlib" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
