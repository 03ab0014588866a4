"""The plug-ins of format-1-plugins.zip. Their text is their identity, so it must stay as it is."""

import math
from math import sqrt as root

import numba
import numpy as np

import sweep
from sweep.trees import Tree, cycle, exchange, has_edge

SHARE, FEES, TABLE = 0.5, np.array([1.5, np.inf]), {"low": (1, 2)}


@numba.njit
def lighter(a, b):
    return min(a, b)


def fee(rate=SHARE):
    return rate * lighter(FEES[0], FEES[1])
    # A comment after the last statement belongs to the text.


def priced(power):
    @sweep.objective
    def weight(tree: Tree, graph, offset: float = 1.0) -> float:
        """A docstring that
        spans lines.
        """
        total = offset + fee()
        for node in range(1, graph.n):
            total += root(graph.weight[node, tree[node]]) ** power
        return total

    return weight


priced(2)


@sweep.mutation
def swap(tree, graph, rng, tries=2):
    from math import fsum

    u, v = graph.edges[rng.integers(math.ceil(fsum([graph.m / tries, TABLE["low"][0]])))]
    if not has_edge(tree, u, v):
        exchange(tree, u, v, cycle(tree, u, v)[0])
