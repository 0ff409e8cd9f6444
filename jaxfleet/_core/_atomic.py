"""Writing a file so that it is either all there or as it was before."""

import os
import stat
from contextlib import suppress
from pathlib import Path

from jaxfleet._core._errors import InputError, Mistake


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
        with draft.open("xb") as file:
            with suppress(OSError):
                if path.is_file():
                    draft.chmod(stat.S_IMODE(path.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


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
