"""Our options for the paper's case, beside Table 2 of Chen et al. (2023)."""

import subprocess
import sys
import tempfile

import jaxfleet as jf

PUBLISHED = [(9.28, 0.72, 40.27), (14.38, 0.83, 42.21), (22.63, 0.91, 42.69)]

with tempfile.TemporaryDirectory() as folder:
    subprocess.run(
        [sys.executable, "-m", "jaxfleet", "init", folder], check=True, capture_output=True
    )
    problem = jf.load(folder)


def show(title: str, rows: list[tuple[float, float, float]]) -> None:
    print(f"\n{title}\n    cost  capability  makespan  capability/cost")
    for cost, capability, makespan in rows:
        print(f"{cost:8.2f}{capability:12.3f}{makespan:10.2f}{capability / cost:17.4f}")


def figures(plans: list[jf.Plan]) -> list[tuple[float, float, float]]:
    return [(plan.cost, plan.capability, plan.makespan) for plan in plans]


show("The paper's Table 2", PUBLISHED)
searched = jf.plan(problem, method="mssa-paper")
show("The paper's method on our ages", figures([searched.plans[i] for i in searched.options]))
exact = jf.sweep([problem.replace(budget=cost) for cost, _, _ in PUBLISHED], plans=1)
show(
    "The most that the paper's three costs buy on our ages, proven",
    figures([r.plans[0] for r in exact]),
)

print("""
These cannot be equal. The paper gives neither the components' ages nor the number of vehicles that
the mission needs, and both decide every figure. Ours are ages from 150 to 350, and 3 vehicles of 4.
Nor does it give its shares of producers and watchers, and some of its equations can be read in more
than one way (see docs/model.md). The exact plans are quicker because they mostly replace, and by
the paper's Eq. 11 a replacement takes no time.""")
