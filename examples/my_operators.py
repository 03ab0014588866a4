"""One plug-in of each kind. A tree is an array of parents, with -1 for the root."""

import numpy as np

import sweep
from sweep.trees import GraphView, Rng, Search, Tree, cycle, exchange, has_edge


@sweep.initialisation
def grow(tree: Tree, graph: GraphView, rng: Rng) -> None:
    """Attach the nodes in random order, each to a random earlier one. For complete graphs."""
    order = np.arange(graph.n)
    for placed in range(graph.n):
        pick = placed + rng.integers(graph.n - placed)
        order[placed], order[pick] = order[pick], order[placed]
        if placed:
            tree[order[placed]] = order[rng.integers(placed)]


@sweep.mutation
def swap_edge(tree: Tree, graph: GraphView, rng: Rng, tries: int = 1) -> None:
    """Insert the lightest of `tries` random edges, and drop a random edge of the cycle that it closes."""
    rank = rng.integers(graph.m)
    for _ in range(tries - 1):
        rank = min(rank, rng.integers(graph.m))
    u, v = graph.edges[rank, 0], graph.edges[rank, 1]
    if not has_edge(tree, u, v):
        path = cycle(tree, u, v)
        exchange(tree, u, v, path[rng.integers(len(path))])


@sweep.crossover
def borrow_edges(
    tree: Tree, mother: Tree, father: Tree, graph: GraphView, rng: Rng, share: float = 0.5
) -> None:
    """Take over some of the father's edges, each in the place of one that he lacks."""
    for node in range(1, graph.n):
        if tree[node] != father[node] and not has_edge(tree, node, father[node]) and rng.random() < share:
            for lower in cycle(tree, node, father[node]):
                if not has_edge(father, lower, tree[lower]):
                    exchange(tree, node, father[node], lower)
                    break


@sweep.objective
def total_weight(tree: Tree, graph: GraphView) -> float:
    total = 0.0
    for node in range(1, graph.n):
        total += graph.weight[node, tree[node]]
    return total


@sweep.encoding(genes="node", length="n-2")
def my_dandelion(tree: Tree, genes: np.ndarray, graph: GraphView) -> None:
    """The Dandelion code: the genes are parents, and their cycles become the path from node 1 to node 0."""
    walk, is_leader = np.zeros(graph.n, np.int64), np.zeros(graph.n, np.bool_)
    walk[0] = walk[1] = 1
    for node in range(2, graph.n):
        tree[node] = genes[node - 2]
    for start in range(2, graph.n):
        node = start
        while not walk[node]:
            walk[node], node = start, tree[node]
        if walk[node] == start:
            highest, other = node, tree[node]
            while other != node:
                highest, other = max(highest, other), tree[other]
            is_leader[highest] = True
    tail = 1
    for node in range(graph.n - 1, 1, -1):
        if is_leader[node]:
            tree[tail], tail = tree[node], node
    tree[tail] = 0


@sweep.algorithm
def threshold_accepting(search: Search, graph: GraphView, rng: Rng, slack: float = 0.02) -> None:
    """Accept a neighbour that is worse by a share that shrinks to nothing."""
    while search.running():
        search.copy(1, 0)
        search.mutate(1)
        allowed = slack * (1 - search.step / search.steps) * abs(search.cost(0))
        if search.evaluate(1) <= search.cost(0) + allowed:
            search.swap(0, 1)
