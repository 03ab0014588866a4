"""What results on an instance are measured against: its MST and its optimum."""

from typing import Any

from sweep.search.cells import Operator
from sweep.search.network import PreparedInstance, public_tree
from sweep.search.replicate import Replicator

# A Replicator is needed only for its objective.
EVALUATOR = Operator(
    algorithm="steady-state",
    encoding="edge-set",
    mu=1,
    init="none",
    crossover="none",
    mutation="none",
    seed_mst=False,
)


def references(prepared: PreparedInstance, evaluator: Replicator, solve: bool) -> dict[str, Any]:
    instance, network = prepared.instance, prepared.network
    evaluator.load(prepared, 0)
    mst = public_tree(network.mst, instance.n)
    found: dict[str, Any] = {"mst_tree": mst, "mst_cost": evaluator.cost_of(mst)}
    if prepared.graph.positions is not None:
        found["node_x"], found["node_y"] = prepared.graph.positions.T
    if instance.target:
        found |= {
            "optimum_cost": 0.0,
            "optimum_tree": public_tree(network.target, instance.n),
            "optimum_proven": 1,
        }
    elif solve:
        from sweep.search import solvers

        solution = solvers.solve(prepared.graph)
        # Priced by the search's own objective, so that a run that finds this tree has these very bits.
        cost = evaluator.cost_of(solution.tree)
        found |= {"optimum_cost": cost, "optimum_tree": solution.tree, "optimum_proven": solution.proven}
    return found
