"""What a reader found, and the decisions that turn it into a graph whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.graphs.data import Data
from sweep.graphs.graph import Graph, Matrix, checked_graph, is_symmetric, is_triangular, node_pairs, square
from sweep.graphs.readers.options import Reading, way

_MANY_ZEROS = 0.1


@dataclass(frozen=True)
class Parsed:
    weights: Matrix
    demands: Matrix | None = None
    names: Sequence[str] | None = None
    positions: Matrix | None = None
    notes: tuple[str, ...] = ()
    aliases: Sequence[str] | None = (
        None  # by which a second file may know the nodes: ids, or a comment's words
    )
    has_order: bool = True  # an edge list only happens to mention its nodes in some order
    first_node: int | None = None  # where its format numbers nodes that have no names
    is_plain_matrix: bool = False  # in which 0 often stands for no edge
    demands_by_pair: bool = False  # they came as a list, whose directions are settled
    data: Data = field(default_factory=dict)
    root: int | None = None


def symmetrised(weights: Matrix, how: str, notes: list[str]) -> Matrix:
    """An edge that has only one direction keeps that one's weight."""
    both = {"mean": lambda a, b: (a + b) / 2, "min": np.minimum, "max": np.maximum}[how](weights, weights.T)  # type: ignore[operator]
    notes.append(f"where two directions differ, the weight is their {how}")
    return np.where(np.isfinite(both), both, np.minimum(weights, weights.T))


def asymmetry_advice() -> str:
    return f"Say which weight a pair gets: {way('symmetrise', 'mean', 'min', 'max')}"


def _zeros_are_weights(weights: Matrix, is_zero: Any) -> bool:
    """They are few, or the file has another sign for no edge, or they only join coincident points."""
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
    is_zero = (weights == 0) & ~np.eye(len(weights), dtype=bool)
    if zeros := is_zero.any() and int(np.triu(is_zero | is_zero.T).sum()):
        if reading.zero == "no-edge":
            weights[is_zero] = np.inf
            notes.append(f"{zeros:,} weights of zero stand for no edge")
        elif reading.zero or not parsed.is_plain_matrix or _zeros_are_weights(weights, is_zero):
            notes.append(f"{zeros:,} weights of zero are edges that cost nothing")
        else:
            raise InputError(
                f"{zeros:,} of its pairs are zero, which may mean no edge or an edge that costs nothing. "
                f"Say {way('zero', 'no-edge', 'weight')}"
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
    """A symmetric matrix gives each pair's demand twice, and any other gives the two directions."""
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
            f"{way('both_directions', 'once')}"
        )
        return demands + demands.T
    return np.minimum(demands, demands.T)


def settle(parsed: Parsed, reading: Reading) -> Graph:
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
    return replace(graph, root=parsed.root)
