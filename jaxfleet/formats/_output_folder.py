"""The folder of ``--out``: checked before the work, and filled without losing a user's file."""

import hashlib
import itertools
import json
import logging
import re
import tempfile
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Literal

from jaxfleet._core._atomic import make_folder, unwritable, write_bytes
from jaxfleet._core._errors import InputError, Mistake
from jaxfleet.formats._versions import FORMATS, format_mistake

_OF_A_PLAN = r"(work-order\.(csv|xlsx)|fleet\.csv|gantt\.png)"
# No name belongs to two commands, so that they can share a folder.
_NAMES = {
    "plan": r"result\.json|report\.html|front\.png"
    rf"|(option-[1-9]\d*|nearest)-{_OF_A_PLAN}"
    r"|restarts-(hypervolume|convergence|attainment|fronts|capabilities)\.png",
    "evaluate": rf"evaluated-{_OF_A_PLAN}",
    "fit": r"weibull\.csv|probability-[1-9]\d*\.png",
}


class OutputFolder:
    """A folder that a command may write to. It is created if need be.

    Raises:
        InputError: If it cannot be written, or if the output could replace one of ``inputs``.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        command: Literal["plan", "evaluate", "fit"],
        inputs: Iterable[Path],
    ) -> None:
        self.path = Path(path)
        self._checksums = self.path / f".jaxfleet-{command}.json"
        self._names = re.compile(f"{_NAMES[command]}|{re.escape(self._checksums.name)}")
        make_folder(self.path)
        try:
            with tempfile.TemporaryFile(dir=self.path) as probe:
                probe.write(b"\0")
            mistakes = self._obstacles([source for source in inputs if source.exists()])
        except OSError as error:
            raise unwritable(self.path, error) from error
        if mistakes:
            raise InputError(*mistakes)

    def fill(self, files: Mapping[str, bytes]) -> None:
        """Put these files in place of the earlier run's. One that was changed is moved aside."""
        written = self._earlier_checksums()
        try:
            earlier = [path for path in self._in_the_way() if path != self._checksums]
            self._set_aside([path for path in earlier if not _is_unchanged(path, written)])
            for path in earlier:
                if path.name not in files:
                    path.unlink(missing_ok=True)
        except OSError as error:
            raise unwritable(Path(error.filename or self.path), error) from error
        for name, data in files.items():
            write_bytes(self.path / name, data)
        checksums = {name: _checksum(data) for name, data in files.items()}
        document = {"format": FORMATS["checksums"], "sha256": checksums}
        write_bytes(self._checksums, json.dumps(document, indent=1).encode())

    def _in_the_way(self) -> list[Path]:
        """What is in the folder under a name that some run would write."""
        # Some file systems take Report.html for report.html, and some do not.
        names = sorted({path.name.lower() for path in self.path.iterdir()})
        paths = (self.path / name for name in names if self._names.fullmatch(name))
        return [path for path in paths if path.exists() or path.is_symlink()]

    def _obstacles(self, inputs: list[Path]) -> list[Mistake]:
        mistakes = []
        for path in self._in_the_way():
            if path.is_dir():
                reason = "this is a folder, and a file goes here; move it"
            elif path.exists() and any(map(path.samefile, inputs)):
                reason = "this is an input, which could be replaced; choose another output folder"
            else:
                continue
            mistakes.append(Mistake(reason, str(path)))
        return mistakes

    def _earlier_checksums(self) -> dict[str, str]:
        """Those of the earlier run's files. With none to trust, every file is kept."""
        try:
            document = json.loads(self._checksums.read_bytes())
            unreadable = format_mistake("checksums", document["format"])
            return {} if unreadable else dict(document["sha256"])
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def _set_aside(self, paths: list[Path]) -> None:
        if not paths:
            return
        shelves = (self.path / f"kept-{n}" for n in itertools.count(1))
        shelf = next(path for path in shelves if not (path.exists() or path.is_symlink()))
        shelf.mkdir()
        for path in paths:
            path.rename(shelf / path.name)
        logging.getLogger("jaxfleet").warning(
            "Moved to %s, because you changed or made them: %s",
            shelf,
            ", ".join(path.name for path in paths),
        )


def _is_unchanged(path: Path, written: Mapping[str, str]) -> bool:
    if path.name not in written or path.is_symlink() or not path.is_file():
        return False
    return written[path.name] == _checksum(path.read_bytes())


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
