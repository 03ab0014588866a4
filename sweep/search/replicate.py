"""Composing an operator's parts with a problem, and running replicates of that."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep import memory
from sweep.compiled.intrinsics import aligned_zeros, padded
from sweep.compiled.jit import Entry
from sweep.compiled.rng import Rng, binomial_table
from sweep.errors import InputError, SweepError
from sweep.graphs.rooted import kernel_tree
from sweep.search.catalogue import problem_of, values_of, working_parts
from sweep.search.cells import Instance, Operator
from sweep.search.encodings import ENCODINGS
from sweep.search.forest import kruskal_into_scratch
from sweep.search.heuristics import HEURISTICS
from sweep.search.network import PreparedInstance
from sweep.search.parts import NO_MUTATION, Heuristic, Setup
from sweep.search.plugins.adapters import Binding, bind
from sweep.search.state import NO_PARENT, Record, Run, new_scratch
from sweep.search.steps import record_checkpoints, start_population

# Checkpoint k is at (k / 32)^2 of the budget: dense early, where populations change fastest.
_INTERVALS = 32
CHECKPOINTS = (np.arange(_INTERVALS + 1) / _INTERVALS) ** 2


class NoFeasibleTree(SweepError):
    pass


class Composition:
    """The parts of a cell by role, and their parameters' values on an instance."""

    def __init__(self, instance: Instance, operator: Operator) -> None:
        self.instance, problem = instance, problem_of(instance)
        self.operator, parts = working_parts(operator, problem)
        self.parts = parts = {"problem": problem, **parts}
        self.encoding = parts.get("encoding") or next(iter(ENCODINGS.values()))
        n, m = instance.n, instance.m
        self.genes = self.encoding.genes(n, m)
        self.values = {
            role: values_of(instance if role == "problem" else self.operator, role, part, n, m, self.genes)
            for role, part in parts.items()
        }
        self.mu = self.values["algorithm"].get("mu") or 1
        self.rows = parts["algorithm"].rows(self.mu)

    @property
    def bytes(self) -> int:
        """Of the population, which is what a large mu or a long genotype inflates."""
        return int(self.rows * (24 * self.instance.n + (0 if self.encoding.is_direct else 4 * self.genes)))

    @property
    def start(self) -> tuple[Heuristic, dict[str, Any]] | None:
        for role in self.parts.keys() & {"heuristic", "start"}:
            return self.parts[role], self.values[role]
        return (next(iter(HEURISTICS.values())), {}) if self.operator.get("seed_mst") else None

    @property
    def can_freeze(self) -> bool:
        parts = self.parts
        is_closed = (
            parts["algorithm"].only_breeds and self.encoding.is_direct and parts["mutation"] is NO_MUTATION
        )
        return bool(is_closed and parts["crossover"].keeps_equal_parents)

    def kernels(self) -> list[Entry]:
        """The built-in ones, so that they can be compiled before workers need them."""
        own = [part.kernel for part in self.parts.values()]
        repair = self.parts["problem"].repair(self.instance)
        return [
            *filter(None, own),
            *filter(None, [repair, self.encoding.copy]),
            kruskal_into_scratch,
            start_population,
            record_checkpoints,
        ]


def _mutation_counts(values: dict[str, Any], genes: int) -> tuple[int, NDArray[np.float64]]:
    if values.get("mutation_rate") is None:
        return binomial_table(min(1, genes), 1.0)
    trials = genes if values["mutation_mode"] == "per-gene" else min(1, genes)
    return binomial_table(trials, values["mutation_rate"])


class Replicator:
    """Holds the memory for one operator on instances of one shape, and reuses it from seed to seed.

    After `replicate`, the results are in `record`.
    """

    def __init__(self, instance: Instance, operator: Operator) -> None:
        self.composition = made = Composition(instance, operator)
        memory.check(made.bytes, "its population", "Lower mu, or give workers more memory")
        n, m, rows, genes = instance.n, instance.m, made.rows, made.genes
        width = 0 if made.encoding.is_direct else padded(genes)
        fewest_mutations, mutation_table = _mutation_counts(made.values["algorithm"], genes)
        self.record = Record(
            recorder=record_checkpoints.address,
            checkpoints=np.zeros(len(CHECKPOINTS), np.int64),
            best_tree=np.zeros(padded(n), np.uint16),
            cost_trace=np.zeros(len(CHECKPOINTS)),
            distance_trace=np.zeros(len(CHECKPOINTS)),
            improved_at=np.zeros(0, np.int64),
            improved_to=np.zeros(0),
        )
        self.run = run = Run(
            rng=Rng(),
            scratch=new_scratch(n, m, genes),
            record=self.record,
            trees=aligned_zeros((rows, padded(n)), np.uint16),
            genes=aligned_zeros((rows, width), np.uint32),
            gene_count=genes,
            cost=np.zeros(rows),
            members=np.zeros(rows, np.uint32),
            member_cost=np.zeros(made.mu),
            mu=made.mu,
            has_start=made.start is not None,
            start_tree=np.zeros(padded(n), np.uint16),
            start_genes=np.zeros(width, np.uint32),
            crossover_rate=made.values["algorithm"].get("crossover_rate") or 0,
            fewest_mutations=fewest_mutations,
            mutation_table=mutation_table,
            goal=-np.inf,
            copy_genes=made.encoding.copy.address if made.encoding.copy else 0,
            can_freeze=made.can_freeze,
        )
        if repair := made.parts["problem"].repair(instance):
            run.repair = repair.address
        run.reuses_trees = bool(made.encoding.code and not repair)
        self.plugins: list[Binding] = []
        self.states: dict[str, Any] = {}
        for role, part in made.parts.items():
            setup = Setup(n, m, rows, genes, made.values[role])
            if part.code:
                self.plugins += bind(run, part, setup, made)
            elif part.kernel:
                setattr(run, role, part.kernel.address)
            if part.state:
                self.states[role] = part.state(setup)
                setattr(run, f"{role}_state", self.states[role].address)

    def load(self, prepared: PreparedInstance, steps: int) -> None:
        self.prepared, self.run.network, self.run.budget = prepared, prepared.network, steps
        self.record.checkpoints[:] = CHECKPOINTS * steps
        self._stream, self._has_built_start = prepared.instance.stream, False
        for role, state in self.states.items():
            if load := self.composition.parts[role].load:
                load(state, prepared)
        for plugin in self.plugins:
            plugin.load(prepared)

    def _build_start(self, heuristic: Heuristic, values: dict[str, Any]) -> None:
        run, made, prepared = self.run, self.composition, self.prepared

        def build() -> Any:
            return kernel_tree(heuristic.build(prepared, self, values))

        run.start_tree[:] = (
            build() if heuristic.is_random else prepared.once((heuristic, *values.items()), build)
        )
        if made.encoding.encode:
            genes = made.encoding.encode(
                run.start_tree[: prepared.graph.n], prepared, made.values["encoding"]
            )
            run.start_genes[: made.genes] = genes
        self._has_built_start = not heuristic.is_random

    def _check_start(self) -> None:
        """Only the MST is exempt: it may need repair, and a decoder may settle its ties in its own way."""
        run, made, n = self.run, self.composition, self.prepared.graph.n
        name = made.operator.get("start", "mst")
        if name != "mst" and made.encoding.encode and (run.trees[0, 1:n] != run.start_tree[1:n]).any():
            raise InputError(
                f"start: on this instance, {made.encoding.name} has no genes for the tree of {name}. "
                + made.encoding.start_advice
            )

    def start(self, seed: int) -> None:
        self.run.rng.reseed(self._stream, seed)
        if self.run.has_start and not self._has_built_start:
            self._build_start(*self.composition.start)  # type: ignore[misc]
        for plugin in self.plugins:
            plugin.forget()
        start_population(self.run)
        self.raise_fault()
        if self.run.has_start:
            self._check_start()

    def replicate(self, seed: int) -> None:
        self.run.restarts = False
        self.start(seed)
        self.call("algorithm")
        # Restarts would change runs that succeed without them, so they come only once a run has failed.
        has_failed = self.record.best_cost == np.inf and self.record.checkpoints[-1] > 0
        if has_failed and self.composition.parts["algorithm"].can_restart:
            self.run.restarts = True
            self.start(seed)
            self.call("algorithm")
        if self.record.next_checkpoint < len(CHECKPOINTS):  # it had nothing more to try
            record_checkpoints(self.run, 1)

    def check_feasible(self) -> None:
        if self.record.best_cost == np.inf:
            raise NoFeasibleTree(
                "found no feasible tree. Give it more steps or a feasible start, or loosen the constraint"
            )

    def cost_of(self, parents: NDArray[np.integer]) -> float:
        """The objective's value for any tree, whatever the constraints. It uses the first row."""
        for plugin in self.plugins:
            plugin.forget()
        self.run.trees[0], self.run.cutoff, self.run.fault = kernel_tree(parents), np.inf, 0
        self.call("problem", 0, NO_PARENT, NO_PARENT)
        return float(self.run.cost[0])

    def call(self, role: str, *rows: int) -> None:
        """Apply one of the run's parts from Python."""
        if address := getattr(self.run, role):
            _prototype(len(rows))(address)(self.run.address, *rows)
            self.raise_fault()

    def raise_fault(self) -> None:
        for plugin in self.plugins:
            plugin.raise_fault()


def _prototype(rows: int) -> Any:
    return ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * (1 + rows))
