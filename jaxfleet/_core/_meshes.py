"""Working inside a caller's own sharding.

On an explicit mesh, JAX wants the sharding of every look-up spelt out. The kernels leave that to
the compiler, and state only the sharding of their results. The host's drivers choose their own
devices, and so step out of the caller's mesh.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import jax
from jax.sharding import NamedSharding, PartitionSpec

from jaxfleet._core.loops import varying_alike

Function = TypeVar("Function", bound=Callable[..., Any])


def shardable(**core_axes: int) -> Callable[[Function], Function]:
    """Make a traced function work on an explicit mesh, and inside ``jax.shard_map``.

    Args:
        core_axes: For each argument that may be a batch, how many of its last axes are not the
            batch's. The results begin with the batch's axes, and are sharded as those are.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)

        @wraps(function)
        def call(*arguments: Any, **named: Any) -> Any:
            given = signature.bind(*arguments, **named).arguments
            traced = {name: value for name, value in given.items() if _is_traced(value)}

            def of_traced(values: dict[str, Any]) -> Any:
                # A gradient in a value that all devices share would be summed over them.
                return function(**given | varying_alike(values))

            if (mesh := _explicit_mesh(traced)) is None:
                return of_traced(traced)
            sharding = NamedSharding(mesh, _batch_spec(traced, core_axes))
            automatic = jax.sharding.auto_axes(
                of_traced, axes=mesh.explicit_axes, out_sharding=sharding
            )
            with jax.sharding.use_abstract_mesh(mesh):
                return automatic(traced)

        return cast(Function, call)

    return decorate


def _explicit_mesh(tree: Any) -> Any:
    """That of any leaf, or else the one that is set; ``None`` if none has explicit axes."""
    meshes = [jax.typeof(leaf).sharding.mesh for leaf in jax.tree.leaves(tree)]
    meshes.append(jax.sharding.get_abstract_mesh())
    return next((mesh for mesh in meshes if mesh.explicit_axes), None)


def replicated(tree: Any, *beside: Any) -> Any:
    """The tree, whole on each device of any explicit mesh that it or the others are on.

    A loop's first state needs that, or JAX cannot map the loop over a sharded axis.
    """
    if (mesh := _explicit_mesh((tree, beside))) is None:
        return tree
    return jax.sharding.reshard(tree, NamedSharding(mesh, PartitionSpec()))


def _is_traced(value: Any) -> bool:
    leaves = jax.tree.leaves(value)
    return bool(leaves) and all(isinstance(leaf, jax.core.Tracer) for leaf in leaves)


def _batch_spec(arguments: dict[str, Any], core_axes: dict[str, int]) -> PartitionSpec:
    """The sharding of the batch axes of the first argument that has any, after broadcasting."""
    batches = [
        tuple(jax.typeof(array).sharding.spec)[: max(array.ndim - core, 0)]
        for name, core in core_axes.items()
        if isinstance(array := arguments.get(name), jax.Array)
    ]
    sharded = next((batch for batch in batches if any(batch)), None)
    if sharded is None:
        return PartitionSpec()
    return PartitionSpec(*[None] * (max(map(len, batches)) - len(sharded)), *sharded)


def outside_any_mesh(function: Function) -> Function:
    """Make a function of the host run as if its caller had not called ``jax.set_mesh``."""

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        if jax.sharding.get_abstract_mesh().empty:
            return function(*arguments, **named)
        with jax.set_mesh(None):
            return function(*arguments, **named)

    return cast(Function, call)
