"""A weighted graph with optional demands: the data of an instance."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from sweep.docstrings import documented
from sweep.errors import InputError, suggest
from sweep.graphs.connections import as_scipy, parents_in
from sweep.graphs.data import Data, Datum
from sweep.graphs.sparse import ByPair, SparseMatrix, entries_of
from sweep.sizes import check_matrix_size, is_large
from sweep.types import Integers

# Keeps every cost, a sum of at most n^3 products, finite.
MAX_ENTRY = 1e100

Matrix = NDArray[np.float64]


@lru_cache(maxsize=8)
def node_pairs(n: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the lower and the upper node of every pair, row by row."""
    lower, upper = np.triu_indices(n, 1)
    return lower, upper


_EXAMPLE = """
>>> import pathlib, sweep
>>> _ = pathlib.Path("roads.csv").write_text("from,to,km,toll\\na,b,2,0\\nb,c,3,1\\na,c,9,0\\n")
>>> graph = sweep.read_graph("roads.csv")
"""


@documented(example=_EXAMPLE)
@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An undirected graph with weights and maybe demands, as `sweep.read_graph` returns it.

    The constructor checks nothing; `checked_graph` builds one from data that have not been validated.

    Attributes
    ----------
    weights : array of float
        A symmetric n x n matrix with a zero diagonal. An infinite weight means that there is no edge.
        Beyond 2,000 nodes it is held as adjacency lists, and only takes subscripts such as `[u, v]`.
    demands : array of float or None
        The traffic between each pair of nodes, in the same form.
    names : tuple of str or None
        The nodes' names. Nodes are numbered from 0, in this order.
    positions : array of float or None
        Two coordinates for each node, by which it is drawn.
    notes : tuple of str
        The format of its file, and then its `assumptions`.
    has_order : bool
        Whether its source put the nodes in this order on purpose. An edge list does not.
    data : mapping
        Further quantities on its nodes or edges, by name. `values_of` gives their numbers.
    root : int or None
        The root or depot, if its file names one.
    format : str or None
        The format of its file, if it came from one.
    objectives : tuple of str
        The names of its several weights, if its format has those. All but "weight" are edge data.
    front : array of float or None
        The exact front for those, with a row for each point, if its file gives one.

    Examples
    --------
    $example
    >>> graph, graph.names, graph.format
    (Graph(n=3, edges=3), ('a', 'b', 'c'), 'edges')
    """

    weights: ByPair
    demands: ByPair | None = None
    names: tuple[str, ...] | None = None
    positions: Matrix | None = None
    notes: tuple[str, ...] = ()
    has_order: bool = True
    data: Data = field(default_factory=dict)
    root: int | None = None
    format: str | None = None
    objectives: tuple[str, ...] = ()
    front: Matrix | None = None

    def __repr__(self) -> str:
        return f"Graph(n={self.n}, edges={self.m})"

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Sentences on what was assumed, dropped or summed in reading it."""
        return self.notes[1:] if self.format else self.notes

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.weights)

    @cached_property
    def m(self) -> int:
        """The number of edges."""
        if isinstance(self.weights, SparseMatrix):
            return len(self.weights.values) // 2
        return (int(np.isfinite(self.weights).sum()) - self.n) // 2

    @cached_property
    def edges(self) -> tuple[NDArray[np.unsignedinteger], NDArray[np.unsignedinteger]]:
        """The lower and the upper ends of the edges, ordered by (weight, lower, upper)."""
        if isinstance(self.weights, SparseMatrix):
            lower, upper, weights = entries_of(self.weights, np.inf)
            listed = np.flatnonzero(lower < upper)
            ranked = listed[np.argsort(weights[listed], kind="stable")]
            return lower[ranked].astype(np.uint32), upper[ranked].astype(np.uint32)
        lower, upper = node_pairs(self.n)
        ranked = np.argsort(self.weights[lower, upper], kind="stable")[: self.m]
        return lower[ranked].astype(np.uint16), upper[ranked].astype(np.uint16)

    @cached_property
    def lightest(self) -> float:
        """The least weight, or 0 if none is negative."""
        weights = self.weights
        return float((weights.values if isinstance(weights, SparseMatrix) else weights).min(initial=0))

    @cached_property
    def digest(self) -> str:
        """A hash of the weights and demands, which is the same whatever file or format they came from."""
        digest = hashlib.sha256(str(self.n).encode())
        for matrix in (self.weights, self.demands):
            if isinstance(matrix, SparseMatrix):
                digest.update(matrix.content())
            elif matrix is not None:
                digest.update((matrix + 0.0).astype("<f8").tobytes())  # adding zero turns -0.0 into 0.0
        return digest.hexdigest()[:32]

    @documented(example=_EXAMPLE)
    def mst(self) -> NDArray[np.int64]:
        """Return the minimum spanning tree. Ties between weights go by the order of `edges`.

        Returns
        -------
        array of int
            The parent of each node, and -1 for node 0.

        Examples
        --------
        $example
        >>> graph.mst()
        array([-1,  0,  1])
        """
        if is_large(self.n):
            from scipy.sparse.csgraph import minimum_spanning_tree

            # Ranks stand in for the weights, since SciPy would take a weight of 0 for no edge.
            return parents_in(
                minimum_spanning_tree(as_scipy(self.n, *self.edges, np.arange(1.0, self.m + 1)))
            )
        # This is Prim's algorithm, which spares a small graph the time of importing SciPy.
        rank = np.full((self.n, self.n), self.m)
        rank[self.edges] = rank[self.edges[::-1]] = np.arange(self.m)
        nearest, outside, parents = rank[0].copy(), np.arange(self.n) > 0, np.zeros(self.n, np.int64)
        for _ in range(self.n - 1):
            node = np.where(outside, nearest, self.m).argmin()
            outside[node] = False
            parents[outside & (rank[node] < nearest)] = node
            np.minimum(nearest, rank[node], out=nearest)
        parents[0] = -1
        return parents

    @documented(example=_EXAMPLE)
    def mst_weight(self) -> float:
        """Return the total weight of the minimum spanning tree.

        Returns
        -------
        float

        Examples
        --------
        $example
        >>> graph.mst_weight()
        5.0
        """
        return math.fsum(self.weights[np.arange(1, self.n), self.mst()[1:]])

    @documented(example=_EXAMPLE)
    def values_of(self, name: str) -> np.ndarray:
        """Return the numbers of some node data or edge data, as a plug-in gets them.

        Parameters
        ----------
        name : str
            A key of `data`.

        Returns
        -------
        array of float
            A vector for node data, an n x n matrix for edge data, and a dict's `data` as they were given.

        Examples
        --------
        $example
        >>> graph.values_of("toll")[1]
        array([0., 0., 1.])
        """
        if name not in self.data:
            hint = suggest(name, self.data) if self.data else "it has none"
            raise InputError(f"there are no node or edge data named {name!r}; {hint}")
        if (datum := self.data[name].settled(self.weights, self.node_names)).problem:
            raise InputError(f"the data {name!r} cannot be used: {datum.problem}")
        return datum.values

    @documented(example=_EXAMPLE)
    def with_only(self, names: Iterable[str]) -> "Graph":
        """Return the graph without the data that were merely found in its file and are not asked for.

        Parameters
        ----------
        names : iterable of str
            The data to keep, besides those that the user stated as data.

        Returns
        -------
        Graph
            Its data are whole arrays, ready to be stored and sent to workers.

        Examples
        --------
        $example
        >>> list(graph.with_only(["toll"]).data)
        ['toll']
        """
        kept = sorted({*names, *(name for name, datum in self.data.items() if datum.is_stated)})
        if not kept and not self.data:
            return self
        return replace(self, data={name: Datum(self.values_of(name), is_stated=True) for name in kept})

    @property
    def nbytes(self) -> int:
        """The memory of its weights, demands and data."""
        arrays = (self.weights, self.demands, *(datum.values for datum in self.data.values()))
        return sum(array.nbytes for array in arrays if array is not None)

    @cached_property
    def node_names(self) -> tuple[str, ...]:
        """The nodes' names, or their numbers as text if they have none."""
        return self.names or tuple(map(str, range(self.n)))


def euclidean_between(points: Matrix, u: Integers, v: Integers) -> Matrix:
    """Return the distances of these pairs, by basic IEEE operations, so all machines get the same bits."""
    squares = np.zeros(np.broadcast(u, v).shape)
    for axis in points.T:
        difference = axis[u] - axis[v]
        squares += difference * difference
    return np.sqrt(squares)


def every_pair(n: int) -> tuple[Integers, Integers]:
    """Return a column and a row of the nodes, which NumPy broadcasts to a matrix of all pairs."""
    check_matrix_size(n)
    return np.arange(n)[:, None], np.arange(n)


def euclidean_distances(points: Matrix) -> Matrix:
    """Return the distance of each pair."""
    return euclidean_between(points, *every_pair(len(points)))
