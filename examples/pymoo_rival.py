"""A rival from pymoo: its biased random-key GA, with a key for each edge. Needs `pip install pymoo`."""

from collections.abc import Callable, Sequence

import numpy as np
from networkx.utils import UnionFind
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

import sweep
from sweep.trees import GraphView


def decode(keys: Sequence[float], graph: GraphView) -> list[tuple[int, int]]:
    """Return the tree that Kruskal's algorithm builds from the edges with the lowest keys."""
    pieces, tree = UnionFind(), []
    for u, v in graph.edges[np.argsort(keys)].tolist():
        if pieces[u] != pieces[v]:
            pieces.union(u, v)
            tree.append((u, v))
            if len(tree) == graph.n - 1:
                break
    return tree


class SpanningTree(ElementwiseProblem):
    def __init__(self, graph: GraphView, cost_of: Callable[..., float]) -> None:
        super().__init__(n_var=graph.m, n_obj=1, xl=0, xu=1)
        self.graph, self.cost_of = graph, cost_of

    def _evaluate(self, keys: Sequence[float], out: dict[str, float], *_: object, **__: object) -> None:
        out["F"] = self.cost_of(decode(keys, self.graph))


@sweep.solver(version="1")
def pymoo_brkga(graph: GraphView, evaluate: Callable[..., float], seed: int, elites: int = 10) -> None:
    """Each generation keeps the elites, and adds children of one elite parent and a few random keys."""
    algorithm = BRKGA(n_elites=elites, n_offsprings=4 * elites, n_mutants=elites, bias=0.7)
    # The budget ends the generations.
    minimize(SpanningTree(graph, evaluate), algorithm, ("n_gen", 10**9), seed=seed)
