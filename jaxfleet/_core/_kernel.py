"""How kernels are compiled: hot loops in one piece, and cold code quickly."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import jax
from jax.experimental.xla_metadata import set_xla_metadata

T = TypeVar("T")

# Compiler options for figures that take milliseconds to compute and seconds to compile.
QUICK_TO_COMPILE: dict[str, Any] = {"xla_backend_optimization_level": 0}
if jax.__version_info__ < (0, 11):  # Later releases refuse this option.
    QUICK_TO_COMPILE["xla_cpu_use_fusion_emitters"] = False
# For long programs of simple loops on a CPU. They run as fast, and compile a third sooner.
SOON_COMPILED: dict[str, Any] = {"xla_backend_optimization_level": 1}
# A third sooner again, for those that spend little of their time in long chains of arithmetic.
SOONER_COMPILED = QUICK_TO_COMPILE | SOON_COMPILED
FOR_NESTED_LOOPS = dict(SOONER_COMPILED)
if jax.__version_info__ < (0, 11):  # It would make a kernel of a small loop inside a kernel.
    FOR_NESTED_LOOPS["xla_disable_hlo_passes"] = "small-while-loop-hoisting"


def as_one_kernel(loop: Callable[..., T]) -> Callable[..., T]:
    """Have a CPU compile a function of arrays, loops and all, into one piece of machine code.

    The XLA of jax 0.10 otherwise dispatches each small operation of a loop's body by itself, which
    costs several times the operation. It decides by a size threshold that only a process-wide flag
    can raise, but it also honours the mark that it would have set. The function may not sort,
    scatter, multiply matrices or reduce floats, and must end in its loop. Later versions need no
    mark, and may refuse it.
    """
    if jax.__version_info__ >= (0, 11):
        return loop
    inner = jax.jit(loop)

    def marked(*arrays: Any) -> T:
        return set_xla_metadata(inner(*arrays), xla_cpu_small_call="true", inlineable="false")

    @wraps(loop)
    def kernel(*arrays: Any) -> T:
        return jax.lax.platform_dependent(*arrays, cpu=marked, default=inner)

    return kernel


def nested_loop(step: Callable[[Any, Any, T], T], count: Any, tables: Any, state: T) -> T:
    """``step(number, tables, state)`` so many times, as one kernel, though it has loops itself.

    The caller is compiled with ``FOR_NESTED_LOOPS``.
    """

    def loop(count: Any, tables: Any, state: T) -> tuple[T, Any]:
        # XLA stops the process if a kernel has an argument that it does not use, and it drops the
        # state that nobody reads. The barriers keep both.
        last = jax.lax.fori_loop(0, count, lambda number, s: step(number, tables, s), state)
        return last, jax.lax.optimization_barrier(tables)

    return jax.lax.optimization_barrier(as_one_kernel(loop)(count, tables, state))[0]
