"""Small graphs held as large ones are, so that every result can be checked against the matrices'."""

import contextlib
import functools

import numpy as np
import pytest

from sweep import sizes
from sweep.graphs.graph import Graph
from sweep.graphs.sparse import SparseMatrix


@contextlib.contextmanager
def all_large():
    """Every graph is large here, but keeps the digest of its matrices, and so its random streams."""
    digest = functools.cached_property(lambda graph: OWN_DIGEST(with_matrices(graph)))
    digest.attrname = "digest"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sizes, "MAX_MATRIX_NODES", 1)
        patch.setattr(Graph, "digest", digest)
        yield


OWN_DIGEST = Graph.digest.func


def whole(matrix):
    return matrix[:, :] if isinstance(matrix, SparseMatrix) else matrix


def with_matrices(graph):
    return Graph(whole(graph.weights), whole(graph.demands))


def network(n, seed, weights="real", extra=2.0):
    """A dict for a spec: a random tree with further edges, sparse demands, terminals and a second weight."""
    from scipy.sparse import coo_array

    rng = np.random.default_rng(seed)
    order = rng.permutation(n)
    pairs = {tuple(sorted((order[k], order[rng.integers(max(0, k - 4), k)]))) for k in range(1, n)}
    pairs |= {tuple(sorted(rng.choice(n, 2, replace=False))) for _ in range(int(extra * n))}
    ends = tuple(np.array(sorted(pairs)).T)
    drawn = {
        "real": rng.random,
        "tied": lambda m: rng.integers(0, 3, m),
        "negative": lambda m: rng.random(m) - 0.5,
    }
    demands = np.array([rng.choice(n, 2, replace=False) for _ in range(n)]).T
    return {
        "weights": coo_array((drawn[weights](len(pairs)), ends), (n, n)),
        "demands": coo_array((rng.random(n), tuple(np.sort(demands, axis=0))), (n, n)),
        "edge_data": {"delay": coo_array((rng.random(len(pairs)), ends), (n, n))},
        "node_data": {"terminal": np.arange(n) % 3 == 1},
    }


def lattice_edges(side, seed=0):
    """The two ends and a whole weight for each edge of a square lattice."""
    nodes = np.arange(side * side).reshape(side, side)
    lower = np.append(nodes[:, :-1], nodes[:-1])
    upper = np.append(nodes[:, 1:], nodes[1:])
    return lower, upper, np.random.default_rng(seed).integers(1, 100, len(lower))
