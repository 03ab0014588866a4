"""A weighted graph with optional demands: the data of an instance."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.docstrings import documented
from sweep.errors import InputError, suggest
from sweep.graphs.data import Data, Datum
from sweep.graphs.terminals import TERMINAL

MAX_NODES = 2000
# Keeps every cost, a sum of at most n^3 products, finite.
MAX_ENTRY = 1e100
_ROUNDING = 1e-9

Matrix = NDArray[np.float64]


def check_size(n: int) -> None:
    if not 2 <= n <= MAX_NODES:
        raise InputError(f"n = {n} is out of range: an instance has 2 to {MAX_NODES} nodes")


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

    weights: Matrix
    demands: Matrix | None = None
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
        return (int(np.isfinite(self.weights).sum()) - self.n) // 2

    @cached_property
    def edges(self) -> tuple[NDArray[np.uint16], NDArray[np.uint16]]:
        """The lower and the upper ends of the edges, ordered by (weight, lower, upper)."""
        lower, upper = node_pairs(self.n)
        ranked = np.argsort(self.weights[lower, upper], kind="stable")[: self.m]
        return lower[ranked].astype(np.uint16), upper[ranked].astype(np.uint16)

    @cached_property
    def lightest(self) -> float:
        """The least weight, or 0 if none is negative."""
        return float(self.weights.min())

    @cached_property
    def digest(self) -> str:
        """A hash of the weights and demands, which is the same whatever file or format they came from."""
        digest = hashlib.sha256(str(self.n).encode())
        for matrix in (self.weights, self.demands):
            if matrix is not None:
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
        # This is Prim's algorithm. SciPy's would take a weight of 0 for no edge.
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
    def values_of(self, name: str) -> Matrix:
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
    def node_names(self) -> tuple[str, ...]:
        """The nodes' names, or their numbers as text if they have none."""
        return self.names or tuple(map(str, range(self.n)))


def checked_graph(
    weights: ArrayLike,
    demands: ArrayLike | None = None,
    *,
    names: Iterable[object] | None = None,
    positions: ArrayLike | None = None,
    notes: Sequence[str] = (),
    has_order: bool = True,
    data: Data | None = None,
) -> Graph:
    """Validate matrices and bring them into the form that Graph promises."""
    notes = list(notes)
    weight_matrix = square(weights, "weights", absent_allowed=True)
    n = len(weight_matrix)
    labels = None if names is None else tuple(map(str, names))
    if labels is not None and (len(labels) != n or len(set(labels)) != n):
        raise InputError(f"the node names must be {n} different names")
    weight_matrix = _symmetric_weights(weight_matrix, notes)
    if negative := int((weight_matrix < 0).sum()) // 2:
        notes.append(f"{negative:,} of its weights are negative; a number that means no edge goes in no_edge")
    demand_matrix = None
    if demands is not None:
        demand_matrix = square(demands, "demands", absent_allowed=False)
        if len(demand_matrix) != n:
            raise InputError(f"the weights are for {n} nodes but the demands for {len(demand_matrix)}")
        if is_symmetric(demand_matrix):
            demand_matrix = np.minimum(demand_matrix, demand_matrix.T)
        else:
            if not is_triangular(demand_matrix):
                notes.append("asymmetric demands were summed per pair")
            demand_matrix = demand_matrix + demand_matrix.T
    places = None if positions is None else np.array(positions, dtype=np.float64)
    if places is not None and places.shape != (n, 2):
        raise InputError(f"positions must have the shape ({n}, 2), not {places.shape}")
    graph = Graph(weight_matrix, demand_matrix, labels, places, tuple(notes), has_order, data or {})
    _check_connected(graph)
    return graph


def is_triangular(matrix: Matrix) -> bool:
    """Return whether the matrix has only zeros on one side of its diagonal."""
    if matrix[0, -1] and matrix[-1, 0]:
        return False
    return not (np.tril(matrix, -1).any() and np.triu(matrix, 1).any())


def square(values: ArrayLike, what: str, *, absent_allowed: bool) -> Matrix:
    """Return the values as a new square matrix with a zero diagonal.

    `absent_allowed` is for weights: it admits infinity, and negative numbers.
    """
    try:
        matrix = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"the {what} are not a matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the {what} must be a square matrix, not of shape {matrix.shape}")
    check_size(len(matrix))
    np.fill_diagonal(matrix, 0)
    least = -MAX_ENTRY if absent_allowed else 0
    valid = (matrix >= least) & ((matrix <= MAX_ENTRY) | (absent_allowed & np.isinf(matrix)))
    if not valid.all():
        u, v = np.argwhere(~valid)[0]
        raise InputError(f"{what}[{u}, {v}] is {matrix[u, v]}; it must be from {least:g} to {MAX_ENTRY:g}")
    return matrix


def is_symmetric(matrix: Matrix) -> bool:
    """Return whether it is symmetric but for the last digits, as when its halves were computed apart."""
    return np.array_equal(matrix, matrix.T) or np.allclose(matrix, matrix.T, rtol=_ROUNDING, atol=0)


def _symmetric_weights(weights: Matrix, notes: list[str]) -> Matrix:
    if np.array_equal(weights, weights.T):
        return weights
    if is_triangular(weights):
        return weights + weights.T
    if not is_symmetric(weights):
        u, v = np.argwhere(~np.isclose(weights, weights.T, rtol=_ROUNDING, atol=0))[0]
        raise InputError(
            f"the weights are not symmetric: row {u + 1}, column {v + 1} holds {weights[u, v]:.15g} "
            f"but row {v + 1}, column {u + 1} holds {weights[v, u]:.15g}"
        )
    notes.append("where two directions differ only by rounding, the smaller weight was kept")
    return np.minimum(weights, weights.T)


def _check_connected(graph: Graph) -> None:
    available = np.isfinite(graph.weights)
    if available.all():
        return
    reached = frontier = np.arange(graph.n) == 0
    while frontier.any():
        frontier = available[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    if reached.all():
        return
    # SciPy is slow to import, so it is only asked to describe the failure.
    from scipy.sparse.csgraph import connected_components

    count, component = connected_components(available, directed=False)
    names = np.array(graph.node_names)
    parts = [names[component == number] for number in range(min(count, 6))]
    listed = ["{" + ", ".join(part[:8]) + (", ...}" if len(part) > 8 else "}") for part in parts]
    marks = graph.data[TERMINAL].values if TERMINAL in graph.data else np.zeros(0)
    terminals = np.flatnonzero(marks == 1) if marks.shape == (graph.n,) else np.zeros(0, int)
    apart = [node for node in terminals if component[node] != component[terminals[0]]]
    about = f"the terminals {names[terminals[0]]} and {names[apart[0]]} are not connected: " if apart else ""
    advice = ""
    if len(terminals) and not apart:
        advice = f". Its terminals are all joined to {names[terminals[0]]}, so remove the nodes that are not"
    raise InputError(
        f"{about}the graph is disconnected, so it has no spanning tree. Its {count} components: "
        + ", ".join(listed)
        + (", ..." if count > len(parts) else "")
        + advice
    )


def euclidean_distances(points: Matrix) -> Matrix:
    """Return the distance of each pair, by basic IEEE operations, so that all machines get the same bits."""
    squares = np.zeros((len(points), len(points)))
    for axis in points.T:
        difference = axis[:, None] - axis
        squares += difference * difference
    return np.sqrt(squares)
