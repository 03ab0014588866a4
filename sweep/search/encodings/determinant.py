"""The determinant encoding: gene v - 1 is the predecessor of node v. The repair is our reading."""

import numpy as np

from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import NodeRows, Nodes, Struct, view_as
from sweep.search.encodings.strings import CROSSOVERS
from sweep.search.encodings.strings.positions import choose_genes
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Encoding, Initialisation, Mutation
from sweep.search.state import Run

_UNSEEN, _ATTACHED, _LOOSE, _ON_CYCLE, _ON_WALK = range(5)


class Neighbours(Struct):
    takes_lightest: int
    of: NodeRows  # in ascending order
    count: Nodes


_as_neighbours = view_as(Neighbours)


def _load(neighbours: Neighbours, prepared: PreparedInstance) -> None:
    def listed() -> tuple[NodeRows, Nodes]:
        is_edge = prepared.network.edge_between < prepared.graph.m
        edges_first = np.argsort(~is_edge, axis=1, kind="stable")
        return edges_first.astype(np.uint16), is_edge.sum(axis=1).astype(np.uint16)

    neighbours.of, neighbours.count = prepared.once(Neighbours, listed)


@inlined
def _draw_gene(run: Run, row: int, gene: int) -> None:
    neighbours = _as_neighbours(run.encoding_state)
    run.genes[row, gene] = neighbours.of[gene + 1, below(run.rng, neighbours.count[gene + 1])]


@entry
def draw(run: Run, row: int) -> None:
    for gene in range(run.gene_count):
        _draw_gene(run, row, gene)


@entry
def redraw(run: Run, row: int, count: int) -> None:
    choose_genes(run, count)
    for gene in run.scratch.keys[:count]:
        _draw_gene(run, row, gene)


@kernel
def _classify(tree: Nodes, kind: Nodes) -> bool:
    """Mark each node as attached to the root, on a cycle, or loose. Return whether there is a cycle."""
    has_cycle = False
    for node in range(len(kind)):
        kind[node] = _UNSEEN
    kind[0] = _ATTACHED
    for start in range(1, len(kind)):
        node = start
        while kind[node] == _UNSEEN:
            kind[node], node = _ON_WALK, tree[node]
        while kind[node] == _ON_WALK:
            kind[node], node, has_cycle = _ON_CYCLE, tree[node], True
        fate, node = _ATTACHED if kind[node] == _ATTACHED else _LOOSE, start
        while kind[node] == _ON_WALK:
            kind[node], node = fate, tree[node]
    return has_cycle


@kernel
def _attach_one(run: Run, tree: Nodes, kind: Nodes, least_kind: int) -> bool:
    """Hang a node of at least this kind from an attached one, and return whether an edge allowed that."""
    neighbours, scratch, count, pick = _as_neighbours(run.encoding_state), run.scratch, 0, 0
    weight, pool_u, pool_v = run.network.weight, scratch.pool_u, scratch.pool_v
    for u in range(len(kind)):
        if kind[u] >= least_kind:
            for v in neighbours.of[u, : neighbours.count[u]]:
                pool_u[count], pool_v[count] = u, v
                count += kind[v] == _ATTACHED
    if count == 0:
        return False
    if neighbours.takes_lightest:
        for i in range(1, count):
            if weight[pool_u[i], pool_v[i]] < weight[pool_u[pick], pool_v[pick]]:
                pick = i
    else:
        pick = below(run.rng, count)
    tree[pool_u[pick]] = pool_v[pick]
    return True


@entry
def decode(run: Run, row: int) -> None:
    tree, genes, kind = run.trees[row], run.genes[row], run.scratch.degree
    for node in range(1, run.network.n):
        tree[node] = genes[node - 1]
    while _classify(tree, kind):
        if not _attach_one(run, tree, kind, _ON_CYCLE):
            _attach_one(run, tree, kind, _LOOSE)
    for node in range(1, run.network.n):
        genes[node - 1] = tree[node]


PART = Encoding(
    name="determinant",
    uncounted_work="the repair of each genotype",
    about="Each node's predecessor. The repair of cycles, which is written back, is our reading.",
    source="Abuali, Wainwright and Schoenefeld 1995",
    parameters=(
        Parameter(
            "repair", str, "random", "Which edge leads out of a cycle.", choices=("random", "lightest")
        ),
    ),
    kernel=decode,
    state=lambda setup: Neighbours(takes_lightest=setup.values["repair"] == "lightest"),
    load=_load,
    encode=lambda tree, prepared, values: tree[1:],
    init=(Initialisation(name="random", about="A random neighbour for each node.", kernel=draw),),
    crossover=CROSSOVERS,
    mutation=(Mutation(name="reset", about="Draws a node's predecessor again.", kernel=redraw),),
    genes=lambda n, m: n - 1,
    on_large_graphs='"edge-set"',
    microseconds=lambda n, m: 0.1 + 0.006 * n,
    keeps_degree_bound=False,
)
