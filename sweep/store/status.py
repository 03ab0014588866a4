"""How far a store has got. Reads no results, and needs no lock."""

from collections import Counter
from typing import Any

import numpy as np

from sweep.store.catalogue import Catalogue
from sweep.store.claims import describe
from sweep.store.location import Location
from sweep.store.lock import current_writer
from sweep.store.manifest import Manifest
from sweep.store.reader import StoredArray
from sweep.store.schema import CELLS, DONE, FAILED, NO_BUDGET, TABLES
from sweep.store.submission import FINISHED, Submission
from sweep.text import duration

_FAILURES_LISTED = 20


def _failures(
    location: Location, manifest: Manifest, catalogue: Catalogue, statuses: Any
) -> list[dict[str, Any]]:
    """One entry for each operator and message, with its first cell."""
    instances, operators = list(catalogue.instances), list(catalogue.operators)
    counts: Counter[tuple[str, str]] = Counter()
    examples = {}
    for table, status in statuses.items():
        failed = np.argwhere(status == FAILED)
        if not len(failed):
            continue
        messages = StoredArray(location, manifest, table.error).read_all()[status == FAILED]
        for index, message in zip(failed.tolist(), messages, strict=True):
            what = operators[index[1]] if table is CELLS else f"({table.status.name.partition('_')[0]})"
            kind = (what, message.rpartition(" (step ")[0] or message)
            counts[kind] += 1
            if kind not in examples:
                seed = int(catalogue.seeds[index[2]]) if table is CELLS else None
                examples[kind] = {
                    "operator": what,
                    "instance": instances[index[0]],
                    "seed": seed,
                    "message": message,
                }
    return [examples[kind] | {"count": count} for kind, count in counts.most_common(_FAILURES_LISTED)]


def _why_stopped(location: Location, manifest: Manifest) -> str | None:
    """Of a store that has no writer. None if its last run got to the end."""
    last_run = manifest.provenance[-1] if manifest.provenance else {}
    outcome = last_run.get("outcome", FINISHED)
    outcome = "its process was killed, or its machine was lost" if outcome == "unfinished" else outcome
    submission = Submission.read(location)
    has_run = bool(submission and last_run.get("job") == submission.job)
    if submission and (has_run or len(manifest.provenance) == submission.earlier_runs):
        if not (ending := submission.ending(location)) and not (has_run and outcome == FINISHED):
            return (
                f"the detached sweep has no driver ({outcome if has_run else 'none has started'}). It "
                "resumes "
                "when its cluster has a worker; if that cluster is gone, submit it again"
            )
        outcome = ending or outcome
    return None if outcome == FINISHED else str(outcome)


def read_status(location: Location) -> dict[str, Any]:
    writer = current_writer(location)  # first, so that "not running" means that the counts are final
    manifest = Manifest.of_existing(location)
    catalogue = Catalogue.read(location, manifest)
    statuses = {table: StoredArray(location, manifest, table.status).read_all() for table in TABLES}
    cells = int((catalogue.steps != NO_BUDGET).sum()) * len(catalogue.seeds)
    done, failed = (int((statuses[CELLS] == value).sum()) for value in (DONE, FAILED))
    last_run = manifest.provenance[-1] if manifest.provenance else None
    return {
        "store": location.name,
        "cells": cells,
        "done": done,
        "failed": failed,
        "pending": cells - done - failed,
        "running": writer is not None,
        "stopped": None if writer else _why_stopped(location, manifest),
        "writer": writer and describe(writer[1]),
        "seconds_left": writer and writer[1]["progress"].get("seconds_left"),
        "is_tuned": any("tuning" in run for run in manifest.provenance),
        "last_run": last_run and {key: last_run.get(key) for key in ("started", "ended", "outcome")},
        "failures": _failures(location, manifest, catalogue, statuses),
    }


def progress_line(state: dict[str, Any]) -> list[str]:
    """Sentences for what `read_status` found."""
    sentences = ["{done:,} of {cells:,} cells done, {failed:,} failed, {pending:,} pending".format(**state)]
    if state["running"]:
        eta = f"; ETA {duration(state['seconds_left'])}" if state["seconds_left"] else ""
        sentences.append(f"Running: {state['writer']}{eta}")
    elif state["last_run"]:
        outcome = state["stopped"] or FINISHED
        sentences.append(f"Not running. The last run started at {state['last_run']['started']}: {outcome}")
    elif state["stopped"]:
        sentences.append(f"Not running: {state['stopped']}")
    return (
        sentences
        + ["A tuning runs only the cells that it needs, and leaves the others pending."] * state["is_tuned"]
    )
