"""Running compiled replicates: the memory of a search, and starting, pausing and ending it."""

import ctypes
import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import Never, cast

import numpy as np
from numpy.typing import NDArray

from sweep import memory
from sweep.compiled.clock import new_clock
from sweep.compiled.intrinsics import aligned_zeros, padded
from sweep.compiled.jit import Entry
from sweep.compiled.layouts import node_type
from sweep.compiled.rng import Rng, binomial_table
from sweep.compiled.structs import Nodes, Struct
from sweep.errors import SweepError
from sweep.graphs.rooted import kernel_tree, public_tree
from sweep.outputs import CHECKPOINTS
from sweep.search.composition import Composition
from sweep.search.forest import kruskal_into_scratch
from sweep.search.fronts.recording import clear_front, evaluate_and_archive
from sweep.search.fronts.state import new_front
from sweep.search.network import PreparedInstance
from sweep.search.parts import Heuristic, Setup, Values
from sweep.search.plugins.adapters import Binding, bind
from sweep.search.refusals import SpecError
from sweep.search.state import NEVER, NO_PARENT, Record, Run, new_scratch
from sweep.search.steps import record_checkpoints, start_population
from sweep.search.time_budget import TimeBudget
from sweep.types import Integers

# Called before a search's first step and at each pause, with the steps taken. It returns the step at which
# to pause next, or None to end the search there.
Pacer = Callable[[int], int | None]
# Called in the place of a search's start. It restores a snapshot, or returns False if it has none.
Resume = Callable[[], bool]


class NoFeasibleTree(SweepError):
    """A search ended without a tree that keeps the problem's constraints."""


def kernels_of(composition: Composition) -> list[Entry]:
    """Return the built-in kernels that its replicates call, so that they can be compiled ahead."""
    optional = [
        *(part.kernel for part in composition.by_role.values()),
        composition.problem.repair(composition.instance),
        composition.encoding.copy,
        evaluate_and_archive if composition.problem.has_front else None,
    ]
    kernels = [*filter(None, optional), kruskal_into_scratch, start_population, record_checkpoints]
    return [kernel.for_nodes(composition.instance.n) for kernel in kernels]


def _mutation_counts(values: Values, genes: int) -> tuple[int, NDArray[np.float64]]:
    """Return the fewest mutations that a child gets, and the table for drawing how many more."""
    if values.get("mutation_rate") is None:
        return binomial_table(min(1, genes), 1.0)
    trials = genes if values["mutation_mode"] == "per-gene" else min(1, genes)
    return binomial_table(trials, values.number("mutation_rate"))


class Replicator:
    """The memory for one operator on instances of one shape, which is reused from seed to seed.

    Call `load` for each instance and `replicate` for each seed. The results are then in `record`.
    With `keeps_populations`, that also has the members at each checkpoint.
    """

    def __init__(self, composition: Composition, keeps_populations: bool = False) -> None:
        self.composition, instance = composition, composition.instance
        memory.check(composition.population_bytes, "its population", "Lower mu, or give workers more memory")
        n, m, rows, genes = instance.n, instance.m, composition.rows, composition.genes
        width = 0 if composition.encoding.is_direct else padded(genes)
        fewest_mutations, mutation_table = _mutation_counts(composition.values["algorithm"], genes)
        kept_trees = len(CHECKPOINTS) * (composition.mu + 1) if keeps_populations else 0
        memory.check(
            node_type(n)().nbytes * n * kept_trees,
            "its population at each checkpoint",
            "Lower mu, or measure less",
        )
        self._recorder = record_checkpoints.for_nodes(n).address
        records = len(composition.parts.algorithm.records)
        self.record = Record(
            recorder=self._recorder,
            checkpoints=np.zeros(len(CHECKPOINTS), np.int64),
            best_tree=np.zeros(padded(n), node_type(n)),
            cost_trace=np.zeros(len(CHECKPOINTS)),
            distance_trace=np.zeros(len(CHECKPOINTS)),
            clock=new_clock(),
            time_trace=np.zeros(len(CHECKPOINTS)),
            populations=np.zeros((kept_trees, padded(n)), node_type(n)),
            recorded=np.zeros(records),
            recorded_trace=np.zeros((len(CHECKPOINTS), records)),
            improved_at=np.zeros(0, np.int64),
            improved_to=np.zeros(0),
        )
        self.run = run = Run(
            rng=Rng(),
            scratch=new_scratch(n, m, genes),
            record=self.record,
            trees=aligned_zeros((rows, padded(n)), node_type(n)),
            genes=aligned_zeros((rows, width), np.uint32),
            gene_count=genes,
            cost=np.zeros(rows),
            members=np.zeros(rows, np.uint32),
            member_cost=np.zeros(composition.mu),
            mu=composition.mu,
            has_start=composition.start is not None,
            start_tree=np.zeros(padded(n), node_type(n)),
            start_genes=np.zeros(width, np.uint32),
            crossover_rate=composition.values["algorithm"].number("crossover_rate"),
            fewest_mutations=fewest_mutations,
            mutation_table=mutation_table,
            goal=-np.inf,
            pause_at=NEVER,
            copy_genes=composition.encoding.copy.for_nodes(n).address if composition.encoding.copy else 0,
            can_freeze=composition.can_freeze,
        )
        if repair := composition.problem.repair(instance):
            run.repair = repair.for_nodes(n).address
        run.reuses_trees = bool(composition.encoding.code and not repair)
        if objectives := len(instance.objectives):
            run.objectives = np.zeros((rows, objectives))
            run.front = new_front(n, objectives, composition.values["problem"].integer("archive_limit"))
        self.ended_at: int | None = None  # the step at which a pacer ended the last search
        seconds = composition.operator.seconds
        self.time_budget = TimeBudget(run, seconds) if seconds else None
        self._pacer: Pacer | None = None
        self._began = 0.0
        self._interruption: BaseException | None = None  # of a pacer, while a plug-in's loop was running
        self.plugins: list[Binding] = []
        self.states: dict[str, Struct] = {}
        for role, part in composition.by_role.items():
            setup = Setup(n, m, rows, genes, composition.values[role], objectives or 1)
            if part.code:
                self.plugins += bind(run, part, setup, composition)
            elif part.kernel:
                setattr(run, role, part.kernel.for_nodes(n).address)
            if part.state:
                self.states[role] = part.state(setup)
                setattr(run, f"{role}_state", self.states[role].address)
        if objectives:
            run.front.objective = run.front.objective or run.problem  # a plug-in has put its own there
            run.problem = evaluate_and_archive.for_nodes(n).address

    @property
    def best_tree(self) -> NDArray[np.integer]:
        """The best tree so far, as users see trees: the parent of each node, and -1 for the root."""
        return public_tree(self.record.best_tree, self.composition.instance.n)

    @property
    def populations(self) -> Nodes:
        """The trees that `keeps_populations` asks for, as [checkpoint, member or at last the best, node]."""
        return self.record.populations.reshape(len(CHECKPOINTS), self.run.mu + 1, -1)

    @property
    def seconds(self) -> float:
        """The time since the last search began. If it was resumed, that includes the time of its snapshot."""
        return time.perf_counter() - self._began

    def set_seconds(self, seconds: float) -> None:
        self._began = time.perf_counter() - seconds

    @property
    def fraction_done(self) -> float:
        """The share of its budget that a paused search has used."""
        if budget := self.time_budget:
            return min(1.0, budget.elapsed / budget.seconds)
        return min(1.0, self.run.step / max(1, self.run.budget))

    def load(self, prepared: PreparedInstance, steps: int) -> None:
        """Take the instance and the budget of the next runs."""
        self.prepared, self.run.network, self.run.budget = prepared, prepared.network, steps
        self.record.checkpoints[:] = CHECKPOINTS * steps
        self._stream, self._has_built_start = prepared.instance.stream, False
        for role, state in self.states.items():
            if load := self.composition.by_role[role].load:
                load(cast(Never, state), prepared)
        for plugin in self.plugins:
            plugin.load(prepared)

    def _build_start(self, heuristic: Heuristic, values: Values) -> None:
        run, composition, prepared = self.run, self.composition, self.prepared

        def build() -> Nodes:
            return kernel_tree(heuristic.build(prepared, self, values))

        is_shared = not (heuristic.is_random or self.time_budget)  # each timed run pays for its own
        run.start_tree[:] = prepared.once((heuristic, *values.items()), build) if is_shared else build()
        if composition.encoding.encode:
            genes = composition.encoding.encode(
                run.start_tree[: prepared.graph.n], prepared, composition.values["encoding"]
            )
            run.start_genes[: composition.genes] = genes
        self._has_built_start = is_shared

    def _check_start(self) -> None:
        """Refuse a start whose genes decode to another tree.

        Only the MST is exempt: it may need repair, and a decoder may settle its ties in its own way.
        """
        run, composition, n = self.run, self.composition, self.prepared.graph.n
        name = composition.operator.get("start", "mst")
        if name != "mst" and composition.encoding.encode and (run.trees[0, 1:n] != run.start_tree[1:n]).any():
            raise SpecError(
                "start",
                f"on this instance, {composition.encoding.name} has no genes for the tree of {name}. "
                + composition.encoding.start_advice,
            )

    def start(self, seed: int) -> None:
        """Make and evaluate the first population of this seed."""
        self.run.rng.reseed(self._stream, seed)
        if self.run.has_start and not self._has_built_start and (start := self.composition.start):
            self._build_start(*start)
        for plugin in self.plugins:
            plugin.forget()
        if self.composition.problem.has_front:
            clear_front(self.run.front)
        start_population(self.run)
        self.raise_fault()
        if self.run.has_start:
            self._check_start()

    def replicate(
        self,
        seed: int,
        pacer: Pacer | None = None,
        steps_reached: Integers | None = None,
        resume: Resume | None = None,
    ) -> None:
        """Run one search to its end. The pauses that `pacer` asks for change none of its bits.

        `steps_reached` repeats a timed run, which had those steps at its checkpoints.
        """
        self._pacer, self._began = pacer, time.perf_counter()
        try:
            self._search(seed, steps_reached, resume)
        finally:
            self._pacer = None  # which may refer to this, and would then keep all its memory alive

    def _search(self, seed: int, steps_reached: Integers | None, resume: Resume | None) -> None:
        algorithm = self.composition.parts.algorithm
        if self.time_budget:
            self.time_budget.begin(steps_reached)
        # Restarts would change released runs that succeed without them, so those get them only once they
        # have failed. A timed run has no time for a second try.
        self.run.restarts = algorithm.can_restart and self.time_budget is not None
        if not (resume and resume()):
            self.start(seed)
        self._take_steps()
        has_failed = self.record.best_cost == np.inf and self.record.checkpoints[-1] > 0
        if has_failed and self.ended_at is None and algorithm.can_restart and not self.run.restarts:
            self.run.restarts = True
            self.start(seed)
            self._take_steps()
        if self.record.next_checkpoint < len(CHECKPOINTS):  # it was ended, or had nothing more to try
            record_checkpoints(self.run, 1)

    def _take_steps(self) -> None:
        """Take steps until the algorithm or the pacer ends that."""
        self.ended_at = None
        while self._set_next_pause():
            if self.composition.parts.algorithm.code:
                will_pause = self.time_budget or self.run.pause_at < self.run.budget
                self.record.recorder = self._pausing_recorder if will_pause else self._recorder
            self.call("algorithm")
            if interruption := self._interruption:
                self._interruption = None
                raise interruption
            if not self.run.is_paused:
                return

    def _set_next_pause(self) -> bool:
        """Ask the pacer and the time budget when to pause. Return False if the search is to end now."""
        run = self.run
        if (pause_at := self._pacer(run.step) if self._pacer else NEVER) is None:
            self.ended_at = run.step
            return False
        if self.time_budget:
            pause_at = min(pause_at, self.time_budget.pace())
            for plugin in self.plugins:
                plugin.follow_budget()
        run.pause_at = min(max(pause_at, run.step + 1), NEVER)
        return True

    @cached_property
    def _pausing_recorder(self) -> int:
        """The address of a recorder that also takes the pauses, since a plug-in's loop cannot return."""

        def record(_: int, is_over: int) -> None:
            record_checkpoints(self.run, is_over)
            if self.run.is_paused:
                try:
                    goes_on = self._set_next_pause()
                except BaseException as error:  # ctypes would swallow it
                    self._interruption, goes_on = error, False
                record_checkpoints(self.run, not goes_on)

        self._callback = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)(record)
        return ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def check_feasible(self) -> None:
        if self.record.best_cost == np.inf:
            raise NoFeasibleTree(
                "found no feasible tree. Give it more steps or a feasible start, or loosen the constraint"
            )

    def cost_of(self, parents: NDArray[np.integer], seed: int = 0, purpose: bytes = b"result") -> float:
        """Return any tree's cost as the kernels have it, whatever the constraints. This overwrites row 0.

        A noisy objective gives the mean of fresh draws, from a stream for this seed and purpose.
        """
        for plugin in self.plugins:
            plugin.forget()
        self.run.trees[0], self.run.cutoff, self.run.fault = kernel_tree(parents), np.inf, 0
        if draws := self.composition.problem.reevaluations:
            self.run.rng.reseed(purpose + b"/" + self._stream, seed)
        costs = []
        for _ in range(draws or 1):
            self.call("problem", 0, NO_PARENT, NO_PARENT)
            costs.append(float(self.run.cost[0]))
        return math.fsum(costs) / draws if draws else costs[0]

    def own_objectives(self, row: int) -> tuple[float, ...]:
        """Return the several objectives of an evaluated row, as the user has them."""
        return tuple((self.run.objectives[row] * self.prepared.instance.objective_signs + 0.0).tolist())

    def own_value(self, cost: float) -> float:
        """Return a kernel's cost as the user's objective has it, or the other way round."""
        return self.composition.problem.sign * cost + 0.0  # adding 0 turns -0.0 into 0.0

    def call(self, role: str, *rows: int) -> None:
        """Apply one of the run's parts from Python."""
        if address := getattr(self.run, role):
            prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * (1 + len(rows)))
            prototype(address)(self.run.address, *rows)
            self.raise_fault()

    def raise_fault(self) -> None:
        """Raise the error of a plug-in that has failed, if one has. Kernels can only note that."""
        for plugin in self.plugins:
            plugin.raise_fault()
