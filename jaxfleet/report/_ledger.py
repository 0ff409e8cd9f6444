"""Which files in an output folder an earlier run wrote, so that only those are ever dropped."""

import hashlib
import itertools
import json
import logging
import re
from collections.abc import Mapping
from pathlib import Path

from jaxfleet.io._atomic import unwritable, write_bytes

_FORMAT = 1
_LEDGER = ".jaxfleet-files.json"
_NAMES = re.compile(
    r"result\.json|report\.html|front\.png"
    r"|(option-[1-9]\d*|nearest)-(work-order\.(csv|xlsx)|fleet\.csv|gantt\.png)"
    r"|restarts-(hypervolume|convergence|attainment|fronts|capabilities)\.png"
    rf"|{re.escape(_LEDGER)}"
)


def in_the_way(folder: Path) -> list[Path]:
    """What is in the folder under a name that some run would write."""
    # Some file systems take Report.html for report.html, and some do not.
    names = sorted({path.name.lower() for path in folder.iterdir()})
    paths = (folder / name for name in names if _NAMES.fullmatch(name))
    return [path for path in paths if path.exists() or path.is_symlink()]


def replace_run(folder: Path, files: Mapping[str, bytes]) -> None:
    """Put these files in place of the earlier run's. One that a person changed is moved aside."""
    written = _read_ledger(folder)
    try:
        earlier = [path for path in in_the_way(folder) if path.name != _LEDGER]
        _set_aside(folder, [path for path in earlier if not _is_unchanged(path, written)])
        for path in earlier:
            if path.name not in files:
                path.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(Path(error.filename or folder), error) from error
    for name, data in files.items():
        write_bytes(folder / name, data)
    ledger = {"format": _FORMAT, "sha256": {name: _digest(data) for name, data in files.items()}}
    write_bytes(folder / _LEDGER, json.dumps(ledger, indent=1).encode())


def _read_ledger(folder: Path) -> dict[str, str]:
    """The digest of each file of the earlier run. With no ledger to trust, every file is kept."""
    try:
        ledger = json.loads((folder / _LEDGER).read_bytes())
        return dict(ledger["sha256"]) if ledger["format"] == _FORMAT else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _is_unchanged(path: Path, written: Mapping[str, str]) -> bool:
    if path.name not in written or path.is_symlink() or not path.is_file():
        return False
    return written[path.name] == _digest(path.read_bytes())


def _set_aside(folder: Path, paths: list[Path]) -> None:
    if not paths:
        return
    shelves = (folder / f"kept-{n}" for n in itertools.count(1))
    shelf = next(path for path in shelves if not (path.exists() or path.is_symlink()))
    shelf.mkdir()
    for path in paths:
        path.rename(shelf / path.name)
    logging.getLogger("jaxfleet").warning(
        "Moved to %s, because you changed or made them: %s",
        shelf,
        ", ".join(path.name for path in paths),
    )


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
