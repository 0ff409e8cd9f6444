"""Fixtures that every test may use."""

import gc
import io
import os
import signal
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import jax
import pytest
from jax.experimental.compilation_cache import compilation_cache
from jaxtyping import install_import_hook

KERNELS = [
    "model",
    "pareto",
    "scheduling",
    "fitting",
    "instance",
    "solve",
    "search",
    "explain",
    "campaigns",
    "_core.randoms",
]
install_import_hook([f"jaxfleet.{name}" for name in KERNELS], "shape_checks.checked")


def pytest_addoption(parser):
    parser.addoption(
        "--quick-compile", action="store_true", help="optimise less, to compile sooner"
    )
    parser.addoption("--strict-warnings", action="store_true", help="fail on any warning")


def pytest_configure(config):
    # Tracing makes millions of small objects, which the collector would keep looking through.
    gc.set_threshold(100_000, 20, 100)
    if config.getoption("--strict-warnings"):
        config.addinivalue_line("filterwarnings", "error")
    # An entry of the cache that another process is still writing is compiled anew.
    config.addinivalue_line("filterwarnings", "ignore:Error reading persistent compilation cache")
    if config.getoption("--quick-compile") and "PYTEST_XDIST_WORKER" not in os.environ:
        flags = [
            # With no optimising at all, the planners' loops would take twenty times as long.
            "--xla_backend_optimization_level=1",
            "--xla_llvm_disable_expensive_passes=true",
            # Every core has a worker already, so more threads only add to the work.
            "--xla_cpu_parallel_codegen_split_count=1",
            "--xla_cpu_multi_thread_eigen=false",
        ]
        if jax.__version_info__ < (0, 11):
            flags.append("--xla_cpu_use_fusion_emitters=false")
        os.environ["XLA_FLAGS"] = " ".join([*flags, os.environ.get("XLA_FLAGS", "")]).strip()
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")


@pytest.fixture(scope="session")
def cases():
    """The folder of problems with known answers."""
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """Compiling is most of the tests' time, so all processes of one run share what they compile."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = Path(os.environ.get("JAXFLEET_TEST_CACHE") or base / "compiled")
    folder.mkdir(mode=0o700, exist_ok=True)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    compilation_cache.reset_cache()
    # Each new process would otherwise compile the package's source again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    return folder


@pytest.fixture(scope="session")
def run():
    """Run the command line in this process, where JAX is set up already."""
    from jaxfleet.cli import _app, _plan, _runtime

    def run(*arguments, cwd="."):
        arguments, out, err = list(map(str, arguments)), io.StringIO(), io.StringIO()
        with (
            pytest.MonkeyPatch.context() as patch,
            chdir(cwd),
            redirect_stdout(out),
            redirect_stderr(err),
            pytest.raises(SystemExit) as end,
        ):
            for module in (_runtime, _plan):
                patch.setattr(module, "configure_jax", lambda *_, **__: None)
            _app.run(arguments)
        jax.config.update("jax_default_device", None)
        status = end.value.code or 0
        return subprocess.CompletedProcess(arguments, status, out.getvalue(), err.getvalue())

    return run


@pytest.fixture(scope="session")
def run_apart(cache):
    """Run the command line in a process of its own; returns the completed process."""

    def run(*arguments, cwd=None, env=None):
        return subprocess.run(
            [sys.executable, "-m", "jaxfleet", *map(str, arguments)],
            cwd=cwd,
            env={**os.environ, "JAXFLEET_CACHE": str(cache), **(env or {})},
            capture_output=True,
            encoding="utf-8",
            timeout=300,
        )

    return run


@pytest.fixture
def ctrl_c():
    """Test runners may start with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
