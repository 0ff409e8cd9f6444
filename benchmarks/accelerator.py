"""Every kind of work on the CPU and on the accelerator, side by side.

Each runs twice in a process of its own with no cache: cold, and then warm. It gives some figures,
which must agree between the devices, and raises an error if a limit or a bound is broken.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import jaxfleet as jf
from benchmarks._fleets import vehicles
from benchmarks._timing import CASES, ROOT, timed
from benchmarks._workshops import WORKSHOPS, write_workshop
from benchmarks.fitting import fit_batch, simulated

_SECONDS = 8 * 60 - 10
_RESTARTS, _QUICK_PLANS, _FUTURES, _GROUPS = 10_000, 1024, 2000, 1000
_FASTER = 20

Figures = dict[str, float]
Work = Callable[[], Figures]


def _workshop(name: str, staffed: bool = False) -> jf.Problem:
    with tempfile.TemporaryDirectory() as folder:
        return jf.load(write_workshop(Path(folder), WORKSHOPS[name], staffed=staffed))


def _checked_plan(problem: jf.Problem) -> Figures:
    """Each device's best plan must also lie under the other's bound."""
    plans = jf.plan(problem).plans
    for plan in plans:
        assert not plan.broken_limits and plan.cost_bound <= plan.cost
    best = plans[-1]
    again = jf.evaluate(problem, best.levels, order=best.order, jobs=best.jobs)
    assert not again.broken_limits and abs(again.capability - best.capability) < 1e-12
    return {"capability": best.capability, "bound": best.capability_bound, "cost": best.cost}


def plan() -> Work:
    """A plan: `transit`"""
    problem = _workshop("transit")
    return lambda: _checked_plan(problem)


def plan_with_people() -> Work:
    """A plan with people: `mine`"""
    problem = _workshop("mine", staffed=True)
    return lambda: _checked_plan(problem)


def restarts() -> Work:
    """10,000 restarts of 32 plans and 30 generations"""
    problem = jf.load(CASES / "paper")

    def work() -> Figures:
        result = jf.plan(
            problem, restarts=_RESTARTS, population=32, generations=30, plain_start=True
        )
        assert not any(plan.broken_limits for plan in result.plans)
        return {"hypervolume": float(result.ensemble.hypervolume.mean())}

    return work


def quick_plans() -> Work:
    """1,024 of `quick_plan` on `mine`"""
    fleet = _workshop("mine").fleet
    budgets = np.linspace(2e4, 2e5, _QUICK_PLANS, dtype=np.float32)

    @jax.jit
    @jax.vmap
    def planned(budget: jax.Array) -> tuple[jax.Array, jax.Array]:
        levels = jf.quick_plan(fleet, budget=budget)
        return jf.cost(fleet, levels), jf.capability(fleet, levels)

    def work() -> Figures:
        cost, capability = jax.device_get(planned(budgets))
        assert (cost <= budgets * (1 + 1e-5)).all()
        return {"mean capability": float(capability.mean())}

    return work


def campaign() -> Work:
    """A campaign of 100 units, 12 missions and 2,000 futures"""
    problem = vehicles(100, 85).replace(missions=12)
    problem = problem.replace(failure_cost=5 * problem.fleet.replace_cost)

    def work() -> Figures:
        (policy,) = jf.campaign(problem, policies="next-mission", futures=_FUTURES).policies
        return {"mean cost": policy.cost, "missions completed": policy.success}

    return work


def gradient() -> Work:
    """The gradient of a policy's cost over 2,000 futures"""
    fleet = vehicles(100, 85).fleet

    def cost(slope: jax.Array) -> jax.Array:
        def policy(now: jf.Fleet, _: jax.Array) -> jax.Array:
            return jnp.outer(now.age / now.scale + now.failed - 1, slope)

        return jf.model.expected_cost(
            fleet, policy, jax.random.key(0), missions=4, futures=_FUTURES
        )

    both, slope = jax.jit(jax.value_and_grad(cost)), jnp.linspace(0, 4, fleet.levels + 1)

    def work() -> Figures:
        value, slopes = jax.device_get(both(slope))
        return {"cost": float(value), "size of the gradient": float(np.linalg.norm(slopes))}

    return work


def fit() -> Work:
    """A fit of 1,000 groups"""
    records = simulated(_GROUPS)
    return lambda: {"mean shape": float(np.mean(fit_batch(*records).shape))}


class Piece(NamedTuple):
    """Some work, the share by which its figures may differ, and the aim for its speed-up."""

    prepare: Callable[[], Work]
    tolerance: float
    aim: float


PIECES = (
    Piece(plan, 0.005, 1),
    Piece(plan_with_people, 0.01, 1),
    Piece(restarts, 0.005, _FASTER),
    Piece(quick_plans, 0.005, _FASTER),
    Piece(campaign, 0.02, _FASTER),
    Piece(gradient, 0.02, 1),
    Piece(fit, 1e-6, 1),
)


class Outcome(NamedTuple):
    """The seconds of the two runs, and the figures of the second."""

    cold: float
    warm: float
    figures: Figures


def _report(number: int) -> None:
    work = PIECES[number].prepare()
    print(json.dumps([timed(work)[0], *timed(work)]))


def _apart(program: str, on_cpu: bool, seconds: float) -> str:
    """What a program prints last. Raises ``subprocess.SubprocessError`` if it fails or overruns."""
    environment = os.environ | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    environment |= {"JAX_PLATFORMS": "cpu"} if on_cpu else {}
    command = [sys.executable, "-c", program]
    printed = subprocess.check_output(
        command, cwd=ROOT, env=environment, timeout=seconds, text=True
    )
    return printed.splitlines()[-1]


def _outcome(number: int, on_cpu: bool, seconds: float) -> Outcome | str:
    program = f"from benchmarks.accelerator import _report; _report({number})"
    try:
        return Outcome(*json.loads(_apart(program, on_cpu, max(seconds, 1))))
    except subprocess.TimeoutExpired:
        return "out of time"
    except subprocess.CalledProcessError:
        return "**failed**"


def disagreements(piece: Piece, one: Figures, other: Figures) -> list[str]:
    """The names of the figures that differ by too much. A best plan's cost is free to."""
    names = one.keys() - ({"cost", "bound"} if "bound" in one else set())
    apart = [n for n in names if abs(one[n] - other[n]) > piece.tolerance * abs(one[n])]
    for plan, proof in ((one, other), (other, one)) if "bound" in one else ():
        if plan["cost"] <= proof["cost"] and plan["capability"] > proof["bound"]:
            apart.append("bound")
    return sorted(apart)


def main() -> int:
    """Print the table. Returns 1 if anything failed, or if any figures disagree."""
    ends = time.monotonic() + _SECONDS
    program = "import jax; device = jax.devices()[0]; print(device.platform, device.device_kind)"
    platform, name = _apart(program, False, _SECONDS).split(" ", 1)
    halves, failed = [True] if platform == "cpu" else [True, False], False
    print(f"jax {jax.__version__}, {os.cpu_count()} cores. ", end="")
    if platform == "cpu":
        print("There is no accelerator, so only the CPU half is run.\n")
        print("| What | CPU, cold and warm |\n|---|---|")
    else:
        print(f"\n\n| What | CPU, cold and warm | {name} | Times as fast, warm | Figures |")
        print("|---" * 5 + "|")
    for number, piece in enumerate(PIECES):
        # No piece may take more than a third of the time that is left.
        share = 1 / min(3, len(PIECES) - number) / len(halves)
        found = [_outcome(number, on_cpu, share * (ends - time.monotonic())) for on_cpu in halves]
        cells = [x if isinstance(x, str) else f"{x.cold:.1f} s, {x.warm:.2f} s" for x in found]
        failed |= any(isinstance(x, str) for x in found)
        if len(found) == 2 and all(isinstance(x, Outcome) for x in found):
            apart = disagreements(piece, *(x.figures for x in found))
            cells.append(f"{found[0].warm / found[1].warm:.1f}; the aim is {piece.aim}")
            cells.append(f"**differ**: {', '.join(apart)}" if apart else "agree")
            failed |= bool(apart)
        print(f"| {piece.prepare.__doc__} | {' | '.join(cells)} |", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
