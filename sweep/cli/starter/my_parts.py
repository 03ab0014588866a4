"""Your own parts. `sweep check-parts my_parts.py` tries them out."""

import sweep
from sweep.trees import GraphView, Rng, Tree, cycle, degrees, exchange, has_edge


@sweep.mutation
def light_edge(tree: Tree, graph: GraphView, rng: Rng, share: float = 0.2) -> None:
    """Add one of the lightest edges, and drop a random edge of the cycle that it closes."""
    u, v = graph.edges[int(rng.random() * share * graph.m)]
    if graph.max_degree:  # 0 if the problem has no such bound
        degree = degrees(tree)
        if max(degree[u], degree[v]) >= graph.max_degree:
            return
    if not has_edge(tree, u, v):
        path = cycle(tree, u, v)
        exchange(tree, u, v, path[rng.integers(len(path))])
