"""Eight units, four people on shifts and two bays: workshops in which time is lumpy."""

import csv
import random
from pathlib import Path

_UNITS, _SUBSYSTEMS, _PEOPLE, _BAYS = 8, 5, 4, 2
_SHIFTS = ("06:00", "14:00"), ("14:00", "22:00"), ("22:00", "06:00")
MORE = "time", "people", "bays", "stock"


def _tables(draw: random.Random, deadline: int) -> dict[str, list[dict]]:
    components, actions = [], []
    for number in range(_SUBSYSTEMS):
        name, life = f"S{number}", draw.randrange(5000, 9000)
        shape, setup = round(draw.uniform(1.8, 3.3), 2), draw.choice([0, 0, 0.5])
        components.append({"subsystem": name, "shape": shape, "scale": life, "setup_time": setup})
        for action, factor in (("Replace", 0), ("Service", draw.choice([0.3, 0.5]))):
            replaces = action == "Replace"
            actions.append(
                {
                    "subsystem": name,
                    "action": action,
                    "when": "any",
                    "cost": draw.randrange(100, 700),
                    "time": draw.choice([2, 3, 4, 5, 6] if replaces else [0.5, 1, 2, 3]),
                    "age_factor": factor,
                    "spare": f"X{number}" * replaces,
                    "trade": draw.choice(["M", "M", "E", "E", "M; E"]),
                    "after": f"S{number - 1}" * (number > 0 and draw.random() < 0.2),
                    "pause": draw.choice(["yes", "yes", "no"]),
                }
            )
    fleet = [
        {"unit": f"U{unit}", "subsystem": part["subsystem"], "position": 1}
        | {"age": round(part["scale"] * draw.uniform(0.1, 1.1))}
        for unit in range(_UNITS)
        for part in components
    ]
    people = [
        {"person": f"P{number}", "trade": trade, "days": draw.choice(["Mon-Fri", "Mon-Sun"])}
        | dict(zip(("from", "to"), draw.choice(_SHIFTS[: 1 + number]), strict=True))
        for number, trade in enumerate(["M", "M; E", *draw.choices(["M", "E", "M; E"], k=2)])
    ]
    people[1] |= {"from": people[0]["from"], "to": people[0]["to"]}
    units = [
        {"unit": f"U{unit}", "arrives": draw.choice([0, 0, 2, 7])}
        | {"due": draw.choice(["", "", 40, deadline - 4])}
        for unit in range(_UNITS)
    ]
    resources = [{"resource": f"X{n}", "available": draw.randint(1, 4)} for n in range(_SUBSYSTEMS)]
    tables = components, actions, fleet, people, units, resources
    return dict(
        zip(("components", "actions", "fleet", "people", "units", "resources"), tables, strict=True)
    )


def write_small_workshop(folder: Path, seed: int, more: str = "") -> Path:
    """One workshop, perhaps with a little ``more`` of one of the things in ``MORE``."""
    draw = random.Random(seed)
    deadline, on_unit = draw.choice([48, 56, 64, 74]), draw.choice([2, _PEOPLE + 1])
    tables = _tables(draw, deadline)
    if more == "people":
        tables["people"].append(tables["people"][-1] | {"person": "One more"})
    if more == "stock":
        draw.choice(tables["resources"])["available"] += 1
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    (path := folder / "problem.toml").write_text(
        "format = 3\n"
        + "".join(f'{name} = "{name}.csv"\n' for name in tables)
        + f"[mission]\nduration = 100\nrequired_units = {_UNITS}\n"
        + f"[workshop]\nstart = 2026-12-30T14:00:00\nbays = {_BAYS + (more == 'bays')}\n"
        + f"people_on_unit = {on_unit}\n"
        + f"[limits]\nmax_time = {deadline + 2 * (more == 'time')}\n"
    )
    return path
