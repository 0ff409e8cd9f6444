"""The folder of ``--out``: checked before the work, and filled without losing a user's file."""

import hashlib
import itertools
import json
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Literal

from jaxfleet._core import (
    InputError,
    Mistake,
    deferred_interrupt,
    make_folder,
    rename,
    unwritable,
    warn_about,
    write_draft,
)
from jaxfleet.formats.versions import FORMATS, format_mistake

_OF_A_PLAN = r"(work-order\.(csv|xlsx)|(fleet|resources)\.csv|gantt\.png)"
# No name belongs to two commands, so that they can share a folder.
_NAMES = {
    "plan": r"result\.json|report\.html|front\.png"
    rf"|(option-[1-9]\d*|nearest|recommended)-{_OF_A_PLAN}"
    r"|restarts-(hypervolume|convergence|attainment|fronts|capabilities)\.png",
    "evaluate": rf"evaluated-{_OF_A_PLAN}",
    "campaign": rf"campaign\.(json|html|png)|first-break-{_OF_A_PLAN}",
    "history": r"problem\.toml|(components|fleet|actions|resources|people|units)\.csv"
    r"|failures-[1-9]\d*\.png",
    "schedule": r"schedule\.(json|csv|xlsx|png)",
    "fit": r"weibull\.csv|probability-[1-9]\d*\.png",
}
_NOTICE = """This folder is incomplete: jaxfleet was stopped while it replaced the files.
Some may be missing, or left from an earlier run. Use none of them, and run the command again.
"""


class OutputFolder:
    """A folder that a command may write to. It is created if need be.

    Raises:
        InputError: If it cannot be written, or if the output could replace one of ``inputs``.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        command: Literal["plan", "evaluate", "campaign", "history", "fit", "schedule"],
        inputs: Iterable[Path],
    ) -> None:
        self.path, self.filled, self._command = Path(path), False, command
        self._checksums = self.path / f".jaxfleet-{command}.json"
        self._drafts = self.path / f".jaxfleet-{command}.tmp"
        self._notice = self.path / f"INCOMPLETE-{command}.txt"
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

    def for_run(self, interrupted: bool) -> "OutputFolder":
        """This folder; or a subfolder, where an interrupted run would replace an earlier one."""
        if not (interrupted and self._in_the_way()):
            return self
        aside = OutputFolder(self._free_name("interrupted"), self._command, ())
        warn_about(str(self.path), f"it keeps the earlier run, and this one is in {aside.path}.")
        return aside

    def fill(self, files: Mapping[str, bytes]) -> None:
        """Put these files in place of the earlier run's, all of them or none.

        An earlier file that was changed is moved aside. If a file cannot be replaced, the earlier
        run stays as it was and the new one goes into a subfolder.
        """
        checksums = {name: _checksum(data) for name, data in files.items()}
        document = {"format": FORMATS["checksums"], "sha256": checksums}
        files = {**files, self._checksums.name: json.dumps(document, indent=1).encode()}
        new, old = self._drafts / "new", self._drafts / "old"
        with deferred_interrupt() as interrupted:
            try:
                shutil.rmtree(self._drafts, ignore_errors=True)
                new.mkdir(parents=True)
                old.mkdir()
                for name, data in files.items():
                    write_draft(new / name, data, self.path / name)
                self._swap(new, old, files)
            except OSError as error:
                raise unwritable(self.path, error) from error
            finally:
                shutil.rmtree(self._drafts, ignore_errors=True)
        if interrupted.is_set():
            raise KeyboardInterrupt

    def _swap(self, new: Path, old: Path, files: Mapping[str, bytes]) -> None:
        """Move the earlier files out and the new ones in, under a notice that says so meanwhile."""
        written, earlier = self._earlier_checksums(), self._in_the_way()
        theirs = [p for p in earlier if p != self._checksums and not _is_unchanged(p, written)]
        shelf, was_whole = self._free_name("kept"), not self._notice.exists()
        moves = [(path, (shelf if path in theirs else old) / path.name) for path in earlier]
        moves += [(new / name, self.path / name) for name in files]
        current = moves[0]
        self._notice.write_text(_NOTICE)
        try:
            if theirs:
                shelf.mkdir()
            for current in moves:
                rename(*current)
        except BaseException as error:
            whole = _undone(moves[: moves.index(current) + 1]) and was_whole
            with suppress(OSError):
                shelf.rmdir()
            if whole:
                self._notice.unlink()
            if not isinstance(error, OSError):
                raise
            (rescue := self._free_name("new")).mkdir()
            for name, data in files.items():
                write_draft(rescue / name, data, self.path / name)
            state = "still holds the earlier run" if whole else "is incomplete"
            reason = (
                f"it cannot be replaced ({error.strerror or error}); close it if another program "
                f"has it open. {self.path} {state}, and this run is in {rescue}"
            )
            raise InputError(Mistake(reason, str(self.path / current[0].name))) from error
        self._notice.unlink()
        self.filled = True
        if theirs:
            logging.getLogger("jaxfleet").warning(
                "Moved to %s, because you changed or made them: %s",
                *(shelf, ", ".join(path.name for path in theirs)),
            )

    def _free_name(self, stem: str) -> Path:
        paths = (self.path / f"{stem}-{n}" for n in itertools.count(1))
        return next(path for path in paths if not os.path.lexists(path))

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


def _undone(moves: list[tuple[Path, Path]]) -> bool:
    """Take back those of some moves that were made; return whether all could be."""
    whole = True
    for source, target in reversed(moves):
        try:
            if not os.path.lexists(source):
                rename(target, source)
        except OSError:
            whole = False
    return whole


def _is_unchanged(path: Path, written: Mapping[str, str]) -> bool:
    if path.name not in written or path.is_symlink() or not path.is_file():
        return False
    return written[path.name] == _checksum(path.read_bytes())


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
