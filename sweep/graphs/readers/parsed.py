"""A reader's result, and the decisions that turn it into a graph whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sweep.errors import InputError
from sweep.graphs.data import Data
from sweep.graphs.graph import Graph, Matrix, checked_graph, is_symmetric, is_triangular, node_pairs, square
from sweep.graphs.readers.options import Reading, as_option
from sweep.types import Mask

_MANY_ZEROS = 0.1
_MARKERS = (-1, -9, -99, -999, -9999)  # that people write for no edge


@dataclass(frozen=True)
class Parsed:
    """A file's content as a reader found it. Its matrices may still be triangles, asymmetric or invalid."""

    weights: Matrix
    demands: Matrix | None = None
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


def symmetrised(weights: Matrix, how: str, notes: list[str]) -> Matrix:
    """Return the "mean", "min" or "max" of each edge's directions. An edge with only one keeps that."""
    if how == "mean":
        both = (weights + weights.T) / 2
    else:
        both = np.minimum(weights, weights.T) if how == "min" else np.maximum(weights, weights.T)
    notes.append(f"where two directions differ, the weight is their {how}")
    return np.where(np.isfinite(both), both, np.minimum(weights, weights.T))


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


def _weights(parsed: Parsed, reading: Reading, notes: list[str]) -> Matrix:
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
            notes.append(f"{zeros:,} weights of zero are edges that cost nothing")
        else:
            raise InputError(
                f"{zeros:,} of its pairs are zero, which may mean no edge or an edge that costs nothing. "
                f"Say {as_option('zero', 'no-edge', 'weight')}"
            )
    if is_symmetric(weights):
        return weights
    if reading.symmetrise:
        return symmetrised(weights, reading.symmetrise, notes)
    u, v = np.argwhere(~np.isclose(weights, weights.T, rtol=1e-9, atol=0))[0]
    first, second = (parsed.names[k] if parsed.names is not None else f"node {k + 1}" for k in (u, v))
    raise InputError(
        f"the weights are not symmetric: from {first} to {second} they hold {weights[u, v]:.15g}, "
        f"and back {weights[v, u]:.15g}. {asymmetry_advice()}"
    )


def settled_demands(values: Matrix, by_pair: bool, reading: Reading, notes: list[str]) -> Matrix:
    """Return each pair's demand. A symmetric matrix gives it twice; any other gives its two directions."""
    if np.ndim(values) == 2 and np.diagonal(values).any():
        notes.append("demands from a node to itself were dropped")
    demands = square(values, "demands", absent_allowed=False)
    if by_pair or is_triangular(demands):
        return demands if by_pair else demands + demands.T
    if reading.both_directions == "once":
        notes.append("demands that are given both ways count once, by their mean")
        return np.where((demands > 0) & (demands.T > 0), (demands + demands.T) / 2, demands + demands.T)
    if reading.both_directions == "sum" or not is_symmetric(demands):
        notes.append(
            "the two directions' demands were summed per pair; the other way is "
            f"{as_option('both_directions', 'once')}"
        )
        return demands + demands.T
    return np.minimum(demands, demands.T)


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
