"""Step four: the proof of how good the plans are."""

import jax

from jaxfleet.solve._task import Task
from jaxfleet.solve.fronts import Solution


def bounded(task: Task, solution: Solution) -> Solution:
    """With the lowest bound that is found. The exact program's own plans have theirs already."""
    if not (task.prover and solution.proof) or solution.interrupted:
        return solution
    try:
        with jax.enable_x64(True):
            for proof in task.prover.proofs(solution.proof, solution.front):
                solution = solution._replace(proof=proof)
    except KeyboardInterrupt:
        return solution._replace(interrupted=True)
    return solution
