"""The Weibull life of one component.

``where`` does not stop a NaN gradient from the branch not taken, so every branch here is given a
harmless argument wherever it is not the one chosen.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.scipy.special import gammaln
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from jaxfleet._core import loops, shardable

# Terms of the series and of the continued fraction. Both converge slowest where they meet, at a
# hazard of 1 + 1/shape, and there this many reach float64's precision for a shape above 0.02.
_TERMS = 80


def as_floats(*values: ArrayLike) -> list[Array]:
    """The values as arrays of one floating-point type."""
    arrays = [jnp.asarray(value) for value in values]
    dtype = jnp.result_type(float, *arrays)
    return [array.astype(dtype) for array in arrays]


@jax.custom_jvp
def one_minus_exp(x: Array) -> Array:
    """1 - exp(x). JAX's own slope of ``expm1`` is ``expm1(x) + 1``, which rounds to 0."""
    return jnp.where(x == 0, 0, -jnp.expm1(x))  # never -0, which would be printed


one_minus_exp.defjvps(lambda tangent, _, x: -jnp.exp(x) * tangent)


def power_at_zero(base: Array, exponent: Array) -> Array:
    """``base**exponent`` at a base of 0, with 0 for each derivative that is infinite there.

    Two exponents alone have a first or second derivative that is finite and not 0.
    """
    return jnp.where(exponent == 1, base, jnp.where(exponent == 2, base * base, 0))


@jax.custom_jvp
def _power(base: Array, exponent: Array) -> Array:
    """``base**exponent`` for a base above 0, capped where its square would overflow."""
    ceiling = float(np.log(jnp.finfo(base.dtype).max)) / 2
    return jnp.exp(jnp.minimum(exponent * jnp.log(base), ceiling))


# The power rule leaves no curvature at an exponent of 1, where exp and log leave their rounding.
_power.defjvps(
    lambda tangent, _, base, exponent: exponent * _power(base, exponent - 1) * tangent,
    lambda tangent, power, base, _: power * jnp.log(base) * tangent,
)


def _cumulative_hazard(age: Array, shape: Array, scale: Array) -> Array:
    """H(t) = (t / scale)^shape."""
    ratio = age / scale
    aged = ratio > 0
    return jnp.where(aged, _power(jnp.where(aged, ratio, 1), shape), power_at_zero(ratio, shape))


def _held_where_steep(age: Array, shape: Array) -> Array:
    """The age, as a constant where H's slope is infinite.

    The finite terms that would be left of a derivative there have the wrong sign; 0 has none.
    """
    return jnp.where((age == 0) & (shape < 1), 0, age)


def mission_hazard(
    age: ArrayLike, duration: ArrayLike, shape: ArrayLike, scale: ArrayLike
) -> Float[Array, "..."]:
    """H(age + duration) - H(age), with no cancellation when the mission is short beside the age."""
    age, duration, shape, scale = as_floats(age, duration, shape, scale)
    age = _held_where_steep(age, shape)
    old = age > jnp.minimum(duration, scale)
    end = _cumulative_hazard(age + duration, shape, scale)
    growth = shape * jnp.log1p(jnp.where(old, duration, 0) / jnp.where(old, age, 1))
    return jnp.where(old, end * one_minus_exp(-growth), end - _cumulative_hazard(age, shape, scale))


def age_at_hazard(age: Array, hazard: Array, shape: Array, scale: Array) -> Array:
    """The age by which a component of some age has borne so much more hazard."""
    total = _cumulative_hazard(age, shape, scale) + hazard
    return scale * jnp.where(total > 0, _power(jnp.where(total > 0, total, 1), 1 / shape), 0)


@jax.jit
@shardable(age=0, duration=0, shape=0, scale=0)
def conditional_survival(
    age: ArrayLike, duration: ArrayLike, shape: ArrayLike, scale: ArrayLike
) -> Float[Array, "..."]:
    """The chance that a component that has reached ``age`` lasts another ``duration``.

    It is exp(H(age) - H(age + duration)), with H(t) = (t / scale)^shape. Arguments broadcast.

    >>> round(float(conditional_survival(0.0, 100.0, 2.0, 100.0)), 4)
    0.3679
    """
    return jnp.exp(-mission_hazard(age, duration, shape, scale))


@jax.jit
@shardable(age=0, shape=0, scale=0)
def mean_residual_life(age: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Float[Array, "..."]:
    """The expected remaining life of a component that has reached ``age``.

    With a = 1/shape and z = H(age), it is scale * a * exp(z) * Gamma(a, z). That product is formed
    directly, by a series for small z and a continued fraction for large z: its factors overflow
    long before it does, and JAX's incomplete gamma function has no second derivative in a.

    >>> round(float(mean_residual_life(500.0, 1.0, 100.0)), 2)
    100.0
    """
    age, shape, scale = as_floats(age, shape, scale)
    return scale * jnp.exp(log_residual_share(age, shape, scale))


def _sum_terms(a: Array, hazard: Array) -> Array:
    """The lower gamma function's series below a + 1; above, the upper one's continued fraction."""
    young = hazard < a + 1

    def add_term(tail: Array, n: Array) -> tuple[Array, None]:
        above = jnp.where(young, tail * hazard, n * (a - n))
        below = jnp.where(young, a + n, hazard + 2 * n + 1 - a + tail)
        return young + above / below, None

    terms = jnp.arange(_TERMS, 0, -1, dtype=a.dtype)
    return loops.scan(add_term, young.astype(a.dtype), terms)[0]


_expansion = jax.custom_jvp(_sum_terms)


@partial(_expansion.defjvp, symbolic_zeros=True)
def _expansion_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple:
    """Carry each slope through the loop, so that a gradient need not store all its terms."""
    (a, hazard), change = primals, jnp.zeros_like(primals[0])
    partials = (lambda a: _sum_terms(a, hazard), lambda hazard: _sum_terms(a, hazard))
    for function, at, tangent in zip(partials, primals, tangents, strict=True):
        if not isinstance(tangent, SymbolicZero):
            value, slope = jax.jvp(function, (at,), (jnp.ones_like(at),))
            change += slope * tangent
    return value, change


def log_residual_share(age: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Float[Array, "..."]:
    """The logarithm of the mean residual life over the scale.

    The second derivative of a quotient cubes its divisor, which at a great age leaves float32's
    range. That of a logarithm only squares it.
    """
    age, shape, scale = jnp.broadcast_arrays(*as_floats(age, shape, scale))
    age = _held_where_steep(age, shape)
    a, ratio = 1 / shape, age / scale
    hazard = _cumulative_hazard(age, shape, scale)
    young = hazard < a + 1
    low, tail = jnp.where(young, hazard, 0), _expansion(a, hazard)
    above = jnp.where(young, jnp.exp(low + gammaln(a + 1)) - ratio * tail, a * ratio)
    return jnp.log(above) - jnp.log(jnp.where(young, 1, hazard + 1 - a + tail))


def cumulative_hazard(age: Any, shape: Any, scale: Any) -> Any:
    """H on the host or in a kernel, where no gradient is taken."""
    return (age / scale) ** shape


def age_by_hazard(hazard: Any, shape: Any, scale: Any) -> Any:
    """The inverse of that: the age by which a new component has borne so much hazard."""
    return scale * hazard ** (1 / shape)
