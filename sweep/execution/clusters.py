"""A client for whichever cluster the user chose. What is started here is closed here."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Self

from sweep.errors import InputError
from sweep.execution import host
from sweep.execution.interrupts import ShouldStop
from sweep.execution.local import local_cluster
from sweep.execution.managers.lifetime import managed_cluster, reporting
from sweep.execution.managers.watch import Watch
from sweep.execution.profiles import Profile
from sweep.execution.progress import Progress
from sweep.planning.spec import is_integer
from sweep.redaction import split_user_info

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 15
_MOST_LOCAL_WORKERS = 1024
ClusterLike = str | os.PathLike[str]


def local_cores() -> int:
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


def checked_workers(workers: int | None) -> int | None:
    if workers is not None and not (is_integer(workers) and workers >= 1):
        raise InputError(f"workers: should be a whole number from 1 up, not {workers!r}")
    return workers and int(workers)


class OpenCluster(NamedTuple):
    """A cluster that takes tasks."""

    client: "Client"
    watch: Watch
    may_grow: bool  # when it sees a backlog


@dataclass(frozen=True)
class Connection:
    """The cluster that the user has chosen: a client's, a profile's, or else a local one.

    Nothing starts until `open`.
    """

    client: "Client | None" = None
    profile: Profile | None = None
    workers: int | None = None
    wait: float | None = None  # seconds without a worker, at most

    @classmethod
    def choose(
        cls,
        client: "Client | None" = None,
        cluster: ClusterLike | None = None,
        workers: int | None = None,
        wait: float | None = None,
    ) -> Self:
        """Check the user's keywords, and read the profile."""
        workers = checked_workers(workers)
        if client is not None and (cluster is not None or workers is not None):
            raise InputError("client: it already has a cluster, so give neither cluster nor workers")
        if client is not None and (not hasattr(client, "submit") or getattr(client, "asynchronous", True)):
            raise InputError("client: should be a distributed.Client that is not asynchronous")
        profile = None if cluster is None else Profile.parse(cluster)
        if profile and profile.address and workers:
            raise InputError("workers: has no effect on a cluster that is already running")
        if not profile and (workers or 0) > _MOST_LOCAL_WORKERS:
            raise InputError(f"workers: a local cluster has at most {_MOST_LOCAL_WORKERS:,}")
        if wait is not None and (isinstance(wait, bool) or not isinstance(wait, int | float) or not wait > 0):
            raise InputError(f"wait: should be a number of seconds above 0, not {wait!r}")
        return cls(client, profile, workers, wait or (profile.wait if profile else None))

    def patient_for(self, seconds: float) -> Self:
        """Return it with this limit on the wait for a worker, unless the user has set one."""
        return replace(self, wait=self.wait or seconds)

    @contextmanager
    def open(
        self,
        progress: Progress,
        meanwhile: Callable[[], None] = lambda: None,
        should_stop: ShouldStop = lambda: False,
    ) -> Iterator[OpenCluster]:
        """Start or reach the cluster. `meanwhile` is called while a local one starts, and otherwise not."""
        notify = progress.notice
        if self.client is not None:  # a cluster that we did not start may be adaptive
            yield OpenCluster(self.client, Watch("the cluster", notify, self.wait), may_grow=True)
            return
        from distributed import Client

        profile = self.profile or Profile(manager="the local cluster")
        watch = Watch(profile.name, notify, self.wait)
        with host.quiet_about_lost_schedulers(), ExitStack() as stack:
            if profile.address:
                target = split_user_info(profile.address)[0]
            elif self.profile:
                target = stack.enter_context(managed_cluster(profile, self.workers, watch, should_stop))
            else:
                target = stack.enter_context(local_cluster(self.workers or local_cores(), meanwhile))
                watch = Watch(profile.name, notify, self.wait, target)
            with reporting(profile, "connect to"):
                client = Client(
                    target, timeout=_CONNECT_SECONDS, security=profile.security(), set_as_default=False
                )
            stack.callback(_close, client)
            with suppress(Exception):  # some managers have no dashboard
                progress.link("Dashboard", client.dashboard_link)
            yield OpenCluster(client, watch, may_grow=bool(profile.address or profile.adapt))


def _close(client: "Client") -> None:
    """Close it quietly: if the scheduler is gone, the run has said so already."""
    with host.client_silenced(), suppress(Exception):
        client.close(timeout=2)
