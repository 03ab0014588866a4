"""The plug-ins of a832fa1-study.zip, one of each kind. Their text is their identity: do not change it."""

import math

import sweep
from sweep.trees import cycle, degrees, exchange, has_edge


@sweep.initialisation
def chain(tree, graph, rng):
    for node in range(1, graph.n):
        tree[node] = max(0, node - 1 - rng.integers(2))


@sweep.mutation
def light_edge(tree, graph, rng, share=0.5):
    u, v = graph.edges[int(rng.random() * share * graph.m)]
    if not has_edge(tree, u, v):
        path = cycle(tree, u, v)
        exchange(tree, u, v, path[rng.integers(len(path))])


@sweep.crossover
def one_edge(tree, mother, father, graph, rng):
    node = 1 + rng.integers(graph.n - 1)
    if not has_edge(tree, node, father[node]):
        exchange(tree, node, father[node], cycle(tree, node, father[node])[0])


@sweep.encoding(genes="real", length="n")
def earlier_parent(tree, genes, graph):
    for node in range(1, graph.n):
        tree[node] = int(genes[node] * node)


@sweep.algorithm
def climb(search, graph, rng):
    while search.running():
        search.copy(1, 0)
        search.mutate(1)
        if search.evaluate(1) <= search.cost(0):
            search.swap(0, 1)


@sweep.objective
def thin(tree, graph, most=3):
    if degrees(tree).max() > most:
        return math.inf
    total = 0.0
    for node in range(1, graph.n):
        total += graph.weight[node, tree[node]]
    return total
