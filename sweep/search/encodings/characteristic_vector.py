"""The characteristic vector: a bit for each edge, repaired into a tree."""

from sweep.compiled.jit import entry, kernel
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import has_edge
from sweep.search.encodings.edge_sets.kruskal_rst import kruskal_over_pool
from sweep.search.encodings.netkeys import edge_flags
from sweep.search.encodings.strings import OPERATORS
from sweep.search.forest import clear_forest, finish_forest
from sweep.search.parts import Encoding, Initialisation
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


PART = Encoding(
    name="characteristic-vector",
    uncounted_work="the repair of each genotype",
    about="A bit for each edge, repaired into a tree.",
    source="Davis, Orvosh, Cox and Qiu 1993",
    kernel=repair,
    encode=lambda tree, prepared, values: edge_flags(tree, prepared),
    mutation_rate="1/length",
    genes=lambda n, m: m,
    microseconds=lambda n, m: 0.03 * n + 0.0012 * m,
    init=(Initialisation(name="random", about="The bits of a random tree.", kernel=random_tree),),
    crossover=OPERATORS["bit"]["crossover"],
    mutation=OPERATORS["bit"]["mutation"],
)
