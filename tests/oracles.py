"""Slow, obvious versions of what the kernels do."""

import itertools

import networkx as nx
import numpy as np

from sweep.graphs.graph import checked_graph


def edges_of(parents):
    return {tuple(sorted((node, int(parent)))) for node, parent in enumerate(parents) if parent >= 0}


def is_spanning_tree(parents, graph):
    edges = edges_of(parents)
    tree = nx.Graph(edges)
    return (
        len(tree) == graph.n and nx.is_tree(tree) and all(np.isfinite(graph.weights[edge]) for edge in edges)
    )


def communication_cost(graph, edges):
    tree = nx.Graph((u, v, {"weight": graph.weights[u, v]}) for u, v in edges)
    lengths = dict(nx.all_pairs_dijkstra_path_length(tree))
    return sum(graph.demands[u, v] * lengths[u][v] for u, v in itertools.combinations(range(graph.n), 2))


def kruskal(n, ordered_edges, max_degree=None):
    tree = nx.empty_graph(n)
    for u, v in ordered_edges:
        if not nx.has_path(tree, u, v) and max(tree.degree[u], tree.degree[v]) < (max_degree or n):
            tree.add_edge(u, v)
    return {tuple(sorted(edge)) for edge in tree.edges}


def edges_by_weight(graph):
    pairs = [edge for edge in itertools.combinations(range(graph.n), 2) if np.isfinite(graph.weights[edge])]
    return sorted(pairs, key=lambda edge: (graph.weights[edge], edge))


def all_tree_costs(graph):
    """Of every tree that a Pruefer code gives, all at once; infinite with an unavailable edge."""
    n = graph.n
    codes = np.array(list(itertools.product(range(n), repeat=n - 2)), int).reshape(n ** (n - 2), n - 2)
    rows, costs = np.arange(len(codes)), np.zeros(len(codes))
    degree = 1 + (codes[:, :, None] == np.arange(n)).sum(axis=1)
    below = np.tile(np.eye(n), (len(codes), 1, 1))
    for parent in [*codes.T, np.full(len(codes), n - 1)]:
        leaf = (degree == 1).argmax(axis=1)
        side, weight = below[rows, leaf], graph.weights[leaf, parent]
        costs += np.where(
            np.isinf(weight),
            np.inf,
            np.nan_to_num(weight, posinf=0) * (side @ graph.demands * (1 - side)).sum(axis=1),
        )
        below[rows, parent] += side
        degree[rows, leaf] -= 1
        degree[rows, parent] -= 1
    return costs


def awkward_graph(kind, n, seed=0):
    rng = np.random.default_rng(seed)
    weights = {"equal": np.ones((n, n)), "zero": np.zeros((n, n)), "tied": rng.integers(0, 3, (n, n))}.get(
        kind
    )
    weights = np.triu(rng.random((n, n)) if weights is None else weights, 1).astype(float)
    weights += weights.T
    if kind in ("sparse", "tree"):
        kept = np.triu(rng.random((n, n)) < (0.25 if kind == "sparse" else 0), 1)
        for node in range(1, n):
            kept[rng.integers(node), node] = True
        weights[~(kept | kept.T)] = np.inf
    return checked_graph(weights, np.triu(rng.random((n, n)) * (rng.random((n, n)) < 0.8), 1))
