"""The degree bound, for all nodes or for each.

On a complete graph operators keep a bound for all as they go. In the other cases trees are repaired.
"""

from collections.abc import Collection

import numpy as np

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import Entry, entry, inlined
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.graphs.connections import pieces_joined_by
from sweep.graphs.graph import Graph
from sweep.graphs.rooted import count_degrees, has_edge, link
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Problem, Values
from sweep.search.refusals import SpecError
from sweep.search.state import Run
from sweep.sizes import MAX_NODES
from sweep.types import Integers

MAX_DEGREE = Parameter(
    "max_degree",
    int,
    None,
    "The most edges at a node. Node data of this name give each node a bound of its own.",
    2,
    MAX_NODES,
)
BY_NODE = {"degree_bounds": "by node"}  # in the definition of an instance on which those data count
_TRIES_PER_EDGE = 30


@inlined
def _list_cycle(run: Run, tree: Nodes, u: int, v: int, stamp: int) -> int:
    """List the tree's path from u to v in scratch.left, and return how many edges it has.

    Both ends climb in turn, so the time goes with the path, not with the tree's depth. Each marks a node with
    `stamp` plus the steps that it took to get there, and older marks are lower than `stamp`.
    """
    marks, path, from_v = run.scratch.unranked, run.scratch.left, run.scratch.right
    a, b = np.uint64(u), np.uint64(v)
    path[0], from_v[0], marks[a], marks[b] = a, b, stamp, stamp
    u_side = v_side = np.uint64(0)
    while True:
        if a:
            a, u_side = np.uint64(tree[a]), u_side + np.uint64(1)
            path[u_side] = a
            if marks[a] >= stamp:
                v_side = np.uint64(marks[a] - stamp)
                break
            marks[a] = stamp + signed(u_side)
        if b:
            b, v_side = np.uint64(tree[b]), v_side + np.uint64(1)
            from_v[v_side] = b
            if marks[b] >= stamp:
                u_side = np.uint64(marks[b] - stamp)
                break
            marks[b] = stamp + signed(v_side)
    for i in range(v_side):
        path[u_side + v_side - i] = from_v[i]
    return signed(u_side + v_side)


@inlined
def _try_edge(run: Run, tree: Nodes, u: int, v: int, stamp: int) -> int:
    """Put (u, v) in the place of an edge of its cycle unless that adds to the excess. Return the change."""
    degree, limit, path = run.scratch.degree, run.network.degree_limits, run.scratch.left
    length = _list_cycle(run, tree, u, v, stamp)
    degree[u] += 1
    degree[v] += 1
    is_over = int(degree[u] > limit[u])
    added, most_relief, ties, chosen = is_over + int(degree[v] > limit[v]), 0, 0, 0
    for i in range(length):
        was_over, is_over = is_over, int(degree[path[i + 1]] > limit[path[i + 1]])
        relief = was_over + is_over
        if relief > most_relief:
            most_relief, ties = relief, 0
        if relief == most_relief:
            ties += 1
            chosen = i if below(run.rng, ties) == 0 else chosen
    if most_relief == 0 or most_relief < added:
        degree[u] -= 1
        degree[v] -= 1
        return 0
    near, far = path[chosen], path[chosen + 1]
    degree[near] -= 1
    degree[far] -= 1
    if tree[near] == far:
        tree[near] = near
        link(tree, u, v)
    else:
        tree[far] = far
        link(tree, v, u)
    return added - most_relief


@entry
def repair(run: Run, row: int) -> int:
    """Make random exchanges that move the excess or lessen it, and return whether none is left.

    Finding such a tree is NP-hard, so it may fail.
    """
    network, tree, excess = run.network, run.trees[row], 0
    count_degrees(tree, run.scratch.degree)
    for node in range(network.n):
        excess += max(0, run.scratch.degree[node] - network.degree_limits[node])
        run.scratch.unranked[node] = 0
    for attempt in range(1, _TRIES_PER_EDGE * network.m + 1):
        if excess == 0:
            break
        edge = below(run.rng, network.m)
        if not has_edge(tree, network.lower[edge], network.upper[edge]):
            excess += _try_edge(run, tree, network.lower[edge], network.upper[edge], attempt * network.n)
    return excess == 0


def repair_for(instance: Instance) -> Entry | None:
    return (
        repair if instance.has_degrees_by_node or (instance.max_degree and not instance.is_complete) else None
    )


def goes_by_node(
    problem: Problem, graph: Graph | None, has_bound: bool, of_operators: Collection[str]
) -> bool:
    """Return whether the graph's data `max_degree` are bounds.

    If a plug-in asks for data of that name, they are its own, unless the problem would then have no bound.
    """
    if MAX_DEGREE not in problem.parameters or not graph or MAX_DEGREE.name not in graph.data:
        return False
    return MAX_DEGREE.name not in (*of_operators, *problem.data) or not (has_bound or problem.code)


def is_kept(prepared: PreparedInstance, parents: Integers) -> bool:
    degrees = np.bincount(parents[parents >= 0], minlength=len(parents)) + (parents >= 0)
    return bool((degrees <= prepared.instance.degree_limits()).all())


def _check_node_data(instance: Instance, graph: Graph) -> None:
    bounds = graph.values_of(MAX_DEGREE.name)
    if bounds.shape != (graph.n,):
        raise SpecError("node_data", "max_degree is on its edges, and should be on its nodes")
    if not (is_valid := (bounds >= 1) & (bounds == np.floor(bounds))).all():
        name = graph.node_names[is_valid.argmin()]
        raise SpecError("node_data", f"the max_degree of {name} should be a whole number, 1 or more")
    ends = np.minimum(instance.degree_limits(), np.bincount(np.append(*graph.edges))).sum()
    if ends < 2 * (graph.n - 1):
        raise SpecError(
            "max_degree",
            f"no tree can keep it, since degrees add up to {2 * (graph.n - 1)}, and these allow {ends}",
        )


def check(instance: Instance, values: Values) -> None:
    """Refuse a bound that a cut node must break: it needs an edge to each piece that it joins."""
    if not (graph := instance.given) or not (values["max_degree"] or instance.has_degrees_by_node):
        return
    if instance.has_degrees_by_node:
        _check_node_data(instance, graph)
    if instance.is_complete:
        return
    pieces = pieces_joined_by(graph.n, *graph.edges)
    if (is_over := pieces > instance.degree_limits()).any():
        node = (pieces * is_over).argmax()
        raise SpecError(
            "max_degree",
            f"no tree can keep it, since {graph.node_names[node]} alone joins "
            f"{pieces[node]} parts of the graph. Raise it to {pieces[node]} or more",
        )
