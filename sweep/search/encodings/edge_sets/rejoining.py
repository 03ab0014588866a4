"""Mutations that take several edges out, and join the pieces as a minimum spanning tree would.

Under several weights, that tree is for a weighted sum which is drawn afresh each time.
"""

import math

import numpy as np

from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import FloatRows, IndexRows, Nodes, Struct, view_as
from sweep.graphs.rooted import link, root_at_zero
from sweep.search.cells import Instance
from sweep.search.fronts.edge_weights import EdgeWeights, draw_shares, load_weights, weighted_sum
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Mutation, Setup, Values
from sweep.search.refusals import SpecError
from sweep.search.state import Run
from sweep.sizes import MAX_MATRIX_NODES, is_large, matrix_size

_FEWEST_NODES = 3  # of a subgraph that can change


class Pieces(Struct):
    weights: EdgeWeights
    extent: int
    # For each pair of pieces, the lightest edge between them and its weight.
    edge: IndexRows
    weight: FloatRows


_as_pieces = view_as(Pieces)


@inlined
def _begin(run: Run, pieces: Pieces, count: int) -> None:
    draw_shares(pieces.weights, run.rng)
    for a in range(count):
        for b in range(count):
            pieces.weight[a, b] = np.inf


@inlined
def _offer(pieces: Pieces, a: int, b: int, edge: int) -> None:
    weight = weighted_sum(pieces.weights, edge)
    if weight < pieces.weight[a, b]:
        pieces.weight[a, b] = pieces.weight[b, a] = weight
        pieces.edge[a, b] = pieces.edge[b, a] = edge


@kernel
def _join(run: Run, pieces: Pieces, count: int, tree: Nodes) -> None:
    """Join the pieces by Prim's algorithm. Piece 0 grows, and takes over the edges of those that it gains."""
    outside, nearest, edges = run.scratch.degree, pieces.weight[0], pieces.edge[0]
    for piece in range(1, count):
        outside[piece - 1] = piece
    for left in range(count - 1, 0, -1):
        best = 0
        for place in range(1, left):
            if nearest[outside[place]] < nearest[outside[best]]:
                best = place
        gained, outside[best] = outside[best], outside[left - 1]
        link(tree, run.network.lower[edges[gained]], run.network.upper[edges[gained]])
        for piece in outside[: left - 1]:
            if pieces.weight[gained, piece] < nearest[piece]:
                nearest[piece], edges[piece] = pieces.weight[gained, piece], pieces.edge[gained, piece]
    root_at_zero(tree)


@kernel
def _label_pieces(tree: Nodes, piece: Nodes) -> None:
    """Number the trees of a forest, and give each node the number of its own."""
    count, unlabelled = 0, len(piece)
    for node in range(len(piece)):
        piece[node] = count if tree[node] == node else unlabelled
        count += tree[node] == node
    for start in range(len(piece)):
        top = node = start
        while piece[top] == unlabelled:
            top = tree[top]
        while node != top:
            piece[node], node = piece[top], tree[node]


@entry
def subforest(run: Run, row: int, times: int) -> None:
    pieces, network, tree, piece = (
        _as_pieces(run.mutation_state),
        run.network,
        run.trees[row],
        run.scratch.piece,
    )
    for _ in range(times):
        dropped = 1 + below(run.rng, min(pieces.extent, network.n - 1))
        for _ in range(dropped):
            node = 0
            while tree[node] == node:
                node = below(run.rng, network.n)
            tree[node] = node
        _label_pieces(tree, piece)
        _begin(run, pieces, dropped + 1)
        for edge in range(network.m):
            a, b = piece[network.lower[edge]], piece[network.upper[edge]]
            if a != b:
                _offer(pieces, a, b, edge)
        _join(run, pieces, dropped + 1, tree)


@kernel
def _cut_out(run: Run, tree: Nodes, nodes: Nodes) -> None:
    """Fill `nodes` by breadth-first search in the tree from a random node, and drop the edges among them."""
    first_child, next_sibling, reached_from, n = (
        run.scratch.left,
        run.scratch.right,
        run.scratch.piece,
        run.network.n,
    )
    for node in range(n):
        first_child[node] = 0  # the root is no one's child
    for node in range(1, n):
        next_sibling[node], first_child[tree[node]] = first_child[tree[node]], node
    nodes[0] = reached_from[0] = below(run.rng, n)
    count = 1
    for place in range(len(nodes)):
        node = nodes[place]
        if count < len(nodes) and node != 0 and tree[node] != reached_from[place]:
            nodes[count], reached_from[count], count = tree[node], node, count + 1
        child = first_child[node]
        while child and count < len(nodes):
            if child != reached_from[place]:
                nodes[count], reached_from[count], count = child, node, count + 1
            child = next_sibling[child]
    for place in range(1, len(nodes)):
        lower_end = nodes[place] if tree[nodes[place]] == reached_from[place] else reached_from[place]
        tree[lower_end] = lower_end


@entry
def subgraph(run: Run, row: int, times: int) -> None:
    pieces, network, tree = _as_pieces(run.mutation_state), run.network, run.trees[row]
    most = min(max(pieces.extent, _FEWEST_NODES), network.n)
    fewest = min(_FEWEST_NODES, most)
    for _ in range(times):
        nodes = run.scratch.spare[: fewest + below(run.rng, most - fewest + 1)]
        _cut_out(run, tree, nodes)
        _begin(run, pieces, len(nodes))
        for a in range(len(nodes)):
            for b in range(a):
                edge = network.edge_between[nodes[a], nodes[b]]
                if edge != network.m:
                    _offer(pieces, a, b, edge)
        _join(run, pieces, len(nodes), tree)


def _state(setup: Setup) -> Pieces:
    extent = setup.values.integer("extent") or math.ceil(math.log(setup.n) ** 2)
    shape = (min(max(extent + 1, _FEWEST_NODES), setup.n),) * 2
    return Pieces(
        weights=EdgeWeights(), extent=extent, edge=np.zeros(shape, np.uint32), weight=np.zeros(shape)
    )


def _check(instance: Instance, values: Values) -> None:
    if is_large(pieces := min(values.integer("extent"), instance.n)):
        raise SpecError(
            "extent",
            f"the matrix of so many pieces would take {matrix_size(pieces)}. "
            f"Set it to {MAX_MATRIX_NODES:,} or less",
        )


def _load(pieces: Pieces, prepared: PreparedInstance) -> None:
    load_weights(pieces.weights, prepared)


_EXTENT = Parameter(
    "extent",
    int,
    None,
    "The most nodes or edges that one mutation takes; it draws how many. The default is ceil(ln(n)^2).",
    1,
    1_000_000,
    log=True,
)
SUBGRAPH = Mutation(
    name="subgraph",
    about="Replaces a connected part of the tree by the MST of its nodes, for a random sum of the weights.",
    source="Bossek and Grimme 2024",
    check=_check,
    parameters=(_EXTENT,),
    kernel=subgraph,
    state=_state,
    load=_load,
    keeps_degree_bound=False,
    microseconds=lambda n, m: 0.5 + 0.005 * n,
    uncounted_work="the minimum spanning tree within each mutation",
)
SUBFOREST = Mutation(
    name="subforest",
    about="Drops random edges, and joins the pieces as an MST would, for a random sum of the weights.",
    source="Bossek and Grimme 2024",
    check=_check,
    parameters=(_EXTENT,),
    kernel=subforest,
    state=_state,
    load=_load,
    keeps_degree_bound=False,
    microseconds=lambda n, m: 0.5 + 0.004 * m,
    uncounted_work="the minimum spanning tree within each mutation",
)
