"""Reconfiguring a power distribution feeder: which lines to leave open, for the least loss.

The closed lines form a spanning tree, fed from the first bus. The arguments without a default are columns of
the two tables in feeder.toml.
"""

import math

import numpy as np

import sweep
from sweep.trees import GraphView, Tree

ROUNDS = 100
SETTLED_KV = 1e-9


def downwards(tree: Tree) -> np.ndarray:
    """The buses, each after its parent."""
    depth = np.zeros(len(tree), np.int64)
    for bus in range(1, len(tree)):
        above = bus
        while tree[above] >= 0:
            above, depth[bus] = tree[above], depth[bus] + 1
    return np.argsort(depth, kind="mergesort")


@sweep.objective
def loss(
    tree: Tree,
    graph: GraphView,
    p_kw: np.ndarray,
    q_kvar: np.ndarray,
    x_ohm: np.ndarray,
    base_kv: float = 11.0,
) -> float:
    """Power lost in the lines, in kW, by a backward and forward sweep. The weights are the resistances."""
    order, load = downwards(tree), (p_kw + 1j * q_kvar) / 1000
    voltage = np.full(graph.n, base_kv + 0j)
    for _ in range(ROUNDS):
        current = np.conj(load / voltage)
        for bus in order[:0:-1]:
            current[tree[bus]] += current[bus]
        lost = moved = 0.0
        for bus in order[1:]:
            resistance, flow = graph.weight[bus, tree[bus]], current[bus]
            updated = voltage[tree[bus]] - (resistance + 1j * x_ohm[bus, tree[bus]]) * flow
            change, voltage[bus] = updated - voltage[bus], updated
            moved = max(moved, abs(change.real), abs(change.imag))
            lost += resistance * (flow.real * flow.real + flow.imag * flow.imag)
            if updated.real < base_kv / 10:
                return math.inf
        if moved < SETTLED_KV:
            return 1000 * lost
    return math.inf  # the lines cannot carry the load
