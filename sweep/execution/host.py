"""Settings of the caller's process that a cluster needs changed. They are put back, also with threads."""

import gc
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from importlib.machinery import ModuleSpec

Change = Callable[[], AbstractContextManager[None]]
# Dask's nannies set these in the process that starts them.
_SET_BY_DASK = (
    *("MALLOC_TRIM_THRESHOLD_", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"),
    *("PYTHONHASHSEED", "DASK_PARENT", "__DASK_PARENT_PID"),
)


def shared(change: Change) -> Change:
    """Make a change safe for threads: the first to enter makes it, and the last to leave undoes it."""
    lock, stack, users = threading.Lock(), ExitStack(), 0

    @contextmanager
    def entered() -> Iterator[None]:
        nonlocal users
        with lock:
            if not users:
                stack.enter_context(change())
            users += 1
        try:
            yield
        finally:
            with lock:
                users -= 1
                if not users:
                    stack.close()

    return entered


@contextmanager
def environment_restored(names: Iterable[str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@shared
@contextmanager
def collection_paused() -> Iterator[None]:
    """Pause the garbage collector, which takes a fifth of the time of large imports and finds little."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@shared
@contextmanager
def script_hidden() -> Iterator[None]:
    """Hide the user's script from new processes, which would run it again unless it has a __main__ guard."""
    main = sys.modules["__main__"]
    original, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = original


@shared
@contextmanager
def fit_for_workers() -> Iterator[None]:
    """Hide the user's script, and afterwards undo what Dask does to the environment and to `sys.path`."""
    import dask.config

    configured = dask.config.get("distributed.nanny.pre-spawn-environ", {})
    path = set(sys.path)
    try:
        with script_hidden(), environment_restored([*_SET_BY_DASK, *configured]):
            yield
    finally:
        # A scheduler adds its scratch folders, for uploaded files.
        sys.path[:] = [entry for entry in sys.path if entry in path or "dask-scratch-space" not in entry]


@shared
@contextmanager
def quiet_about_lost_schedulers() -> Iterator[None]:
    """Drop Dask's traceback for a lost scheduler, since the run says so in one line."""
    logger = logging.getLogger("distributed.batched")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)


@shared
@contextmanager
def client_silenced() -> Iterator[None]:
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
