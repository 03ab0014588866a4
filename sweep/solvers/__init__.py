"""The best communication tree of a graph: proved where that is feasible, else the best found."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sweep.costs import reaches
from sweep.errors import InputError, suggest
from sweep.graphs.fixed_point import DEMAND_BITS, FLOAT_BITS, rounding_problem
from sweep.graphs.graph import Graph
from sweep.graphs.paths import communication_bound
from sweep.solvers import exact, gomory_hu, local_search

METHODS = ("auto", "exact", "local-search")
# Fixed, not taken from this machine's memory, so that "auto" gives the same answer everywhere.
LARGEST_AUTO_EXACT = 24


@dataclass(frozen=True)
class Solution:
    """The best tree that `sweep.solve` found, and what is known about its quality.

    Attributes
    ----------
    cost : float
        The tree's cost.
    tree : array of int
        The parent of each node, and -1 for node 0. A Steiner tree is pruned: it has -1 for its root,
        and for the nodes that it leaves out.
    proven : bool
        Whether no tree costs less.
    method : str
        The method that found it. "relaxation" is a tree that the work on the bound came upon.
    notes : tuple of str
        What was assumed in reading the graph.
    lower_bound : float or None
        A cost that no tree can beat, if one is known.
    gap : float or None
        The cost is at most this many percent above the optimum.
    steps : int or None
        The steps that were spent, if a search found it.

    Examples
    --------
    >>> import sweep
    >>> weights = [[0, 2, 9], [2, 0, 3], [9, 3, 0]]
    >>> solution = sweep.solve({"weights": weights, "demands": 1 - np.eye(3)})
    >>> solution.cost, solution.tree, solution.proven
    (10.0, array([-1,  0,  1]), True)
    """

    cost: float
    tree: NDArray[np.int64]
    proven: bool
    method: str
    notes: tuple[str, ...] = ()
    lower_bound: float | None = None
    gap: float | None = None
    steps: int | None = None

    def bounded(self, bound: float) -> "Solution":
        """Return the solution with a lower bound and its gap. A tree that meets the bound is proved by it.

        Parameters
        ----------
        bound : float
            A cost that no tree can beat, or minus infinity.

        Returns
        -------
        Solution

        Examples
        --------
        >>> Solution(11.0, np.array([-1, 0]), False, "tuned").bounded(10.0).gap
        10.0
        """
        if self.proven or (bound > -np.inf and reaches(self.cost, bound)):
            return replace(self, proven=True, lower_bound=self.cost, gap=0.0)
        gap = 100 * (self.cost - bound) / bound if bound > 0 else None
        return replace(self, lower_bound=bound if bound > -np.inf else None, gap=gap)


def choose_method(graph: Graph, method: str = "auto") -> str:
    """Return the method to use: "gomory-hu", "exact" or "local-search"."""
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; {suggest(method, METHODS)}")
    if graph.demands is None:
        raise InputError(
            'the graph has no demands. Give it some: demands = "unit", "random" or a file (--demands)'
        )
    if method == "local-search":
        return method
    if gomory_hu.applies(graph):
        return "gomory-hu"
    if method == "auto" and graph.n > LARGEST_AUTO_EXACT and graph.m >= graph.n:
        return "local-search"
    return "exact"


def can_prove(graph: Graph) -> bool:
    return choose_method(graph) != "local-search"


def solve(graph: Graph, method: str = "auto") -> Solution:
    """Minimise the communication cost. The result depends on the graph alone, never on timing."""
    method = choose_method(graph, method)
    # The proof adds and subtracts demands as floats.
    bits = FLOAT_BITS if method == "exact" and graph.m >= graph.n else DEMAND_BITS
    if problem := rounding_problem(graph, bits):
        raise InputError(problem)
    if method == "gomory-hu":
        tree = gomory_hu.best_tree(graph)
    elif method == "local-search" or graph.m < graph.n:
        tree = local_search.best_tree(graph, local_search.full_effort(graph))
    else:
        return Solution(*exact.least_cost_and_tree(graph), proven=True, method=method)
    solution = Solution(local_search.cost_of(graph, tree), tree, method != "local-search", method)
    return solution if solution.proven else solution.bounded(communication_bound(graph))
