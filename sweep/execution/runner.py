"""One run: take the store, fit the grid into it, compute what is missing, and write it as it comes."""

import re
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from sweep.compiled.ahead import COMPILING, compile_ahead
from sweep.compiled.version import RESULTS_VERSION
from sweep.errors import IncompleteRun, SweepError, SweepWarning
from sweep.execution import trust
from sweep.execution.clusters import ClusterLike, Connection, local_cores
from sweep.execution.interrupts import deferred_interrupts
from sweep.execution.managers.lifetime import Stopped
from sweep.execution.plan import Placement
from sweep.execution.progress import Progress, make_progress
from sweep.execution.results import item_name, table_rows
from sweep.execution.versions import changed_packages, own_versions, plugin_packages
from sweep.execution.work import Work
from sweep.graphs.archive import datum_to_bytes, to_bytes
from sweep.planning.grid import Grid
from sweep.search.batch import kernels_for
from sweep.store.blocks import Rows
from sweep.store.catalogue import GRAPHS
from sweep.store.claims import now
from sweep.store.location import Location
from sweep.store.schema import CELLS, DONE, OPTIMA, Table
from sweep.store.writer import Writer, writing

_FLUSH_SECONDS = 1.0
_FAILURES_SHOWN = _CHANGES_SHOWN = 10


class Stopping(IncompleteRun):
    """As the user asked."""


@dataclass(frozen=True)
class Options:
    connection: Connection
    progress: Progress
    fail_fast: bool = False

    @classmethod
    def choose(
        cls,
        client: Any = None,
        cluster: ClusterLike | None = None,
        workers: int | None = None,
        *,
        progress: bool = True,
        fail_fast: bool = False,
        wait: float | None = None,
    ) -> Self:
        return cls(Connection.choose(client, cluster, workers, wait), make_progress(progress), fail_fast)


@dataclass
class Tally:
    done: int = 0
    failed: int = 0
    failed_references: int = 0
    first_failure: str | None = None

    def failures(self) -> str | None:
        counts = {"cells": self.failed, "MSTs or optima": self.failed_references}
        failed = " and ".join(f"{count:,} {name}" for name, count in counts.items() if count)
        return (
            f"{failed} failed, and the next run retries them. The first: {self.first_failure}"
            if failed
            else None
        )


def _state_known_costs(writer: Writer, placement: Placement, notice: Callable[[str], None]) -> None:
    entries = zip(placement.match.instances.tolist(), placement.grid.instances, strict=True)
    stated = {row: entry for row, entry in entries if entry.known_cost is not None}
    index, costs = np.array(list(stated), np.intp)[:, None], np.array([e.known_cost for e in stated.values()])
    stored, done = writer.blocks(OPTIMA).read(index), writer.status[OPTIMA][index[:, 0]] == DONE
    differs, proven = ~done | (stored["optimum_cost"] != costs), done & stored["optimum_proven"]
    for k in np.flatnonzero(differs & proven):
        label, cost = stated[index[k, 0]].label, stored["optimum_cost"][k]
        notice(
            f"The store has proved that the optimum of {label} is {cost:.15g}; the stated cost is ignored."
        )
    new = differs & ~proven
    for k in np.flatnonzero(new & done)[:_CHANGES_SHOWN]:
        label, before = stated[index[k, 0]].label, stored["optimum_cost"][k]
        notice(f"The optimum of {label} was {before:.15g}, and is now {costs[k]:.15g}, as the spec states.")
    if new.any():
        writer.reset(OPTIMA, index[new])
        writer.write(OPTIMA, [Rows(index[new], {"optimum_cost": costs[new]})])


def mend(writer: Writer, notice: Callable[[str], None]) -> bool:
    """Whether there was anything to mend."""
    for key in writer.survey.keys:
        notice(f"{key} is missing or damaged; what it held is computed again.")
    needed = bool(writer.survey.keys or writer.manifest.changing)
    writer.mend()
    return needed


def prepare(
    writer: Writer, grid: Grid, notice: Callable[[str], None], chunks: Mapping[str, int] = {}
) -> Work:
    """Leaves the store with a place for every cell of the grid. `chunks` are lengths for a new store."""
    placement = Placement.of(grid, writer)  # may refuse, so it comes before any write
    for note in grid.notes:
        notice(note)
    for sentence in changed_packages(plugin_packages(grid.sources), writer.manifest.provenance):
        warnings.warn(sentence, SweepWarning, stacklevel=4)
    if mend(writer, notice):
        placement = Placement.of(grid, writer)
    kept = {name.removesuffix(".npz") for name in writer.location.names_in(GRAPHS)}
    given = {e.instance.given.digest: e.instance.given for e in grid.instances if e.instance.given}
    graphs = {digest: to_bytes(graph) for digest, graph in given.items() if digest not in kept}
    data = {d.digest: d for e in grid.instances if e.instance.given for d in e.instance.given.data.values()}
    graphs |= {digest: datum_to_bytes(datum) for digest, datum in data.items() if digest not in kept}
    writer.extend(placement.match, graphs, RESULTS_VERSION, chunks)
    if copied := len(placement.copies[0]):
        writer.copy_cells(*placement.copies)
        notice(f"{copied:,} cells were in the store under another label, and were copied.")
    _state_known_costs(writer, placement, notice)
    trust.remember(grid.sources)
    return placement.work


def warm_up(work: Work, options: Options, should_stop: Callable[[], bool]) -> None:
    kernels = kernels_for(work.instances.values(), work.operators.values(), work.optima > 0)
    announce = partial(options.progress.notice, COMPILING)
    compile_ahead(kernels, options.connection.workers or local_cores(), announce, should_stop)


@contextmanager
def connected(work: Work, options: Options, should_stop: Callable[[], bool]) -> Iterator[Any]:
    """A Dispatcher for the work."""
    compiling = partial(warm_up, work, options, should_stop)
    with options.connection.watched(options.progress.notice, compiling, should_stop) as (client, watch):
        from sweep.execution.dispatch import Dispatcher

        options.progress.start(work.cells, work.optima)
        try:
            yield Dispatcher(client, work, watch, options.connection.may_grow)
        finally:
            options.progress.finish()


class _Recorder:
    """Gathers results and writes them about once a second."""

    def __init__(self, writer: Writer, work: Work, progress: Progress) -> None:
        self.writer, self.work, self.progress = writer, work, progress
        self.tally = Tally()
        self._waiting: dict[Table, list[Rows]] = defaultdict(list)
        self._flushed = 0.0
        self._kinds_of_failure: set[tuple[int, str]] = set()
        self.packages = plugin_packages(work.sources)
        self._other_versions: set[tuple[str, str]] = set()

    def _compare_packages(self, on_worker: dict[str, str]) -> None:
        for name, version in on_worker.items() - self._other_versions:
            if self.packages.setdefault(name, version) != version:
                self._other_versions.add((name, version))
                sentence = (
                    f"A plug-in uses {name}, which is {self.packages[name]} here but {version} on a worker."
                )
                warnings.warn(sentence, SweepWarning, stacklevel=7)

    def add(self, items: Any, outcome: Any) -> None:
        self._compare_packages(outcome.packages)
        for table, rows in table_rows(items, outcome):
            self._waiting[table].append(rows)
            if table is CELLS:
                self.tally.failed += len(rows.errors)
                self.tally.done += len(rows.index) - len(rows.errors)
            else:
                self.tally.failed_references += len(rows.errors)
                self.progress.optima_left -= len(rows.index) * (table is OPTIMA)
        for row, message in outcome.errors.items():
            kind = (int(items[row, 1]), re.sub(r"\d+", "", message))
            if kind not in self._kinds_of_failure and len(self._kinds_of_failure) < _FAILURES_SHOWN:
                self._kinds_of_failure.add(kind)
                failure = f"{item_name(self.work.catalogue, *items[row])}: {message}"
                self.tally.first_failure = self.tally.first_failure or failure
                self.progress.notice(f"Failed: {failure}")

    def flush(self, *, only_if_due: bool = False) -> None:
        if self._waiting and not (only_if_due and time.monotonic() - self._flushed < _FLUSH_SECONDS):
            waiting, self._waiting = self._waiting, defaultdict(list)
            for table, batches in waiting.items():
                self.writer.write(table, batches)
            if CELLS in waiting:
                self._flushed = time.monotonic()


def _stream(recorder: _Recorder, options: Options, should_stop: Callable[[], bool]) -> None:
    work, tally, progress = recorder.work, recorder.tally, options.progress
    with (
        connected(work, options, should_stop) as dispatcher,
        closing(dispatcher.results(should_stop)) as results,
    ):
        try:
            for finished in results:
                if finished:
                    recorder.add(work.items[finished.positions], finished.outcome)
                recorder.flush(only_if_due=True)
                progress.update(tally.done, tally.failed, *dispatcher.headway())
                recorder.writer.lock.progress = progress.state
        finally:
            recorder.flush()


@contextmanager
def recorded_run(
    writer: Writer, grid: Grid | None, about: Mapping[str, Any], counts: Callable[[], dict[str, Any]]
) -> Iterator[None]:
    """An entry in the provenance, which says afterwards how the block ended."""
    entry = {
        "started": now(),
        "outcome": "unfinished",
        "versions": own_versions(),
        "plugin_packages": plugin_packages(grid.sources if grid else ()),
        "spec": grid and grid.spec,
        "from_python": list(grid.from_python) if grid else [],
        "notes": grid.reading_notes if grid else {},
        **({"job": writer.lock.job} if writer.lock.job else {}),
        **about,
    }
    outcome = "interrupted"
    writer.record_run(entry)
    try:
        yield
        outcome = "finished"
    except SweepError as error:
        outcome = str(error)
        raise
    finally:
        with suppress(SweepError):  # the error that ended the run matters more
            writer.record_run(entry | {"ended": now(), "outcome": outcome} | counts(), replacing_last=True)


def compute_into(writer: Writer, work: Work, options: Options, grid: Grid | None) -> Tally:
    recorder = _Recorder(writer, work, options.progress)
    tally, lock = recorder.tally, writer.lock
    if not len(work.items):
        return tally

    def why_stop() -> str | None:
        if options.fail_fast and tally.first_failure:
            return f"stopped at the first failure: {tally.first_failure}"
        return "cancelled" if lock.cancelled else None

    about = {"cells": work.cells, "plugin_packages": recorder.packages}
    with recorded_run(writer, grid, about, lambda: {"done": tally.done, "failed": tally.failed}):
        with deferred_interrupts() as interrupted, suppress(Stopped):
            _stream(recorder, options, lambda: interrupted.is_set() or lock.replaced or bool(why_stop()))
        if reason := why_stop():
            raise Stopping(reason)
        if lock.replaced:
            raise IncompleteRun("its driver moved to another worker")
    return tally


def run_grid(grid: Grid, location: Location, options: Options) -> Tally:
    with writing(location) as writer:
        work = prepare(writer, grid, options.progress.notice)
        if not len(work.items):
            options.progress.notice("Nothing to compute: the store has every cell.")
        return compute_into(writer, work, options, grid)
