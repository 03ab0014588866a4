"""`sweep check`: whether a sweep will work on a cluster, found out with one small cell."""

import hashlib
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import InputError, SweepError
from sweep.execution.clusters import Connection
from sweep.execution.interrupts import deferred_interrupts
from sweep.execution.managers.lifetime import Stopped
from sweep.execution.remote import Reply, answers, ask, submit_checked
from sweep.execution.versions import own_versions
from sweep.outputs import OF_CELLS
from sweep.planning.operators import resolve
from sweep.search.batch import Batch, compute
from sweep.search.cells import Instance
from sweep.store.location import PRIVATE, Location
from sweep.store.manifest import Manifest

# Of `known_cell`, on any machine. It changes only with RESULTS_VERSION.
KNOWN_BITS = "eb43da04e44510ea"
_WAIT_SECONDS = 60
_GATHERING_SECONDS = 10
_MUST_MATCH = ("python", "distributed")


class Finding(NamedTuple):
    ok: bool
    text: str


@dataclass
class Check:
    findings: list[Finding] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return all(finding.ok for finding in self.findings)

    def __str__(self) -> str:
        return "\n".join(f"{'ok' if ok else 'FAILED':<8}{text}" for ok, text in self.findings)


def _versions(_: None = None) -> dict[str, str]:
    return own_versions() | {"python": "{}.{}".format(*sys.version_info)}


def known_cell(_: None = None) -> str:
    """A digest of its results, or why there are none."""
    instance = Instance(problem="ocst", n=12, generator="euclidean", index=0)
    outcome = compute(Batch({0: instance}, {0: resolve({})[0]}, np.array([[0, 0, 0, 2000]]), np.inf))
    if outcome.errors:
        return outcome.errors[0]
    names = sorted(output.name for output in OF_CELLS if output.is_repeatable)
    values = [outcome.columns[name].astype("<f8") for name in names]
    return hashlib.sha256(b"".join(value.tobytes() for value in values)).hexdigest()[:16]


def _try_store(location: Location, key: str) -> None:
    location.write(key, b"probe")
    folder, _, name = key.rpartition("/")
    if location.read(key) != b"probe" or name not in location.names_in(folder):
        raise InputError(f"{location.name} does not show what was just written to it")
    location.delete(key)


@dataclass(frozen=True, repr=False)
class _Probe:
    padding: bytes  # as in detached.py
    url: str
    options: dict[str, Any]
    key: str


def _store_problem(probe: _Probe) -> str | None:
    """Runs on a worker."""
    try:
        location = Location(probe.url, probe.options)
        if location.read(probe.key) is None:
            return "it sees another disk at that path"
        _try_store(location, f"{probe.key}-{uuid.uuid4().hex}")
    except SweepError as error:
        return str(error)
    return None


@contextmanager
def _probed(location: Location) -> Iterator[_Probe]:
    """Leaves a mark for workers to look for, and afterwards nothing."""
    location.check_fit_for_writing()
    Manifest.read(location)
    folders = [] if not location.folder else [location.folder / PRIVATE / "partial"]
    new_folders = [path for first in folders for path in (first, *first.parents) if not path.exists()]
    key = f"{PRIVATE}/probe-{uuid.uuid4().hex}"
    try:
        _try_store(location, key)
        location.write(key, b"")
        yield _Probe(bytes(4096), str(location.url), location.options, key)
    finally:
        with suppress(SweepError):
            location.delete(key)
        for path in new_folders:
            with suppress(OSError):
                path.rmdir()


def _judged(replies: list[Reply], problem: Callable[[Any], str | None], fine: str) -> Finding:
    problems = [(reply.worker, text) for reply in replies if (text := reply.refusal or problem(reply.value))]
    if not problems:
        return Finding(True, fine)
    others = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
    return Finding(False, f"the worker {problems[0][0]}{others}: {problems[0][1]}")


def _other_versions(theirs: dict[str, str]) -> str | None:
    ours = _versions()
    return (
        ", ".join(f"has {k} {theirs[k]}, not {ours[k]}" for k in _MUST_MATCH if theirs[k] != ours[k]) or None
    )


def _on_cluster(
    connection: Connection,
    probe: _Probe | None,
    detached: bool,
    notice: Callable[[str], None],
    should_stop: Callable[[], bool],
) -> Iterator[Finding]:
    began = time.monotonic()
    with connection.watched(notice, should_stop=should_stop) as (client, watch):
        ask(client, watch, _versions, None, should_stop)  # a task, which an adaptive cluster grows for
        with suppress(Exception):  # those that have come by then are checked
            client.wait_for_workers(len(watch.cluster.plan), timeout=_GATHERING_SECONDS)
        workers = list(client.nthreads())
        yield Finding(
            True, f"{len(workers)} worker{'s' * (len(workers) != 1)} in {time.monotonic() - began:.0f} s"
        )
        if watch.refusals:
            yield Finding(False, f"some workers could not be started: {watch.refusals[0]}")

        def everywhere(function: Callable[[Any], Any], argument: Any = None) -> list[Reply]:
            pinned: list[dict[str, Any]] = [
                {"workers": [worker], "allow_other_workers": True} for worker in workers
            ]
            futures = [submit_checked(client, function, argument, **place) for place in pinned]
            return answers(client, watch, futures, should_stop)

        yield (match := _judged(everywhere(_versions), _other_versions, "versions and kernels match"))
        if match.ok:
            notice("Computing a known cell. A machine's first one takes a while to compile.")
            yield _judged(
                everywhere(known_cell),
                lambda bits: None if bits == KNOWN_BITS else f"a known cell gives {bits}, not {KNOWN_BITS}",
                "a known cell gives the known bits",
            )
        if probe and match.ok:
            reach = _judged(
                everywhere(_store_problem, probe), lambda text: text, "workers can write the store"
            )
            only_for = "Only `sweep submit` needs workers to write the store, and they cannot: "
            yield reach if reach.ok or detached else Finding(True, only_for + reach.text)


def check_cluster(
    connection: Connection, location: Location | None, detached: bool, notice: Callable[[str], None]
) -> Check:
    profile, check = connection.profile, Check()
    if detached and not location:
        raise InputError("detached: needs a store to check")
    # One job shows as much as a hundred. Hosts that are listed by name are each worth a look.
    if profile and profile.manager and not connection.workers and "hosts" not in profile.options:
        connection = replace(connection, workers=1)
    with deferred_interrupts() as interrupted, ExitStack() as stack, suppress(Stopped):
        probe = None
        try:
            if location:
                probe = stack.enter_context(_probed(location))
                check.findings.append(Finding(True, f"{location.name} can be written from here"))
        except SweepError as error:
            check.findings.append(Finding(False, str(error)))
        try:
            patient = connection.patient_for(_WAIT_SECONDS)
            check.findings.extend(_on_cluster(patient, probe, detached, notice, interrupted.is_set))
        except SweepError as error:
            check.findings.append(Finding(False, str(error)))
    return check
