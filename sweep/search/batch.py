"""Computing a batch of cells, which is all that a worker does."""

import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sweep.capture.loading import package_versions
from sweep.compiled import cache
from sweep.compiled.jit import Entry
from sweep.errors import SweepError
from sweep.outputs import (
    BEST_TREE,
    IS_TERMINAL,
    LOWER_BOUND_IN_BATCH,
    OF_MSTS,
    OF_OPTIMA,
    SECONDS,
    Columns,
    Output,
    Reported,
)
from sweep.search.catalogue import ROLES
from sweep.search.cells import Instance, Operator, sources_of
from sweep.search.composition import Composition
from sweep.search.measures import measure_populations, measure_tree
from sweep.search.monitoring import Abandoned, Monitor
from sweep.search.network import PreparedInstance
from sweep.search.plugins.adapters import PluginError
from sweep.search.plugins.declarations import Unrepeatable
from sweep.search.plugins.live import is_debugging
from sweep.search.proving import TUNED
from sweep.search.reference import EVALUATOR, describe_mst, describe_optimum
from sweep.search.runners import CompiledRunner, Runner, runner_for
from sweep.sizes import is_large
from sweep.types import Floats, Integers, Notify

# In the place of an operator's index, these ask for an instance's MST or its optimum.
MST, OPTIMUM = -1, -2
_REFERENCES = {
    MST: (describe_mst, (*OF_MSTS, IS_TERMINAL)),
    OPTIMUM: (describe_optimum, (*OF_OPTIMA, LOWER_BOUND_IN_BATCH)),
}
_KEPT_BYTES = 200_000_000
_LONGEST_MESSAGE = 1000


class StoredCell(NamedTuple):
    """What a worker gets of a cell that is done, in order to check it or to add an output."""

    values: Reported  # as `Runner.run_again` describes them
    is_only_measured: bool  # nothing is wanted but measures of its tree


@dataclass(frozen=True)
class Batch:
    """The argument of one Dask task. Its items are cells, MSTs and optima."""

    instances: dict[int, Instance]
    operators: dict[int, Operator]
    items: Integers  # a row of instance, operator, seed and steps for each
    time_limit: float  # items that have not started by then are left undone
    logs_improvements: bool = False
    measures: tuple[Output, ...] = ()
    stored: Mapping[int, StoredCell] = field(default_factory=dict)  # by position
    monitor: Monitor | None = None


@dataclass
class BatchResult:
    """What a task returns. Rows and keys are the items' positions in the batch."""

    seconds: Floats  # for each item that was attempted; 0 if its time is not known
    columns: Columns = field(default_factory=Columns)
    improvements: dict[int, Floats] = field(default_factory=dict)  # rows of step and cost
    errors: dict[int, str] = field(default_factory=dict)
    measure_errors: dict[int, str] = field(default_factory=dict)  # of cells that are done, but lack a measure
    notices: set[str] = field(default_factory=set)
    packages: dict[str, str] = field(default_factory=dict)  # that plug-ins use, with this worker's versions
    refusal: str | None = None  # why the sweep must not go on

    @property
    def attempted(self) -> int:
        """How many of the batch's first items it has a result or an error for."""
        return len(self.seconds)


_latest = threading.local()


def _prepared(instance: Instance) -> PreparedInstance:
    """Prepare an instance. A large one takes seconds, so each thread keeps its last for the next batch."""
    kept: PreparedInstance | None = vars(_latest).pop("prepared", None)
    if not (kept and kept.instance.given is instance.given and kept.instance == instance):
        del kept
        kept = PreparedInstance(instance)
    if is_large(instance.n):
        kept.instance, _latest.prepared = instance, kept
    return kept


class _Workbench:
    """Computes a batch's items. It keeps the current instance, and the runners that fit its shape."""

    def __init__(self, batch: Batch, notify: Notify) -> None:
        self.batch, self.notify = batch, notify
        self.outputs: dict[Output, None] = dict.fromkeys((*OF_MSTS, *OF_OPTIMA, *batch.measures))
        self.prepared: PreparedInstance
        self._runners: dict[int, tuple[Runner, tuple[Output, ...]]] = {}
        self._loaded: tuple[int, int] | None = None
        self._instance: Instance | None = None
        self._shape: object = None
        self._bytes = 0

    def _prepare(self, i: int) -> None:
        if (instance := self.batch.instances[i]) is not self._instance:
            self._loaded = None
            self.prepared, self._instance = _prepared(instance), instance

    def runner(self, i: int, o: int, steps: int) -> tuple[Runner, tuple[Output, ...]]:
        """Return the runner of operator `o`, loaded with instance `i`, and the outputs that it declares."""
        if (i, o) == self._loaded:
            return self._runners[o]
        instance, self._loaded = self.batch.instances[i], None
        self._prepare(i)
        shape = instance.shape
        if shape != self._shape or (o not in self._runners and self._bytes > _KEPT_BYTES):
            self._runners, self._shape, self._bytes = {}, shape, 0
        if o not in self._runners:
            composition = Composition(instance, self.batch.operators.get(o, EVALUATOR))
            kind = runner_for(composition)
            keeps_populations = o >= 0 and any(measure.along for measure in self.batch.measures)
            self._runners[o] = kind(composition, self.notify, keeps_populations), kind.outputs(composition)
            self._runners[o][0].monitor = self.batch.monitor
            self.outputs |= dict.fromkeys(self._runners[o][1])
            self._bytes += composition.population_bytes + 50 * instance.m
        self._runners[o][0].load(self.prepared, steps)
        self._loaded = (i, o)
        return self._runners[o]

    def cell(self, i: int, o: int, seed: int, steps: int, stored: StoredCell | None) -> Reported:
        """Return the outputs that the cell's runner reports."""
        if stored and stored.is_only_measured:
            self._prepare(i)
            return {}
        runner, outputs = self.runner(i, o, steps)
        values = runner.run_again(seed, stored.values) if stored else runner.run(seed)
        if not stored and (lacking := [output.name for output in outputs if output.name not in values]):
            raise SweepError(f"its runner declares the output {lacking[0]!r}, but did not report it")
        n = self.batch.instances[i].n
        return {
            output.name: output.checked(values[output.name], n) for output in outputs if output.name in values
        }

    def measured(self, measure: Output, o: int, reported: Reported, stored: StoredCell | None) -> Reported:
        """Return a measure of the cell that has just been computed, or nothing if it does not apply."""
        value: object
        if measure.is_measure_of_tree:
            if (tree := reported.get(BEST_TREE.name, stored and stored.values.get(BEST_TREE.name))) is None:
                return {}
            value = measure_tree(measure, np.asarray(tree), self.prepared)
        elif reported and (runner := self._runners[o][0]).has_population:
            value = measure_populations(measure, runner.populations(), self.prepared)
        else:
            return {}
        return {measure.name: measure.checked(value, 0)}

    def reference(self, i: int, kind: int) -> Reported:
        runner, _ = self.runner(i, kind, 0)
        assert isinstance(runner, CompiledRunner)
        describe, outputs = _REFERENCES[kind]
        self.outputs |= dict.fromkeys(outputs)
        began = time.perf_counter()
        values: Mapping[str, object] = describe(self.prepared, runner.replicator)
        n = self.batch.instances[i].n
        reported = {o.name: o.checked(values[o.name], n) for o in outputs if o.name in values}
        return reported | {SECONDS.name: np.array(time.perf_counter() - began)}


def _message(error: Exception) -> str:
    message = str(error) if isinstance(error, SweepError) else f"{type(error).__name__}: {error}"
    return message[:_LONGEST_MESSAGE].encode(errors="replace").decode()


def _compute_cell(bench: _Workbench, position: int, result: BatchResult) -> Reported:
    """Return a cell's outputs. A measure that fails says nothing of the search, so the cell stays done."""
    (i, o, seed, steps), stored = bench.batch.items[position].tolist(), bench.batch.stored.get(position)
    if monitor := bench.batch.monitor:
        monitor.begin_cell(position)
    reported, measures = bench.cell(i, o, seed, steps, stored), dict[str, np.ndarray]()
    for measure in bench.batch.measures:
        try:
            measures |= bench.measured(measure, o, reported, stored)
        except PluginError as error:
            if is_debugging():
                raise
            result.measure_errors.setdefault(position, _message(error))
    if bench.batch.logs_improvements:
        result.improvements[position] = bench.runner(i, o, steps)[0].improvements(seed)
    return {**reported, **measures}


def compute(batch: Batch) -> BatchResult:
    """Compute the batch's items in turn. One that raises is recorded as failed, and the batch goes on."""
    deadline = time.monotonic() + batch.time_limit
    result, rows = BatchResult(np.zeros(0)), list[Reported]()
    bench = _Workbench(batch, result.notices.add)
    for position, (i, o, _, _) in enumerate(batch.items.tolist()):
        try:
            reported = bench.reference(i, o) if o in _REFERENCES else _compute_cell(bench, position, result)
        except Abandoned:
            return BatchResult(np.zeros(0))
        except Unrepeatable as error:
            return BatchResult(np.zeros(0), refusal=str(error))
        except Exception as error:
            if is_debugging():
                raise
            reported, result.errors[position] = {}, _message(error)
        rows.append(reported)
        if time.monotonic() > deadline:
            break
    result.seconds = np.array([row.get(SECONDS.name, 0.0) for row in rows], float)
    result.columns = Columns.stack(bench.outputs, rows, max(i.n for i in batch.instances.values()))
    result.notices |= cache.PROBLEMS
    for source in sources_of([*batch.instances.values(), *batch.operators.values()]):
        result.packages |= package_versions(source)
    return result


def kernels_for(instances: Iterable[Instance], operators: Iterable[Operator], solves: bool) -> list[Entry]:
    """Return the built-in kernels that these need, to compile them once before the workers would."""
    kinds = {
        (i.problem, i.is_complete, bool(i.sources), i.has_degrees_by_node, is_large(i.n)): i
        for i in instances
    }
    by_parts = {tuple(operator.get(role) for role in ROLES): operator for operator in operators}
    kernels: list[Entry] = []
    for instance in kinds.values():
        for operator in (*by_parts.values(), EVALUATOR):
            composition = Composition(instance, operator)
            kernels += runner_for(composition).kernels(composition)
        if solves and not is_large(instance.n):
            kernels += composition.problem.solver_kernels()
        if solves and composition.problem.bound and not composition.problem.solves_itself(instance.n):
            kernels += CompiledRunner.kernels(Composition(instance, TUNED))
    return list(dict.fromkeys(kernels))
