"""The sparrow searches, on the paper's case"""

import argparse
import statistics
import tempfile
from collections.abc import Iterator
from functools import partial

import jax
import numpy as np

import jaxfleet as jf
from benchmarks import _peers
from benchmarks._timing import Row, main, median_time, parts, python, timed
from jaxfleet.search._data import SearchSpec, even_costs, search_data
from jaxfleet.search._scoring import scored

_BATCH = 2**17
_LARGE_BLOCK = 30 * 2**20  # bytes


def yardstick(options: argparse.Namespace) -> Iterator[Row]:
    """The peer that other times are measured in."""
    seconds, quality = _peers.yardstick(options.quick)
    yield Row("Y: pymoo's NSGA-II, 400 x 1000", f"{seconds:.1f} s, quality {quality:.1%}")
    sparse = partial(_peers.nsga2, jf.load(_peers.PAPER), 400, 1000, sparse=True)
    runs = [timed(partial(sparse, seed)) for seed in _peers.seeds(options.quick)[:3]]
    seconds = statistics.median(seconds for seconds, _ in runs)
    quality = statistics.median(_peers.quality(front) for _, front in runs)
    yield Row("The same from `mssa`'s sparse start", f"{seconds:.1f} s, quality {quality:.1%}")


def searches(options: argparse.Namespace) -> Iterator[Row]:
    """Both stages with 60 plans, as medians over the seeds."""
    problem, seeds = jf.load(_peers.PAPER), _peers.seeds(options.quick)
    within = partial(_peers.within, options.quick)
    for method, warm_share, cold_share in [("mssa", 60, 5), ("mssa-paper", 40, None)]:
        plain = method == "mssa"  # as pymoo, it knows no good plan to begin with
        search = partial(jf.plan, problem, method=method, plain_start=plain or None)
        search()
        runs = [timed(partial(search, seed=seed)) for seed in seeds]
        quality = statistics.median(_peers.quality(_peers.points(result)) for _, result in runs)
        goal = ("98%", quality >= 0.98) if method == "mssa" else ()
        yield Row(f"`{method}`, quality", f"{quality:.1%}", *goal)
        yield within(f"`{method}`, warm", statistics.median(t for t, _ in runs), warm_share)
        command = "-m", "jaxfleet", "plan", _peers.PAPER, "--method", method
        colds = [python(*command, *["--plain-start"] * plain, "--seed", seed) for seed in seeds]
        cold = statistics.median(process.seconds for process in colds)
        yield within(f"`{method}`, the whole command cold", cold, cold_share)
        peak = max(process.gigabytes for process in colds)
        yield Row(f"`{method}`, peak memory", f"{peak:.2f} GB", "1 GB", peak < 1)


def evaluation(options: argparse.Namespace) -> Iterator[Row]:
    """Cost and capability of a batch of plans. NumPy gets the batch size that suits it best.

    The kernel and NumPy both get the plans along the last axis in memory.
    """
    problem = jf.load(_peers.PAPER)
    levels = np.random.default_rng(0).integers(0, 16, (_BATCH, 72), np.int8)
    peer = _peers.numpy_evaluator(problem)
    # Until glibc has freed a large block, it maps fresh pages for each of NumPy's temporaries.
    np.ones(_LARGE_BLOCK, np.uint8)
    batches = (np.asfortranarray(levels[:size]) for size in (400, 2048, 8192))
    theirs = max(len(batch) / median_time(partial(peer, batch), 101) for batch in batches)
    spec = SearchSpec(
        problem.data.structure,
        "mssa-paper",
        population=_BATCH,
        archive=1,
        own_objective=False,
        bays=None,
        even_costs=even_costs(problem.data.actions),
        resources=(0, 0),
    )
    data, fleet = jax.device_put((search_data(problem.data, spec, 0), problem.fleet))
    by_plan, by_component = jax.device_put((levels, levels.T.copy()))
    kernel = jax.jit(lambda data, levels: scored(spec, data, levels.T).objectives)
    public = jax.jit(lambda fleet, levels: (jf.cost(fleet, levels), jf.capability(fleet, levels)))
    np.testing.assert_allclose(1 - kernel(data, by_component)[:, 1], peer(levels)[1], rtol=1e-5)
    for what, call, target in [
        ("the searches' kernel", partial(kernel, data, by_component), 8),
        ("`jf.cost` and `jf.capability`", partial(public, fleet, by_plan), None),
    ]:
        ours = _BATCH / median_time(lambda call=call: jax.block_until_ready(call()), 201)
        yield Row(
            f"Plans evaluated a second, {what}",
            f"{ours / 1e6:.1f} million, {ours / theirs:.1f} times NumPy's {theirs / 1e6:.2f}",
            *((f"{target} times", ours >= target * theirs) if target else ()),
        )


def second_run(options: argparse.Namespace) -> Iterator[Row]:
    """The default command, whole process, once its cache is filled."""
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as out:
        command = partial(python, "-m", "jaxfleet", "plan", _peers.PAPER, cache=cache)
        for what, flags, share in [("", (), 30), (" --out", ("--out", out), None)]:
            seconds = median_time(partial(command, *flags))
            yield _peers.within(options.quick, f"A second `jaxfleet plan{what}`", seconds, share)


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [yardstick, searches, evaluation, second_run])


if __name__ == "__main__":
    main(measure)
