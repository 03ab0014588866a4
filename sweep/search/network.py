"""An instance in the form that kernels read."""

from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from sweep.compiled.intrinsics import padded
from sweep.compiled.rng import Rng
from sweep.compiled.structs import Nodes
from sweep.search.cells import Instance
from sweep.search.forest import kruskal_into_scratch
from sweep.search.state import GraphView, Network, Run, new_scratch

T = TypeVar("T")


class PreparedInstance:
    """An instance with its graph and its `Network`.

    It is built once, and read by any number of replicates.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.graph = graph = instance.graph()
        lower, upper = graph.edges
        self.network = network = Network(n=graph.n, m=graph.m, lower=lower, upper=upper)
        network.weight = network.given_weight = graph.weights
        if (lightest := graph.weights[lower[0], upper[0]]) < 0:
            network.weight, network.lift = graph.weights - lightest, -lightest * (graph.n - 1)
            np.fill_diagonal(network.weight, 0)
        network.edge_between = between = np.full((graph.n, graph.n), graph.m, np.uint32)
        between[lower, upper] = between[upper, lower] = np.arange(graph.m)
        self._builder = Run(scratch=new_scratch(graph.n, graph.m, 0), rng=Rng(), network=network)
        self._derived: dict[Hashable, object] = {}
        network.mst = self.kruskal()
        network.degree_limit = instance.max_degree
        network.degree_limits = instance.degree_limits()
        # Joining edges within the bound could get stuck where some are missing, or where a node may have one.
        is_kept_in_joining = instance.is_complete and not instance.has_degrees_by_node
        network.max_degree = network.degree_limit if is_kept_in_joining else 0

    @property
    def rng(self) -> Rng:
        """A generator for what is random but belongs to the instance. Reseed it first."""
        return self._builder.rng

    def kruskal(self, shuffled: int = 0) -> Nodes:
        """Return the tree of `forest.kruskal`. With nothing shuffled and no degree bound, it is the MST."""
        kruskal_into_scratch(self._builder, shuffled)
        return self._builder.scratch.tree[: padded(self.graph.n)].copy()

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return what a part derives from the instance, calling `make` only the first time for each key."""
        if key not in self._derived:
            self._derived[key] = make()
        return cast(T, self._derived[key])

    def shared_values(self) -> Iterator[object]:
        """Yield the network and all that `once` has made. No search changes them, so no snapshot has them."""
        yield self.network
        for value in self._derived.values():
            yield from value if isinstance(value, tuple) else [value]

    def data(self, name: str) -> np.ndarray:
        """Return some of the graph's data as a plug-in receives them: read-only."""
        drawn = self.instance.drawn_data.get(name)
        values = (drawn.values if drawn else self.graph.values_of(name)).view()
        values.flags.writeable = False
        return values

    @cached_property
    def view(self) -> GraphView:
        """The `graph` that plug-ins receive."""
        graph = self.graph
        arrays = {
            "weight": graph.weights.view(),
            "demand": np.zeros_like(graph.weights) if graph.demands is None else graph.demands.view(),
            "edges": np.column_stack(graph.edges).astype(np.int64),
        }
        for array in arrays.values():
            array.flags.writeable = False
        return GraphView(n=graph.n, m=graph.m, max_degree=self.network.degree_limit, **arrays)
