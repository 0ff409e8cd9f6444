"""The work and its schedule together, in small workshops with few people and bays."""

import argparse
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jaxfleet as jf
from benchmarks._joint_peer import cheapest_by_cp_sat
from benchmarks._small_workshops import MORE, write_small_workshop
from benchmarks._timing import Row, main, parts, python, timed

_PROBLEMS = 10
_ALONG_THE_FRONT = 0.4, 0.6, 0.75, 0.9, 1
_PEER_SECONDS = 15  # for one plan


def _seeds(options: argparse.Namespace) -> range:
    return range(2 if options.quick else _PROBLEMS)


def beside_cp_sat(options: argparse.Namespace) -> Iterator[Row]:
    """Five plans of each front against the cheapest that CP-SAT finds as capable."""
    excess, ours, theirs, proven = [], [], [], 0
    for seed in _seeds(options):
        with tempfile.TemporaryDirectory() as folder:
            path = write_small_workshop(Path(folder), seed)
            process, problem = python("-m", "jaxfleet", "plan", path, "--json"), jf.load(path)
        plans = json.loads(process.output)["plans"]
        ours.append(process.seconds)
        theirs.append(0.0)
        for plan in (plans[round(share * (len(plans) - 1))] for share in _ALONG_THE_FRONT):
            seconds, (peer, is_proven) = timed(
                lambda p=plan, of=problem: cheapest_by_cp_sat(of, p["capability"], _PEER_SECONDS)
            )
            theirs[-1] += seconds
            proven += is_proven
            excess.append(plan["cost"] / peer.cost - 1 if peer else 0)
    figures = f"{max(excess):.1%} at most, {np.mean(excess):.2%} on average; {proven} proven"
    yield Row(f"Cost over CP-SAT's, {len(excess)} plans", figures, "3%", max(excess) <= 0.03)
    sooner = int(np.less(ours, theirs).sum())
    figures = f"{np.median(ours):.0f} s against {np.median(theirs):.0f} s; sooner on {sooner}"
    what = f"A whole front, cold, against CP-SAT's five plans; median of {len(ours)}"
    yield Row(what, figures, "sooner", sooner == len(ours))


def more_is_no_worse(options: argparse.Namespace) -> Iterator[Row]:
    """The best plan with two more hours, another person, another bay, or another spare."""
    losses = []
    for seed in _seeds(options)[::2]:
        with tempfile.TemporaryDirectory() as folder:
            paths = (write_small_workshop(Path(folder), seed, more) for more in ("", *MORE))
            best, *with_more = (jf.plan(jf.load(path)).plans[-1].capability for path in paths)
        losses += [100 * (best - other) for other in with_more]
    figures = f"{max(*losses, 0):.2f} points"
    yield Row(f"The worst loss of {len(losses)} with more", figures, "0.1", max(losses) <= 0.1)


def measure(options: argparse.Namespace) -> Iterator[Row]:
    """Every part that ``--only`` leaves."""
    yield from parts(options, (beside_cp_sat, more_is_no_worse))


if __name__ == "__main__":
    main(measure)
