"""Searching for sets of nodes whose load is too large for the arcs that enter them.

An arc into a set can bring the capacity less its tail's load, and an arc out of it takes at least its head's
load. What is left must cover the set's own load. That is the multistar inequality. Mixed-integer rounding by
the capacity makes it a capacity cut, and by a little less a root cutset (Hall 1996).

Many sets are searched at once, a row for each. The search takes every neighbour to have the mean load.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sweep.types import Floats, Mask

Numbers = Floats | float

_MOST_SEEDS, _MOST_STARTS, _MOST_SETS = 100, 300, 100
_TABU_STEPS, _TABU_TENURE = 20, 5
LEAST_VIOLATION = 0.01


def remainder(load: Numbers, divisor: Numbers) -> Floats:
    """Return what is left of a whole number after division, from 1 to the divisor."""
    return np.asarray(load - (np.ceil(np.divide(load, divisor)) - 1) * divisor)


def rounded(value: Numbers, divisor: Numbers, rest: Numbers) -> Floats:
    """Return an inequality's number after mixed-integer rounding. `rest` is its right side's `remainder`."""
    times = np.floor(np.divide(value, divisor))
    return np.asarray(times * rest + np.minimum(value - times * divisor, rest))


@dataclass(frozen=True)
class Support:
    """A fractional solution, and the loads and the capacity as whole numbers."""

    x: Floats  # [tail, head]
    root: int
    loads: Floats
    capacity: float

    @property
    def mean_load(self) -> float:
        return float(np.ceil(self.loads.sum() / (len(self.loads) - 1)))

    @property
    def divisors(self) -> Floats:
        return np.maximum(1, self.capacity - self.mean_load * np.arange(2))

    def violation(self, totals: Floats, divisors: Floats) -> Floats:
        """Return about how many arcs sets lack. `totals` are their loads, and their arcs of each kind."""
        load, from_root, entering, leaving = totals
        rest, mean = remainder(load, divisors), self.mean_load
        of_root, of_others = (rounded(room, divisors, rest) for room in (self.capacity, self.capacity - mean))
        brought = of_root * from_root + of_others * (entering - from_root)
        lacking = np.ceil(load / divisors) * rest - brought - rounded(-mean, divisors, rest) * leaving
        return np.asarray(2 * lacking / (of_root + of_others))


class _Sets:
    """Sets that gain or lose a node at a time."""

    def __init__(self, support: Support, inside: Mask) -> None:
        x, root = support.x, support.root
        self.edges = x + x.T
        self.edges[root] = self.edges[:, root] = 0
        self.of_nodes = np.array([support.loads, x[root], np.ones(len(x)), x.sum(axis=1)])
        self.inside, self.rows = inside, np.arange(len(inside))
        self.links = (sparse.csr_array(self.edges) @ inside.T.astype(float)).T.copy()
        self.totals = (self.of_nodes[:, None] * inside).sum(axis=2)
        self.totals[2:] -= (self.links * inside).sum(axis=1) / 2

    def totals_after(self, nodes: np.ndarray) -> Floats:
        """Return the totals if each set changed by one of its row of nodes."""
        change = self.of_nodes[:, nodes]
        change[2:] -= self.links[self.rows[:, None], nodes]
        return np.asarray(
            self.totals[..., None] + np.where(self.inside[self.rows[:, None], nodes], -change, change)
        )

    def toggle(self, nodes: np.ndarray) -> None:
        self.totals = self.totals_after(nodes[:, None])[..., 0]
        self.links += np.where(self.inside[self.rows, nodes], -1, 1)[:, None] * self.edges[nodes]
        self.inside[self.rows, nodes] ^= True


def _starts(support: Support, rng: np.random.Generator) -> tuple[Mask, Floats]:
    """Grow a set from each seed by its closest neighbour. Return the best for each divisor and multiple."""
    n, divisors = len(support.x), support.divisors
    nodes = rng.permutation(np.flatnonzero(np.arange(n) != support.root))[:_MOST_SEEDS]
    sets, rank = _Sets(support, np.zeros((len(nodes), n), bool)), np.full((len(nodes), n), n)
    appeal, totals = (
        0.3 * rng.random(rank.shape) - 0.3 * rng.random((len(nodes), 1)) * support.x[support.root],
        [],
    )
    appeal[:, support.root] = -np.inf
    for size in range(n - 1):
        sets.toggle(nodes)
        totals.append(sets.totals)
        rank[sets.rows, nodes], appeal[sets.rows, nodes] = size, -np.inf
        nodes = (sets.links + appeal).argmax(axis=1)
    history = np.stack(totals, axis=2)[..., None]  # [total, seed, size, divisor]
    violations = support.violation(history, divisors)
    seeds, sizes, kinds = np.indices(violations.shape).reshape(3, -1)
    classes = (np.ceil(history[0] / divisors).ravel() * len(rank) + seeds) * len(divisors) + kinds
    order = np.argsort(-violations.ravel() - 0.3 * rng.random(len(seeds)), kind="stable")
    best = order[np.sort(np.unique(classes[order], return_index=True)[1])][:_MOST_STARTS]
    return rank[seeds[best]] <= sizes[best, None], divisors[kinds[best]]


def _most_violated(sets: Mask, violations: Floats) -> list[Mask]:
    """Return the sets that are violated most for their size, without any that is nearly one of the others."""
    chosen: list[Mask] = []
    found = np.flatnonzero(violations > LEAST_VIOLATION)
    sets = sets[found[np.argsort(-violations[found] / np.sqrt(sets[found].sum(axis=1)), kind="stable")]]
    while len(sets) and len(chosen) < _MOST_SETS:
        chosen.append(sets[0].copy())
        sets = sets[(sets != sets[0]).sum(axis=1) > 0.2 * sets[0].sum()]
    return chosen


def overloaded_sets(support: Support, rng: np.random.Generator) -> tuple[list[Mask], float]:
    """Return sets that seem to lack arcs, by a tabu search, and the work of finding them."""
    inside, divisors = _starts(support, rng)
    sets, n = _Sets(support, inside), len(support.x)
    best, most = inside.copy(), support.violation(sets.totals, divisors)
    others = np.tile(np.flatnonzero(np.arange(n) != support.root), (len(inside), 1))
    barred_until, noise = np.zeros(others.shape, int), 1e-3 * rng.random(others.shape)
    for step in range(_TABU_STEPS):
        scores = support.violation(sets.totals_after(others), divisors[:, None]) + noise
        places = np.where(barred_until > step, -np.inf, scores).argmax(axis=1)
        sets.toggle(others[0, places])
        barred_until[sets.rows, places] = step + _TABU_TENURE
        violations = support.violation(sets.totals, divisors)
        is_better = (violations > most + 1e-9) & sets.inside.any(axis=1)
        best[is_better], most[is_better] = sets.inside[is_better], violations[is_better]
    return _most_violated(best, most), 3000 + 1.0 * inside.size + 60 * n + 0.5 * n * n
