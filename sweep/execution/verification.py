"""Replaying cells from the store alone, and comparing them with what it holds."""

from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np

from sweep.errors import DamagedStore, InputError
from sweep.execution import trust
from sweep.execution.interrupts import deferred_interrupts
from sweep.execution.managers.lifetime import Stopped
from sweep.execution.plan import check_results_version
from sweep.execution.results import TABLE_OF, item_name, table_rows
from sweep.execution.runner import Options, compute_into, connected, mend
from sweep.execution.work import Work
from sweep.graphs.archive import datum_from_bytes, from_bytes
from sweep.graphs.graph import Graph
from sweep.search.batch import OPTIMUM
from sweep.search.cells import Instance, Operator
from sweep.search.problems import PROBLEMS
from sweep.store.blocks import Rows
from sweep.store.catalogue import Definition, graph_key
from sweep.store.failures import DAMAGED
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.schema import CELLS, DONE, FAILED, Table
from sweep.store.writer import Snapshot, writing


@dataclass
class Verification:
    replayed: int = 0
    different: list[str] = field(default_factory=list)  # cells, and what differs in each
    damaged: list[str] = field(default_factory=list)  # chunks
    untrusted: int = 0  # cells that were left out because they need a plug-in's code
    repaired: int = 0

    @property
    def ok(self) -> bool:
        return not self.different and not self.damaged


def _stored(location: Location, digest: str, read: Callable[[bytes], Any]) -> Any:
    data = location.read(graph_key(digest))
    try:
        if (found := read(data or b"")).digest == digest:
            return found
    except Exception:  # whatever zipfile or NumPy makes of damaged bytes
        pass
    raise DamagedStore(
        f"{location.name}: {graph_key(digest)} is missing or damaged. Delete it and run the spec again"
    )


def stored_instances(location: Location, definitions: Mapping[int, Definition]) -> dict[int, Instance]:
    stored = cache(partial(_stored, location))

    def given(definition: Definition) -> Graph | None:
        if "graph_digest" not in definition:
            return None
        data = {name: stored(digest, datum_from_bytes) for name, digest in definition.get("data", {}).items()}
        return replace(stored(definition["graph_digest"], from_bytes), data=data)

    return {row: Instance(**definition, given=given(definition)) for row, definition in definitions.items()}


def stored_work(snapshot: Snapshot, wanted: dict[int | None, Any]) -> Work:
    catalogue = snapshot.catalogue
    instances, operators = list(catalogue.instances.values()), list(catalogue.operators.values())
    rows = np.unique(np.concatenate([index[:, 0] for index in wanted.values()])).tolist()
    return Work.of(
        catalogue,
        stored_instances(snapshot.location, {i: instances[i] for i in rows}),
        {o: Operator(**operators[o]) for o in np.unique(wanted[None][:, 1]).tolist()},
        wanted,
        snapshot.manifest.chunks,
    )


def runnable(snapshot: Snapshot, index: Any, trust_code: bool) -> Any:
    for column, axis in enumerate(
        (snapshot.catalogue.instances, snapshot.catalogue.operators)[: index.shape[1]]
    ):
        sources = [definition.get("sources", {}).values() for definition in axis.values()]
        trusted = np.array([trust_code or all(map(trust.is_trusted, texts)) for texts in sources], bool)
        index = index[trusted[index[:, column]]]
    return index


def _lost_rows(snapshot: Snapshot, table: Table) -> Any:
    failed = np.argwhere(snapshot.status[table] == FAILED)
    errors = snapshot.blocks(table).read_errors(failed)
    return failed[np.array([error.startswith(DAMAGED) for error in errors], bool)]


def _repair(location: Location, options: Options, trust_code: bool) -> int:
    with writing(location) as writer:
        check_results_version(writer)
        mend(writer, options.progress.notice)
        tables: dict[int | None, Table] = {None: CELLS, **TABLE_OF}  # type: ignore[dict-item]
        wanted = {
            kind: runnable(writer, _lost_rows(writer, table), trust_code) for kind, table in tables.items()
        }
        solvable = np.array(
            [
                "sources" not in d and bool(PROBLEMS[d["problem"]].solve)
                for d in writer.catalogue.instances.values()
            ],
            bool,
        )
        wanted[OPTIMUM] = wanted[OPTIMUM][solvable[wanted[OPTIMUM][:, 0]]]
        if not any(map(len, wanted.values())):
            return 0
        return compute_into(writer, stored_work(writer, wanted), options, None).done


def differences(snapshot: Snapshot, rows: Rows) -> list[str]:
    if rows.errors:
        problems = {row: f"failed now: {message}" for row, message in enumerate(rows.errors)}
    else:
        stored, differing = snapshot.blocks(CELLS).read(rows.index), {}
        for name in rows.values.keys() - {"seconds"}:
            replayed = rows.values[name].reshape(len(rows.index), -1)
            kept = stored[name].reshape(len(rows.index), -1)[:, : replayed.shape[1]]
            differing[name] = (kept != replayed).any(axis=1)
        problems = {
            row: "differs in " + ", ".join(sorted(name for name in differing if differing[name][row]))
            for row in np.flatnonzero(np.any(list(differing.values()), axis=0)).tolist()
        }
    return [f"{item_name(snapshot.catalogue, *rows.index[row])}: {text}" for row, text in problems.items()]


def verify_store(
    location: Location, options: Options, sample: int | None, *, repair: bool, trust_code: bool
) -> Verification:
    if sample is not None and sample < 0:
        raise InputError(f"sample: should not be negative, but is {sample}")
    Manifest.of_existing(location)
    result = Verification(repaired=_repair(location, options, trust_code) if repair else 0)
    snapshot = Snapshot(location)
    result.damaged = snapshot.survey.keys
    done = np.argwhere(snapshot.status[CELLS] == DONE)
    chosen = runnable(snapshot, done, trust_code)
    result.untrusted = len(done) - len(chosen)
    if result.untrusted and not len(chosen) and sample != 0:
        raise InputError(
            "every cell needs plug-in code from the store. If you trust its author, add --trust-code"
        )
    if sample is not None and sample < len(chosen):
        chosen = chosen[np.sort(np.random.default_rng().choice(len(chosen), sample, replace=False))]
    if not len(chosen):
        return result
    check_results_version(snapshot)
    work = stored_work(snapshot, {None: chosen})
    with (
        deferred_interrupts() as interrupted,
        suppress(Stopped),
        connected(work, options, interrupted.is_set) as dispatcher,
        closing(dispatcher.results(interrupted.is_set)) as results,
    ):
        for finished in filter(None, results):
            for _, rows in table_rows(work.items[finished.positions], finished.outcome):
                result.different += differences(snapshot, rows)
                result.replayed += len(rows.index)
            options.progress.update(result.replayed, 0, *dispatcher.headway())
    return result
