"""A rival for several objectives: pymoo's NSGA-II, with a key for each edge. Needs `pip install pymoo`."""

from collections.abc import Callable, Sequence

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo_rival import decode

import sweep
from sweep.trees import GraphView

Evaluate = Callable[..., tuple[float, ...]]


class SpanningTrees(ElementwiseProblem):
    def __init__(self, graph: GraphView, evaluate: Evaluate, objectives: int) -> None:
        super().__init__(n_var=graph.m, n_obj=objectives, n_ieq_constr=1, xl=0, xu=1)
        self.graph, self.values_of = graph, evaluate

    def _evaluate(self, keys: Sequence[float], out: dict[str, object], *_: object, **__: object) -> None:
        values = self.values_of(decode(keys, self.graph))
        # An infeasible tree has infinite values, which pymoo must be given as a broken constraint.
        out["F"], out["G"] = values, float(np.isinf(values).any())


@sweep.solver(version="1")
def pymoo_nsga2(graph: GraphView, evaluate: Evaluate, seed: int, population: int = 100) -> None:
    """The result is the front of all that it evaluates, and not only of its last population."""
    problem = SpanningTrees(graph, evaluate, len(evaluate.objectives))  # type: ignore[attr-defined]
    # The budget ends the generations.
    minimize(problem, NSGA2(pop_size=population), ("n_gen", 10**9), seed=seed)
