"""Finding the sets of nodes that a fractional solution does not connect to the root, by maximum flows."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from sweep.bounds.programme import VIOLATION
from sweep.types import Floats, Integers, Mask

_WHOLE = 2**20  # SciPy's flows are integers
_NESTED = 3
_MOST_SETS = 300


def _reached(graph: sparse.csr_array, start: int) -> Mask:
    is_reached = np.zeros(graph.shape[0], bool)
    is_reached[breadth_first_order(graph, start, return_predecessors=False)] = True
    return is_reached


def starved_sets(
    tails: Integers, heads: Integers, x: Floats, nodes: int, root: int, terminals: Integers
) -> tuple[list[Mask], float]:
    """Return sets that hold a terminal, and whose entering arcs have less than 1 in all; and the work.

    Each terminal gives the smallest such set around it. Its arcs are then filled, which shows the next.
    """
    is_used = x > 1e-7
    tails, heads, x = tails[is_used], heads[is_used], x[is_used]
    # The flow comes from one more node, whose arc to the root limits it to what is needed.
    ends = (np.append(tails, nodes).astype(np.int32), np.append(heads, root).astype(np.int32))
    capacities = np.append(np.ceil(x * _WHOLE), _WHOLE).astype(np.int32)

    def network(values: Integers) -> sparse.csr_array:
        return sparse.csr_array((values, ends), shape=(nodes + 1, nodes + 1))

    whole, first = network(capacities), network((capacities > (1 - VIOLATION / nodes) * _WHOLE).astype(int))
    first.eliminate_zeros()
    is_done, flows = _reached(first, root), 0
    sets: dict[bytes, Mask] = {}
    for terminal in terminals.tolist():
        if is_done[terminal] or len(sets) >= _MOST_SETS:
            continue
        filled, graph = capacities.copy(), whole
        for depth in range(_NESTED):
            result, flows = maximum_flow(graph, nodes, terminal), flows + 1
            if result.flow_value >= (1 - VIOLATION) * _WHOLE:
                break
            residual = graph - result.flow
            residual.eliminate_zeros()
            inside = _reached(residual.T.tocsr(), terminal)[:nodes]
            sets[inside.tobytes()] = inside
            if depth == 0:
                is_done[:nodes] |= inside
            filled[:-1][inside[heads] & ~inside[tails]] = _WHOLE
            graph = network(filled)
    return list(sets.values()), 500 + flows * (600 + 0.25 * (len(x) + nodes))
