"""Calling a function of this package on a worker that may have another version of it, or none."""

import pickle
import threading
import uuid
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from sweep.compiled.version import kernel_version


class Reply(NamedTuple):
    worker: str
    refusal: str | None  # why the worker did not compute
    value: Any


def _gatekeeper() -> Callable[..., Any]:
    """A nested function is pickled by value, so neither scheduler nor worker needs the package to load it."""

    def treesweep(version: str, module: str, name: str, payload: bytes) -> tuple[str, str | None, bytes]:
        import importlib
        import pickle

        from distributed import get_worker

        worker = get_worker().address
        try:
            theirs = importlib.import_module("sweep.compiled.version").kernel_version()
            function = getattr(importlib.import_module(module), name) if theirs == version else None
        except (ImportError, AttributeError) as error:
            return worker, f"cannot import treesweep ({error})", b""
        if function is None:
            return worker, f"has kernel version {theirs}, not {version}", b""
        return worker, None, pickle.dumps(function(pickle.loads(payload)), protocol=5)

    return treesweep


_GATEKEEPER = _gatekeeper()
_filtering = threading.Lock()  # the warning filters belong to the whole process


def submit_checked(client: Any, function: Callable[[Any], Any], argument: Any, **options: Any) -> Any:
    payload = pickle.dumps(argument, protocol=5)
    key = f"sweep_{function.__name__.strip('_')}-{uuid.uuid4().hex}"
    with _filtering, warnings.catch_warnings():
        # A large instance travels with each of its tasks, which ties no task to a worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(
            _GATEKEEPER, kernel_version(), function.__module__, function.__name__, payload, key=key, **options
        )


def unpack(returned: tuple[str, str | None, bytes]) -> Reply:
    worker, refusal, payload = returned
    return Reply(worker, refusal, None if refusal else pickle.loads(payload))
