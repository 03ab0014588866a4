"""Objectives that are a sum over the tree's edges."""

from sweep.compiled.jit import entry
from sweep.graphs.rooted import edges_not_in
from sweep.search.state import Run


@entry
def distance_to_target(run: Run, row: int, mother: int, father: int) -> None:
    run.cost[row] = edges_not_in(run.trees[row], run.network.target, run.scratch.left)


@entry
def total_weight(run: Run, row: int, mother: int, father: int) -> None:
    tree, weight, total = run.trees[row], run.network.weight, 0.0
    for node in range(1, run.network.n):
        total += weight[node, tree[node]]
    run.cost[row] = total
