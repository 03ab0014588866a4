"""How far a store has got. This reads no results, and needs no lock."""

from collections import Counter
from collections.abc import Iterable
from operator import itemgetter
from typing import TypedDict

import numpy as np

from sweep.store.catalogue import Catalogue
from sweep.store.claims import LongCell, describe
from sweep.store.failures import kind_of
from sweep.store.location import Location
from sweep.store.lock import current_writer
from sweep.store.manifest import Manifest
from sweep.store.provenance import FINISHED, UNFINISHED
from sweep.store.results import StoredResults
from sweep.store.schema import CELLS, DONE, FAILED, NO_BUDGET, RESULT_SETS, never_asked
from sweep.store.search_snapshots import SearchSnapshots, labelled
from sweep.store.submission import Submission
from sweep.text import duration
from sweep.wording import counted

_FAILURES_LISTED = 20
_LONG_CELLS_SHOWN = 10


class KindOfFailure(TypedDict):
    """An operator's failures whose messages differ only in their numbers, and the first cell among them."""

    operator: str
    instance: str
    seed: int | None
    message: str
    count: int


class LongCellStatus(LongCell):
    """A long cell, and the `fraction` of its snapshot if it has one."""

    saved: float | None


class StoreStatus(TypedDict):
    """What `sweep.status` returns."""

    store: str
    cells: int
    done: int
    failed: int
    pending: int
    running: bool
    stopped: str | None
    writer: str | None
    seconds_left: float | None
    is_tuned: bool
    last_run: dict[str, object] | None
    failures: list[KindOfFailure]
    long_cells: list[LongCellStatus]


def _failures(catalogue: Catalogue, all_results: Iterable[StoredResults]) -> list[KindOfFailure]:
    """Return the most common kinds of failure."""
    instances, operators = list(catalogue.instances), list(catalogue.operators)
    counts: Counter[tuple[str, str]] = Counter()
    examples: dict[tuple[str, str], tuple[str, int | None, str]] = {}
    for results in all_results:
        failed, is_cell = np.argwhere(results.status == FAILED), results.result_set is CELLS
        for index, message in zip(failed.tolist(), results.read_errors(failed), strict=True):
            operator = operators[index[1]] if is_cell else f"({results.result_set.name})"
            kind = (operator, kind_of(message))
            counts[kind] += 1
            if kind not in examples:
                seed = int(catalogue.seeds[index[2]]) if is_cell else None
                examples[kind] = (instances[index[0]], seed, message)
    kinds = []
    for kind, count in counts.most_common(_FAILURES_LISTED):
        instance, seed, message = examples[kind]
        kinds.append(
            KindOfFailure(operator=kind[0], instance=instance, seed=seed, message=message, count=count)
        )
    return kinds


def _long_cells(
    location: Location, catalogue: Catalogue, status: np.ndarray, running: Iterable[LongCell]
) -> list[LongCellStatus]:
    """Return the unfinished cells that have a snapshot or that the writer names, from the least advanced."""
    labels = itemgetter("instance", "operator", "seed")
    fractions = SearchSnapshots(location, catalogue).fractions()
    unfinished = labelled(catalogue, (item for item in fractions.items() if status[item[0]] != DONE))
    saved = {labels(cell): cell["fraction"] for cell in unfinished}
    found = {}
    # The further of two counts, since the claim may be a beat behind.
    for cell in sorted([*unfinished, *running], key=lambda cell: cell["fraction"]):
        found[labels(cell)] = LongCellStatus(**cell, saved=saved.get(labels(cell)))
    return sorted(found.values(), key=lambda cell: cell["fraction"])


def _why_stopped(location: Location, manifest: Manifest) -> str | None:
    """Return why a store without a writer is not being written, or None if its last run got to the end."""
    last_run = manifest.provenance[-1] if manifest.provenance else {}
    outcome = last_run.get("outcome", FINISHED)
    if outcome == UNFINISHED:
        outcome = "its process was killed, or its machine was lost"
    submission = Submission.read(location)
    has_run = bool(submission and last_run.get("job") == submission.job)
    if submission and (has_run or len(manifest.provenance) == submission.earlier_runs):
        if not (ending := submission.ending(location)) and not (has_run and outcome == FINISHED):
            return (
                f"the detached sweep has no driver ({outcome if has_run else 'none has started'}). It "
                "resumes when its cluster has a worker; if that cluster is gone, submit it again"
            )
        outcome = ending or outcome
    return None if outcome == FINISHED else str(outcome)


def read_status(location: Location) -> StoreStatus:
    writer = current_writer(location)  # first, so that "not running" means that the counts are final
    manifest = Manifest.of_existing(location)
    catalogue = Catalogue.read(location, manifest)
    results = {kind: StoredResults(location, manifest, kind, catalogue.nodes) for kind in RESULT_SETS}
    for stored in results.values():
        stored.read_status()
    is_asked = (catalogue.steps != NO_BUDGET)[..., None]
    cells = int((is_asked & ~never_asked(results[CELLS].status, catalogue.is_imported)).sum())
    done, failed = (int((results[CELLS].status == value).sum()) for value in (DONE, FAILED))
    last_run = manifest.provenance[-1] if manifest.provenance else None
    running = writer.claim["progress"].get("long_cells", []) if writer else []
    return StoreStatus(
        store=location.name,
        cells=cells,
        done=done,
        failed=failed,
        pending=cells - done - failed,
        running=writer is not None,
        stopped=None if writer else _why_stopped(location, manifest),
        writer=describe(writer.claim) if writer else None,
        seconds_left=writer.claim["progress"].get("seconds_left") if writer else None,
        is_tuned=any("tuning" in run for run in manifest.provenance),
        last_run={key: last_run.get(key) for key in ("started", "ended", "outcome")} if last_run else None,
        failures=_failures(catalogue, results.values()),
        long_cells=_long_cells(location, catalogue, results[CELLS].status, running),
    )


def progress_line(state: StoreStatus) -> list[str]:
    """Return sentences for what `read_status` found."""
    sentences = ["{done:,} of {cells:,} cells done, {failed:,} failed, {pending:,} pending".format(**state)]
    if state["running"]:
        eta = f"; ETA {duration(state['seconds_left'])}" if state["seconds_left"] else ""
        sentences.append(f"Running: {state['writer']}{eta}")
    elif state["last_run"]:
        outcome = state["stopped"] or FINISHED
        sentences.append(f"Not running. The last run started at {state['last_run']['started']}: {outcome}")
    elif state["stopped"]:
        sentences.append(f"Not running: {state['stopped']}")
    for cell in state["long_cells"][:_LONG_CELLS_SHOWN]:
        saved = "no snapshot" if cell["saved"] is None else f"snapshot at {cell['saved']:.1%}"
        sentences.append("{instance}, {operator}, seed {seed}: {fraction:.1%} done, ".format(**cell) + saved)
    if (more := len(state["long_cells"]) - _LONG_CELLS_SHOWN) > 0:
        sentences.append(f"and {counted(more, 'more long cell')}")
    if state["is_tuned"]:
        sentences.append("A tuning runs only the cells that it needs, and leaves the others pending.")
    return sentences
