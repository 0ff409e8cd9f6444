"""Checks the shapes and dtypes in the package's annotations, at every call while the tests run.

Only jaxtyping's annotations are checked, also those of the fields of a record that is passed. A
general type checker would refuse the bad input that the tests give on purpose, and not look inside
records. Any kind of array will do, since records hold NumPy arrays on the host.
"""

import functools
import inspect
import sys
from typing import Any, get_args, get_origin

from jaxtyping import AbstractArray, jaxtyped


class ShapeError(TypeError):
    pass


def _resolved(annotation, module):
    annotation = getattr(annotation, "__forward_arg__", annotation)
    return (
        eval(annotation, vars(sys.modules[module])) if isinstance(annotation, str) else annotation
    )


def _is_array(hint):
    return isinstance(hint, type) and issubclass(hint, AbstractArray)


@functools.cache
def _of_any_array(hint, batched):
    stacked = batched and "..." not in hint.dim_str
    return hint.dtype[Any, f"*batch {hint.dim_str}" if stacked else hint.dim_str]


@functools.cache
def _array_fields(kind):
    if not kind.__module__.startswith("jaxfleet"):
        return {}
    hints = {n: _resolved(a, kind.__module__) for n, a in inspect.get_annotations(kind).items()}
    return {name: hint for name, hint in hints.items() if _is_array(hint)}


def _check(value, hint, name, batched=False):
    if _is_array(hint):
        if hasattr(value, "shape") and not isinstance(value, _of_any_array(hint, batched)):
            raise ShapeError(f"{name} is {value.dtype}{list(value.shape)}, not {hint.__name__}")
    elif get_origin(hint) is tuple and isinstance(value, tuple):
        for part, its_hint in zip(value, get_args(hint), strict=False):
            _check(part, its_hint, name)
    elif fields := _array_fields(type(value)):
        # A record's axes are its own, and many records may be stacked into one.
        with jaxtyped("context"):
            for field, its_hint in fields.items():
                _check(getattr(value, field), its_hint, f"{name}.{field}", batched=True)


def checked(function):
    """The type checker for jaxtyping's import hook."""
    if function.__name__.startswith("__") or not function.__annotations__:
        return function
    signature = inspect.signature(function)

    @functools.cache
    def hints():
        return {n: _resolved(a, function.__module__) for n, a in function.__annotations__.items()}

    @functools.wraps(function)
    def wrapper(*args, **kwargs):
        for name, value in signature.bind(*args, **kwargs).arguments.items():
            _check(value, hints().get(name), f"{function.__name__}: {name}")
        result = function(*args, **kwargs)
        _check(result, hints().get("return"), f"{function.__name__}: the result")
        return result

    return wrapper
