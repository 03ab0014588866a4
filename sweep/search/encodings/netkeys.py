"""Network random keys (Rothlauf, Goldberg and Heinzl): a key for each edge, and a low key wins."""

from typing import Any

import numpy as np

from sweep.compiled.intrinsics import LANES, lanes_below, lowest_bit, signed
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.structs import Indices, Ints, Nodes
from sweep.search.encodings.strings import OPERATORS
from sweep.search.encodings.strings.reals import KEY_RANGE
from sweep.search.forest import clear_forest, finish_forest, try_join
from sweep.search.network import PreparedInstance
from sweep.search.parts import Encoding, Values
from sweep.search.state import Run

# A candidate is key << _EDGE_BITS | edge, so that one comparison also settles ties.
_EDGE_BITS = 32
_EDGE_MASK = 2**_EDGE_BITS - 1
_CROWDED_BUCKET = 32
_FIRST_EDGES_PER_NODE = 1.6  # enough to connect all but a few nodes


@kernel
def _collect(run: Run, keys: Indices, limit: int) -> int:
    """List the edges with a key below `limit`."""
    found, m, count = run.scratch.unranked, run.network.m, 0
    blocks = (m + LANES - 1) // LANES
    for pair in range((blocks + 1) // 2):
        start = 2 * LANES * pair
        mask = lanes_below(keys, start, limit)
        if 2 * pair + 1 < blocks:
            mask |= lanes_below(keys, start + LANES, limit) << LANES
        if m - start < 2 * LANES:
            mask &= (1 << (m - start)) - 1
        while mask:
            edge = start + lowest_bit(mask)
            mask &= mask - 1
            found[count] = (signed(keys[edge]) << _EDGE_BITS) | edge
            count += 1
    return count


@kernel
def _collect_between_parts(run: Run, keys: Indices, limit: int) -> int:
    """Of those, the ones that join two components. Each has an end outside the largest, and few nodes are."""
    found, group, members = run.scratch.unranked, run.scratch.group, run.scratch.left
    n, m, count, largest = run.network.n, run.network.m, 0, 0
    for node in range(n):
        members[node] = 0
    for node in range(n):
        members[group[node]] += 1
    for label in range(n):
        if members[label] > members[largest]:
            largest = label
    for u in range(n):
        if group[u] != largest:
            edges = run.network.edge_between[u]
            for v in range(n):
                edge = edges[v]
                if (
                    edge < m
                    and keys[edge] < limit
                    and group[v] != group[u]
                    and (group[v] == largest or u < v)
                ):
                    found[count] = (signed(keys[edge]) << _EDGE_BITS) | signed(edge)
                    count += 1
    return count


@inlined
def _insertion_sort(items: Ints, gap: int) -> None:
    for i in range(gap, len(items)):
        item = items[i]
        while i >= gap and items[i - gap] > item:
            items[i] = items[i - gap]
            i -= gap
        items[i] = item


@kernel
def _rank(run: Run, count: int, limit: int) -> None:
    """Sort the candidates: into buckets first, which leaves evenly spread keys nearly in order."""
    found, ranked = run.scratch.unranked[:count], run.scratch.ranked[:count]
    starts = run.scratch.adjacent[: 2 * count + 1]
    scale, fullest = (2 * count << _EDGE_BITS) // limit, 0
    for i in range(len(starts)):
        starts[i] = 0
    for item in found:
        starts[((item >> _EDGE_BITS) * scale >> _EDGE_BITS) + 1] += 1
    total = 0
    for i in range(len(starts)):
        fullest = max(fullest, starts[i])
        total += starts[i]
        starts[i] = total
    for item in found:
        bucket = (item >> _EDGE_BITS) * scale >> _EDGE_BITS
        ranked[starts[bucket]] = item
        starts[bucket] += 1
    gap = fullest
    while gap > _CROWDED_BUCKET:  # Shell's passes keep clustered keys from taking quadratic time
        gap = gap // 3 | 1
        _insertion_sort(ranked, gap)
    _insertion_sort(ranked, 1)


@kernel
def kruskal_by_keys(run: Run, keys: Indices, tree: Nodes) -> None:
    """Kruskal's algorithm, looking at ever more of the lowest keys until the tree is whole."""
    network = run.network
    clear_forest(run)
    limit, first = int(KEY_RANGE * _FIRST_EDGES_PER_NODE * network.n / network.m), True
    while run.scratch.parts > 1:
        limit = min(limit, KEY_RANGE)
        count = _collect(run, keys, limit) if first else _collect_between_parts(run, keys, limit)
        _rank(run, count, limit)
        for item in run.scratch.ranked[:count]:
            try_join(run, network.lower[item & _EDGE_MASK], network.upper[item & _EDGE_MASK])
        limit, first = 4 * limit, False
    finish_forest(run, tree)


@entry
def decode(run: Run, row: int) -> None:
    kruskal_by_keys(run, run.genes[row], run.trees[row])


def edge_flags(tree: Nodes, prepared: PreparedInstance) -> Any:
    lower, upper = prepared.graph.edges
    return (tree[lower] == upper) | (tree[upper] == lower)


def encode(tree: Nodes, prepared: PreparedInstance, _: Values) -> Any:
    """The best key on its edges and the worst on all others; anything between would leak the weights."""
    return np.where(edge_flags(tree, prepared), 0, KEY_RANGE - 1)


PART = Encoding(
    name="netkey",
    about="A key for each edge, decoded by Kruskal's algorithm.",
    source="Rothlauf, Goldberg and Heinzl 2002",
    kernel=decode,
    encode=encode,
    genes=lambda n, m: m,
    microseconds=lambda n, m: 0.05 * n + 0.0005 * m,
    **OPERATORS["real"],
)
