"""What the command line asks of JAX: devices, memory and the coordinator. Nothing here is a GPU."""

import signal
import socket
import subprocess
import sys
from types import SimpleNamespace

import jax
import pytest
import typer

import jaxfleet as jf
from jaxfleet.cli import _cluster, _runtime


def test_the_cpu_alone_is_started_and_no_memory_is_taken_in_advance(monkeypatch):
    for name in ("JAX_PLATFORMS", "XLA_PYTHON_CLIENT_PREALLOCATE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("JAXFLEET_CACHE", "off")
    code = (
        "import os, jax; from jaxfleet.cli._runtime import start_jax; start_jax('CPU:0');"
        "print(jax.config.jax_platforms, os.environ['XLA_PYTHON_CLIENT_PREALLOCATE'])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "cpu false\n"


@pytest.mark.parametrize(
    ("plugins", "words"), [([], "install jaxfleet's cuda extra"), (["xla_cuda13"], "driver is old")]
)
def test_a_gpu_that_does_not_start_gets_its_true_cause(monkeypatch, plugins, words):
    def local_devices(backend=None):
        if backend == "gpu":
            raise RuntimeError("the driver is old")
        return jax.devices("cpu")

    points = [SimpleNamespace(name=name) for name in plugins]
    monkeypatch.setattr(jax, "local_devices", local_devices)
    monkeypatch.setattr(_runtime.metadata, "entry_points", lambda group: points)
    with pytest.raises(jf.InputError, match=words) as caught:
        _runtime.choose_device("gpu")
    assert ("cuda extra" in str(caught.value)) != bool(plugins)


@pytest.mark.parametrize(
    ("given", "resolved", "bound"),
    [
        ("node0:7000", "127.0.1.1", "[::]:7000"),
        ("node0:7000", "192.0.2.7", "node0:7000"),
        ("localhost:7000", "127.0.0.1", "localhost:7000"),
        ("127.0.0.1:7000", "127.0.0.1", "127.0.0.1:7000"),
        ("[::1]:7000", "::1", "[::1]:7000"),
    ],
)
def test_the_coordinator_listens_where_others_can_reach_it(monkeypatch, given, resolved, bound):
    """Names are not looked up and no socket is opened: JAX's part is played."""
    asked = {}
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: [(0, 0, 0, "", (resolved, 7000))])
    monkeypatch.setattr(jax.distributed, "initialize", lambda *_, **named: asked.update(named))
    monkeypatch.setattr(jax.config, "update", lambda *_: None)
    monkeypatch.setattr(_cluster, "_follow_parent", lambda: None)
    with _cluster.joined(given, 2, 0):
        assert asked["coordinator_bind_address"] == bound
        assert asked["cluster_detection_method"] == "deactivate"


def test_ctrl_c_reaches_the_child_by_no_signal(monkeypatch, ctrl_c):
    """Windows can send a child no SIGINT. The child here only follows its parent, and waits."""
    program = (
        "import os, signal, sys, threading, time; from jaxfleet.cli import _cluster\n"
        "signal.signal(signal.SIGINT, lambda *_: os._exit(130))\n"
        "threading.Thread(target=_cluster._follow_parent, daemon=True).start()\n"
        "for _ in range(600): time.sleep(0.1)"
    )

    class Child(subprocess.Popen):
        def __init__(self, command, **settings):
            super().__init__([sys.executable, "-c", program], **settings)

        def send_signal(self, number):
            raise ValueError(f"Unsupported signal: {number}")

    def pressed_while_waiting(child, wait=_cluster._exit_status):
        signal.raise_signal(signal.SIGINT)
        return wait(child)

    monkeypatch.setattr(subprocess, "Popen", Child)
    monkeypatch.setattr(_cluster, "_exit_status", pressed_while_waiting)
    with pytest.raises(typer.Exit) as end:
        _cluster.supervise("localhost:7000", 2, 0)
    assert end.value.exit_code == 130
