"""What results on an instance are measured against: its MST and its optimum."""

from typing import Any

import numpy as np

from sweep.graphs.distances import tree_distance
from sweep.graphs.rooted import public_tree
from sweep.search.audit import audited_cost
from sweep.search.cells import Operator
from sweep.search.network import PreparedInstance
from sweep.search.replicate import Replicator

# A Replicator is needed only for its objective.
EVALUATOR = Operator(algorithm="construct")


def describe_mst(prepared: PreparedInstance, evaluator: Replicator) -> dict[str, Any]:
    graph = prepared.graph
    mst = public_tree(prepared.network.mst, graph.n)
    found: dict[str, Any] = {"mst_tree": mst, "mst_cost": audited_cost(evaluator, mst)}
    if graph.positions is not None:
        found["node_x"], found["node_y"] = graph.positions.T
    if graph.names:
        found["node_name"] = np.array(graph.names, object)
    return found


def describe_optimum(prepared: PreparedInstance, evaluator: Replicator) -> dict[str, Any]:
    n, network = prepared.graph.n, prepared.network
    tree, proven = evaluator.composition.parts["problem"].solve(prepared)
    return {
        # Priced by the search's own objective, so that a run that finds this tree has these very bits.
        "optimum_cost": evaluator.cost_of(tree),
        "optimum_tree": tree,
        "optimum_proven": proven,
        "optimum_distance_to_mst": tree_distance(tree, public_tree(network.mst, n)),
    }
