"""Writing a file so that it is either all there or as it was before."""

import os
import stat
import time
from contextlib import suppress
from pathlib import Path

from jaxfleet._core._errors import InputError, Mistake

# Seconds between tries. On Windows, a virus scanner or an indexer holds a new file for a moment.
_PAUSES = (0.02, 0.1, 0.3)


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Write ``data`` beside ``path`` and then rename it into place.

    A link at ``path`` is replaced, so the file that it points to is never changed. A file that is
    replaced passes on its permissions.

    Raises:
        InputError: If the file cannot be written.
    """
    path = Path(path)
    draft = path.parent / f".jaxfleet-{os.urandom(8).hex()}.tmp"
    try:
        write_draft(draft, data, path)
        rename(draft, path)
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_draft(draft: Path, data: bytes, path: Path) -> None:
    """Write a new file to the disk, with the permissions of the one that it is to replace."""
    with draft.open("xb") as file:
        with suppress(OSError):
            if path.is_file():
                draft.chmod(stat.S_IMODE(path.stat().st_mode))
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def rename(source: Path, target: Path) -> None:
    """Put one file in the place of another."""
    for pause in _PAUSES:
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def make_folder(folder: Path) -> None:
    """Create a folder and those above it, unless it is there."""
    try:
        if folder.is_file():
            raise InputError(Mistake("this is a file; name a folder", str(folder)))
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from error


def unwritable(path: Path, error: OSError) -> InputError:
    """The error to raise when the system refuses to write at ``path``."""
    message = (
        f"it cannot be written ({error.strerror or error}); choose a place that you may write to, "
        "or close the file if another program has it open"
    )
    return InputError(Mistake(message, str(path)))
