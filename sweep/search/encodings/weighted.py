"""The weighted encoding: Prim's algorithm on w(u, v) b(u) b(v). A gene holds b as a float32."""

import numpy as np

from sweep.compiled.jit import entry, inlined
from sweep.compiled.rng import exp, log, normal
from sweep.compiled.structs import Struct, view_as
from sweep.search.encodings.strings import CROSSOVERS
from sweep.search.encodings.strings.positions import choose_genes
from sweep.search.parameters import Parameter
from sweep.search.parts import Encoding, Initialisation, Mutation
from sweep.search.state import Run

_LARGEST_EXPONENT = 80.0  # of e, within a float32


class FactorSpread(Struct):
    gamma: float


_as_spread = view_as(FactorSpread)


@inlined
def _draw_gene(run: Run, row: int, gene: int) -> None:
    exponent = normal(run.rng) * log(1 + _as_spread(run.encoding_state).gamma)
    run.genes[row].view(np.float32)[gene] = exp(min(max(exponent, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))


@entry
def draw(run: Run, row: int) -> None:
    for gene in range(run.gene_count):
        _draw_gene(run, row, gene)


@entry
def redraw(run: Run, row: int, count: int) -> None:
    choose_genes(run, count)
    for gene in run.scratch.keys[:count]:
        _draw_gene(run, row, gene)


@inlined
def _offer(run: Run, row: int, parent: int, node: int) -> None:
    factor, nearest, tree = run.genes[row].view(np.float32), run.scratch.reals, run.trees[row]
    length = run.network.weight[parent, node] * (np.float64(factor[parent]) * np.float64(factor[node]))
    if length < nearest[node] or (length == nearest[node] and parent < tree[node]):
        nearest[node], tree[node] = length, parent


@entry
def decode(run: Run, row: int) -> None:
    n, limit, tree = run.network.n, run.network.max_degree, run.trees[row]
    nearest, degree, waiting, newest = run.scratch.reals, run.scratch.degree, run.scratch.left, 0
    for node in range(n):
        nearest[node], degree[node], waiting[node], tree[node] = np.inf, 0, node + 1, 0
    for count in range(n - 1, 0, -1):
        best = 0
        for i in range(count):
            _offer(run, row, newest, waiting[i])
            if nearest[waiting[i]] < nearest[waiting[best]]:
                best = i
        newest = waiting[best]
        for i in range(best, count - 1):
            waiting[i] = waiting[i + 1]
        parent, degree[newest] = tree[newest], 1
        degree[parent] += 1
        if degree[parent] == limit:
            for node in waiting[: count - 1]:
                if tree[node] == parent:
                    nearest[node] = np.inf
                    for other in range(n):
                        if 0 < degree[other] < limit:
                            _offer(run, row, other, node)


PART = Encoding(
    name="weighted",
    about="A factor for each node's weights, decoded by Prim's algorithm. It cannot reach every "
    "tree. The formula and the rate are our reading.",
    source="Raidl and Julstrom 2000",
    parameters=(Parameter("gamma", float, 1.5, "Factors are drawn as (1 + gamma)^N(0, 1).", 0, 1e6),),
    kernel=decode,
    state=lambda setup: FactorSpread(**setup.values),
    encode=lambda tree, prepared, values: np.ones(len(tree), np.float32).view(np.uint32),
    holds_every_tree=lambda values: False,
    init=(Initialisation(name="random", about="Log-normal factors.", kernel=draw),),
    crossover=CROSSOVERS,
    mutation=(Mutation(name="reset", about="Draws a factor again.", kernel=redraw),),
    genes=lambda n, m: n,
    on_large_graphs='"link-node-biased"',
    microseconds=lambda n, m: 0.2 + 0.0026 * n * n,
)
