"""Esau and Williams' savings heuristic for the capacitated MST."""

from typing import TYPE_CHECKING

import numpy as np

from sweep.graphs.rooted import link
from sweep.search.network import PreparedInstance
from sweep.search.parts import Heuristic, Values
from sweep.search.problems.cmst.loads import limit_of, loads_of
from sweep.types import Integers

if TYPE_CHECKING:
    from sweep.search.replicate import Replicator


def build(prepared: PreparedInstance, _: "Replicator", __: Values) -> Integers:
    weights, root, n = prepared.graph.weights, prepared.instance.integer("root"), prepared.graph.n
    parents, gate, load = np.full(n, root), np.arange(n), loads_of(prepared.instance).copy()
    load[root] = np.inf
    while True:
        fits = (gate[:, None] != gate) & (load[gate, None] + load[gate] <= limit_of(prepared.instance))
        savings = np.where(fits, weights[root, gate, None] - weights, 0)
        i, j = np.unravel_index(savings.argmax(), savings.shape)
        if savings[i, j] <= 0:
            return parents
        parents[gate[i]] = gate[i]
        link.py_func(parents, i, j)  # type: ignore[attr-defined]
        load[gate[j]] += load[gate[i]]
        gate[gate == gate[i]] = gate[j]


PART = Heuristic(
    name="esau-williams",
    about="Starts from the star, and merges the two branches that save most while their loads fit.",
    source="Esau and Williams 1966",
    build=build,
    problems=("cmst",),
    needs_complete_graph=True,
    on_large_graphs='"mst"',
    microseconds=lambda n, m: n * (30 + 0.006 * n * n),
)
