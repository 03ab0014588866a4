"""The MST with conflicts: of some pairs of edges, a tree may hold only one. Run it on GCCLib's files:

python examples/conflicts.py FILE...
"""

import sys
from pathlib import Path

import numpy as np

import sweep
from sweep.trees import GraphView, Tree, has_edge

# Feasible trees are rare, so a conflict costs a penalty instead of infinity, which would give no direction.
PENALTY = 100.0


def read(path: Path) -> dict[str, object]:
    """Return the graph of a file, with a row of data for each conflict: the ends of its two edges."""
    rows = [line.split() for line in path.read_text().splitlines() if line.strip() and line[0] != "#"]
    n, m = int(rows[1][0]), int(rows[2][0])
    u, v, weight = np.array(rows[4 : 4 + m], int).T
    weights = np.full((n, n), np.inf)
    weights[u, v] = weights[v, u] = weight
    return {"weights": weights, "data": {"conflicts": np.array(rows[4 + m :], int)}}


def broken(tree: Tree, conflicts: np.ndarray) -> int:
    count = 0
    for k in range(len(conflicts)):
        count += has_edge(tree, conflicts[k, 0], conflicts[k, 1]) and has_edge(
            tree, conflicts[k, 2], conflicts[k, 3]
        )
    return count


@sweep.objective
def with_conflicts(tree: Tree, graph: GraphView, conflicts: np.ndarray) -> float:
    """The tree's weight, and a penalty for each conflict."""
    cost = PENALTY * broken(tree, conflicts)
    for node in range(1, graph.n):
        cost += graph.weight[node, tree[node]]
    return cost


@sweep.measure
def conflicts_left(tree: Tree, graph: GraphView, conflicts: np.ndarray) -> int:
    """A result is a solution only where this is 0."""
    return broken(tree, conflicts)


def spec(paths: list[Path]) -> dict[str, object]:
    return {
        "problem": with_conflicts,
        "instances": {"graphs": {path.stem: read(path) for path in paths}},
        "operators": {"annealing": {"algorithm": "annealing"}},
        "measures": [conflicts_left],
        "seeds": 5,
        "steps": 1_000_000,
    }


if __name__ == "__main__":
    ds = sweep.run(spec(list(map(Path, sys.argv[1:]))))
    print(sweep.quantiles(ds.where(ds.conflicts_left == 0), "cost", by="instance"))
