"""Slow, obvious versions of what the kernels do."""

import itertools

import networkx as nx
import numpy as np

from sweep.graphs.checks import checked_graph
from sweep.profiling.checks import awkward_graph as awkward_graph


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


def worked_example():
    """Five nodes. Its MST, 01 12 13 34, is also its OCST optimum, at 166."""
    weights, demands = np.zeros((2, 5, 5))
    weights[np.triu_indices(5, 1)] = [3, 5, 8, 9, 4, 6, 10, 7, 6, 2]
    demands[np.triu_indices(5, 1)] = [1, 4, 1, 2, 2, 5, 1, 1, 3, 6]
    return checked_graph(weights, demands)


def written(parents):
    return " ".join(f"{u}{v}" for u, v in sorted(edges_of(parents)))
