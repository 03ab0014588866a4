"""The fork server: a process that imports the workers' libraries once, and of which local workers are copies.

Its imports take about as long as the driver's own, so a sweep starts it before anything else. For that
reason, this module must stay quick to import.
"""

import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import forkserver, resource_tracker

from sweep.execution import host
from sweep.run_keywords import RunKeywords

_LONGEST_SOCKET = 100  # bytes
_starting = threading.Lock()
_is_in_use = threading.Event()  # by a cluster, of any thread


def start_method() -> str:
    """Return how to start workers. Forking is unsafe on macOS; a fork server needs a short socket path."""
    socket_path = os.path.join(tempfile.gettempdir(), "pymp-12345678", "listener-12345678")
    return (
        "forkserver"
        if sys.platform == "linux" and len(os.fsencode(socket_path)) < _LONGEST_SOCKET
        else "spawn"
    )


@contextmanager
def deaf_to_interrupts() -> Iterator[None]:
    """Let processes that this thread starts leave Ctrl-C to us. A terminal sends it to them too."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # which would undo the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start() -> None:
    """Start it, unless it is running. Python has only one, which lives as long as this process."""
    environment = {
        "PYTHONSAFEPATH": "1",
        "PYTHONPATH": os.pathsep.join(sys.path),
        "PYTHONHASHSEED": "6640",  # as Dask's other workers have it, so that sets of strings keep one order
        "OPENBLAS_NUM_THREADS": "1",
    }
    with _starting, host.script_hidden(), host.environment_restored(environment), deaf_to_interrupts():
        os.environ.update(environment)
        forkserver.set_forkserver_preload(["sweep.execution.preload"])
        forkserver.ensure_running()


def use_fork_server() -> None:
    """Have it running for a cluster that is about to start."""
    _is_in_use.set()
    _start()


@contextmanager
def head_start(keywords: RunKeywords) -> Iterator[None]:
    """Let the fork server import during the block, if these keywords ask for a local cluster.

    If the block changes the environment, as a file of plug-ins may, the server is ended again. The cluster
    then starts one that has the change.
    """
    is_local = keywords.get("client") is None and keywords.get("cluster") is None
    server = vars(forkserver)["_forkserver"]  # Python has no public way to ask for it or to end it
    if not is_local or start_method() != "forkserver" or server._forkserver_pid is not None:
        yield
        return
    with suppress(OSError):  # the cluster will meet the same error, if it is needed
        _start()
    before = dict(os.environ)
    try:
        yield
    finally:
        with _starting, suppress(OSError):
            if server._forkserver_pid and os.environ != before and not _is_in_use.is_set():
                os.kill(server._forkserver_pid, signal.SIGKILL)
                server._stop()
