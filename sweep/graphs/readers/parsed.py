"""A reader's result, and the decisions that turn it into a graph whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sweep.errors import InputError
from sweep.graphs.checks import are_alike, checked_graph, checked_matrix, is_symmetric, is_triangular, square
from sweep.graphs.data import Data
from sweep.graphs.graph import Graph, Matrix, node_pairs
from sweep.graphs.readers.options import Reading, as_option
from sweep.graphs.sparse import ByPair, SparseMatrix, entries_of
from sweep.types import Mask

LOOPS_DROPPED = "demands from a node to itself were dropped"
_FREE_EDGES = "weights of zero are edges that cost nothing"
_MANY_ZEROS = 0.1
_MARKERS = (-1, -9, -99, -999, -9999)  # that people write for no edge


@dataclass(frozen=True)
class Parsed:
    """A file's content as a reader found it. Its matrices may still be triangles, asymmetric or invalid.

    Sparse weights come from `Pairs`, which has settled their directions.
    """

    weights: ByPair
    demands: ByPair | None = None
    names: Sequence[str] | None = None
    positions: Matrix | None = None
    notes: tuple[str, ...] = ()
    aliases: Sequence[str] | None = None  # ids or a comment's words, by which another file may know the nodes
    has_order: bool = True  # an edge list only happens to mention its nodes in some order
    first_node: int | None = None  # where its format numbers nodes that have no names
    is_plain_matrix: bool = False  # in which 0 often stands for no edge
    demands_by_pair: bool = False  # they came as a list, whose directions are settled
    data: Data = field(default_factory=dict)
    root: int | None = None
    objectives: tuple[str, ...] = ()
    front: Matrix | None = None
    format: str | None = None  # unless it only holds demands


def symmetrised(weights: Matrix, back: Matrix, how: str, notes: list[str]) -> Matrix:
    """Return the "mean", "min" or "max" of each edge's directions. An edge with only one keeps that."""
    if how == "mean":
        both = (weights + back) / 2
    else:
        both = np.minimum(weights, back) if how == "min" else np.maximum(weights, back)
    notes.append(f"where two directions differ, the weight is their {how}")
    return np.where(np.isfinite(both), both, np.minimum(weights, back))


def asymmetry_advice() -> str:
    return f"Say which weight a pair gets: {as_option('symmetrise', 'mean', 'min', 'max')}"


def _zeros_are_weights(weights: Matrix, is_zero: Mask) -> bool:
    """Return whether zeros are surely weights, and do not stand for no edge.

    They are if they are few, if the file has another sign for no edge, or if they only join coincident
    points.
    """
    if (
        np.triu(is_zero | is_zero.T).sum() < _MANY_ZEROS * len(node_pairs(len(weights))[0])
        or np.isinf(weights).any()
    ):
        return True
    twin = (weights == 0).argmax(axis=1)
    coincide = np.array_equal(weights, weights[twin]) and np.array_equal(weights == 0, twin[:, None] == twin)
    return coincide and not np.isin(weights, (0, 1)).all()


def _weights(parsed: Parsed, reading: Reading, notes: list[str]) -> ByPair:
    if isinstance(parsed.weights, SparseMatrix):
        if zeros := int((parsed.weights.values == 0).sum()) // 2:
            notes.append(f"{zeros:,} {_FREE_EDGES}")
        return parsed.weights
    weights = square(parsed.weights, "weights", absent_allowed=True)
    if is_triangular(weights):
        weights = weights + weights.T
    negatives = np.unique(weights[weights < 0])
    if parsed.is_plain_matrix and not reading.negative and len(negatives) == 1 and negatives[0] in _MARKERS:
        raise InputError(
            f"{negatives[0]:g} is its only negative number, and may mean no edge. "
            f"Say {as_option('no_edge', int(negatives[0]))}, or else {as_option('negative', 'weight')}"
        )
    is_zero = (weights == 0) & ~np.eye(len(weights), dtype=bool)
    if is_zero.any():
        zeros = int(np.triu(is_zero | is_zero.T).sum())
        if reading.zero == "no-edge":
            weights[is_zero] = np.inf
            notes.append(f"{zeros:,} weights of zero stand for no edge")
        elif reading.zero or not parsed.is_plain_matrix or _zeros_are_weights(weights, is_zero):
            notes.append(f"{zeros:,} {_FREE_EDGES}")
        else:
            raise InputError(
                f"{zeros:,} of its pairs are zero, which may mean no edge or an edge that costs nothing. "
                f"Say {as_option('zero', 'no-edge', 'weight')}"
            )
    if is_symmetric(weights):
        return weights
    if reading.symmetrise:
        return symmetrised(weights, weights.T, reading.symmetrise, notes)
    u, v = np.argwhere(~np.isclose(weights, weights.T, rtol=1e-9, atol=0))[0]
    first, second = (parsed.names[k] if parsed.names is not None else f"node {k + 1}" for k in (u, v))
    raise InputError(
        f"the weights are not symmetric: from {first} to {second} they hold {weights[u, v]:.15g}, "
        f"and back {weights[v, u]:.15g}. {asymmetry_advice()}"
    )


def _of_both_directions(there: Matrix, back: Matrix, reading: Reading, notes: list[str]) -> Matrix:
    """Return each pair's demand from those of its two directions. If all agree, they are one demand."""
    if reading.both_directions == "once":
        notes.append("demands that are given both ways count once, by their mean")
        return np.where((there > 0) & (back > 0), (there + back) / 2, there + back)
    if reading.both_directions == "sum" or not are_alike(there, back):
        notes.append(
            "the two directions' demands were summed per pair; the other way is "
            f"{as_option('both_directions', 'once')}"
        )
        return there + back
    return np.minimum(there, back)


def _settled_sparse_demands(demands: SparseMatrix, reading: Reading, notes: list[str]) -> SparseMatrix:
    rows, columns, _ = entries_of(demands, 0)
    u, v = np.append(rows, columns), np.append(columns, rows)
    there, back = demands[u, v], demands[v, u]
    is_triangle = (rows < columns).all() or (rows > columns).all()
    totals = there + back if is_triangle else _of_both_directions(there, back, reading, notes)
    return SparseMatrix.of(len(demands), u, v, totals, 0)


def settled_demands(values: ByPair, by_pair: bool, reading: Reading, notes: list[str]) -> ByPair:
    """Return each pair's demand. A symmetric matrix gives it twice; any other gives its two directions."""
    if isinstance(values, SparseMatrix):
        checked_matrix(values, "demands", absent_allowed=False)
        return values if by_pair or values.fill else _settled_sparse_demands(values, reading, notes)
    if np.ndim(values) == 2 and np.diagonal(values).any():
        notes.append(LOOPS_DROPPED)
    demands = square(values, "demands", absent_allowed=False)
    if by_pair or is_triangular(demands):
        return demands if by_pair else demands + demands.T
    return _of_both_directions(demands, demands.T, reading, notes)


def settle(parsed: Parsed, reading: Reading) -> Graph:
    """Return the checked graph, after deciding by the options what zeros and two directions mean."""
    notes = list(parsed.notes)
    weights = _weights(parsed, reading, notes)
    demands = parsed.demands
    if demands is not None:
        demands = settled_demands(demands, parsed.demands_by_pair, reading, notes)
    graph = checked_graph(
        weights,
        demands,
        names=parsed.names,
        positions=parsed.positions,
        notes=notes,
        has_order=parsed.has_order,
        data=parsed.data,
    )
    return replace(
        graph, root=parsed.root, format=parsed.format, objectives=parsed.objectives, front=parsed.front
    )
