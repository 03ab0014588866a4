"""The quadratic MST: each pair of a tree's edges adds a cost. Run it on Cordone and Passeri's files:

python examples/quadratic.py FILE...
"""

import re
import sys
from pathlib import Path

import numpy as np

import sweep


def read(path: Path) -> dict[str, object]:
    """Return the graph of an AMPL file. Its data number the edges, and give a cost for each pair of them."""
    text = path.read_text()
    edges = np.array(re.findall(r"\[(\d+),(\d+)\]\s*(\S+)", text), float)
    pairs = np.array(re.findall(r"\[(\d+),(\d+),(\d+),(\d+)\]\s*([^\s;]+)", text), float)
    u, v = edges[:, :2].astype(int).T - 1
    n = max(u.max(), v.max()) + 1
    weights, number = np.full((n, n), np.inf), np.zeros((n, n), int)
    weights[u, v] = weights[v, u] = edges[:, 2]
    number[u, v] = number[v, u] = np.arange(len(edges))
    a, b, x, y = pairs[:, :4].astype(int).T - 1
    interaction = np.zeros((len(edges), len(edges)))
    interaction[number[a, b], number[x, y]] = pairs[:, 4]
    return {"weights": weights, "data": {"number": number, "interaction": interaction}}


@sweep.objective
def quadratic(
    tree: sweep.trees.Tree, graph: sweep.trees.GraphView, number: np.ndarray, interaction: np.ndarray
) -> float:
    """The weights of the edges, plus the interaction of each ordered pair of them."""
    cost = 0.0
    for u in range(1, graph.n):
        cost += graph.weight[u, tree[u]]
        for v in range(1, graph.n):
            cost += interaction[number[u, tree[u]], number[v, tree[v]]]
    return cost


def spec(paths: list[Path]) -> dict[str, object]:
    instances = {"graphs": {path.stem: read(path) for path in paths}}
    operators = {"annealing": {"algorithm": "annealing"}}
    return {
        "problem": quadratic,
        "instances": instances,
        "operators": operators,
        "seeds": 5,
        "steps": 300_000,
    }


if __name__ == "__main__":
    print(sweep.quantiles(sweep.run(spec(list(map(Path, sys.argv[1:])))), "cost", by="instance"))
