"""A set of nodes of the reduced graph, and the tree that it stands for: its MST, pruned."""

import numpy as np

from sweep.compiled.intrinsics import lowest_bit
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.structs import Floats, Ints, Struct
from sweep.graphs.reductions import Reduced
from sweep.graphs.steiner_heuristics import Adjacency

_BITS = 32  # in use, of a word of `within` or `inside`


class Subgraph(Struct):
    changing = ("size", "members")

    # The reduced graph. Its edges are numbered from the lightest.
    n: int
    lower: Ints
    upper: Ints
    weight: Floats
    is_terminal: Ints
    first: Ints  # as in `Adjacency`
    neighbours: Ints
    edges: Ints

    is_in: Ints
    inside: Ints  # the same as a bit for each node, so that a step need not pass all of a large graph
    members: int
    within: Ints  # a bit for each edge whose ends are both in the set
    tree: Ints  # the first `size` are edges
    size: int
    # Working space, for each node.
    listed: Ints
    above: Ints
    degree: Ints
    last_edge: Ints  # the XOR of its edges


def new_subgraph(reduced: Reduced) -> Subgraph:
    adjacency, n = Adjacency.of(reduced.n, reduced.lower, reduced.upper), reduced.n
    given = {"lower": reduced.lower, "upper": reduced.upper, "is_terminal": reduced.is_terminal}
    return Subgraph(
        n=n,
        weight=reduced.weights,
        inside=np.zeros(n // _BITS + 1, np.int64),
        within=np.zeros(len(reduced.weights) // _BITS + 1, np.int64),
        **{name: values.astype(np.int64) for name, values in (given | adjacency._asdict()).items()},
        **{
            name: np.zeros(n, np.int64)
            for name in ("is_in", "tree", "listed", "above", "degree", "last_edge")
        },
    )


@kernel
def set_member(graph: Subgraph, node: int, is_in: int) -> None:
    """Put a node into the set, or take it out."""
    if graph.is_in[node] == is_in:
        return
    graph.is_in[node] = is_in
    graph.inside[node // _BITS] ^= 1 << node % _BITS
    graph.members += 2 * is_in - 1
    for i in range(graph.first[node], graph.first[node + 1]):
        edge = np.uint64(graph.edges[i])
        word, bit = edge // np.uint64(_BITS), np.int64(edge % np.uint64(_BITS))
        graph.within[word] ^= graph.is_in[np.uint64(graph.neighbours[i])] << bit


@kernel
def list_members(graph: Subgraph) -> int:
    """Put the set's nodes into `listed` in ascending order, and return their number."""
    count = np.uint64(0)
    for word in range(len(graph.inside)):
        bits = graph.inside[word]
        while bits:
            graph.listed[count] = word * _BITS + lowest_bit(bits)
            bits &= bits - 1
            count += np.uint64(1)
    return graph.members


@kernel
def return_to(graph: Subgraph, inside: Ints) -> None:
    """Make the set what it was when `inside` had these bits."""
    for word in range(len(inside)):
        bits = inside[word] ^ graph.inside[word]
        while bits:
            node = word * _BITS + lowest_bit(bits)
            bits &= bits - 1
            set_member(graph, node, 1 - graph.is_in[node])


@inlined
def top_of(graph: Subgraph, node: int) -> int:
    """Return the node that stands for its component in `above`."""
    above, here = graph.above, np.uint64(node)
    while above[here] != np.int64(here):
        above[here] = above[np.uint64(above[here])]
        here = np.uint64(above[here])
    return int(np.int64(here))


@kernel
def span(graph: Subgraph) -> None:
    """Make `tree` the minimum spanning forest of the set."""
    for node in graph.listed[: list_members(graph)]:
        graph.above[node] = node
    size = 0
    for word in range(len(graph.within)):
        bits = graph.within[word]
        while bits:
            edge = np.uint64(word * _BITS + lowest_bit(bits))
            bits &= bits - 1
            u, v = top_of(graph, graph.lower[edge]), top_of(graph, graph.upper[edge])
            graph.above[u], graph.tree[size] = v, edge
            size += u != v
        if size == graph.members - 1:
            break
    graph.size = size


@kernel
def prune(graph: Subgraph) -> float:
    """Drop the branches without a terminal from `tree` and from the set. Return the weight that is left."""
    degree, last_edge, members = graph.degree, graph.last_edge, graph.listed[: list_members(graph)]
    for node in members:
        degree[node] = last_edge[node] = 0
    for edge in graph.tree[: graph.size]:
        for end in (np.uint64(graph.lower[edge]), np.uint64(graph.upper[edge])):
            degree[end] += 1
            last_edge[end] ^= edge
    for start in members:
        node = start
        while (graph.is_in[node] > graph.is_terminal[node]) & (degree[node] <= 1):
            set_member(graph, node, 0)
            if degree[node]:
                edge = last_edge[node]
                node ^= graph.lower[edge] ^ graph.upper[edge]
                degree[node] -= 1
                last_edge[node] ^= edge
    size, total = 0, 0.0
    for edge in graph.tree[: graph.size]:
        if graph.is_in[np.uint64(graph.lower[edge])] & graph.is_in[np.uint64(graph.upper[edge])]:
            graph.tree[size], size, total = edge, size + 1, total + graph.weight[edge]
    graph.size = size
    return total
