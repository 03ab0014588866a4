"""Waiting for workers: saying what for, and ending a wait that cannot succeed or has lasted too long."""

import time
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NoReturn

from sweep.errors import IncompleteRun, InputError
from sweep.execution.managers.jobs import Job, jobs_of, state_of
from sweep.execution.managers.kubernetes import obstacle_of
from sweep.text import duration
from sweep.types import Notify

if TYPE_CHECKING:
    from distributed.deploy import Cluster

_PATIENCE_SECONDS = 5.0
_SLOW_START_SECONDS = 10.0
_ASKING_SECONDS = (1.0, 30.0)  # at first, and at most: a batch system is shared


def _told(jobs: dict[Hashable, Job]) -> str:
    words = [job.words for job in jobs.values() if job.words]
    return (words[0] + (f"; and {len(words) - 1} more" if len(words) > 1 else "")) if words else ""


@dataclass
class Watch:
    """Follows whether a cluster has workers, or can still get some."""

    name: str
    notify: Notify
    limit: float | None = None  # seconds without a worker
    cluster: "Cluster" = None  # if we started it
    is_adaptive: bool = False
    refusals: list[str] = field(default_factory=list)  # of requests for workers
    is_requesting: bool = False
    _since: float = field(default_factory=time.monotonic)
    _asked: float = 0.0
    _last_word: str = ""
    _had_workers: bool = False
    _ever_had_workers: bool = False

    def _give_up(self, reason: str) -> NoReturn:
        if self._ever_had_workers:
            raise IncompleteRun(f"{self.name} has no workers left: {reason}")
        raise InputError(f"cannot start workers on {self.name}: {reason}")

    def check_limit(self, waiting_for: str) -> None:
        if self.limit is not None and time.monotonic() - self._since > self.limit:
            detail = f" ({self._last_word})" if self._last_word else ""
            raise IncompleteRun(
                f"waited {duration(self.limit)} for {waiting_for} {self.name}{detail}. "
                "A larger --wait, or `wait` in the profile, gives it longer"
            )

    def _replace(self, ended: list[Hashable]) -> None:
        """Make an adaptive cluster forget ended jobs. It would count them as queued, and ask for no more."""

        def forget() -> None:
            for name in ended:
                self.cluster.worker_spec.pop(name, None)
                self.cluster.workers.pop(name, None)

        self.cluster.loop.add_callback(forget)

    def _ask(self, has_workers: bool) -> None:
        """Ask the manager about its jobs, unless it is in the middle of requesting some."""
        if (obstacle := obstacle_of(self.cluster)) is not None:
            self._last_word = obstacle  # Kubernetes keeps trying, so this is no reason to give up
            if obstacle and has_workers:
                self.notify(f"Some workers are waiting: {obstacle}")
            return
        if self.is_requesting or (jobs := jobs_of(self.cluster)) is None or self.is_requesting:
            return
        live = {name: job for name, job in jobs.items() if not job.has_ended}
        ended = [name for name, job in jobs.items() if job.has_ended and job.words]
        if self.is_adaptive and self._had_workers and ended:
            self._had_workers = has_workers
            self._replace(ended)
        elif not has_workers and not live and (jobs or self.refusals or self._all_were_lost):
            self._give_up(_told(jobs) or (self.refusals[0] if self.refusals else "they have all ended"))
        elif self.refusals:
            self.notify(f"Some workers could not be started: {self.refusals[0]}")
        self._last_word = _told(live)

    @property
    def _all_were_lost(self) -> bool:
        return self._had_workers and not self.is_adaptive

    def _is_time_to_ask(self, has_workers: bool) -> bool:
        now, (soonest, latest) = time.monotonic(), _ASKING_SECONDS
        pause = latest if has_workers else min(latest, max(soonest, (now - self._since) / 4))
        return now - self._asked > pause

    def _say_waiting_for(self, event: str) -> None:
        detail = f": {self._last_word}" if self._last_word else ""
        self.notify(f"Waiting for {event}{detail}. --wait sets a limit.")

    def check_start(self) -> None:
        """Say why the scheduler has not started, and raise once the limit is reached. Call this often."""
        now = time.monotonic()
        if now - self._since > _PATIENCE_SECONDS and self._is_time_to_ask(has_workers=False):
            self._asked, self._last_word = now, obstacle_of(self.cluster) or ""
        self.check_limit("the start of")
        if now - self._since > _SLOW_START_SECONDS:
            self._say_waiting_for(f"{self.name} to start its scheduler")

    def check(self, workers: int) -> None:
        """Note how many workers there are, and raise if it is no use to wait for any. Call this often."""
        now = time.monotonic()
        if workers:
            self._since, self._had_workers, self._ever_had_workers = now, True, True
        if self._is_time_to_ask(bool(workers)):
            self._asked = now
            self._ask(bool(workers))
        if not workers:
            self.check_limit("a worker on")
            if now - self._since > _PATIENCE_SECONDS:
                self._say_waiting_for("a worker to join")

    def lost(self) -> IncompleteRun:
        """Return the error for a scheduler that no longer answers."""
        detail = state_of(self.cluster)
        return IncompleteRun("lost the connection to the scheduler" + (f": {detail}" if detail else ""))
