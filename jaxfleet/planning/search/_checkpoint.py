"""An ensemble's ledger on disk, as a NumPy ``.npz`` archive."""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import jax
import numpy as np

from jaxfleet._errors import InputError, Mistake
from jaxfleet._problem import Problem
from jaxfleet.io._atomic import write_bytes
from jaxfleet.io._formats import FORMAT, format_mistake
from jaxfleet.planning._front import Levels
from jaxfleet.planning.search._ledger import Ledger
from jaxfleet.planning.search._terrain import Flock, Sparrows


def fingerprint(problems: Sequence[Problem], start: Levels, settings: Sequence[object]) -> bytes:
    """A digest of all that decides a search's result. It is part of the checkpoint's format."""
    digest = hashlib.sha256(" ".join(map(str, settings)).encode())
    for problem in problems:
        structure = problem.fleet._structure
        wiring = [structure.types, structure.unit_types, structure.pools, structure.levels]
        limits = [problem.budget, problem.min_capability, problem.max_time]
        workshop = [problem._setup_time, problem._bays, problem._skip_idle_stations]
        for numbers in (
            jax.tree.leaves(wiring),
            [-1 if limit is None else limit for limit in limits],
            *jax.tree.leaves(problem.fleet),
            *workshop,
            problem.min_level,
            problem.max_level,
            start,
        ):
            digest.update(np.asarray(numbers, "<f8").tobytes())
    return digest.digest()


def write(path: Path, digest: bytes, ledger: Ledger) -> None:
    """Replace the checkpoint, whole or not at all."""
    arrays = {
        "format": FORMAT,
        "fingerprint": np.frombuffer(digest, np.uint8),
        "done": ledger.done,
        "step": ledger.step,
        "convergence": ledger.convergence,
        "attained": ledger.attained[: ledger.done],
        "best_sizes": [len(best.levels) for best in ledger.best],
    }
    for name, *pieces in zip(Sparrows._fields, *ledger.best, strict=True):
        arrays[f"best_{name}"] = np.concatenate(pieces)
    if ledger.flocks is not None:
        arrays["flock_levels"] = ledger.flocks.levels
        arrays |= {f"archive_{name}": a for name, a in ledger.flocks.archive._asdict().items()}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    write_bytes(path, buffer.getvalue())


def read(path: Path, digest: bytes, ledger: Ledger) -> None:
    """Fill an empty ledger from the checkpoint, which must be of this very run."""

    def refuse(reason: str) -> InputError:
        return InputError(Mistake(reason, str(path)))

    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        if reason := format_mistake(arrays["format"].item()):
            raise refuse(reason)
        if arrays["fingerprint"].tobytes() != digest:
            raise refuse(
                "this is the checkpoint of another problem, or of other settings; "
                "go back to those, or name another file"
            )
        ledger.done, ledger.step = int(arrays["done"]), int(arrays["step"])
        ledger.convergence[:] = arrays["convergence"]
        ledger.attained[: ledger.done] = arrays["attained"]
        cuts = np.cumsum(arrays["best_sizes"])[:-1]
        fields = (np.split(arrays[f"best_{name}"], cuts) for name in Sparrows._fields)
        ledger.best = list(map(Sparrows, *fields))
        if ledger.step:
            archive = Sparrows(*(arrays[f"archive_{name}"] for name in Sparrows._fields))
            ledger.flocks = Flock(arrays["flock_levels"], archive)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error):
        raise refuse("this is not a checkpoint, or a damaged one; name another file") from None
