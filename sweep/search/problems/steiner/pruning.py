"""The Steiner objective: the weight of a spanning tree's edges that have terminals on both sides."""

import numpy as np

from sweep.compiled.jit import entry, kernel
from sweep.compiled.layouts import node_type
from sweep.compiled.structs import Nodes, Struct, view_as
from sweep.search.forest import list_upwards
from sweep.search.network import PreparedInstance
from sweep.search.problems.steiner.terminals import terminals_of
from sweep.search.state import Run


class Terminals(Struct):
    marks: Nodes  # 1 for a terminal
    below: Nodes  # the terminals in each node's subtree, in the tree that was counted last


as_terminals = view_as(Terminals)


def load_instance(terminals: Terminals, prepared: PreparedInstance) -> None:
    terminals.marks = terminals_of(prepared.instance).astype(node_type(prepared.graph.n))
    terminals.below = np.zeros(prepared.graph.n, node_type(prepared.graph.n))


@kernel
def count_below(run: Run, tree: Nodes) -> None:
    terminals, n = as_terminals(run.problem_state), run.network.n
    for node in range(n):
        terminals.below[node] = terminals.marks[node]
    list_upwards(run, tree)
    for node in run.scratch.left[: n - 1]:
        terminals.below[tree[node]] += terminals.below[node]


@entry
def pruned_weight(run: Run, row: int, mother: int, father: int) -> None:
    tree, below, total = run.trees[row], as_terminals(run.problem_state).below, 0.0
    count_below(run, tree)
    for node in range(1, run.network.n):
        if 0 < below[node] < below[0]:
            total += run.network.weight[node, tree[node]]
    run.cost[row] = total
