"""Scheduling

The parts are moves, fleets, sample, taillard and vrf. The last three need ``--data``, and give each
instance 5 ms for each unit and station: sample takes 6 minutes, taillard 18 and vrf 7.
"""

import argparse
import csv
import statistics
from collections.abc import Iterator
from functools import partial
from itertools import count, groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import jaxfleet as jf
from benchmarks import _flow_shop_peers as peers
from benchmarks._peers import yardstick
from benchmarks._timing import Row, main, median_time, parts, timed
from jaxfleet.formats.times._file import read_times
from jaxfleet.scheduling.stations._schedule import schedule_many
from jaxfleet.tables._dialect import Dialect

_PAPER_STAGES = 688
_QUICK_STAYS = 500


class Instance(NamedTuple):
    """A published instance, and the shortest makespan known for it."""

    name: str
    times: NDArray[np.float64]
    best_known: float

    @property
    def size(self) -> str:
        return "{} x {}".format(*self.times.shape)

    @property
    def seconds(self) -> float:
        return 0.005 * self.times.size

    def deviation(self, makespan: float) -> float:
        return 100 * (makespan / self.best_known - 1)

    def scheduled(self) -> float:
        return self.deviation(jf.schedule(self.times, time_limit=self.seconds).makespan)


def _instances(options: argparse.Namespace, family: str) -> Iterator[Instance]:
    if options.data is None:
        return
    folder: Path = options.data / family
    for row in csv.DictReader((folder / "best_known.csv").read_text().splitlines()):
        name = row["instance"]
        if options.quick and int(row["jobs"]) * int(row["machines"]) > _QUICK_STAYS:
            continue
        if family == "vrf":
            given = read_times(folder / f"{name}_Gap.txt", Dialect())
        else:
            given = read_times(folder / f"tai{row['jobs']}_{row['machines']}.txt", Dialect(), name)
        yield Instance(name, given.times, float(row["best_ub"]))


def moves(options: argparse.Namespace) -> Iterator[Row]:
    """The paper's annealing, as the whole call on all cores, against one thread of numba."""
    for shape, chains, stage in (((20, 5), 256, 30), ((50, 20), 64, 12)):
        steps = stage * _PAPER_STAGES
        anneal = partial(jf.schedule, preset="paper", chains=chains, steps=steps)
        # Chains that reach the lower bound stop early, and their moves could not be counted.
        draws = (np.random.default_rng(seed).integers(1, 100, shape) for seed in count())
        times = next(times for times in draws if anneal(times).stopped_by == "steps")
        loop = partial(peers.swap_annealing, times, chains * stage, _PAPER_STAGES)
        ours, theirs = (chains * steps / median_time(f, 3) for f in (partial(anneal, times), loop))
        # Half of the chains are one group, which keeps to one core.
        alone = chains / 2 * steps / median_time(partial(anneal, times, chains=chains // 2), 3)
        yield Row(
            "Annealing moves a second, {} x {}".format(*shape),
            f"{ours / 1e6:.1f} million, {ours / theirs:.1f} times one thread of numba; "
            f"on one core {alone / theirs:.1f} times",
            "1.5 times",
            ours >= 1.5 * theirs,
        )


def fleets(options: argparse.Namespace) -> Iterator[Row]:
    """Sixty plans at stations of about equal load, where the bound is hardest to reach."""
    limit = yardstick(options.quick)[0] / 10
    rng = np.random.default_rng(0)
    for units, bays in ((12, 1), (100, 1), (100, 2), (1000, 1)):
        shape = 60, units, 7
        times = rng.uniform(2, 12, shape) * (rng.random(shape) < 0.7)
        call = partial(schedule_many, times, (bays,) * 7)
        (cold, _), (warm, found) = timed(call), timed(call)
        gap = 100 * statistics.mean(one.makespan / one.lower_bound - 1 for one in found)
        what = f"60 plans, {units:,} units, 7 stations of {bays} bay{'s' * (bays > 1)}"
        measured = f"{warm:.2f} s warm, {cold:.2f} s at first; {gap:.2f}% above the lower bound"
        if units == 100:
            yield Row(what, measured, f"Y/10 = {limit:.1f} s", warm <= limit)
        else:
            yield Row(what, measured)


def sample(options: argparse.Namespace) -> Iterator[Row]:
    """The first of Taillard's instances of each size, beside the peers at equal time."""
    rows = []
    for instance in list(_instances(options, "taillard"))[::10]:
        ours = instance.scheduled()
        greedy = instance.deviation(peers.iterated_greedy(instance.times, instance.seconds))
        solved = peers.cp_sat(instance.times, instance.seconds)
        solver = None if solved is None else instance.deviation(solved)
        rows.append((ours, greedy, solver))
        yield Row(
            f"{instance.name}, {instance.size}, {instance.seconds:g} s",
            f"{ours:.2f}%; iterated greedy {greedy:.2f}%; "
            + ("CP-SAT found no schedule" if solver is None else f"CP-SAT {solver:.2f}%"),
        )
    for peer, name, target in ((1, "numba iterated greedy", "no worse"), (2, "CP-SAT", "ahead")):
        if pairs := [(row[0], row[peer]) for row in rows if row[peer] is not None]:
            ours, theirs = np.mean(pairs, axis=0)
            yield Row(
                f"Mean deviation on {len(pairs)} instances, beside {name}",
                f"{ours:.2f}% against {theirs:.2f}%",
                target,
                bool(ours < theirs or (ours == theirs and peer == 1)),
            )


def taillard(options: argparse.Namespace) -> Iterator[Row]:
    """Deviation from the best known makespans on all of Taillard's instances."""
    instances = list(_instances(options, "taillard"))[:: 5 if options.quick else 1]
    everything = []
    for size, group in groupby(instances, lambda instance: instance.size):
        deviations = [instance.scheduled() for instance in group]
        everything += deviations
        yield Row(
            f"Taillard {size}", f"{np.mean(deviations):.2f}%, at worst {max(deviations):.2f}%"
        )
    if everything:
        mean = statistics.mean(everything)
        yield Row(f"Taillard, all {len(everything)}", f"{mean:.2f}%", "0.5%", mean <= 0.5)


def vrf(options: argparse.Namespace) -> Iterator[Row]:
    """Deviation from the best known makespans on instances of Vallada, Ruiz and Framinan."""
    deviations = []
    for instance in _instances(options, "vrf"):
        deviations.append(instance.scheduled())
        yield Row(f"{instance.name}, {instance.seconds:g} s", f"{deviations[-1]:.2f}%")
    if deviations:
        yield Row(f"VRF, all {len(deviations)}", f"{statistics.mean(deviations):.2f}%")


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    return parts(options, [moves, fleets, sample, taillard, vrf])


if __name__ == "__main__":
    main(measure)
