"""Process-wide JAX settings. The command line may make them; the library may not."""

import os
import re
from importlib import metadata

from jaxfleet._core import InputError, Mistake
from jaxfleet.cli._cache import use_cache


def _kind_and_number(device: str) -> tuple[str, int | None]:
    kind, number = re.fullmatch(r"(.*?)(?::(\d+))?", device.strip().lower(), re.DOTALL).groups()  # type: ignore[union-attr]
    return "gpu" if kind in ("cuda", "rocm") else kind, None if number is None else int(number)


def configure_jax(device: str | None, device_per_core: bool = False) -> None:
    """Make the settings that must come before JAX's first computation."""
    # JAX would take three quarters of a GPU's memory at once, whatever the problem needs.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    import jax

    from jaxfleet._core import cores

    if device is not None and _kind_and_number(device)[0] == "cpu":
        jax.config.update("jax_platforms", "cpu")
        # The CUDA plug-in starts the driver to check its version, even if it is not to be used.
        os.environ.setdefault("JAX_SKIP_CUDA_CONSTRAINTS_CHECK", "1")
    chosen = jax.config.values["jax_num_cpu_devices"] > 0
    if device_per_core and not (chosen or "device_count" in os.environ.get("XLA_FLAGS", "")):
        jax.config.update("jax_num_cpu_devices", cores())
    use_cache()


def choose_device(device: str | None) -> None:
    """Run on one device, named as ``gpu`` or ``gpu:1``; with no number, on all of that kind."""
    import jax

    try:
        present = dict.fromkeys(jax.local_devices())
    except RuntimeError as error:
        reason = f"a device failed to start ({error}); mend that, or run with --device cpu"
        raise InputError(reason) from None
    if device is None:
        return
    kind, number = _kind_and_number(device)
    try:
        found = jax.local_devices(backend=kind) if kind in ("cpu", "gpu", "tpu") else []
        why = ""
    except RuntimeError as error:
        found, why = [], _why_no_gpu(error) if kind == "gpu" else ""
    if (number or 0) >= len(found):
        names = ", ".join(f"{d.platform}:{d.local_hardware_id or 0}" for d in present)
        reason = f"there is no device {device!r}; this machine has {names}{why}"
        raise InputError(Mistake(reason, "--device"))
    jax.config.update("jax_default_device", kind if number is None else found[number or 0])


def _why_no_gpu(error: RuntimeError) -> str:
    plugins = [point.name for point in metadata.entry_points(group="jax_plugins")]
    if not any("cuda" in name or "rocm" in name for name in plugins):
        return ". For an NVIDIA GPU, install jaxfleet's cuda extra"
    return (
        f". JAX's support for GPUs is installed, but none started ({error}). Check that nvidia-smi "
        "shows the GPU and CUDA 13 or later, and that CUDA_VISIBLE_DEVICES does not hide it"
    )


def start_jax(device: str | None = None) -> None:
    """Set JAX up for a command. Call it before anything that imports JAX."""
    configure_jax(device)
    choose_device(device)
