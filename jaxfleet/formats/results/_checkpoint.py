"""An ensemble's state on disk, as a NumPy ``.npz`` archive.

The keys and what goes into the digest are the format. They are spelt out here, and not taken from
any record's fields, so that a new field or a new name leaves stored checkpoints readable. Whatever
is added to the digest must add nothing for a problem that does not use it.
"""

import hashlib
import io
import logging
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from jaxfleet._core import InputError, Levels, Mistake, write_bytes
from jaxfleet.formats.versions import FORMATS, Digested, digested_in_format_1, format_mistake
from jaxfleet.model import OF_OWN_LIFE, OF_WEAR, has_own_life
from jaxfleet.problem import Options, ProblemData
from jaxfleet.search import EnsembleState, SearchSpec, SearchState, Sparrows

_DAMAGE = OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error


def _digested(problem: ProblemData) -> Digested:
    fleet = problem.fleet
    return Digested((fleet.usage, fleet.survival), fleet.index, problem.errors or ())


def _numbers(problem: ProblemData, parts: Digested) -> Iterator[Any]:
    fleet, structure, limits = problem.fleet, problem.structure, problem.limits
    yield [(s.size, s.required) for subsystems in structure.types for s in subsystems]
    yield structure.unit_types
    yield from ((*pool.units, pool.required) for pool in structure.pools)
    yield structure.levels
    yield [-1 if n is None else n for n in (limits.budget, limits.min_capability, limits.max_time)]
    yield from (fleet.age, fleet.failed, fleet.shape, fleet.scale, fleet.age_exponent)
    yield from (fleet.fixed_cost, fleet.replace_cost, fleet.restore_cost)
    yield from (fleet.repair_time, fleet.replace_time, fleet.restore_time, fleet.duration)
    yield from (problem.setup_time, problem.bays, problem.skip_idle_stations)
    yield from (problem.min_level, problem.max_level)
    yield from parts.of_components
    optional = (
        *(fleet.action_cost, fleet.action_time, fleet.action_age_factor, fleet.action_survival),
        *(fleet.available, fleet.life_limit, fleet.run),
        *(fleet.interval_days, fleet.days_since, fleet.days),
    )
    yield from (leaf for leaf in optional if leaf is not None)
    if has_own_life(fleet).any() or fleet.wear is not None:
        yield from (
            leaf for n in (*OF_OWN_LIFE, *OF_WEAR) if (leaf := getattr(fleet, n)) is not None
        )
    if parts.actions is not None:
        yield list(parts.actions.digest)
    yield from parts.errors


def _keys(prefix: str) -> list[str]:
    """The keys under which the fields of ``Sparrows`` are stored."""
    return [f"{prefix}_{key}" for key in ("levels", "objectives", "violation")]


class CheckpointFile:
    """The checkpoint of one run. With no path, it keeps nothing."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._behind: bool | None = None  # whether the last write failed, once there has been one

    def identify(
        self, problems: Sequence[ProblemData], spec: SearchSpec, start: Levels, options: Options
    ) -> bytes:
        """Say which run this is, and get the SHA-256 of all that decides its result."""
        objective = getattr(options.objective, "__qualname__", type(options.objective).__name__)
        sizes = spec.population, spec.archive, options.generations, options.restarts
        settings = spec.method, *sizes, options.seed, float(options.threshold), objective
        said = (
            " ".join(map(str, settings))
            + f" from {options.plans} plans" * options.starts_from_planner
        )

        def digest(parts: Iterable[Digested]) -> bytes:
            sha = hashlib.sha256(said.encode())
            for problem, its_parts in zip(problems, parts, strict=True):
                for numbers in (*_numbers(problem, its_parts), start):
                    sha.update(np.asarray(numbers, "<f8").tobytes())
            return sha.digest()

        self._digest = digest(map(_digested, problems))
        self._earlier_digests = lambda: map(
            digest, zip(*map(digested_in_format_1, problems), strict=True)
        )
        return self._digest

    def _is_of_this_run(self, stored: Mapping[str, Any]) -> bool:
        digests = self._earlier_digests() if stored["format"] == 1 else [self._digest]
        return stored["fingerprint"].tobytes() in digests

    def is_kept(self) -> bool:
        """Whether the file is there, and is of the run that was last identified."""
        with suppress(*_DAMAGE):
            if self.path is not None:
                with self.path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                    return self._is_of_this_run(stored)
        return False

    def resume(self, state: EnsembleState, scores_hold: Callable[[], bool]) -> None:
        """Fill an empty state from the file, if there is one. It must be of this very run."""
        if self.path is None or not self.path.exists():
            return
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
            reason = format_mistake("checkpoint", arrays["format"].item())
            if not reason and not self._is_of_this_run(arrays):
                reason = "this is the checkpoint of another problem, or of other settings; "
                reason += "go back to those, or name another file"
            if not reason:
                _fill(state, arrays)
        except _DAMAGE:
            reason = "this is not a checkpoint, or a damaged one; name another file"
        if not reason and not scores_hold():
            reason = "the objective has changed since this checkpoint was written; "
            reason += "go back to the earlier one, or name another file"
        if reason:
            raise InputError(Mistake(reason, str(self.path)))

    def keep(self, state: EnsembleState) -> None:
        """Replace the file, whole or not at all. Only the first time is a failure an error."""
        if self.path is None:
            return
        arrays: dict[str, Any] = {
            "format": FORMATS["checkpoint"],
            "fingerprint": np.frombuffer(self._digest, np.uint8),
            "done": state.done,
            "step": state.step,
            "convergence": state.convergence,
            "attained": state.attained[: state.done],
            "best_sizes": [len(best.levels) for best in state.best],
        }
        arrays |= zip(
            _keys("best"), map(np.concatenate, zip(*state.best, strict=True)), strict=True
        )
        if state.searches is not None:
            arrays["flock_levels"] = state.searches.levels
            arrays |= zip(_keys("archive"), state.searches.archive, strict=True)
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        try:
            write_bytes(self.path, buffer.getvalue())
            self._behind = False
        except InputError as error:
            if self._behind is None:
                raise
            if not self._behind:
                logging.getLogger("jaxfleet").warning("%s. The search goes on all the same.", error)
            self._behind = True


def _fill(state: EnsembleState, arrays: dict[str, Any]) -> None:
    state.done, state.step = int(arrays["done"]), int(arrays["step"])
    state.convergence[:] = arrays["convergence"]
    state.attained[: state.done] = arrays["attained"]
    cuts = np.cumsum(arrays["best_sizes"])[:-1]
    state.best = list(map(Sparrows, *(np.split(arrays[key], cuts) for key in _keys("best"))))
    if state.step:
        archive = Sparrows(*(arrays[key] for key in _keys("archive")))
        state.searches = SearchState(arrays["flock_levels"], archive)
