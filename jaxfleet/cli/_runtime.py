"""Process-wide JAX settings. The command line may make them; the library may not."""


def start_jax(device: str | None = None) -> None:
    """Set JAX up for a command. Call it before anything that imports JAX."""
    import os

    flag = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000000"
    if "xla_backend_extra_options" not in os.environ.get("XLA_FLAGS", ""):
        os.environ["XLA_FLAGS"] = f"{os.environ.get('XLA_FLAGS', '')} {flag}".strip()
