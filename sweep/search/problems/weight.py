"""The objective of the constrained minimum spanning tree problems."""

from sweep.compiled.jit import entry
from sweep.search.state import Run


@entry
def total_weight(run: Run, row: int, mother: int, father: int) -> None:
    tree, weight, total = run.trees[row], run.network.given_weight, 0.0
    for node in range(1, run.network.n):
        total += weight[node, tree[node]]
    run.cost[row] = total
