"""Starting a manager's cluster so that the user can give up, and closing it however far it got."""

import contextlib
import logging
import threading
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING

from sweep.errors import InputError, SweepError
from sweep.execution import host
from sweep.execution.interrupts import ShouldStop, Stopped
from sweep.execution.managers.jobs import refusal
from sweep.execution.managers.kubernetes import accept_pending_phase
from sweep.execution.managers.watch import Watch
from sweep.execution.profiles import Profile

if TYPE_CHECKING:
    from distributed.deploy import Cluster

_CLOSING_SECONDS = 300
_ABANDONING_SECONDS = 20


@contextlib.contextmanager
def reporting(profile: Profile, action: str) -> Iterator[None]:
    """Turn a manager's exception into one line that names the action, without credentials."""
    try:
        yield
    except (SweepError, Stopped):
        raise
    except Exception as error:
        raise InputError(f"cannot {action} {profile.name}: {profile.scrubbed(refusal(error))}") from None


def _in_thread(function: Callable[[], None]) -> Future[None]:
    """Call it in a daemon thread, so that a manager which never answers cannot keep the process alive."""
    future: Future[None] = Future()

    def run() -> None:
        try:
            function()
            future.set_result(None)
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="sweep-manager", daemon=True).start()
    return future


def _overhear(cluster: "Cluster", profile: Profile, watch: Watch) -> None:
    """Tell the watch of failed requests for workers. They come after `scale`, and are only logged."""
    if not (request := getattr(cluster, "_correct_state_internal", None)):
        return
    running = 0

    async def overheard() -> None:
        nonlocal running
        running, watch.is_requesting = running + 1, True
        try:
            await request()
        except Exception as error:
            watch.refusals[:] = [profile.scrubbed(refusal(error))]
        finally:
            running -= 1
            watch.is_requesting = bool(running)

    cluster._correct_state_internal = overheard


def _size(cluster: "Cluster", profile: Profile, workers: int | None) -> None:
    if workers or profile.workers:
        cluster.scale(workers or profile.workers)
    elif profile.adapt:
        limits = {"minimum": 0, **profile.adapt}
        # Dask would cancel a first job of several processes as too large, before it has started.
        if (in_a_job := len((getattr(cluster, "new_spec", None) or {}).get("group", ()))) > 1:
            limits = {key: max(limit, in_a_job) for key, limit in limits.items()}
        cluster.adapt(**limits)
    elif hasattr(cluster, "usual_size"):
        cluster.scale(cluster.usual_size)


def _start(profile: Profile, workers: int | None, watch: Watch) -> None:
    manager = profile.resolve_manager()
    options = profile.options | ({"security": profile.security()} if profile.tls else {})
    if isinstance(manager, type):
        # In two steps, so that there is something to close if the second never ends.
        watch.cluster = manager.__new__(manager)  # type: ignore[call-overload]
        _overhear(watch.cluster, profile, watch)
        accept_pending_phase(watch.cluster)
        watch.cluster.__init__(**options)
    else:
        watch.cluster = manager(**options)
        _overhear(watch.cluster, profile, watch)
    _size(watch.cluster, profile, workers)


def _clean_up_first(cluster: "Cluster") -> None:
    """Run dask-cloudprovider's finalizers, which remove roles and task definitions, while its loop runs."""
    registry = list(getattr(weakref.finalize, "_registry", ()))
    finalizers = [finalizer for finalizer in registry if (finalizer.peek() or [None])[0] is cluster]
    if finalizers and type(cluster).__module__.startswith("dask_cloudprovider"):
        with contextlib.suppress(Exception):  # `close` tries again, and is reported
            cluster.sync(cluster._close)
        with contextlib.ExitStack() as stack:
            for finalizer in finalizers:
                stack.callback(finalizer)


def _close(cluster: "Cluster | None") -> None:
    if cluster is None:
        return
    if gateway := getattr(cluster, "gateway", None):
        gateway.close = lambda: None  # it shares the cluster's loop, and would fail on exit without it
    try:
        _clean_up_first(cluster)
    finally:
        # Dask asserts that every worker says "closed", which a batch system's jobs never do.
        with contextlib.suppress(AssertionError):
            getattr(cluster, "shutdown", cluster.close)()


@host.shared
@contextlib.contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Disable the loggers that report a failing cluster, since the run says that in one line."""
    loggers = [
        logging.getLogger(name) for name in ("tornado.application", "asyncio", "distributed.deploy.cluster")
    ]
    before = [logger.disabled for logger in loggers]
    try:
        for logger in loggers:
            logger.disabled = True
        yield
    finally:
        for logger, was_disabled in zip(loggers, before, strict=True):
            logger.disabled = was_disabled


@contextlib.contextmanager
def managed_cluster(
    profile: Profile, workers: int | None, watch: Watch, should_stop: ShouldStop
) -> Iterator["Cluster"]:
    """Start the profile's cluster, and close it afterwards."""
    watch.is_adaptive = bool(profile.adapt and not workers)
    with host.fit_for_workers(), _without_tracebacks():
        starting = _in_thread(lambda: _start(profile, workers, watch))
        try:
            while not wait([starting], 0.1).done:
                if should_stop():
                    raise Stopped
                watch.check_start()
            with reporting(profile, "start"):
                starting.result()
            yield watch.cluster
        finally:
            has_started = starting.done() and not starting.exception()
            closing = _in_thread(lambda: _close(watch.cluster))
            is_closed = wait([closing], _CLOSING_SECONDS if has_started else _ABANDONING_SECONDS).done
            if not starting.done():
                starting.add_done_callback(lambda _: _in_thread(lambda: _close(watch.cluster)))
            if not is_closed or (has_started and closing.exception()):
                cause = (
                    f" ({profile.scrubbed(refusal(error))})"
                    if is_closed and (error := closing.exception())
                    else ""
                )
                watch.notify(f"{profile.name} did not close{cause}. Look whether it left anything running.")
