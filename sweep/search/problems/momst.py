"""The multi-objective minimum spanning tree."""

from sweep.compiled.jit import entry
from sweep.compiled.structs import view_as
from sweep.definitions import OBJECTIVES
from sweep.search.algorithms import pareto_local_search
from sweep.search.fronts.edge_weights import MOMST, EdgeWeights, load_weights
from sweep.search.fronts.recording import ARCHIVE_LIMIT
from sweep.search.parameters import Parameter
from sweep.search.parts import Problem
from sweep.search.problems import degree_bound
from sweep.search.state import Run

_as_weights = view_as(EdgeWeights)


@entry
def total_weights(run: Run, row: int, mother: int, father: int) -> None:
    tree, weights, between = run.trees[row], _as_weights(run.problem_state).of_edge, run.network.edge_between
    run.cost[row] = 0
    for objective in range(weights.shape[1]):
        total = 0.0
        for node in range(1, run.network.n):
            total += weights[between[node, tree[node]], objective]
        run.objectives[row, objective] = total
        run.cost[row] += total


PART = Problem(
    name=MOMST,
    about="Several weights on each edge, whose sums are all minimised. A run's result is a front.",
    source="Hamacher and Ruhe 1994",
    parameters=(
        Parameter(
            OBJECTIVES, str, None, "A list of `weight` and names of edge data. By default, all there are."
        ),
        ARCHIVE_LIMIT,
        degree_bound.MAX_DEGREE,
    ),
    kernel=total_weights,
    state=lambda setup: EdgeWeights(),
    load=load_weights,
    repair=degree_bound.repair_for,
    check=degree_bound.check,
    is_feasible=degree_bound.is_kept,
    microseconds=lambda n, m: 0.1 + 0.004 * n,
    tuned=pareto_local_search.TUNED,
    has_front=True,
)
