"""The references that results on an instance are measured against: its MST and its optimum."""

import numpy as np

from sweep.bounds.bracket import Bounded
from sweep.bounds.effort import Effort
from sweep.costs import SAME_COST, reaches
from sweep.graphs.distances import tree_distance
from sweep.graphs.rooted import public_tree
from sweep.outputs import IS_TERMINAL, LOWER_BOUND_IN_BATCH
from sweep.search.audit import audited_cost
from sweep.search.catalogue import problem_of
from sweep.search.cells import Operator
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.proving import search_and_bound
from sweep.search.replicate import NoFeasibleTree, Replicator

# A replicator of this operator serves only to evaluate given trees.
EVALUATOR = Operator(algorithm="construct")
_solved: dict[str, Bounded] = {}  # by instance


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
        "mst_cost": np.nan
        if prepared.instance.objectives
        else evaluator.own_value(audited_cost(evaluator, mst)),
    }
    if graph.positions is not None:
        values["node_x"], values["node_y"] = graph.positions.T
    if graph.names:
        values["node_name"] = np.array(graph.names, object)
    if terminals := evaluator.composition.problem.terminals:
        values[IS_TERMINAL.name] = terminals(prepared.instance)
    return values


def _best_tree(prepared: PreparedInstance, evaluator: Replicator) -> Bounded:
    """Return the tree of the problem's own solver, or else of its search and relaxations.

    If runs stop at that tree, a process finds it only once.
    """
    instance, problem = prepared.instance, evaluator.composition.problem
    if repr(instance) in _solved:
        return _solved[repr(instance)]
    if problem.solve and problem.solves_itself(instance.n):
        tree, is_proved = problem.solve(prepared)
        found = Bounded(tree, -np.inf, is_proved)
    else:
        found = search_and_bound(prepared, evaluator)
    if instance.goal is not None:
        _solved[repr(instance)] = found
    return found


def describe_optimum(prepared: PreparedInstance, evaluator: Replicator) -> dict[str, object]:
    """Solve the instance, and return its values of `outputs.OF_OPTIMA` and its lower bound, by name."""
    problem = evaluator.composition.problem
    tree, bound, is_proved = _best_tree(prepared, evaluator)
    if tree is None:
        return {"optimum_cost": np.nan, LOWER_BOUND_IN_BATCH.name: bound}
    # The search's own objective gives the cost, so that a run that finds this tree has these very bits.
    cost = evaluator.cost_of(tree)
    if not is_proved and problem.solves_itself(prepared.graph.n) and problem.bound:
        bound = problem.bound(prepared, tree, Effort()).lower_bound
        is_proved = reaches(cost, bound)
    return {
        "optimum_cost": cost,
        "optimum_tree": tree,
        "optimum_proven": is_proved,
        "optimum_distance_to_mst": tree_distance(tree, public_tree(prepared.network.mst, prepared.graph.n)),
        LOWER_BOUND_IN_BATCH.name: cost if is_proved else bound if bound > -np.inf else np.nan,
    }


def _solved_cost(prepared: PreparedInstance) -> float:
    evaluator = evaluator_for(prepared)
    if (tree := _best_tree(prepared, evaluator).tree) is None:
        raise NoFeasibleTree("it has no optimum to stop at, since the solver found no feasible tree")
    return evaluator.cost_of(tree)


def goal_of(prepared: PreparedInstance) -> float:
    """Return the cost at which a run with stop = "optimum" ends."""
    stated = prepared.instance.goal
    assert stated is not None, "the planner sets a goal wherever a run stops"
    if stated == "solve":
        cost = prepared.once(goal_of, lambda: _solved_cost(prepared))
    else:
        cost = problem_of(prepared.instance).sign * float(stated)
    return float(cost + SAME_COST * abs(cost))
