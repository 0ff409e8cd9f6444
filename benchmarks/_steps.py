"""``python -m benchmarks._steps UNITS REQUIRED``: what stage one would ask of an accelerator.

It takes the accelerator's path on whatever device there is, and prints how many turns its loops
make and how many kernels it dispatches. JAX is patched to count, so this is a process of its own.
"""

import json
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any

import jax

_counts: Counter[str] = Counter()
_jit, _fori_loop, _scan = jax.jit, jax.lax.fori_loop, jax.lax.scan


def _count_turns(turns: Any) -> None:
    jax.debug.callback(lambda turns: _counts.update(turns=max(int(turns), 0)), turns)


def _counted_fori_loop(lower: Any, upper: Any, *arguments: Any, **options: Any) -> Any:
    _count_turns(upper - lower)
    return _fori_loop(lower, upper, *arguments, **options)


def _counted_scan(step: Callable, start: Any, xs: Any = None, **options: Any) -> Any:
    _count_turns(options.get("length") or len(jax.tree.leaves(xs)[0]))
    return _scan(step, start, xs, **options)


def _counted_jit(function: Callable, **options: Any) -> Callable:
    kernel = _jit(function, **options)

    def dispatch(*arguments: Any, **named: Any) -> Any:
        result = kernel(*arguments, **named)
        _counts.update(dispatches=not isinstance(jax.tree.leaves(result)[0], jax.core.Tracer))
        return result

    for stage in ("trace", "lower", "eval_shape"):
        setattr(dispatch, stage, getattr(kernel, stage))
    return dispatch


if __name__ == "__main__":
    jax.jit, jax.lax.fori_loop, jax.lax.scan = _counted_jit, _counted_fori_loop, _counted_scan
    from benchmarks._fleets import vehicles
    from jaxfleet._core import _devices
    from jaxfleet._core._progress import silent
    from jaxfleet.planning.proof._planner import exact_front

    _devices.on_accelerator = lambda: True
    problem = vehicles(*map(int, sys.argv[1:])).data
    exact_front(problem, problem.limits, 60, 1, silent)
    jax.effects_barrier()
    print(json.dumps(_counts))
