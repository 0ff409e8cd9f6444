"""How kernels are compiled: hot loops in one piece, and cold code quickly."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Literal, TypeAlias, TypeVar

import jax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxfleet._core import devices

T = TypeVar("T")

Optimisation: TypeAlias = Literal["none", "some", "nested loops", "most"]
"""How far a CPU optimises a kernel. An accelerator always does all that it can.

``none`` is for figures that take milliseconds to compute and seconds to compile. Long programs of
simple loops run as fast with ``most`` as with XLA's default, and compile a third sooner. With
``some`` they do a third sooner again, which suits those with no long chains of arithmetic.
"""

_BEFORE_0_11 = jax.__version_info__ < (0, 11)  # Later releases refuse the next two options.
_PLAIN_EMITTERS = {"xla_cpu_use_fusion_emitters": False} if _BEFORE_0_11 else {}
# That pass would make a kernel of a small loop inside a kernel.
_NO_HOISTING = {"xla_disable_hlo_passes": "small-while-loop-hoisting"} if _BEFORE_0_11 else {}
_ON_A_CPU: dict[Optimisation, dict[str, Any]] = {
    "none": {"xla_backend_optimization_level": 0, **_PLAIN_EMITTERS},
    "some": {"xla_backend_optimization_level": 1, **_PLAIN_EMITTERS},
    "nested loops": {"xla_backend_optimization_level": 1, **_PLAIN_EMITTERS, **_NO_HOISTING},
    "most": {"xla_backend_optimization_level": 1},
}


def compiler_options(optimisation: Optimisation | None) -> dict[str, Any] | None:
    """The options for the device that is in use. With ``None``, XLA's own."""
    return None if optimisation is None or devices.on_accelerator() else _ON_A_CPU[optimisation]


def jitted(
    optimisation: Optimisation | None, static_argnums: int | tuple[int, ...] = ()
) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """``jax.jit``, with the compiler's options chosen for the device that is in use at a call."""

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        options = optimisation and _ON_A_CPU[optimisation]
        on_a_cpu = jax.jit(function, static_argnums=static_argnums, compiler_options=options)
        elsewhere = jax.jit(function, static_argnums=static_argnums)

        @wraps(function)
        def call(*arguments: Any) -> T:
            return (elsewhere if devices.on_accelerator() else on_a_cpu)(*arguments)

        return call

    return decorate


def as_one_kernel(loop: Callable[..., T]) -> Callable[..., T]:
    """Have a CPU compile a function of arrays, loops and all, into one piece of machine code.

    The XLA of jax 0.10 otherwise dispatches each small operation of a loop's body by itself, which
    costs several times the operation. It decides by a size threshold that only a process-wide flag
    can raise, but it also honours the mark that it would have set. The function may not sort,
    scatter, multiply matrices or reduce floats, and must end in its loop. Later versions need no
    mark, and may refuse it.
    """
    if not _BEFORE_0_11:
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

    The caller is compiled with the optimisation ``nested loops``.
    """

    def loop(count: Any, tables: Any, state: T) -> tuple[T, Any]:
        # XLA stops the process if a kernel has an argument that it does not use, and it drops the
        # state that nobody reads. The barriers keep both.
        last = jax.lax.fori_loop(0, count, lambda number, s: step(number, tables, s), state)
        return last, jax.lax.optimization_barrier(tables)

    return jax.lax.optimization_barrier(as_one_kernel(loop)(count, tables, state))[0]
