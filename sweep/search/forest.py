"""Joining a forest into a spanning tree, edge by edge, within the degree bound."""

from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import find, link, root_at_zero
from sweep.search.state import Run


@kernel
def clear_forest(run: Run, tree: Nodes) -> None:
    group, degree = run.scratch.group, run.scratch.degree
    for node in range(len(group)):
        tree[node] = group[node] = node
        degree[node] = 0
    run.scratch.parts = len(group)


@inlined
def take_degrees(run: Run, u: int, v: int) -> bool:
    """Count an edge against the degree bound, or say that it does not fit."""
    bound, degree = run.network.max_degree, run.scratch.degree
    if bound:
        if degree[u] >= bound or degree[v] >= bound:
            return False
        degree[u] += 1
        degree[v] += 1
    return True


@inlined
def try_join(run: Run, tree: Nodes, u: int, v: int) -> None:
    """Add the edge unless it closes a cycle or breaks the degree bound."""
    group = run.scratch.group
    of_u, of_v = find(group, u), find(group, v)
    if of_u != of_v and take_degrees(run, u, v):
        group[of_u] = of_v
        link(tree, u, v)
        run.scratch.parts -= 1


@kernel
def finish_forest(run: Run, tree: Nodes) -> None:
    """Join what is still apart with random edges. An edge drawn twice is refused twice: this is KruskalRST."""
    network = run.network
    while run.scratch.parts > 1:
        edge = below(run.rng, network.m)
        try_join(run, tree, network.lower[edge], network.upper[edge])
    root_at_zero(tree)


@kernel
def kruskal(run: Run, tree: Nodes, shuffled: int) -> None:
    """Kruskal's algorithm by ascending weight, but with the `shuffled` lightest edges in random order."""
    network, order = run.network, run.scratch.pool_order
    clear_forest(run, tree)
    for i in range(shuffled):
        order[i] = i
    i = 0
    while run.scratch.parts > 1:
        edge = i
        if i < shuffled:
            pick = i + below(run.rng, shuffled - i)
            edge, order[pick] = order[pick], order[i]
        try_join(run, tree, network.lower[edge], network.upper[edge])
        i += 1
    root_at_zero(tree)


@entry
def build_start_tree(run: Run) -> None:
    kruskal(run, run.network.start_tree, 0)


@entry
def build_random_target(run: Run) -> None:
    kruskal(run, run.network.target, run.network.m)
