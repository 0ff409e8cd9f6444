"""Print the depot's log.csv: simulated histories that end in the ages of its fleet table.

Each part is renewed when it fails, or some time after it reaches replace_at. Brakes are also
relined now and then, which halves their age, and a leak is often only sealed, which keeps it.
"""

import csv
import sys
from pathlib import Path

import numpy as np

import jaxfleet as jf

RELINED, SEALED = 0.4, 0.5  # the shares of a brake's jobs that are no replacement
random = np.random.default_rng(0)


def one_life(shape: float, scale: float, replace_at: float, brake: bool) -> list[tuple[float, str]]:
    """From new to the next replacement: each event, with the hours since the start."""
    hours, age, events = 0, 0, []
    while True:
        fails_at = scale * ((age / scale) ** shape + random.exponential()) ** (1 / shape)
        due_at = max(age, replace_at) + replace_at * random.uniform(0, 0.3)
        hours, age = hours + min(fails_at, due_at) - age, min(fails_at, due_at)
        if fails_at < due_at:
            events.append((hours, "Breakdown"))
        if not brake or random.random() > (SEALED if fails_at < due_at else RELINED):
            return [*events, (hours, "Replaced")]
        if fails_at >= due_at:
            events.append((hours, "Service"))
            age /= 2


def main() -> None:
    problem = jf.load(Path(__file__).parent / "depot")
    parts, fleet = jf.table(problem), problem.fleet
    meters = {unit: round(random.uniform(24_000, 32_000), 1) for unit in problem.units}
    rows = [(unit, "", "", meter, "Reading") for unit, meter in meters.items()]
    due = {"Engine": 6000, "Electrics": 4000, "Brakes": 2500, "Pump": 1500}
    for i, place in enumerate(
        zip(parts["unit"], parts["subsystem"], parts["position"], strict=True)
    ):
        replace_at = 2000 if place[1:] == ("Electrics", 2) else due[place[1]]
        life = float(fleet.shape[i]), float(fleet.scale[i]), replace_at, place[1] == "Brakes"
        start, end = 0.0, meters[place[0]] - float(fleet.age[i])
        while start < end:
            events = [(start + hours, event) for hours, event in one_life(*life)]
            rows += [(*place, round(meter, 1), event) for meter, event in events if meter < end]
            start = events[-1][0]
        rows.append((*place, round(end, 1), "Replaced"))
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["unit", "subsystem", "position", "meter", "event"])
    writer.writerows(sorted(rows, key=lambda row: (row[0], row[3])))


if __name__ == "__main__":
    main()
