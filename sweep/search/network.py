"""An instance in the form that kernels read."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sweep.compiled.intrinsics import LINE, aligned_zeros, padded
from sweep.compiled.rng import Rng
from sweep.compiled.structs import Nodes
from sweep.search.cells import Instance
from sweep.search.fixed_point import fixed_point
from sweep.search.forest import build_random_target, build_start_tree
from sweep.search.state import GraphView, Network, Run, new_scratch


def public_tree(tree: Nodes, n: int) -> NDArray[np.int16]:
    """A kernel's tree as users see it: no padding, and -1 for the root's parent."""
    parents = tree[:n].astype(np.int16)
    parents[0] = -1
    return parents


def kernel_tree(parents: NDArray[np.integer]) -> Nodes:
    tree = np.zeros(padded(len(parents)), np.uint16)
    tree[1 : len(parents)] = parents[1:]
    return tree


class PreparedInstance:
    """Built once for an instance and then only read, by any number of replicates."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.graph = graph = instance.graph()
        lower, upper = graph.edges
        self.network = network = Network(n=graph.n, m=graph.m, lower=lower, upper=upper, weight=graph.weights)
        network.edge_between = between = np.full((graph.n, graph.n), graph.m, np.uint32)
        between[lower, upper] = between[upper, lower] = np.arange(graph.m)
        builder = Run(scratch=new_scratch(graph.n, graph.m, 0), rng=Rng(), network=network)
        network.mst = network.start_tree = np.zeros(padded(graph.n), np.uint16)
        build_start_tree(builder)
        if instance.max_degree:
            network.max_degree, network.start_tree = instance.max_degree, np.zeros_like(network.mst)
            build_start_tree(builder)
        if instance.is_built_in("ocst"):
            assert graph.demands is not None
            network.demand = aligned_zeros((graph.n, padded(graph.n, LINE)), np.int64)
            network.demand[:, : graph.n], network.demand_unit = fixed_point(graph.demands)
            network.total_demand = network.demand.sum(axis=1)
        if instance.target:
            self._choose_target(builder)

    def _choose_target(self, builder: Run) -> None:
        network = self.network
        network.target = network.mst.copy()
        builder.rng.reseed(b"target/" + self.instance.stream, 0)
        if self.instance.target == "random":
            build_random_target(builder)
        elif self.instance.target == "star":
            centre = builder.rng.integers(network.n)
            network.target[1 : network.n] = centre
            network.target[centre] = 0

    @cached_property
    def view(self) -> GraphView:
        graph = self.graph
        arrays = {
            "weight": graph.weights.view(),
            "demand": np.zeros_like(graph.weights) if graph.demands is None else graph.demands.view(),
            "edges": np.column_stack(graph.edges).astype(np.int64),
        }
        for array in arrays.values():
            array.flags.writeable = False
        return GraphView(n=graph.n, m=graph.m, max_degree=self.network.max_degree, **arrays)
