"""The references that results on an instance are measured against: its MST and its optimum."""

import numpy as np

from sweep.costs import SAME_COST
from sweep.graphs.distances import tree_distance
from sweep.graphs.rooted import public_tree
from sweep.search.audit import audited_cost
from sweep.search.catalogue import problem_of
from sweep.search.cells import Operator
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.replicate import Replicator

# A replicator of this operator serves only to evaluate given trees.
EVALUATOR = Operator(algorithm="construct")
_solved_costs: dict[str, float] = {}  # by instance


def evaluator_for(prepared: PreparedInstance) -> Replicator:
    """Return a replicator whose `cost_of` evaluates trees of this instance."""
    evaluator = Replicator(Composition(prepared.instance, EVALUATOR))
    evaluator.load(prepared, 0)
    return evaluator


def describe_mst(prepared: PreparedInstance, evaluator: Replicator) -> dict[str, object]:
    """Return the instance's values of `outputs.OF_MSTS`, by name."""
    graph = prepared.graph
    mst = public_tree(prepared.network.mst, graph.n)
    values: dict[str, object] = {
        "mst_tree": mst,
        "mst_cost": evaluator.own_value(audited_cost(evaluator, mst)),
    }
    if graph.positions is not None:
        values["node_x"], values["node_y"] = graph.positions.T
    if graph.names:
        values["node_name"] = np.array(graph.names, object)
    return values


def describe_optimum(prepared: PreparedInstance, evaluator: Replicator) -> dict[str, object]:
    """Solve the instance, and return its values of `outputs.OF_OPTIMA`, by name."""
    solve = evaluator.composition.problem.solve
    assert solve, "the planner asks only for optima that can be found"
    tree, is_proved = solve(prepared)
    # The search's own objective gives the cost, so that a run that finds this tree has these very bits.
    cost = evaluator.cost_of(tree)
    if prepared.instance.goal is not None:
        _solved_costs[repr(prepared.instance)] = cost
    return {
        "optimum_cost": cost,
        "optimum_tree": tree,
        "optimum_proven": is_proved,
        "optimum_distance_to_mst": tree_distance(tree, public_tree(prepared.network.mst, prepared.graph.n)),
    }


def goal_of(prepared: PreparedInstance) -> float:
    """Return the cost at which a run with stop = "optimum" ends. A process solves an instance once."""
    instance = prepared.instance
    stated = instance.goal
    assert stated is not None, "the planner sets a goal wherever a run stops"
    if stated == "solve" and repr(instance) not in _solved_costs:
        describe_optimum(prepared, evaluator_for(prepared))
    cost = _solved_costs[repr(instance)] if stated == "solve" else problem_of(instance).sign * float(stated)
    return float(cost + SAME_COST * abs(cost))
