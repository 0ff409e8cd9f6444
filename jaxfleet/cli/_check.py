"""``jaxfleet check``: read a problem, and say what was understood."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING, Any

from jaxfleet._core import heading_key, listed
from jaxfleet.cli._flags import JsonFlag, ProblemArgument
from jaxfleet.cli._terminal import say, say_json, say_table
from jaxfleet.formats.versions import FORMATS

if TYPE_CHECKING:
    from jaxfleet.problem import ProblemData


_MOST_ROWS = 40
_A_WEEK = 7 * 24


def check(problem_file: ProblemArgument, as_json: JsonFlag = False) -> None:
    """List every mistake in a problem's files, or summarise what they say."""
    from jaxfleet.formats.problem import read_problem

    problem, origin = read_problem(problem_file)
    summary = _summary(problem, origin.tables)
    if as_json:
        say_json(summary)
        return
    say(f"{problem_file}: no mistakes found.\n")
    _say_tables(summary["tables"])
    _say_types(summary["types"], with_bays="people" not in summary)
    _say_workshop(summary)
    _say_settings(summary)
    if summary["due"] or summary["wearing_out"]:
        from jaxfleet.report import due_in_words

        say("\n" + "\n".join(due_in_words(problem)))


def _summary(problem: ProblemData, tables: list[dict[str, Any]]) -> dict[str, Any]:
    fleet, structure = problem.fleet, problem.structure
    required = [pool.required for pool in structure.pools]
    top, ages = fleet.index.top if fleet.index else fleet.levels, fleet.age[problem.has_age]
    return {
        "format": FORMATS["summary"],
        "tables": tables,
        "types": [_type_summary(problem, t) for t in range(len(problem.types))],
        "stations": list(problem.stations),
        "units": len(problem.units),
        "components": len(fleet.age),
        "failed": int(fleet.failed.sum()),
        "ages": [float(ages.min()), float(ages.max())] if len(ages) else None,
        "with_min_level": int((problem.min_level > 0).sum()),
        "with_max_level": int((problem.max_level < top).sum()),
        "duration": float(fleet.duration),
        "required_units": (
            dict(zip(problem.types, required, strict=True)) if required[1:] else required[0]
        ),
        **vars(problem.limits),
        "levels": fleet.levels,
        "skip_idle_stations": problem.skip_idle_stations,
        "labels": vars(problem.labels),
        **_workshop_summary(problem),
        **(_people_summary(problem) if problem.workforce else {}),
        **_due_summary(problem),
    }


def _due_summary(problem: ProblemData) -> dict[str, Any]:
    from jaxfleet.problem import due_work, wearing_out

    def named(component: int) -> dict[str, Any]:
        return {
            "unit": problem.units[problem.unit_of[component]],
            "subsystem": problem.stations[problem.station_of[component]],
            "position": int(problem.position[component]),
        }

    return {
        "due": [named(c) | {"now": now, "limit": limit} for c, now, limit in due_work(problem)],
        "wearing_out": [named(c) | {"chance": p} for c, p in wearing_out(problem).items()],
    }


def _people_summary(problem: ProblemData) -> dict[str, Any]:
    """Each person's hours are those until ``max_time``, or with none those of the first week."""
    assert problem.workforce is not None
    place, clock, until = problem.workforce.place, problem.clock, problem.limits.max_time
    staff, until = place.staff, _A_WEEK if until is None else until
    people = [
        {
            "name": name,
            "trades": [trade for trade, has in zip(staff.trades, able, strict=True) if has],
            "hours": float(hours),
            "first": clock.in_words(staff.edges[on.argmax()]) if on.any() else None,
        }
        for name, able, hours, on in zip(
            staff.names, staff.able, staff.hours_until(until), staff.on.T, strict=True
        )
    ]
    return {
        "people": people,
        "workshop": {
            "start": clock.start and clock.start.isoformat(),
            "timezone": clock.zone and str(clock.zone),
            "bays": place.bays,
            "people_on_unit": problem.workforce.people_on_unit,
            "hours_until": clock.in_words(until),
            "units_arriving": int((place.arrives > 0).sum()),
            "units_due": int((place.due < math.inf).sum()),
        },
    }


def _workshop_summary(problem: ProblemData) -> dict[str, Any]:
    """Actions and resources. Components of one subsystem with the same levels share an entry."""
    fleet = problem.fleet
    kinds = (
        fleet.index.kind_of * (fleet.levels + 1) + fleet.index.top
        if fleet.index
        else 0 * problem.unit_of
    )
    pairs = list(zip(problem.station_of.tolist(), kinds.tolist(), strict=True))
    member, counts = dict(zip(pairs, range(len(pairs)), strict=True)), Counter[tuple[Any, ...]]()
    for pair, count in sorted(Counter(pairs).items()):
        top = fleet.index.top[member[pair]] if fleet.index else fleet.levels
        counts[problem.stations[pair[0]], *problem.level_names(member[pair])[1 : top + 1]] += count
    amounts = zip(problem.resources, problem.available.tolist(), strict=True)
    return {
        "actions": [
            {"subsystem": station, "components": count, "levels": names}
            for (station, *names), count in counts.items()
        ],
        "resources": {name: most if math.isfinite(most) else None for name, most in amounts},
        "missions": len(problem.missions) or None,
        "with_usage": int((fleet.usage != 1).sum()),
        "with_survival": int((fleet.survival >= 0).sum()),
        "with_own_life": int((fleet.own_scale >= 0).sum()),
    }


def _type_summary(problem: ProblemData, unit_type: int) -> dict[str, Any]:
    structure = problem.structure
    units = structure.units_of(unit_type)
    component, subsystems = structure.unit_starts[units[0]], []
    for size, required in structure.types[unit_type]:
        station = problem.station_of[component]
        subsystems.append(
            {
                "name": problem.stations[station],
                "components": size,
                "required": required,
                "setup_time": float(problem.setup_time[units[0], station]),
                "bays": problem.bays[station],
            }
        )
        component += size
    names = [problem.units[unit] for unit in units]
    return {"name": problem.types[unit_type], "units": names, "subsystems": subsystems}


def _say_tables(tables: list[dict[str, Any]]) -> None:
    for table in tables:
        columns = (
            ours if heading_key(theirs) == heading_key(ours) else f"{theirs} as {ours}"
            for ours, theirs in table["columns"].items()
        )
        say(f"{table['source']}\n  read: {', '.join(columns)}")
        if table["unused"]:
            say(f"  not used: {listed(table['unused'], 40)}")


def _say_types(types: list[dict[str, Any]], with_bays: bool) -> None:
    for unit_type in types:
        units = unit_type["units"]
        say(f"\n{unit_type['name'] or 'Units'} ({len(units):,}): {listed(units, 8)}")
        rows = (
            (
                s["name"],
                f"{s['required']} of {s['components']}",
                f"{s['setup_time']:g}",
                f"{s['bays']}",
            )[: 3 + with_bays]
            for s in unit_type["subsystems"]
        )
        headings = ("subsystem", "must work", "set-up", "bays")[: 3 + with_bays]
        say_table(headings, rows, "<>>>"[: len(headings)])


def _say_workshop(summary: dict[str, Any]) -> None:
    if actions := summary["actions"]:
        say()
        rows = (
            (
                kind["subsystem"],
                f"{kind['components']:,}",
                listed(f"{n} {name}" for n, name in enumerate(kind["levels"], 1)) or "none",
            )
            for kind in actions[:_MOST_ROWS]
        )
        say_table(("subsystem", "components", "levels"), rows, "<><")
        _say_rest(len(actions))
    if resources := list(summary["resources"].items()):
        say()
        amounts = [(name, "no limit" if n is None else f"{n:,.15g}") for name, n in resources]
        say_table(("resource", "available"), amounts[:_MOST_ROWS], "<>")
        _say_rest(len(resources))
    if people := summary.get("people"):
        say()
        headings = "person", "trades", "starts", f"hours until {summary['workshop']['hours_until']}"
        lines = [
            (one["name"], "; ".join(one["trades"]), one["first"] or "never", f"{one['hours']:,.6g}")
            for one in people[:_MOST_ROWS]
        ]
        say_table(headings, lines, "<<<>")
        _say_rest(len(people))


def _say_rest(count: int) -> None:
    if count > _MOST_ROWS:
        say(f"and {count - _MOST_ROWS:,} more; --json lists them all")


def _say_settings(summary: dict[str, Any]) -> None:
    from jaxfleet.formats.problem import SECTIONS

    required, ages = summary["required_units"], summary["ages"]
    aged = f"aged {ages[0]:,.10g} to {ages[1]:,.10g}" if ages else "with no ages"
    if isinstance(required, dict):
        sizes = {unit_type["name"]: len(unit_type["units"]) for unit_type in summary["types"]}
        needs = ", ".join(f"{name} {n} of {sizes[name]}" for name, n in required.items())
    else:
        needs = f"{required} of {summary['units']}"
    limits = [n for n in ("budget", "min_capability", "max_time") if summary[n] is not None]
    idle = "skipped" if summary["skip_idle_stations"] else "set up all the same"
    lines = {
        "Components": f"{summary['components']:,}, {aged}; "
        f"{summary['failed']:,} failed, {summary['with_min_level']:,} with a min_level, "
        f"{summary['with_max_level']:,} with a max_level, "
        f"{summary['with_usage']:,} with a usage other than 1, "
        f"{summary['with_survival']:,} with a survival, "
        f"{summary['with_own_life']:,} with a reading or a prognosis",
        "Mission": f"duration {summary['duration']:,.10g}; units required: {needs}",
        "Limits": ", ".join(f"{name} {summary[name]:,.15g}" for name in limits) or "none",
        "Stations": f"{' > '.join(summary['stations'])}; those with no work are {idle}",
    }
    if workshop := summary.get("workshop"):
        del lines["Stations"]
        settings = (f"{key} {workshop[key] or 'not given'}" for key in SECTIONS["workshop"])
        lines["Workshop"] = (
            f"{', '.join(settings)}; {workshop['units_arriving']:,} units arrive later, "
            f"{workshop['units_due']:,} must leave sooner"
        )
    if labels := [f"{key} {text}" for key, text in summary["labels"].items() if text]:
        lines["Labels"] = "; ".join(labels)
    if summary["missions"]:
        lines["Campaign"] = f"{summary['missions']:,} missions"
    say()
    for label, line in lines.items():
        say(f"{label + ':':<12}{line}")
