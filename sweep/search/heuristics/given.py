"""The instance's own tree, such as a network as it is built today."""

import numpy as np

from sweep.graphs.edge_lists import START_TREE, completed, parents_of
from sweep.graphs.graph import Graph
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.search.parts import Heuristic, Values
from sweep.search.refusals import SpecError
from sweep.types import Integers


def _edges(graph: Graph) -> list[tuple[int, int]]:
    parents = graph.values_of(START_TREE).astype(int).tolist()
    return [(node, parent) for node, parent in enumerate(parents) if parent >= 0]


def _tree(graph: Graph) -> Integers:
    """Return the graph's own tree. One that joins only the terminals is made to span the graph."""
    return completed(graph, _edges(graph))


def _check(instance: Instance, _: Values) -> None:
    graph, problem = instance.given, instance.known_problem
    if not graph or START_TREE not in graph.data:
        raise SpecError(
            "start",
            f'"given" needs each instance\'s own tree. Give its group a file as {START_TREE}, or put '
            f"{START_TREE} into the graph's dict",
        )
    parents = graph.values_of(START_TREE)
    is_parents = parents.shape == (graph.n,) and np.isin(parents, np.arange(-1, graph.n)).all()
    if not is_parents or any(np.isinf(graph.weights[edge]) for edge in _edges(graph)):
        raise SpecError(START_TREE, "these node data are no tree of the graph. Give it as pairs of nodes")
    needed = problem.terminals(instance) if problem and problem.terminals else np.ones(graph.n, bool)
    root = int(needed.argmax())
    is_apart = needed & (parents_of(graph.n, _edges(graph), root) < 0) & (np.arange(graph.n) != root)
    if is_apart.any():
        names = graph.node_names
        raise SpecError(START_TREE, f"it does not join {names[root]} and {names[is_apart.argmax()]}")
    if problem and problem.is_feasible and not problem.is_feasible(PreparedInstance(instance), _tree(graph)):
        raise SpecError(
            START_TREE, f"it breaks the constraint of {problem.name}, so no run can start from it"
        )


PART = Heuristic(
    name="given",
    about="The instance's own tree: its `start_tree`.",
    build=lambda prepared, replicator, values: _tree(prepared.graph),
    check=_check,
    problems=None,
)
