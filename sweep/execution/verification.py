"""`sweep verify`: checking a store's chunks, and comparing its cells with a second run of them."""

from dataclasses import dataclass, field

import numpy as np

from sweep.errors import InputError
from sweep.execution.driver import compute_aside, compute_into
from sweep.execution.options import RunOptions
from sweep.execution.preparation import check_results_version, mend
from sweep.execution.results import FinishedBatch
from sweep.execution.stored_cells import differing_cells, only_trusted, pending_again, stored_measures
from sweep.search.problems import PROBLEMS
from sweep.store.failures import was_damaged
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.results import StoredResults
from sweep.store.schema import CELLS, DONE, FAILED, OPTIMA
from sweep.store.snapshot import Snapshot
from sweep.store.writer import writing
from sweep.types import Integers


@dataclass
class Verification:
    """What `sweep.verify` found.

    Attributes
    ----------
    ok : bool
        True if no cell differs and no chunk is damaged.
    replayed, repaired : int
        The cells that were run again and compared, and those that were computed anew after damage.
    reevaluated : int
        The cells of solvers whose stored tree was evaluated again, and compared with its stored cost.
    different : list of str
        Each cell that came out otherwise, with the outputs that differ.
    damaged : list of str
        The keys of the chunks that are missing or fail their checksum.
    untrusted, unrepeatable : int
        The cells that were left out: they need a plug-in's code, or were imported or cannot be repeated.
    untrusted_measures : list of str
        The measures that were not compared, since they are code that you have never run.
    """

    replayed: int = 0
    different: list[str] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)
    untrusted: int = 0
    repaired: int = 0
    unrepeatable: int = 0
    reevaluated: int = 0
    untrusted_measures: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.different and not self.damaged


def _lost_rows(results: StoredResults) -> Integers:
    failed = np.argwhere(results.status == FAILED)
    return failed[was_damaged(results.read_errors(failed))]


def _repair(location: Location, options: RunOptions, trust_code: bool) -> int:
    """Compute again what damaged chunks held, and return how many cells that was."""
    with writing(location) as writer:
        check_results_version(writer)
        mend(writer, options.progress.notice)
        wanted = {
            result_set: only_trusted(writer, _lost_rows(results), trust_code)
            for result_set, results in writer.results.items()
        }
        is_solvable = [
            "sources" not in definition and PROBLEMS[str(definition["problem"])].is_solvable
            for definition in writer.catalogue.instances.values()
        ]
        wanted[OPTIMA] = wanted[OPTIMA][np.array(is_solvable, bool)[wanted[OPTIMA][:, 0]]]
        # A store has no solver's code, and no source of imported results.
        needs_spec = (writer.catalogue.is_solver | writer.catalogue.is_imported)[wanted[CELLS][:, 1]]
        if needs_spec.any():
            options.progress.notice(
                f"{needs_spec.sum():,} lost cells were a solver's, or imported. Run their spec or "
                "import them again."
            )
        wanted[CELLS] = wanted[CELLS][~needs_spec]
        if not any(map(len, wanted.values())):
            return 0
        pending = pending_again(writer, wanted, stored_measures(writer, trust_code)[0])
        return compute_into(writer, pending, options, None).done


def verify_store(
    location: Location, options: RunOptions, sample: int | None, *, repair: bool, trust_code: bool
) -> Verification:
    """Check every chunk, and run a random sample of the done cells again. None stands for all of them."""
    if sample is not None and sample < 0:
        raise InputError(f"sample: should not be negative, but is {sample}")
    Manifest.of_existing(location)
    found = Verification(repaired=_repair(location, options, trust_code) if repair else 0)
    snapshot = Snapshot(location)
    found.damaged = snapshot.damaged_keys
    done = np.argwhere(snapshot.cells.status == DONE)
    is_solver = snapshot.catalogue.is_solver
    repeatable = done[(snapshot.catalogue.can_replay | is_solver)[done[:, 1]]]
    chosen = only_trusted(snapshot, repeatable, trust_code)
    found.unrepeatable, found.untrusted = len(done) - len(repeatable), len(repeatable) - len(chosen)
    if found.untrusted and not len(chosen) and sample != 0:
        raise InputError(
            "every cell needs plug-in code from the store. If you trust its author, add --trust-code"
        )
    if sample is not None and sample < len(chosen):
        chosen = chosen[np.sort(np.random.default_rng().choice(len(chosen), sample, replace=False))]
    if not len(chosen):
        return found
    check_results_version(snapshot)

    def compare(batch: FinishedBatch) -> None:
        found.different += differing_cells(snapshot, batch)

    measures, found.untrusted_measures = stored_measures(snapshot, trust_code)
    found.reevaluated = int(is_solver[chosen[:, 1]].sum())
    found.replayed = len(chosen) - found.reevaluated
    compute_aside(pending_again(snapshot, {CELLS: chosen}, measures), options, compare)
    return found
