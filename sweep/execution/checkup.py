"""`sweep check`: whether a sweep will work on a cluster, found out with one small cell."""

import hashlib
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from sweep.errors import InputError, SweepError
from sweep.execution.clusters import Connection
from sweep.execution.interrupts import ShouldStop, Stopped, deferred_interrupts
from sweep.execution.progress import Progress
from sweep.execution.remote import Reply, ask_any, ask_each
from sweep.execution.versions import own_versions
from sweep.outputs import OF_CELLS
from sweep.planning.operators import resolve
from sweep.search.batch import Batch, compute
from sweep.search.cells import Instance
from sweep.store.location import PRIVATE, Location, StorageOptions
from sweep.store.manifest import Manifest
from sweep.wording import counted

R = TypeVar("R")

# What `known_cell` returns on any machine. It changes only with RESULTS_VERSION.
KNOWN_BITS = "eb43da04e44510ea"
_WAIT_SECONDS = 60
_GATHERING_SECONDS = 10
_MUST_MATCH = ("python", "distributed")


class CheckLine(NamedTuple):
    ok: bool
    text: str


@dataclass
class Check:
    """What `sweep.check` found: a line for each thing that it tried.

    Attributes
    ----------
    ok : bool
        True if all went well.
    findings : list
        For each thing, whether it is `ok`, and a `text` that says what was found.
    """

    findings: list[CheckLine] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return all(finding.ok for finding in self.findings)

    def __str__(self) -> str:
        return "\n".join(f"{'ok' if ok else 'FAILED':<8}{text}" for ok, text in self.findings)


def _versions(_: None = None) -> dict[str, str]:
    return own_versions() | {"python": "{}.{}".format(*sys.version_info)}


def known_cell(_: None = None) -> str:
    """Compute one small cell, and return a digest of its results, or why there are none."""
    instance = Instance(problem="ocst", n=12, generator="euclidean", index=0)
    outcome = compute(Batch({0: instance}, {0: resolve({}).operator}, np.array([[0, 0, 0, 2000]]), np.inf))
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
    options: StorageOptions
    key: str


def _store_problem(probe: _Probe) -> str | None:
    """Return why the worker that runs this cannot write the store, or None if it can."""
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
    """Put a mark in the store for workers to look for. Afterwards, leave nothing behind."""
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


def _judged(replies: list[Reply[R]], problem: Callable[[R], str | None], fine: str) -> CheckLine:
    """Return a line with the first worker's problem, or with the text `fine` if none has one."""
    problems = [(reply.worker, text) for reply in replies if (text := reply.refusal or problem(reply.value))]
    if not problems:
        return CheckLine(True, fine)
    others = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
    return CheckLine(False, f"the worker {problems[0][0]}{others}: {problems[0][1]}")


def _other_versions(theirs: dict[str, str]) -> str | None:
    ours = _versions()
    return (
        ", ".join(f"has {k} {theirs[k]}, not {ours[k]}" for k in _MUST_MATCH if theirs[k] != ours[k]) or None
    )


def _on_cluster(
    connection: Connection,
    probe: _Probe | None,
    detached: bool,
    progress: Progress,
    should_stop: ShouldStop,
) -> Iterator[CheckLine]:
    began = time.monotonic()
    with connection.open(progress, should_stop=should_stop) as cluster:
        client, watch = cluster.client, cluster.watch
        ask_any(cluster, _versions, None, should_stop)  # a task, which an adaptive cluster grows for
        with suppress(Exception):  # those that have come by then are checked
            client.wait_for_workers(len(watch.cluster.plan), timeout=_GATHERING_SECONDS)
        workers = list(client.nthreads())
        yield CheckLine(True, f"{counted(len(workers), 'worker')} in {time.monotonic() - began:.0f} s")
        if watch.refusals:
            yield CheckLine(False, f"some workers could not be started: {watch.refusals[0]}")
        yield (
            match := _judged(
                ask_each(cluster, workers, _versions, None, should_stop),
                _other_versions,
                "versions and kernels match",
            )
        )
        if match.ok:
            progress.notice("Computing a known cell. A machine's first one takes a while to compile.")
            yield _judged(
                ask_each(cluster, workers, known_cell, None, should_stop),
                lambda bits: None if bits == KNOWN_BITS else f"a known cell gives {bits}, not {KNOWN_BITS}",
                "a known cell gives the known bits",
            )
        if probe and match.ok:
            reach = _judged(
                ask_each(cluster, workers, _store_problem, probe, should_stop),
                lambda text: text,
                "workers can write the store",
            )
            only_for = "Only `sweep submit` needs workers to write the store, and they cannot: "
            yield reach if reach.ok or detached else CheckLine(True, only_for + reach.text)


def check_cluster(
    connection: Connection, location: Location | None, detached: bool, progress: Progress
) -> Check:
    """Try the store from here, and then the versions, a known cell and the store on every worker."""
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
                check.findings.append(CheckLine(True, f"{location.name} can be written from here"))
        except SweepError as error:
            check.findings.append(CheckLine(False, str(error)))
        try:
            patient = connection.patient_for(_WAIT_SECONDS)
            check.findings.extend(_on_cluster(patient, probe, detached, progress, interrupted.is_set))
        except SweepError as error:
            check.findings.append(CheckLine(False, str(error)))
    return check
