"""``python -m benchmarks``: the whole table, on JAX's default device."""

import os

# The benchmarks start processes of their own, which need room on the same accelerator.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")

import jax

from benchmarks import (
    campaigns,
    ensembles,
    exact,
    exports,
    fitting,
    histories,
    joint,
    limits,
    people,
    quick,
    reading,
    scheduling,
    search,
    shapes,
    totals,
    training,
    wear,
    workshops,
)
from benchmarks._timing import main

print(f"jax {jax.__version__} on {jax.devices()[0].device_kind}, {os.cpu_count()} cores")
planning = (
    search,
    exact,
    shapes,
    limits,
    workshops,
    totals,
    wear,
    quick,
    campaigns,
    training,
    ensembles,
)
others = fitting, histories, exports, reading, scheduling, people, joint
main(*(section.measure for section in (*planning, *others)))
