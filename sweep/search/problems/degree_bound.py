"""The degree bound. On a complete graph operators keep it as they go; on another, trees are repaired."""

import numpy as np

from sweep.compiled.jit import Entry, entry, inlined
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.graphs.graph import MAX_NODES
from sweep.graphs.rooted import count_degrees, has_edge, link, root_at_zero
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Values
from sweep.search.refusals import SpecError
from sweep.search.state import Run
from sweep.types import Integers

MAX_DEGREE = Parameter("max_degree", int, None, "The most edges at a node.", 2, MAX_NODES)
_TRIES_PER_EDGE = 30


@inlined
def _try_edge(run: Run, tree: Nodes, u: int, v: int) -> int:
    """Put (u, v) in the place of an edge of its cycle unless that adds to the excess. Return the change."""
    degree, limit = run.scratch.degree, run.network.degree_limit
    link(tree, v, v)
    degree[u] += 1
    degree[v] += 1
    added, most_relief, ties, top, node = int(degree[u] > limit) + int(degree[v] > limit), 0, 0, u, u
    while node != v:
        relief = int(degree[node] > limit) + int(degree[tree[node]] > limit)
        if relief > most_relief:
            most_relief, ties = relief, 0
        if relief == most_relief:
            ties += 1
            top = node if below(run.rng, ties) == 0 else top
        node = tree[node]
    if most_relief == 0 or most_relief < added:
        degree[u] -= 1
        degree[v] -= 1
        return 0
    degree[top] -= 1
    degree[tree[top]] -= 1
    tree[top] = top
    link(tree, u, v)
    return added - most_relief


@entry
def repair(run: Run, row: int) -> int:
    """Make random exchanges that move the excess or lessen it, and return whether none is left.

    Finding such a tree is NP-hard, so it may fail.
    """
    network, tree, excess = run.network, run.trees[row], 0
    count_degrees(tree, run.scratch.degree)
    for degree in run.scratch.degree:
        excess += max(0, degree - network.degree_limit)
    for _ in range(_TRIES_PER_EDGE * network.m):
        if excess == 0:
            break
        edge = below(run.rng, network.m)
        if not has_edge(tree, network.lower[edge], network.upper[edge]):
            excess += _try_edge(run, tree, network.lower[edge], network.upper[edge])
    root_at_zero(tree)
    return excess == 0


def repair_for(instance: Instance) -> Entry | None:
    return repair if instance.max_degree and not instance.is_complete else None


def is_kept(prepared: PreparedInstance, parents: Integers) -> bool:
    degrees = np.bincount(parents[parents >= 0], minlength=len(parents)) + (parents >= 0)
    return bool(degrees.max() <= (prepared.instance.max_degree or MAX_NODES))


def check(instance: Instance, values: Values) -> None:
    """Refuse a bound that a cut node must break: it needs an edge to each piece that it joins."""
    if not values["max_degree"] or instance.is_complete or not (graph := instance.given):
        return
    import networkx as nx

    blocks = nx.biconnected_components(nx.Graph(zip(*(ends.tolist() for ends in graph.edges), strict=True)))
    pieces = np.bincount([node for block in blocks for node in block])
    if pieces.max() > values.integer("max_degree"):
        raise SpecError(
            "max_degree",
            f"no tree can keep it, since {graph.node_names[pieces.argmax()]} alone joins "
            f"{pieces.max()} parts of the graph. Raise it to {pieces.max()} or more",
        )
