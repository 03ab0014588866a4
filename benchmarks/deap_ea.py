"""The plain edge-set EA as one would write it with DEAP and SciPy."""

import random
from typing import Any

import numpy as np
from deap import base, creator, tools
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, shortest_path

from sweep.graphs.graph import Graph

Edge = tuple[int, int]
creator.create("TreeCost", base.Fitness, weights=(-1.0,))
creator.create("Tree", set, fitness=creator.TreeCost)


def _kruskal(n: int, kept: set[Edge], candidates: list[Edge]) -> Any:
    parts, tree = DisjointSet(range(n)), creator.Tree()
    for edge in [*kept, *random.sample(candidates, len(candidates))]:
        if parts.merge(*edge):
            tree.add(edge)
        if len(tree) == n - 1:
            break
    return tree


def _matrix(graph: Graph, tree: set[Edge]) -> Any:
    ends = tuple(np.array(list(tree), np.int32).T)
    return csr_array((graph.weights[ends], ends), shape=graph.weights.shape)


def _mutate(graph: Graph, edges: list[Edge], tree: set[Edge]) -> None:
    while (new := random.choice(edges)) in tree:
        pass
    towards = breadth_first_order(_matrix(graph, tree), new[0], directed=False)[1].tolist()
    node, cycle = new[1], []
    while node != new[0]:
        cycle.append((min(node, towards[node]), max(node, towards[node])))
        node = towards[node]
    tree.remove(random.choice(cycle))
    tree.add(new)


def search(graph: Graph, mu: int, steps: int, seed: int) -> float:
    random.seed(seed)
    n, edges = graph.n, list(zip(*(ends.tolist() for ends in graph.edges), strict=True))

    def evaluated(tree: Any) -> Any:
        tree.fitness.values = (
            (shortest_path(_matrix(graph, tree), directed=False) * graph.demands).sum() / 2,
        )
        return tree

    population = tools.initRepeat(list, lambda: evaluated(_kruskal(n, set(), edges)), mu)
    for _ in range(steps):
        mother, father = tools.selRandom(population, 2)
        child = _kruskal(n, mother & father, list(mother ^ father))
        for _ in range(sum(random.random() < 1 / n for _ in range(n - 1))):
            _mutate(graph, edges, child)
        worst = min(range(mu), key=lambda k: population[k].fitness)
        if evaluated(child).fitness >= population[worst].fitness:
            population[worst] = child
    return float(tools.selBest(population, 1)[0].fitness.values[0])
