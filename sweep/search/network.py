"""An instance in the form that kernels read."""

from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from sweep.compiled.intrinsics import padded
from sweep.compiled.lookups import EdgeLookup, NumberLookup
from sweep.compiled.matrix_view import MatrixView
from sweep.compiled.rng import Rng
from sweep.compiled.structs import Nodes, Struct
from sweep.graphs.data import Datum
from sweep.graphs.graph import Graph
from sweep.graphs.sparse import SparseMatrix, both_ways, uniform
from sweep.search.cells import Instance
from sweep.search.forest import kruskal_into_scratch
from sweep.search.state import GraphView, Network, Run, new_scratch

T = TypeVar("T")


def _with_matrices(network: Network, graph: Graph) -> None:
    n, weights, lower, upper = graph.n, np.asarray(graph.weights), network.lower, network.upper
    network.weight = network.given_weight = weights
    if network.lift:
        network.weight = weights - graph.lightest
        np.fill_diagonal(network.weight, 0)
    network.edge_between = between = np.full((n, n), graph.m, np.uint32)
    between[lower, upper] = between[upper, lower] = np.arange(graph.m)
    if 2 * graph.m == n * (n - 1):
        network.neighbours, network.first, network.last = (
            np.arange(n, dtype=np.uint16),
            np.zeros(n, np.int64),
            np.full(n, n, np.int64),
        )
    else:
        rows, columns = np.nonzero(between < graph.m)
        first = np.searchsorted(rows, np.arange(n + 1)).astype(np.int64)
        network.neighbours, network.first, network.last = columns.astype(np.uint16), first[:-1], first[1:]


def _with_lookups(network: Network, graph: Graph, weights: SparseMatrix) -> None:
    network.neighbours, network.first, network.last = weights.columns, weights.first[:-1], weights.first[1:]
    lists = {"first": weights.first, "columns": weights.columns}
    numbers = both_ways(graph.n, *graph.edges, np.arange(graph.m, dtype=float), graph.m)
    assert isinstance(numbers, SparseMatrix)
    # Struct's fields are annotated with their small layout, as which the kernels' text sees them.
    lookups: dict[str, Struct] = {
        "edge_between": EdgeLookup(
            **lists, values=numbers.values.astype(np.uint32), fill=graph.m, diagonal=graph.m
        ),
        "given_weight": (given := NumberLookup(**lists, values=weights.values, fill=np.inf)),
        "weight": NumberLookup(**lists, values=weights.values - graph.lightest, fill=np.inf)
        if network.lift
        else given,
    }
    for name, lookup in lookups.items():
        setattr(network, name, lookup)


def _network_of(graph: Graph) -> Network:
    lower, upper = graph.edges
    lightest = min(graph.weights[lower[0], upper[0]], 0.0)
    network = Network(n=graph.n, m=graph.m, lower=lower, upper=upper, lift=abs(lightest) * (graph.n - 1))
    if isinstance(graph.weights, SparseMatrix):
        _with_lookups(network, graph, graph.weights)
    else:
        _with_matrices(network, graph)
    return network


def _read_only(values: np.ndarray | SparseMatrix) -> np.ndarray:
    """Return numbers as a plug-in receives them. Adjacency lists pass for an array."""
    if isinstance(values, SparseMatrix):
        return cast(np.ndarray, MatrixView.of(values))
    view = values.view()
    view.flags.writeable = False
    return view


class PreparedInstance:
    """An instance with its graph and its `Network`.

    It is built once, and read by any number of replicates.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.graph = graph = instance.graph()
        self.network = network = _network_of(graph)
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
        values = drawn.values if drawn else self.graph.values_of(name)
        return self.once((Datum, name), lambda: _read_only(values))

    def plain_data(self, name: str) -> object:
        """Return the same for plain Python, where data without axes are a number."""
        values = self.data(name)
        return values if values.ndim else values[()]

    @cached_property
    def view(self) -> GraphView:
        """The `graph` that plug-ins receive."""
        graph = self.graph
        return GraphView(
            n=graph.n,
            m=graph.m,
            max_degree=self.network.degree_limit,
            weight=_read_only(graph.weights),
            demand=_read_only(uniform(graph.n, 0) if graph.demands is None else graph.demands),
            edges=_read_only(np.column_stack(graph.edges).astype(np.int64)),
        )
