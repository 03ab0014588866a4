"""Minimum spanning trees for weighted sums of the objectives, which give the front's supported points.

With two objectives the sums are chosen by Aneja and Nair's dichotomy, which finds every corner of the front's
convex hull, and then ends. With more, they are each objective alone and then random.
"""

import numpy as np

from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.structs import FloatRows, Floats, Nodes, Struct, view_as
from sweep.costs import SAME_COST
from sweep.search.cells import Instance
from sweep.search.fronts.edge_weights import (
    EdgeWeights,
    draw_shares,
    load_weights,
    sums_edge_weights,
    weighted_sum,
)
from sweep.search.network import PreparedInstance
from sweep.search.parts import Algorithm, Setup, Values
from sweep.search.refusals import SpecError
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import evaluate, next_step

_MOST_GAPS = 2**16  # far more than the corners of a hull on the largest graph


class Sums(Struct):
    changing = ("solved", "first_gap", "last_gap")

    weights: EdgeWeights
    solved: int
    # A queue of the pairs of points between which another may lie, each as x, y, x, y with rising x.
    gaps: FloatRows
    first_gap: int
    last_gap: int
    nearest: Floats  # for Prim's algorithm

    def _rows_in_use(self) -> dict[str, int]:
        return {"gaps": self.last_gap}


_as_sums = view_as(Sums)


@kernel
def _minimum_tree(run: Run, sums: Sums, tree: Nodes) -> None:
    """Run Prim's algorithm on the current weighted sum."""
    network, nearest, outside = run.network, sums.nearest, run.scratch.spare
    for node in range(network.n):
        nearest[node], outside[node], tree[node] = np.inf, node + 1, 0
    latest = 0
    for count in range(network.n - 1, 0, -1):
        best = 0
        for place in range(count):
            node = outside[place]
            edge = network.edge_between[latest, node]
            weight = np.inf if edge == network.m else weighted_sum(sums.weights, edge)
            if weight < nearest[node]:
                nearest[node], tree[node] = weight, latest
            if nearest[node] < nearest[outside[best]]:
                best = place
        latest, outside[best] = outside[best], outside[count - 1]


@inlined
def _queue_gap(sums: Sums, x: float, y: float, next_x: float, next_y: float) -> None:
    if x < next_x and y > next_y and sums.last_gap - sums.first_gap < _MOST_GAPS:
        gap = sums.gaps[sums.last_gap % _MOST_GAPS]
        gap[0], gap[1], gap[2], gap[3] = x, y, next_x, next_y
        sums.last_gap += 1


@inlined
def has_another_sum(sums: Sums) -> bool:
    return len(sums.weights.shares) > 2 or sums.solved < 2 or sums.first_gap < sums.last_gap


@inlined
def begin_sums(sums: Sums) -> None:
    sums.solved = sums.first_gap = sums.last_gap = 0


@kernel
def solve_next_sum(run: Run, sums: Sums) -> None:
    """Put the minimum spanning tree of the next weighted sum into row 0, and evaluate it."""
    shares, found, gap = sums.weights.shares, run.objectives[0], sums.gaps[sums.first_gap % _MOST_GAPS]
    x, y, next_x, next_y = gap[0], gap[1], gap[2], gap[3]
    if sums.solved < len(shares):
        for objective in range(len(shares)):
            shares[objective] = objective == sums.solved
    elif len(shares) == 2:  # the sum in which the gap's two ends are equal
        shares[0], shares[1] = y - next_y, next_x - x
        sums.first_gap += 1
    else:
        draw_shares(sums.weights, run.rng)
    _minimum_tree(run, sums, run.trees[0])
    evaluate(run, 0, NO_PARENT, NO_PARENT)
    sums.solved += 1
    if len(shares) > 2:
        return
    if sums.solved == 1:
        gap[0], gap[1] = found[0], found[1]
    elif sums.solved == 2:
        _queue_gap(sums, x, y, found[0], found[1])
    else:
        gain = shares[0] * (x - found[0]) + shares[1] * (y - found[1])
        if gain > SAME_COST * (shares[0] * abs(x) + shares[1] * abs(y)):
            _queue_gap(sums, x, y, found[0], found[1])
            _queue_gap(sums, found[0], found[1], next_x, next_y)


@entry
def search(run: Run) -> None:
    sums = _as_sums(run.algorithm_state)
    if not run.is_paused:
        begin_sums(sums)
    while has_another_sum(sums) and next_step(run):
        solve_next_sum(run, sums)


def new_sums(setup: Setup) -> Sums:
    return Sums(weights=EdgeWeights(), gaps=np.zeros((_MOST_GAPS, 4)), nearest=np.zeros(setup.n))


def _load(sums: Sums, prepared: PreparedInstance) -> None:
    load_weights(sums.weights, prepared)


def _check(instance: Instance, _: Values) -> None:
    if not sums_edge_weights(instance) or instance.max_degree or instance.has_degrees_by_node:
        raise SpecError(
            "algorithm",
            'weighted-sums builds minimum spanning trees, so it needs problem = "momst" without a degree '
            'bound. "moead" weighs any objectives',
        )


PART = Algorithm(
    name="weighted-sums",
    about="For `momst`: a step is the MST of a weighted sum. With two objectives it ends when none is new.",
    source="Aneja and Nair 1979",
    roles=("encoding", "init"),
    kernel=search,
    state=new_sums,
    load=_load,
    check=_check,
    on_large_graphs='"nsga-ii"',
    microseconds=lambda n, m: 0.002 * n * n,
    uncounted_work="the minimum spanning tree that each step builds",
    finds_front=True,
    has_population=False,
    needs_direct_encoding=True,
)
