"""``python -m benchmarks._steps [--time] PROBLEM``: how planning and bounding use their kernels.

It takes the accelerator's path on whatever device there is, and prints how many turns its loops
make and how many kernels it dispatches. With ``--time`` it takes the device's own path, and prints
the share of a warm run in which some kernel was running. JAX is patched to count, so this is a
process of its own.
"""

import json
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxfleet._core import devices

_counts: Counter[str] = Counter()
_running: list[tuple[float, float]] = []
_jit, _fori_loop, _while_loop = jax.jit, jax.lax.fori_loop, jax.lax.while_loop
_scan, _map = jax.lax.scan, jax.lax.map


def _count_turns(turns: Any) -> None:
    jax.debug.callback(lambda turns: _counts.update(turns=max(int(turns), 0)), turns)


def _counted_fori_loop(lower: Any, upper: Any, *arguments: Any, **options: Any) -> Any:
    _count_turns(upper - lower)
    return _fori_loop(lower, upper, *arguments, **options)


def _counted_while_loop(goes_on: Callable, step: Callable, start: Any) -> Any:
    return _while_loop(goes_on, lambda state: (_count_turns(1), step(state))[1], start)


def _counted_scan(
    step: Callable, start: Any, xs: Any = None, length: int | None = None, **options: Any
) -> Any:
    _count_turns(length or len(jax.tree.leaves(xs)[0]))
    return _scan(step, start, xs, length, **options)


def _counted_map(step: Callable, xs: Any) -> Any:
    _count_turns(len(jax.tree.leaves(xs)[0]))
    return _map(step, xs)


def _counted_jit(function: Callable, **options: Any) -> Callable:
    kernel = _jit(function, **options)

    def dispatch(*arguments: Any, **named: Any) -> Any:
        start, result = time.perf_counter(), kernel(*arguments, **named)
        if not isinstance(jax.tree.leaves(result)[0], jax.core.Tracer):
            jax.block_until_ready(result)
            _counts.update(dispatches=1)
            _running.append((start, time.perf_counter()))
        return result

    for stage in ("trace", "lower", "eval_shape"):
        setattr(dispatch, stage, getattr(kernel, stage))
    return dispatch


def _share_in_kernels(run: Callable[[], object]) -> float:
    run()
    _running.clear()
    start = time.perf_counter()
    run()
    whole = time.perf_counter() - start
    starts, ends = np.transpose(sorted(_running))
    # Threads run kernels side by side, and that time counts once.
    ends = np.maximum.accumulate(ends)
    return float((ends - np.maximum(starts, np.append(0, ends[:-1]))).sum() / whole)


def _main(*arguments: str) -> None:
    jax.jit, timing = _counted_jit, "--time" in arguments
    if not timing:
        jax.lax.fori_loop, jax.lax.while_loop = _counted_fori_loop, _counted_while_loop
        jax.lax.scan, jax.lax.map = _counted_scan, _counted_map
    import jaxfleet as jf
    from jaxfleet.problem import Options
    from jaxfleet.solve import Task, bounded, find_plans

    def planned_and_bounded() -> None:
        task = Task(problem, Options())
        bounded(task, find_plans(task))

    problem = jf.load(arguments[-1]).data
    if timing:
        print(json.dumps({"share": _share_in_kernels(planned_and_bounded)}))
        return
    devices.on_accelerator = lambda: True
    planned_and_bounded()
    jax.effects_barrier()
    print(json.dumps(_counts))


if __name__ == "__main__":
    _main(*sys.argv[1:])
