"""Lagrangian penalties on the nodes' degrees (Volgenant 1989).

A node's penalty is added to each of its edges, and refunded for as many edges as it may have. The MST under
those weights is then no heavier than any tree that keeps the limits.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep.bounds.bracket import Bracket
from sweep.bounds.effort import Effort
from sweep.bounds.spanning import Edges
from sweep.types import Floats, Integers, Mask

_ROUNDING = 2.0**-50
_MOST_ROUNDS, _PATIENCE, _SMALLEST_STEP = 600, 12, 1e-3
_SHARE_OF_EFFORT = 0.5


def prim(weights: Floats) -> tuple[Integers, Integers] | None:
    """Return the parents in an MST and its nodes from the root down, or None if there is no spanning tree."""
    n = len(weights)
    parents, order, nearest, barred = np.full(n, -1), np.zeros(n, int), np.full(n, np.inf), np.zeros(n)
    for place in range(1, n):
        newest = order[place - 1]
        barred[newest] = nearest[newest] = np.inf
        offers = weights[newest] + barred
        parents[offers < nearest] = newest
        np.minimum(nearest, offers, out=nearest)
        order[place] = nearest.argmin()
        if nearest[order[place]] == np.inf:
            return None
    return parents, order


class Penalised(NamedTuple):
    """The MST under some penalties, and the bound that it gives."""

    bound: float
    weights: Floats  # with the penalties
    parents: Integers
    order: Integers

    def useful_edges(self, edges: Edges, bracket: Bracket) -> Mask:
        """Return the edges that a better tree may have. Forcing one in replaces the heaviest on its path."""
        heaviest = np.full(self.weights.shape, -np.inf)
        for place, node in enumerate(self.order[1:].tolist(), 1):
            earlier, parent = self.order[:place], self.parents[node]
            on_path = np.maximum(heaviest[parent, earlier], self.weights[node, parent])
            heaviest[node, earlier] = heaviest[earlier, node] = on_path
        extra = (self.weights - heaviest)[edges.lower, edges.upper]
        return np.asarray(bracket.is_usable & (self.bound + extra * (1 - _ROUNDING) <= bracket.threshold))

    def clusters(self) -> list[Mask]:
        """Return the components that Kruskal's algorithm forms. Their cuts give a relaxation this bound."""
        nodes = self.order[1:]
        label, clusters = np.arange(len(self.order)), []
        for node in nodes[np.argsort(self.weights[nodes, self.parents[nodes]], kind="stable")][:-1]:
            label[label == label[node]] = label[self.parents[node]]
            clusters.append(label == label[node])
        return clusters


def penalise(edges: Edges, least: Floats, most: Floats, bracket: Bracket, effort: Effort) -> Penalised | None:
    """Raise the bound by subgradient steps, for degrees from `least` to `most`. Return the best penalties.

    Return None if there was no effort left for it, or if the usable edges have no spanning tree.
    """
    n, costs = edges.n, edges.matrix(bracket.costs, bracket.is_usable)
    penalties, direction, best = np.zeros(n), np.zeros(n), None
    step, fruitless, reserve = 1.0, 0, (1 - _SHARE_OF_EFFORT) * min(effort.left, 1e12)
    for _ in range(_MOST_ROUNDS):
        if effort.left <= reserve or step < _SMALLEST_STEP or bracket.is_closed:
            break
        weights = costs + (penalties[:, None] + penalties)
        if not (tree := prim(weights)):
            bracket.raise_to(math.inf)
            return None
        effort.spend(8 * n + 0.008 * n * n)
        nodes, parents = np.arange(1, n), tree[0][1:]
        limits = np.where(penalties < 0, least, most)
        terms = np.append(weights[nodes, parents], -penalties * limits)
        bound = math.fsum(terms) - _ROUNDING * (np.abs(terms).sum() + 2 * n * np.abs(penalties).max())
        fruitless += 1
        if best is None or bound > best.bound:
            best, fruitless = Penalised(bound, weights, *tree), 0
            bracket.raise_to(math.inf if bound > bracket.ceiling else bound)
        elif fruitless % _PATIENCE == 0:
            step /= 2
        degrees = np.bincount(parents, minlength=n) + (np.arange(n) > 0)
        excess = degrees - np.clip(degrees, least, most)
        if not excess.any():
            bracket.offer(edges.between[nodes, parents])
        direction = np.where(penalties == 0, excess, degrees - limits) + 0.5 * direction
        if not (length := (direction * direction).sum()):
            break
        target = bracket.upper if bracket.best is not None else 1.2 * best.bound + 0.01 * bracket.ceiling
        moved = penalties + step * (target - bound) / max(length, 1) * direction
        penalties = np.clip(moved, np.where(least > 1, -np.inf, 0), np.where(most < n - 1, np.inf, 0))
    return best
