"""A client for whichever cluster the user chose. What is started here is closed here."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self

from sweep.errors import InputError, SweepError
from sweep.execution import host
from sweep.execution.local import local_cluster
from sweep.execution.profiles import Profile
from sweep.planning.spec import is_integer
from sweep.redaction import scrub, secrets_in, split_user_info

_CONNECT_SECONDS = 15
_MOST_LOCAL_WORKERS = 1024
ClusterLike = str | os.PathLike[str]


def local_cores() -> int:
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


def checked_workers(workers: Any) -> int | None:
    if workers is not None and not (is_integer(workers) and workers >= 1):
        raise InputError(f"workers: should be a whole number from 1 up, not {workers!r}")
    return workers and int(workers)


@contextmanager
def _reporting(profile: Profile, action: str) -> Iterator[None]:
    try:
        yield
    except SweepError:
        raise
    except Exception as error:
        cause = f"{error} ({error.__cause__})" if error.__cause__ else str(error)
        cause = scrub(cause, secrets_in(profile.address or "", profile.options))
        raise InputError(f"cannot {action} {profile.name}: {type(error).__name__}: {cause}") from None


def _start_managed(stack: ExitStack, profile: Profile, workers: int | None) -> Any:
    security = {"security": profile.security()} if profile.tls else {}
    stack.enter_context(host.fit_for_workers())
    with _reporting(profile, "start"):
        cluster = profile.resolve_manager()(**profile.options | security)
        stack.callback(getattr(cluster, "shutdown", cluster.close))
        if workers or profile.workers:
            cluster.scale(workers or profile.workers)
        elif profile.adapt:
            cluster.adapt(**{"minimum": 0, **profile.adapt})
    return cluster


@dataclass(frozen=True)
class Connection:
    """The user's choice, checked. Nothing starts until `open`."""

    client: Any = None
    profile: Profile | None = None
    workers: int | None = None

    @classmethod
    def choose(
        cls, client: Any = None, cluster: ClusterLike | None = None, workers: int | None = None
    ) -> Self:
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
        return cls(client, profile, workers)

    @property
    def may_grow(self) -> bool:
        """A cluster that we did not start may be adaptive."""
        profile = self.profile
        return self.client is not None or bool(profile and (profile.address or profile.adapt))

    @contextmanager
    def open(
        self, notice: Callable[[str], None], warm_up: Callable[[], None] = lambda: None
    ) -> Iterator[Any]:
        """`warm_up` runs only if the workers will share this machine's cache."""
        if self.client is not None:
            yield self.client
            return
        from distributed import Client

        profile = self.profile or Profile(manager="the local cluster")
        with host.quiet_about_lost_schedulers(), ExitStack() as stack:
            if profile.address:
                target = split_user_info(profile.address)[0]
            elif self.profile:
                target = _start_managed(stack, profile, self.workers)
            else:
                target = stack.enter_context(local_cluster(self.workers or local_cores(), warm_up))
            with _reporting(profile, "connect to"):
                client = Client(
                    target, timeout=_CONNECT_SECONDS, security=profile.security(), set_as_default=False
                )
            stack.callback(_close, client)
            with suppress(Exception):  # some managers have no dashboard
                notice(f"Dashboard: {client.dashboard_link}")
            yield client


def _close(client: Any) -> None:
    """Quietly: if the scheduler is gone, the run has said so already."""
    with host.client_silenced(), suppress(Exception):
        client.close(timeout=2)
