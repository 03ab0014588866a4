"""Computing a batch of cells: all that a worker does."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.capture.loading import package_versions
from sweep.compiled import cache
from sweep.compiled.jit import Entry
from sweep.errors import SweepError
from sweep.search.audit import audited_replicate
from sweep.search.catalogue import ROLES
from sweep.search.cells import Instance, Operator, sources_of
from sweep.search.network import PreparedInstance
from sweep.search.plugins.declarations import Unrepeatable
from sweep.search.reference import EVALUATOR, describe_mst, describe_optimum, goal_of
from sweep.search.replicate import CHECKPOINTS, Composition, Replicator

# In the place of an operator's index, these ask for an instance's references.
MST, OPTIMUM = -1, -2
_KEPT_BYTES = 200_000_000
_LONGEST_MESSAGE = 1000


@dataclass(frozen=True)
class Batch:
    instances: dict[int, Instance]
    operators: dict[int, Operator]
    items: NDArray[np.int64]  # rows of instance, operator, seed and steps
    time_limit: float  # items that have not started by then are left undone
    logs_improvements: bool = False


@dataclass
class Outcome:
    """Everything is by the item's position in the batch."""

    cells: dict[str, Any]
    attempted: int = 0
    references: dict[int, dict[str, Any]] = field(default_factory=dict)
    improvements: dict[int, Any] = field(default_factory=dict)  # rows of step and cost
    errors: dict[int, str] = field(default_factory=dict)
    notices: set[str] = field(default_factory=set)
    packages: dict[str, str] = field(default_factory=dict)  # that plug-ins use, with this worker's versions
    refusal: str | None = None  # why the sweep must not go on


def _empty_cells(count: int, nodes: int) -> dict[str, Any]:
    return {
        **{name: np.zeros(count) for name in ("best_cost", "best_step", "seconds")},
        "distance_to_mst": np.zeros(count, np.float32),
        "best_tree": np.full((count, nodes), -1, np.int16),
        "cost_trace": np.zeros((count, len(CHECKPOINTS))),
        "distance_trace": np.zeros((count, len(CHECKPOINTS)), np.float32),
    }


class _Workbench:
    """Keeps the current instance, and the replicators that fit its shape."""

    def __init__(self, batch: Batch, notices: set[str]) -> None:
        self.batch, self.notices = batch, notices
        self.replicators: dict[int, Replicator] = {}
        self.prepared: PreparedInstance
        self._loaded: tuple[int, int] | None = None
        self._instance: Instance | None = None
        self._shape: Any = None
        self._bytes = 0

    def replicator(self, i: int, o: int, steps: int) -> Replicator:
        if (i, o) == self._loaded:
            return self.replicators[o]
        instance, operator = self.batch.instances[i], self.batch.operators.get(o, EVALUATOR)
        self._loaded = None
        if instance is not self._instance:
            self.prepared, self._instance = PreparedInstance(instance), instance
        shape = instance.shape
        if shape != self._shape or (o not in self.replicators and self._bytes > _KEPT_BYTES):
            self.replicators, self._shape, self._bytes = {}, shape, 0
        if o not in self.replicators:
            self.replicators[o] = Replicator(instance, operator)
            self._bytes += self.replicators[o].composition.bytes + 50 * instance.m
            self.notices.update(
                f"The {plugin.description} runs as plain Python, which is slow. Numba says: {plugin.why_slow}"
                for plugin in self.replicators[o].plugins
                if plugin.why_slow
            )
        self.replicators[o].load(self.prepared, steps)
        if operator.get("stop"):
            self.replicators[o].run.goal = goal_of(self.prepared)
        self._loaded = (i, o)
        return self.replicators[o]


def _run_cell(replicator: Replicator, seed: int, n: int, outcome: Outcome, row: int) -> None:
    cells = outcome.cells
    cells["seconds"][row] = audited_replicate(replicator, seed, outcome.notices.add)
    found = replicator.record
    cells["best_cost"][row], cells["best_step"][row] = found.best_cost, found.best_step
    cells["distance_to_mst"][row], cells["best_tree"][row, 1:n] = found.best_distance, found.best_tree[1:n]
    cells["cost_trace"][row], cells["distance_trace"][row] = found.cost_trace, found.distance_trace


def _improvements(replicator: Replicator, seed: int) -> Any:
    """Of the run that has just ended. If there was no room for them, it is repeated."""
    record = replicator.record
    if (count := record.improvements) > len(record.improved_at):
        record.improved_at, record.improved_to = np.zeros(4 * count, np.int64), np.zeros(4 * count)
        audited_replicate(replicator, seed, lambda _: None)
    steps, costs = record.improved_at[:count], record.improved_to[:count]
    return np.column_stack([steps, costs])[np.diff(steps, append=-1) != 0]


def compute(batch: Batch) -> Outcome:
    """An item that raises is recorded as failed, and the batch goes on."""
    deadline = time.monotonic() + batch.time_limit
    outcome = Outcome(
        _empty_cells(len(batch.items), max(instance.n for instance in batch.instances.values()))
    )
    bench = _Workbench(batch, outcome.notices)
    for row, (i, o, seed, steps) in enumerate(batch.items.tolist()):
        try:
            replicator = bench.replicator(i, o, steps)
            if o in (MST, OPTIMUM):
                describe = describe_mst if o == MST else describe_optimum
                began = time.perf_counter()
                outcome.references[row] = describe(bench.prepared, replicator)
                outcome.cells["seconds"][row] = time.perf_counter() - began
            else:
                _run_cell(replicator, seed, batch.instances[i].n, outcome, row)
                if batch.logs_improvements:
                    outcome.improvements[row] = _improvements(replicator, seed)
        except Unrepeatable as error:
            return Outcome(_empty_cells(0, 0), refusal=str(error))
        except Exception as error:
            message = str(error) if isinstance(error, SweepError) else f"{type(error).__name__}: {error}"
            outcome.errors[row] = message[:_LONGEST_MESSAGE].encode(errors="replace").decode()
        outcome.attempted += 1
        if time.monotonic() > deadline:
            break
    outcome.notices |= cache.PROBLEMS
    outcome.cells = {name: values[: outcome.attempted] for name, values in outcome.cells.items()}
    for source in sources_of([*batch.instances.values(), *batch.operators.values()]):
        outcome.packages |= package_versions(source)
    return outcome


def kernels_for(instances: Iterable[Instance], operators: Iterable[Operator], solves: bool) -> list[Entry]:
    """The built-in kernels that these need, to compile them once before workers do."""
    kinds = {(i.problem, i.is_complete, bool(i.sources)): i for i in instances}
    named = {tuple(operator.get(role) for role in ROLES): operator for operator in operators}
    cells = [Composition(i, o) for i in kinds.values() for o in (*named.values(), EVALUATOR)]
    solvers = (
        [kernel for cell in cells for kernel in cell.parts["problem"].solver_kernels()] if solves else []
    )
    return list(dict.fromkeys([*(kernel for cell in cells for kernel in cell.kernels()), *solvers]))
