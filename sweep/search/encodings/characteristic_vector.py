"""The characteristic vector: a bit for each edge, repaired into a tree."""

from sweep.compiled.jit import entry, kernel
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import has_edge
from sweep.search.encodings.base import Encoding
from sweep.search.encodings.edge_sets.spanning import kruskal_over_pool
from sweep.search.encodings.strings import choose_genes, uniform_crossover
from sweep.search.forest import clear_forest, finish_forest
from sweep.search.state import Run


@kernel
def _write_bits(run: Run, row: int, tree: Nodes) -> None:
    bits, lower, upper = run.genes[row], run.network.lower, run.network.upper
    for edge in range(len(lower)):
        bits[edge] = has_edge(tree, lower[edge], upper[edge])


@entry
def random_tree(run: Run, row: int) -> None:
    clear_forest(run)
    finish_forest(run, run.trees[row])
    _write_bits(run, row, run.trees[row])


@entry
def encode_start_tree(run: Run, row: int) -> None:
    _write_bits(run, row, run.network.start_tree)


@entry
def flip_bits(run: Run, row: int, count: int) -> None:
    choose_genes(run, count)
    for gene in run.scratch.keys[:count]:
        run.genes[row, gene] ^= 1


@entry
def repair(run: Run, row: int) -> None:
    """Keep set edges in random order unless they close a cycle, add random ones, and write the tree back."""
    network, scratch, count = run.network, run.scratch, 0
    for edge in range(network.m):
        if run.genes[row, edge]:
            scratch.pool_u[count], scratch.pool_v[count] = network.lower[edge], network.upper[edge]
            count += 1
    clear_forest(run)
    kruskal_over_pool(run, run.trees[row], count, 1)
    _write_bits(run, row, run.trees[row])


ENCODING = Encoding(
    init={"random": random_tree},
    crossover={"uniform": uniform_crossover},
    mutation={"flip": flip_bits},
    decode=repair,
    encode_start_tree=encode_start_tree,
    mutation_rate="1/length",
    genes=lambda n, m: m,
    microseconds=lambda n, m: 0.04 * n + 0.002 * m,
)
