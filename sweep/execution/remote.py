"""Calling a function of this package on a worker that may have another version of it, or none."""

import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from sweep.compiled.version import kernel_version
from sweep.errors import IncompleteRun
from sweep.execution.managers.lifetime import Stopped
from sweep.execution.managers.watch import Watch


class Reply(NamedTuple):
    worker: str
    refusal: str | None  # why the worker did not compute
    value: Any


def _gatekeeper() -> Callable[..., Any]:
    """A nested function is pickled by value, so neither scheduler nor worker needs the package to load it."""

    def treesweep(
        version: str, module: str, name: str, insist: bool, payload: bytes
    ) -> tuple[str, str | None, bytes]:
        import importlib
        import pickle
        import time

        from distributed import Reschedule, get_worker

        worker = get_worker().address
        try:
            theirs = importlib.import_module("sweep.compiled.version").kernel_version()
            refusal = None if theirs == version else f"has kernel version {theirs}, not {version}"
            function: Any = refusal or getattr(importlib.import_module(module), name)
        except (ImportError, AttributeError, ValueError) as error:
            refusal = f"cannot import treesweep ({error})"
        if refusal and insist:
            time.sleep(1)
            raise Reschedule
        return worker, refusal, b"" if refusal else pickle.dumps(function(pickle.loads(payload)), protocol=5)

    return treesweep


_GATEKEEPER = _gatekeeper()
_filtering = threading.Lock()  # the warning filters belong to the whole process


def submit_checked(
    client: Any, function: Callable[[Any], Any], argument: Any, *, insist: bool = False, **options: Any
) -> Any:
    """With `insist`, a worker that is unfit passes the task on instead of saying so."""
    payload = pickle.dumps(argument, protocol=5)
    key = f"sweep_{function.__name__.strip('_')}-{uuid.uuid4().hex}"
    with _filtering, warnings.catch_warnings():
        # A large instance travels with each of its tasks, which ties no task to a worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(
            _GATEKEEPER,
            kernel_version(),
            function.__module__,
            function.__name__,
            insist,
            payload,
            key=key,
            **options,
        )


def unpack(returned: tuple[str, str | None, bytes]) -> Reply:
    worker, refusal, payload = returned
    return Reply(worker, refusal, None if refusal else pickle.loads(payload))


def answers(client: Any, watch: Watch, futures: list[Any], should_stop: Callable[[], bool]) -> list[Reply]:
    while not all(future.done() for future in futures):
        if should_stop():
            raise Stopped
        try:
            workers = len(client.nthreads())
        except Exception:
            raise watch.lost() from None
        watch.check(workers)
        time.sleep(0.1)
    try:
        return [unpack(future.result()) for future in futures]
    except Exception as error:
        if client.status != "running":
            raise watch.lost() from None
        raise IncompleteRun(f"a task failed: {type(error).__name__}: {error}") from None


def ask(
    client: Any,
    watch: Watch,
    function: Callable[[Any], Any],
    argument: Any,
    should_stop: Callable[[], bool] = lambda: False,
) -> Reply:
    """Any one worker."""
    return answers(client, watch, [submit_checked(client, function, argument, priority=1)], should_stop)[0]
