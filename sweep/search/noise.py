"""The result of a run on a noisy objective. Its lowest draw is partly luck, so none of the run's draws count.

One set of fresh draws chooses among a few trees, and another, which that choice cannot bias, gives the cost.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sweep.search.replicate import NoFeasibleTree, Replicator
from sweep.types import Floats, Integers

MOST_FINALISTS = 20


class Reevaluated(NamedTuple):
    finalist: int  # the place of the one that was chosen
    cost_trace: Floats  # whose last entry is its cost


def reevaluated(
    evaluator: Replicator, seed: int, finalists: Sequence[Integers], leaders: Sequence[Integers | None]
) -> Reevaluated:
    """Choose one of the finalists, and estimate its cost and those of each checkpoint's best tree so far.

    A checkpoint without a feasible tree has the leader None.
    """
    known: dict[tuple[bytes, bytes], float] = {}

    def mean_cost(tree: Integers | None, purpose: bytes) -> float:
        if tree is None:
            return np.inf
        if (key := (purpose, tree.tobytes())) not in known:
            known[key] = evaluator.cost_of(tree, seed, purpose)
        return known[key]

    chosen = int(np.argmin([mean_cost(tree, b"choice") for tree in finalists]))
    trace = np.array([mean_cost(tree, b"result") for tree in (*leaders[:-1], finalists[chosen])])
    if trace[-1] == np.inf:
        raise NoFeasibleTree("found no tree that is feasible in each of its reevaluations")
    return Reevaluated(chosen, trace)
