"""What results on an instance are measured against: its MST and its optimum."""

from typing import Any

import numpy as np

from sweep.costs import SAME_COST
from sweep.graphs.distances import tree_distance
from sweep.graphs.rooted import public_tree
from sweep.search.audit import audited_cost
from sweep.search.cells import Operator
from sweep.search.network import PreparedInstance
from sweep.search.replicate import Replicator

# A Replicator is needed only for its objective.
EVALUATOR = Operator(algorithm="construct")
_solved: dict[str, float] = {}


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
    # Priced by the search's own objective, so that a run that finds this tree has these very bits.
    cost = evaluator.cost_of(tree)
    if prepared.instance.get("goal"):
        _solved[repr(prepared.instance)] = cost
    return {
        "optimum_cost": cost,
        "optimum_tree": tree,
        "optimum_proven": proven,
        "optimum_distance_to_mst": tree_distance(tree, public_tree(network.mst, n)),
    }


def goal_of(prepared: PreparedInstance) -> float:
    """The cost at which a run with stop = "optimum" ends. A process solves an instance once."""
    instance = prepared.instance
    if (cost := instance.get("goal")["optimum"]) == "solve":
        if (key := repr(instance)) not in _solved:
            evaluator = Replicator(instance, EVALUATOR)
            evaluator.load(prepared, 0)
            describe_optimum(prepared, evaluator)
        cost = _solved[key]
    return float(cost + SAME_COST * abs(cost))
