"""Annealing on the reduced graph, by key-path exchange, key-node elimination and node insertion.

The moves are those of Uchoa and Werneck (2012). Each changes the set of nodes, whose pruned MST is the
candidate. Cutting an edge and pruning removes its key path; cutting all edges at a node removes that node's.
"""

import numpy as np

from sweep.compiled.intrinsics import copy
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below, log, uniform
from sweep.compiled.structs import Ints, Struct, view_as
from sweep.search.forest import clear_forest, finish_forest, try_join
from sweep.search.network import PreparedInstance
from sweep.search.parts import Algorithm
from sweep.search.problems.steiner.linking import NONE, Paths, attach, join_pieces, new_paths
from sweep.search.problems.steiner.pruning import as_terminals, count_below
from sweep.search.problems.steiner.subgraph import Subgraph, new_subgraph, prune, return_to, set_member, span
from sweep.search.problems.steiner.terminals import reduced_of
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import evaluate, next_step

_HOTTEST, _COLDEST = 0.25, 0.03  # times the mean weight of the tree's edges
_STEPS_PER_NODE = 100  # in one cycle of cooling, which starts from a new tree
_INSERTIONS = 0.4  # of the steps
_NOISE = 0.4


class Walk(Struct):
    """The current tree, and the way from the reduced graph back to the instance's."""

    changing = ("cost", "size", "cycle")

    graph: Subgraph
    paths: Paths
    place: Ints  # as in `Reduced`
    path_start: Ints  # the edges that edge e stands for start at this place in `originals`
    originals: Ints  # the fixed edges come before all others
    fixed_weight: float

    was_inside: Ints
    tree: Ints
    size: int
    cost: float
    cycle: int


_as_walk = view_as(Walk)


@inlined
def _join(run: Run, edge: int) -> None:
    try_join(run, run.network.lower[edge], run.network.upper[edge])


@kernel
def _report(run: Run, walk: Walk) -> None:
    """Evaluate the current tree as a spanning tree of the instance, which the MST's edges complete."""
    clear_forest(run)
    for edge in walk.originals[: walk.path_start[0]]:
        _join(run, edge)
    for reduced in walk.tree[: walk.size]:
        for edge in walk.originals[walk.path_start[reduced] : walk.path_start[reduced + 1]]:
            _join(run, edge)
    for node in range(1, run.network.n):
        _join(run, run.network.edge_between[node, run.network.mst[node]])
    finish_forest(run, run.trees[0])
    evaluate(run, 0, NO_PARENT, NO_PARENT)


@kernel
def _keep(run: Run, walk: Walk, cost: float) -> None:
    graph = walk.graph
    copy(walk.was_inside, graph.inside)
    copy(walk.tree, graph.tree[: graph.size])
    walk.size, walk.cost = graph.size, cost
    if cost + walk.fixed_weight < run.record.best_cost * (1 - 1e-13):
        _report(run, walk)


@kernel
def _begin(run: Run, walk: Walk, takes_first_tree: bool) -> None:
    """Start from the terminals, and maybe the nodes of the run's first tree, joined by shortest paths."""
    graph, tree, counts = walk.graph, run.trees[0], as_terminals(run.problem_state).below
    for node in range(graph.n):
        set_member(graph, node, graph.is_terminal[node])
    graph.size = 0
    if takes_first_tree:
        count_below(run, tree)
        for node in range(1, run.network.n):
            for place in (walk.place[node], walk.place[tree[node]]):
                if 0 < counts[node] < counts[0] and place != NONE:
                    set_member(graph, place, 1)
        span(graph)
    walk.paths.noise, walk.paths.barred = _NOISE, NONE
    join_pieces(graph, walk.paths, run.rng, np.inf)
    span(graph)
    _keep(run, walk, prune(graph))


@inlined
def _insert(run: Run, walk: Walk, node: int) -> bool:
    """Walk from a node of the tree to one outside, and attach that. Return whether one was found."""
    graph = walk.graph
    for _ in range(8):
        degree = graph.first[node + 1] - graph.first[node]
        node = graph.neighbours[graph.first[node] + below(run.rng, degree)]
        if not graph.is_in[node] and below(run.rng, 4):
            attach(graph, walk.paths, run.rng, node, 3)
            return True
    return False


@inlined
def _rejoin(run: Run, walk: Walk, edge: int, allowed: float) -> bool:
    """Cut an edge, and maybe all others at one end or both. Return whether other paths join the pieces."""
    graph, size = walk.graph, 0
    u = graph.lower[edge] if below(run.rng, 2) else NONE
    v = graph.upper[edge] if below(run.rng, 2) else NONE
    for other in walk.tree[: walk.size]:
        lower, upper = graph.lower[other], graph.upper[other]
        graph.tree[size] = other
        size += (other != edge) & (lower != u) & (lower != v) & (upper != u) & (upper != v)
    graph.size, walk.paths.barred = size, edge
    return join_pieces(graph, walk.paths, run.rng, (allowed - prune(graph)) * (1 + walk.paths.noise))


@kernel
def _step(run: Run, walk: Walk, heat: float) -> None:
    graph, edge = walk.graph, walk.tree[below(run.rng, walk.size)]
    allowed = walk.cost * (1 - heat / walk.size * log(1 - uniform(run.rng)))
    walk.paths.noise, walk.paths.barred = _NOISE * uniform(run.rng), NONE
    if uniform(run.rng) < _INSERTIONS:
        is_joined = _insert(run, walk, graph.lower[edge] if below(run.rng, 2) else graph.upper[edge])
    else:
        is_joined = _rejoin(run, walk, edge, allowed)
    if is_joined:
        span(graph)
        cost = prune(graph)
        if cost <= allowed:
            _keep(run, walk, cost)
    return_to(graph, walk.was_inside)


@entry
def search(run: Run) -> None:
    walk = _as_walk(run.algorithm_state)
    if not run.is_paused:
        walk.cycle = NONE
    cycles = max(1, run.budget // (_STEPS_PER_NODE * walk.graph.n))
    while next_step(run):
        position = (run.step - 1) * (cycles / max(run.budget, 1))
        if walk.cycle == NONE or (int(position) != walk.cycle and walk.size):
            _begin(run, walk, walk.cycle == NONE and run.has_start != 0)
            walk.cycle = int(position)
        elif walk.size:
            _step(run, walk, _HOTTEST + (_COLDEST - _HOTTEST) * (position - int(position)))


def _load(walk: Walk, prepared: PreparedInstance) -> None:
    reduced = reduced_of(prepared)
    walk.graph, walk.paths = new_subgraph(reduced), new_paths(reduced.n, len(reduced.weights))
    paths = [reduced.fixed, *reduced.paths]
    walk.path_start = np.cumsum(list(map(len, paths)), dtype=np.int64)
    walk.originals = np.array([edge for path in paths for edge in path], np.int64)
    walk.place, walk.fixed_weight = reduced.place.astype(np.int64), reduced.fixed_weight
    walk.was_inside, walk.tree = np.zeros_like(walk.graph.inside), np.zeros(reduced.n, np.int64)


PART = Algorithm(
    name="key-path-annealing",
    about="Annealing by key paths, key nodes and node insertion, after the standard reductions.",
    source="Uchoa and Werneck 2012",
    kernel=search,
    state=lambda setup: Walk(),
    load=_load,
    microseconds=lambda n, m: 1 + 0.02 * n,
)
