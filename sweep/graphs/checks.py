"""Checking the numbers of a graph, and bringing them into the form that `Graph` promises."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sweep.errors import InputError
from sweep.graphs.connections import components
from sweep.graphs.data import Data
from sweep.graphs.graph import MAX_ENTRY, Graph, Matrix
from sweep.graphs.sparse import ByPair, SparseMatrix
from sweep.graphs.terminals import TERMINAL
from sweep.sizes import check_matrix_size
from sweep.types import Mask

_ROUNDING = 1e-9


def checked_graph(
    weights: ArrayLike | SparseMatrix,
    demands: ArrayLike | SparseMatrix | None = None,
    *,
    names: Iterable[object] | None = None,
    positions: ArrayLike | None = None,
    notes: Sequence[str] = (),
    has_order: bool = True,
    data: Data | None = None,
) -> Graph:
    """Validate matrices and bring them into the form that Graph promises. Sparse ones must be symmetric."""
    notes = list(notes)
    weight_matrix = checked_matrix(weights, "weights", absent_allowed=True)
    n = len(weight_matrix)
    labels = None if names is None else tuple(map(str, names))
    if labels is not None and (len(labels) != n or len(set(labels)) != n):
        raise InputError(f"the node names must be {n} different names")
    if isinstance(weight_matrix, SparseMatrix):
        negative = int((weight_matrix.values < 0).sum()) // 2
    else:
        weight_matrix = _symmetric_weights(weight_matrix, notes)
        negative = int((weight_matrix < 0).sum()) // 2
    if negative:
        notes.append(f"{negative:,} of its weights are negative; a number that means no edge goes in no_edge")
    demand_matrix = None
    if demands is not None:
        demand_matrix = checked_matrix(demands, "demands", absent_allowed=False)
        if len(demand_matrix) != n:
            raise InputError(f"the weights are for {n} nodes but the demands for {len(demand_matrix)}")
        if not isinstance(demand_matrix, SparseMatrix):
            demand_matrix = _symmetric_demands(demand_matrix, notes)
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
    check_matrix_size(len(matrix))
    np.fill_diagonal(matrix, 0)
    if not (valid := _is_valid(matrix, absent_allowed)).all():
        u, v = np.argwhere(~valid)[0]
        raise _out_of_range(f"{what}[{u}, {v}]", matrix[u, v], absent_allowed)
    return matrix


def checked_matrix(values: ArrayLike | SparseMatrix, what: str, *, absent_allowed: bool) -> ByPair:
    """Return what `square` does, or a sparse matrix as it is, if its numbers pass the same test."""
    if not isinstance(values, SparseMatrix):
        return square(values, what, absent_allowed=absent_allowed)
    if not (valid := _is_valid(values.values, absent_allowed)).all():
        k = valid.argmin()
        raise _out_of_range(
            f"{what}[{values.rows[k]}, {values.columns[k]}]", values.values[k], absent_allowed
        )
    return values


def _is_valid(numbers: Matrix, absent_allowed: bool) -> Mask:
    least = -MAX_ENTRY if absent_allowed else 0
    return (numbers >= least) & ((numbers <= MAX_ENTRY) | (absent_allowed & np.isinf(numbers)))


def _out_of_range(name: str, value: float, absent_allowed: bool) -> InputError:
    return InputError(
        f"{name} is {value}; it must be from {-MAX_ENTRY if absent_allowed else 0:g} to {MAX_ENTRY:g}"
    )


def are_alike(there: Matrix, back: Matrix) -> bool:
    """Return whether two directions agree but for the last digits, as when they were computed apart."""
    return np.array_equal(there, back) or np.allclose(there, back, rtol=_ROUNDING, atol=0)


def is_symmetric(matrix: Matrix) -> bool:
    return are_alike(matrix, matrix.T)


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


def _symmetric_demands(demands: Matrix, notes: list[str]) -> Matrix:
    if is_symmetric(demands):
        return np.minimum(demands, demands.T)
    if not is_triangular(demands):
        notes.append("asymmetric demands were summed per pair")
    return demands + demands.T


def _reaches_all(weights: Matrix) -> bool:
    """Return whether a small graph is connected, without the time of importing SciPy."""
    available = np.isfinite(weights)
    reached = frontier = np.arange(len(weights)) == 0
    while frontier.any():
        frontier = available[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return bool(reached.all())


def _check_connected(graph: Graph) -> None:
    if not isinstance(graph.weights, SparseMatrix) and _reaches_all(graph.weights):
        return
    component = components(graph.n, *graph.edges)
    if (count := component.max() + 1) == 1:
        return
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
