"""What one more of each limit would buy, as the linear relaxation has it."""

import numpy as np

from jaxfleet._core._arrays import Floats
from jaxfleet.planning._front import Front
from jaxfleet.planning.priced._modes import MOST_HAZARD
from jaxfleet.planning.priced._relaxation import relaxed
from jaxfleet.planning.priced._solver import Solver
from jaxfleet.problem._limits import Limit
from jaxfleet.problem._result import BindingLimit

_MOST_LIMITS = 20  # Those of the highest prices are looked at, with a relaxation each.
_BISECTIONS = 8
_NO_PRICE = 1e-4  # of the highest price of a typical piece of work
# Where one more is less than this share of a piece of work, it is simply worth its price.
_SMALL_STEP = 0.01


def estimated_binding(solver: Solver, plan: Front, near: Floats | None) -> tuple[BindingLimit, ...]:
    """For the most capable ``plan``, perhaps from prices that are ``near`` its own."""
    modes, capacities, most = solver.modes, solver.capacities, solver.most(solver.top)
    best = modes.plan(plan.all_levels()[0])
    (prices, _, value), possible = solver.relax(most, best, near)
    # A plan fits only with loads short of their capacities. The margin is the one that explains it.
    low, high = 0.0, solver.problem.limits.most_time / 2
    for _ in range(_BISECTIONS if len(capacities.stations) else 0):
        tighter = solver.most(solver.top, middle := (low + high) / 2)
        found, its_possible = solver.relax(tighter, best, prices)
        if found.value > 0:
            low, most, (prices, _, value), possible = middle, tighter, found, its_possible
        else:
            high = middle
    values, typical = solver.worth.values(best), modes.typical
    # A capacity has no price if it is too small for any work, but more of it may be worth much.
    merit = values - modes.use @ prices
    missed = (
        merit
        - np.maximum.reduceat(np.where(possible > -np.inf, merit, -np.inf), modes.firsts)[
            modes.group
        ]
    )
    worth, taken = prices * typical, modes.use.tocoo()
    over = taken.data > most[taken.col]
    np.maximum.at(worth, taken.col[over], missed[taken.row[over]])
    worth[0] *= solver.top < solver.dearest

    steps: dict[tuple[Limit, str | None], Floats] = {}
    for column in np.argsort(-worth, kind="stable")[:_MOST_LIMITS]:
        if worth[column] <= _NO_PRICE * worth.max():
            break
        if column > len(capacities.resources):
            steps["max_time", None] = np.append(0, capacities.bays)
        elif column:
            name = solver.problem.resources[capacities.resources[column - 1]]
            steps["resources", name] = np.eye(1, len(most), column)[0]
        else:
            steps["budget", None] = np.eye(1, len(most))[0]

    (capability,), (risk,) = plan.capability, plan.risk
    binding = []
    for limit, step in steps.items():
        rise = float(prices @ step)
        if (step > _SMALL_STEP * typical).any():
            rise = (
                relaxed(modes, solver.possible(values, most + step), most + step, prices).value
                - value
            )
        if rise > _NO_PRICE * worth.max() * min(1, (step / typical).max()):
            gain = min(capability * np.expm1(min(rise, MOST_HAZARD)), risk)
            binding.append(BindingLimit(*limit, 1.0, float(gain), estimated=True))
    return tuple(binding)
