"""Process-wide JAX settings. The command line may make them; the library may not."""

import os
import re
import sys
import warnings
from pathlib import Path

from jaxfleet._core._errors import InputError, Mistake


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


def configure_jax(device_per_core: bool = False) -> None:
    """Make the settings that must come before JAX's first computation."""
    import jax

    from jaxfleet._core._devices import cores

    settings = jax.config.values
    chosen = (
        "device_count" in os.environ.get("XLA_FLAGS", "") or settings["jax_num_cpu_devices"] > 0
    )
    if device_per_core and not chosen:
        jax.config.update("jax_num_cpu_devices", cores())
    if not settings["jax_compilation_cache_dir"] and (folder := _cache_folder()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")


def choose_device(device: str | None) -> None:
    """Run on one device, named as ``gpu`` or ``gpu:1``; with no number, on all of that kind."""
    if device is None:
        return
    import jax

    kind, number = re.fullmatch(r"(.*?)(?::(\d+))?", device.strip().lower(), re.DOTALL).groups()  # type: ignore[union-attr]
    kind = "gpu" if kind in ("cuda", "rocm") else kind
    try:
        found = jax.local_devices(backend=kind) if kind in ("cpu", "gpu", "tpu") else []
    except RuntimeError:
        found = []
    if int(number or 0) >= len(found):
        present = dict.fromkeys([*jax.local_devices(), *jax.local_devices(backend="cpu")])
        names = ", ".join(f"{d.platform}:{d.local_hardware_id or 0}" for d in present)
        hint = (
            ". For an NVIDIA GPU, install jaxfleet's cuda extra"
            if kind == "gpu" and not found
            else ""
        )
        raise InputError(
            Mistake(f"there is no device {device!r}; this machine has {names}{hint}", "--device")
        )
    jax.config.update("jax_default_device", kind if number is None else found[int(number)])


def start_jax(device: str | None = None) -> None:
    """Set JAX up for a command. Call it before anything that imports JAX."""
    configure_jax()
    choose_device(device)
