"""pymoo's NSGA-II on parent arrays, with the default operators of edge-sets: KruskalRST* and insert-delete.

The operators are compiled, so that the comparison is with pymoo at its best.
"""

from typing import Any

import numba
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from sweep.trees import cycle, exchange, has_edge


@numba.njit
def _seed(seed: int) -> None:
    np.random.seed(seed)


@numba.njit
def _join(tree: np.ndarray, piece: np.ndarray, u: int, v: int) -> int:
    """Add the edge unless it closes a cycle, and return how many were added."""
    if piece[u] == piece[v]:
        return 0
    piece[piece == piece[u]] = piece[v]
    _hang(tree, u, v)
    return 1


@numba.njit
def _hang(tree: np.ndarray, node: int, parent: int) -> None:
    while node != -1:
        above, tree[node] = tree[node], parent
        node, parent = above, node


@numba.njit
def _kruskal(n: int, common: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Take the common edges, then the others in random order, and then any."""
    tree, piece, missing = np.full(n, -1), np.arange(n), n - 1
    for u, v in np.vstack((common, others[np.random.permutation(len(others))])):
        missing -= _join(tree, piece, u, v)
    while missing:
        missing -= _join(tree, piece, np.random.randint(n), np.random.randint(n))
    _hang(tree, 0, -1)
    return tree


@numba.njit
def _child(mother: np.ndarray, father: np.ndarray) -> np.ndarray:
    nodes = np.arange(1, len(mother))
    edges = np.vstack((np.column_stack((nodes, mother[1:])), np.column_stack((nodes, father[1:]))))
    is_common = np.array([has_edge(mother, u, v) and has_edge(father, u, v) for u, v in edges])
    return _kruskal(len(mother), edges[is_common], edges[~is_common])


@numba.njit
def _mutate(trees: np.ndarray) -> None:
    n = trees.shape[1]
    for tree in trees:
        for _ in range(np.random.binomial(n - 1, 1 / n)):
            u = v = 0
            while u == v or has_edge(tree, u, v):
                u, v = np.random.randint(n), np.random.randint(n)
            path = cycle(tree, u, v)
            exchange(tree, u, v, path[np.random.randint(len(path))])


class _TotalWeights(Problem):
    def __init__(self, weights: np.ndarray) -> None:
        super().__init__(n_var=weights.shape[1], n_obj=len(weights), vtype=int)
        self.weights, self.evaluated = weights, list[np.ndarray]()

    def _evaluate(self, trees: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self.weights[:, np.arange(1, self.n_var), trees[:, 1:]].sum(axis=2).T
        self.evaluated.append(out["F"])


class _Crossover(Crossover):
    def _do(self, _: Problem, parents: np.ndarray, **__: Any) -> np.ndarray:
        return np.array([list(map(_child, *parents))])


class _Mutation(Mutation):
    def _do(self, _: Problem, trees: np.ndarray, **__: Any) -> np.ndarray:
        _mutate(trees)
        return trees


def evaluated_points(weights: np.ndarray, mu: int, steps: int, seed: int) -> np.ndarray:
    """Run it on weights [objective, node, node], and return the objectives of all that it evaluated."""
    _seed(seed)
    none, problem = np.zeros((0, 2), np.int64), _TotalWeights(weights)
    first = np.array([_kruskal(weights.shape[1], none, none) for _ in range(mu)])
    algorithm = NSGA2(
        mu, first, crossover=_Crossover(2, 1, prob=1.0), mutation=_Mutation(), eliminate_duplicates=False
    )
    algorithm.tournament_type = "comp_by_rank_and_crowding"
    minimize(problem, algorithm, ("n_eval", mu + steps), seed=seed)
    return np.vstack(problem.evaluated)
