"""The command line's cache of compiled code."""

import os
import re
import sys
import warnings
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

_UNREADABLE = re.compile("Error reading persistent compilation cache entry for '([^'/\\\\]+)'")
_UNWRITABLE = "Error writing persistent compilation cache"


def _cache_folder() -> Path | None:
    """A folder that only this user can write to. Whoever can write there can run code here."""
    named = os.environ.get("JAXFLEET_CACHE")
    if named == "off":
        return None
    try:
        home = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
        folder = Path(named or Path(home or Path.home() / ".cache") / "jaxfleet")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    if sys.platform != "win32" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder


def use_cache() -> None:
    """Keep compiled code between runs, unless the user has set up JAX's cache for themselves."""
    import jax

    if jax.config.values["jax_compilation_cache_dir"] or not (folder := _cache_folder()):
        return
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    show = warnings.showwarning

    def mend_or_show(message: Warning | str, *where: Any, **more: Any) -> None:
        if found := _UNREADABLE.match(str(message)):
            _remove_damaged(folder, found[1])
        else:
            show(message, *where, **more)

    warnings.showwarning = mend_or_show  # type: ignore[assignment]
    warnings.filterwarnings("always", _UNREADABLE.pattern)
    warnings.filterwarnings("ignore", _UNWRITABLE)


def _remove_damaged(folder: Path, kernel: str) -> None:
    """JAX warns of an entry that it cannot read, and compiles anew, but never writes over one.

    The warning names only the kernel, so each of its entries is tried. One in another compression
    than zlib's goes too, which costs only time.
    """
    with suppress(OSError):
        for entry in [path for path in folder.iterdir() if path.name.startswith(f"{kernel}-")]:
            try:
                zlib.decompress(entry.read_bytes())
            except zlib.error:
                entry.unlink()
