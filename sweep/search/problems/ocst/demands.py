"""An instance's demands as the kernels read them: in fixed point, so that sums do not depend on their order.

They take one of three forms, which all give the same costs. Only a matrix makes pricing a tree quadratic.
"""

import numpy as np

from sweep.compiled.intrinsics import LINE, aligned_zeros, padded
from sweep.compiled.structs import Indices, IntRows, Ints, Struct
from sweep.graphs.fixed_point import fixed_point
from sweep.graphs.graph import Graph
from sweep.graphs.sparse import ByPair, SparseMatrix, entries_of
from sweep.types import Floats

MATRIX, LISTED, UNIFORM = range(3)
_LISTED_ONE_IN = 64  # with fewer demands than this share of the pairs, lists are quicker than the matrix


class Demands(Struct):
    kind: int
    unit: float  # that 1 stands for
    of_node: Ints  # each node's total
    most_exchanges: int  # from a parent; beyond that it is quicker to price a tree afresh
    # MATRIX
    between: IntRows
    # LISTED: node u has amounts[k] with partners[k], for k from first[u] to first[u + 1].
    first: Ints
    partners: Indices
    amounts: Ints
    # UNIFORM
    of_each_pair: int


def _common_value(demands: ByPair) -> float:
    """Return the demand that every pair has, or 0 if there is none such."""
    if isinstance(demands, SparseMatrix):
        return demands.fill
    n, value = len(demands), demands[0, 1]
    return float(value) if value == demands[-1, -2] and (demands == value).sum() == n * (n - 1) else 0.0


def kind_of(demands: ByPair) -> int:
    if _common_value(demands):
        return UNIFORM
    is_few = isinstance(demands, SparseMatrix) or np.count_nonzero(demands) * _LISTED_ONE_IN < demands.size
    return LISTED if is_few else MATRIX


def _uniform(n: int, value: float) -> Demands:
    (amount,), unit = fixed_point(np.array([value]), count=n * (n - 1))
    of_node = np.full(n, amount * (n - 1))
    return Demands(kind=UNIFORM, unit=unit, of_node=of_node, most_exchanges=4, of_each_pair=amount)


def _listed(n: int, demands: ByPair) -> Demands:
    rows, columns, values = entries_of(demands, 0)
    amounts, unit = fixed_point(values)
    first = np.searchsorted(rows, np.arange(n + 1)).astype(np.int64)
    return Demands(
        kind=LISTED,
        unit=unit,
        of_node=np.diff(np.append(0, np.cumsum(amounts))[first]),
        most_exchanges=3,
        first=first,
        partners=columns.astype(np.uint32),
        amounts=amounts,
    )


def _matrix(n: int, demands: Floats) -> Demands:
    between = aligned_zeros((n, padded(n, LINE)), np.int64)
    between[:, :n], unit = fixed_point(demands)
    return Demands(
        kind=MATRIX, unit=unit, of_node=between.sum(axis=1), most_exchanges=2 + n // 30, between=between
    )


def demands_of(graph: Graph) -> Demands:
    assert graph.demands is not None
    if (kind := kind_of(graph.demands)) == UNIFORM:
        return _uniform(graph.n, _common_value(graph.demands))
    return _listed(graph.n, graph.demands) if kind == LISTED else _matrix(graph.n, np.asarray(graph.demands))
