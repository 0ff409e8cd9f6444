"""An independent check of schedules, in plain Python. It shares no code with the package."""

from itertools import pairwise, permutations
from math import isclose


def per_station(bays, stations):
    return [bays] * stations if isinstance(bays, int) else list(bays)


def simulate(times, order, bays=1):
    """When each unit leaves each station, as ``{(unit, station): time}``."""
    free = [[0.0] * count for count in per_station(bays, len(times[0]))]
    leaves = {}
    for unit in order:
        clock = 0.0
        for station, time in enumerate(times[unit]):
            if time > 0:
                first = min(free[station])
                clock = max(clock, first) + float(time)
                free[station][free[station].index(first)] = clock
            leaves[unit, station] = clock
    return leaves


def makespan_of(times, order, bays=1):
    return max(simulate(times, order, bays).values())


def shortest_makespan(times, bays=1):
    rows = [list(map(float, row)) for row in times]
    return min(makespan_of(rows, order, bays) for order in permutations(range(len(rows))))


def faults(times, bays, start, end, bay, *, order=None, makespan=None):
    """What is wrong with a schedule, in words; an empty list for a valid one.

    ``times``, ``start``, ``end`` and ``bay`` are by unit and station. Where a time is 0, the bay
    must be 0, and start and end are not looked at. With ``order``, the schedule must also be the
    one that follows from it.
    """
    found = []
    counts = per_station(bays, len(times[0]))
    slack = 1e-11 * float(sum(map(sum, times)))
    uses, ends = {}, [0.0]
    for unit, row in enumerate(times):
        arrives = 0.0
        for station, time in enumerate(row):
            place = f"unit {unit} at station {station}"
            begins, leaves, used = start[unit][station], end[unit][station], bay[unit][station]
            if time == 0:
                found += [f"{place} takes a bay for no work"] * bool(used)
                continue
            if not isclose(leaves - begins, time, abs_tol=slack):
                found.append(f"{place} has the wrong duration")
            if begins < arrives - slack:
                found.append(f"{place} starts before it arrives")
            if not 1 <= used <= counts[station]:
                found.append(f"{place} is on a bay that does not exist")
            uses.setdefault((station, used), []).append((begins, leaves))
            arrives = leaves
        ends.append(arrives)
    for (station, used), stays in uses.items():
        if any(after[0] < before[1] - slack for before, after in pairwise(sorted(stays))):
            found.append(f"stays overlap on bay {used} of station {station}")
    if makespan is not None and not isclose(makespan, max(ends), abs_tol=slack):
        found.append("the makespan is not the last end")
    if order is not None and sorted(order) != list(range(len(times))):
        found.append("the order does not have every unit once")
    elif order is not None and any(
        times[unit][station] > 0 and not isclose(end[unit][station], leaves, abs_tol=slack)
        for (unit, station), leaves in simulate(times, order, counts).items()
    ):
        found.append("the times do not follow from the order")
    return found


def check_schedule(times, bays, schedule):
    """Raise ``AssertionError`` unless a ``jaxfleet.Schedule`` is valid."""
    arrays = schedule.start, schedule.end, schedule.bay
    found = faults(times, bays, *arrays, order=list(schedule.order), makespan=schedule.makespan)
    assert not found, found
    assert schedule.lower_bound <= schedule.makespan
