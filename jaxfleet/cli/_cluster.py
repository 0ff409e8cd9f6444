"""Taking part in a run of several processes, and ending cleanly when one of them dies.

When JAX finds that the coordinator is gone, it aborts the process from C++ with a page of its own
diagnostics. So the work is done in a child process, and the parent says what happened.
"""

import ipaddress
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import typer

from jaxfleet._core import InputError, Mistake
from jaxfleet.cli._flags import BAD_INPUT, FAILED, INTERRUPTED
from jaxfleet.cli._terminal import warn

_WORKER = "JAXFLEET_WORKER"
_CTRL_C = b"\x03"
_WAIT_SECONDS = 0.2
_HEARTBEAT_SECONDS = 20  # outlasts a network's hiccup
_JOIN_SECONDS = 120  # time enough to start the others by hand
_LOST = (
    "This process lost contact with another of its run, or never reached it. Start them all "
    "again; with --checkpoint, they go on from where they were."
)


def supervise(coordinator: str | None, processes: int | None, process_id: int | None) -> None:
    """Check the flags and, in a run of several processes, run the command again as a child."""
    given = [flag is not None for flag in (coordinator, processes, process_id)]
    if not any(given) or _WORKER in os.environ:
        return
    if coordinator is None or processes is None or process_id is None:
        raise InputError("give --coordinator, --processes and --process-id together")
    host, _, port = coordinator.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise InputError(Mistake("give a host and a port, such as node1:7000", "--coordinator"))
    if not 0 <= process_id < processes:
        raise InputError(Mistake(f"give a number from 0 to {processes - 1}", "--process-id"))

    command = [sys.executable, "-m", "jaxfleet", *sys.argv[1:]]
    # The child is kept from the terminal's Ctrl-C, and hears of it through its standard input.
    # Windows cannot send it the signal itself.
    with subprocess.Popen(
        command,
        bufsize=0,
        stdin=subprocess.PIPE,
        env={**os.environ, _WORKER: "1"},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as child:
        signal.signal(signal.SIGINT, lambda *_: _pass_on_ctrl_c(child))
        status = _exit_status(child)
    # A process that was aborted has a negative status, or on Windows a very large one.
    if aborted := not 0 <= status < 256:
        warn(_LOST)
    raise typer.Exit(FAILED if aborted else status)


def _pass_on_ctrl_c(child: subprocess.Popen[bytes]) -> None:
    with suppress(OSError, ValueError):  # The child has ended already.
        if child.stdin is not None:
            child.stdin.write(_CTRL_C)


def _exit_status(child: subprocess.Popen[bytes]) -> int:
    """Wait in short spells, because on Windows no signal is handled during a wait."""
    while True:
        with suppress(subprocess.TimeoutExpired):
            return child.wait(_WAIT_SECONDS)


def bind_address(coordinator: str) -> str:
    """Where process 0 listens: on the address given, or on all if its name means loopback here.

    Debian maps a machine's own name to 127.0.1.1, where no other machine would find it.
    """
    host, _, port = coordinator.rpartition(":")
    if host.lower().rstrip(".").rpartition(".")[2] == "localhost" or not re.search(
        "^[^[]*[a-z]", host, re.I
    ):
        return coordinator
    try:
        found = [
            str(info[4][0]) for info in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        ]
    except (OSError, UnicodeError):
        return coordinator
    return (
        f"[::]:{port}" if any(ipaddress.ip_address(a).is_loopback for a in found) else coordinator
    )


def _end(status: int) -> None:
    """End at once. JAX's own farewell would wait for processes that are gone."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def _follow_parent() -> None:
    """Take each Ctrl-C that the parent passes on, and end when the parent does."""
    while os.read(0, 1):
        signal.raise_signal(signal.SIGINT)
    os._exit(FAILED)


@contextmanager
def joined(
    coordinator: str | None, processes: int | None, process_id: int | None
) -> Iterator[None]:
    """Be one of the run's processes for the length of the block."""
    if coordinator is None:
        yield
        return
    import jax

    from jaxfleet.search import HostLostError

    threading.Thread(target=_follow_parent, daemon=True).start()
    # The processes talk only through the coordinator. The collective library would have each
    # listen on its host's name as well, which the others may not reach.
    jax.config.update("jax_cpu_collectives_implementation", None)
    try:
        jax.distributed.initialize(
            coordinator,
            processes,
            process_id,
            coordinator_bind_address=bind_address(coordinator),
            # Under SLURM or MPI, JAX would otherwise leave each process just one of its GPUs.
            cluster_detection_method="deactivate",
            initialization_timeout=_JOIN_SECONDS,
            heartbeat_timeout_seconds=_HEARTBEAT_SECONDS,
            shutdown_timeout_seconds=24 * 3600,
        )
        yield
    except HostLostError:
        warn(_LOST)
        _end(FAILED)
    except InputError as error:
        warn(str(error))
        _end(BAD_INPUT)
    except typer.Exit:
        raise  # The run has ended alike in every process, so all meet at JAX's farewell.
    except KeyboardInterrupt:
        _end(INTERRUPTED)
    except Exception:
        traceback.print_exc()
        _end(FAILED)
