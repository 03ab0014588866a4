"""Running replicates of one operator."""

import ctypes

import numpy as np
from numpy.typing import NDArray

from sweep import memory
from sweep.compiled.intrinsics import aligned_zeros, padded
from sweep.compiled.rng import Rng, binomial_table
from sweep.search.algorithms import ALGORITHMS, NO_PARENT, start_population
from sweep.search.cells import Instance, Operator
from sweep.search.encodings import ENCODINGS
from sweep.search.network import PreparedInstance, kernel_tree
from sweep.search.plugins.adapters import Binding
from sweep.search.problems import OBJECTIVES
from sweep.search.state import Run, new_cuts, new_scratch

# Checkpoint k is at (k / 32)^2 of the budget: dense early, where populations change fastest.
_INTERVALS = 32
CHECKPOINTS = (np.arange(_INTERVALS + 1) / _INTERVALS) ** 2

MAX_ALPHA = "(n-1)/2"
ADDRESS_FIELD = {
    "init": "initialise",
    "crossover": "recombine",
    "mutation": "mutate",
    "objective": "evaluate",
}


def memory_needed(n: int, m: int, operator: Operator) -> int:
    """Bytes for the population, which is what a large mu or a long genotype inflates."""
    encoding = ENCODINGS[operator.encoding]
    return operator.rows * (24 * n + (4 * encoding.genes(n, m) if encoding.decode else 0))


def _mutation_counts(operator: Operator, n: int, genes: int) -> tuple[int, NDArray[np.float64]]:
    if operator.mutation_rate is None:
        return binomial_table(min(1, genes), 1.0)
    rate = operator.mutation_rate
    chance = {"1/n": 1 / n, "1/length": 1 / max(genes, 1)}[rate] if isinstance(rate, str) else rate
    return binomial_table(genes if operator.mutation_mode == "per-gene" else min(1, genes), chance)


class Replicator:
    """Holds the memory for one operator on instances of one shape, and reuses it from seed to seed.

    After `replicate`, the results are in `run`.
    """

    def __init__(self, instance: Instance, operator: Operator) -> None:
        n, m, rows = instance.n, instance.m, operator.rows
        memory.check(memory_needed(n, m, operator), "its population", "Lower mu, or give workers more memory")
        encoding = ENCODINGS[operator.encoding]
        genes = encoding.genes(n, m)
        fewest_mutations, mutation_table = _mutation_counts(operator, n, genes)
        self.run = run = Run(
            rng=Rng(),
            scratch=new_scratch(n, m, genes),
            cuts=new_cuts(rows if instance.is_built_in("ocst") else 0, n),
            trees=aligned_zeros((rows, padded(n)), np.uint16),
            genes=aligned_zeros((rows, padded(genes) if encoding.decode else 0), np.uint32),
            gene_count=genes,
            cost=np.zeros(rows),
            members=np.zeros(rows, np.uint32),
            member_cost=np.zeros(operator.mu),
            draw_order=np.zeros(operator.mu, np.uint32),
            decode=encoding.decode.address if encoding.decode else 0,
            mu=operator.mu,
            crossover_rate=operator.crossover_rate or 0,
            fewest_mutations=fewest_mutations,
            mutation_table=mutation_table,
            alpha=(n - 1) / 2 if operator.alpha == MAX_ALPHA else operator.alpha or 0,
            beta=operator.beta or 0,
            tournament=operator.tournament or 0,
            selection_size=operator.selection_size or 0,
            encoding_parameters=np.array([operator.parameters[name] for name in encoding.parameters], float),
            checkpoints=np.zeros(len(CHECKPOINTS), np.int64),
            best_tree=np.zeros(padded(n), np.uint16),
            cost_trace=np.zeros(len(CHECKPOINTS)),
            distance_trace=np.zeros(len(CHECKPOINTS)),
        )
        if operator.seed_mst and encoding.encode_start_tree:
            run.encode_start_tree = encoding.encode_start_tree.address
        self.plugins: list[Binding] = []
        self._bind("objective", instance.problem, OBJECTIVES, instance)
        for role in ("init", "crossover", "mutation"):
            self._bind(role, getattr(operator, role), getattr(encoding, role), operator)
        self._search = ALGORITHMS[operator.algorithm]
        self._stream = b""

    def _bind(self, role: str, name: str, built_in: dict, owner: Instance | Operator) -> None:
        if role in owner.sources:
            self.plugins.append(Binding(self.run, role, name, owner.sources[role], owner.parameters))
            setattr(self.run, ADDRESS_FIELD[role], self.plugins[-1].address)
        elif name != "none":
            setattr(self.run, ADDRESS_FIELD[role], built_in[name].address)

    def load(self, prepared: PreparedInstance, steps: int) -> None:
        self.run.network = prepared.network
        self.run.checkpoints[:] = CHECKPOINTS * steps
        self._stream = prepared.instance.stream
        if self.plugins:
            self.run.graph = prepared.view
            for plugin in self.plugins:
                plugin.allocate(prepared.graph.n)

    def start(self, seed: int) -> None:
        for plugin in self.plugins:
            plugin.forget()
        self.run.rng.reseed(self._stream, seed)
        start_population(self.run)
        self.raise_fault()

    def replicate(self, seed: int) -> None:
        self.start(seed)
        self._search(self.run)
        self.raise_fault()

    def cost_of(self, parents: NDArray[np.integer]) -> float:
        """The objective's value for any tree rooted at node 0."""
        for plugin in self.plugins:
            plugin.forget()
        self.run.trees[0] = kernel_tree(parents)
        self.call("evaluate", 0, NO_PARENT, NO_PARENT)
        return float(self.run.cost[0])

    def call(self, field: str, *rows: int) -> None:
        """Apply one of the run's operators from Python."""
        if address := getattr(self.run, field):
            ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * (1 + len(rows)))(address)(self.run.address, *rows)
            self.raise_fault()

    def raise_fault(self) -> None:
        for plugin in self.plugins:
            plugin.raise_fault()
