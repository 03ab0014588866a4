"""Prim's algorithm on a whole row of keys. It reads them all, but has no branch to mispredict."""

import numpy as np

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.structs import Indices, Nodes
from sweep.search.state import Run

MOST_NODES = 25  # beyond this, shortlists are quicker
# A candidate's bits are a key, its edge (which settles ties as Kruskal does) and its place in `outside`.
# They are compared as floats, which keeps their order: LLVM makes a branch of the lesser of two integers.
_EDGE_SHIFT, _KEY_SHIFT, _NOT_SUBNORMAL = 8, 24, 2**61


@inlined
def _lesser(a: float, b: float) -> float:
    return a if a < b else b


@kernel
def prim_by_keys(run: Run, keys: Indices, tree: Nodes) -> None:
    """Decode the keys of a complete graph."""
    network, outside, nearest = run.network, run.scratch.left, run.scratch.reals
    for place in range(network.n - 1):
        outside[place], nearest[place] = place + 1, np.inf
    tree[0], node = 0, np.uint64(0)
    for joined in range(1, network.n):
        least, count = np.inf, np.uint64(network.n - joined)
        for place in range(count):
            edge = network.edge_between[node, outside[place]]
            bits = _NOT_SUBNORMAL | signed(keys[edge]) << _KEY_SHIFT | signed(edge) << _EDGE_SHIFT
            nearest[place] = _lesser(np.int64(bits | signed(place)).view(np.float64), nearest[place])
            least = _lesser(nearest[place], least)
        bits, last = np.float64(least).view(np.int64), count - np.uint64(1)
        chosen, via = np.uint64(bits % 2**_EDGE_SHIFT), np.uint64(bits % 2**_KEY_SHIFT >> _EDGE_SHIFT)
        node = np.uint64(outside[chosen])
        tree[node] = network.lower[via] ^ network.upper[via] ^ node
        # The last node takes the chosen one's place, and its candidate says so.
        moved = np.float64(nearest[last]).view(np.int64) ^ signed(last ^ chosen)
        outside[chosen], nearest[chosen] = outside[last], np.int64(moved).view(np.float64)
