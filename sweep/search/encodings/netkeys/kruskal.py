"""Kruskal's algorithm on a whole row of keys, within a degree bound if there is one."""

from sweep.compiled.intrinsics import LANES, lanes_below, lowest_bit, signed
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.structs import Indices, Ints, Nodes
from sweep.search.encodings.strings.reals import KEY_RANGE
from sweep.search.forest import clear_forest, finish_forest, label_components, try_join
from sweep.search.state import Run

# A candidate is key << EDGE_BITS | edge, so that one comparison also settles ties.
EDGE_BITS = 32
EDGE_MASK = 2**EDGE_BITS - 1
_CROWDED_BUCKET = 32
_FIRST_EDGES_PER_NODE = 1.6  # enough to connect all but a few nodes


@kernel
def collect(run: Run, keys: Indices, limit: int) -> int:
    """List the edges with a key below `limit`."""
    candidates, m, count = run.scratch.unranked, run.network.m, 0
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
            candidates[count] = (signed(keys[edge]) << EDGE_BITS) | edge
            count += 1
    return count


@kernel
def _collect_between_components(run: Run, keys: Indices, limit: int) -> int:
    """List the edges with a key below `limit` that join two components.

    Each has an end outside the largest component, and few nodes are there.
    """
    candidates, group, members = run.scratch.unranked, run.scratch.group, run.scratch.left
    network = run.network
    n, m, count, largest = network.n, network.m, 0, 0
    label_components(run)
    for node in range(n):
        members[node] = 0
    for node in range(n):
        members[group[node]] += 1
    for label in range(n):
        if members[label] > members[largest]:
            largest = label
    for u in range(n):
        if group[u] != largest:
            for v in network.neighbours[network.first[u] : network.last[u]]:
                edge = network.edge_between[u, v]
                if (
                    edge < m
                    and keys[edge] < limit
                    and group[v] != group[u]
                    and (group[v] == largest or u < v)
                ):
                    candidates[count] = (signed(keys[edge]) << EDGE_BITS) | signed(edge)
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
def rank(run: Run, count: int, limit: int) -> None:
    """Sort the candidates: into buckets first, which leaves evenly spread keys nearly in order."""
    candidates, ranked = run.scratch.unranked[:count], run.scratch.ranked[:count]
    starts = run.scratch.adjacent[: 2 * count + 1]
    scale, fullest = (2 * count << EDGE_BITS) // limit, 0
    for i in range(len(starts)):
        starts[i] = 0
    for item in candidates:
        starts[((item >> EDGE_BITS) * scale >> EDGE_BITS) + 1] += 1
    total = 0
    for i in range(len(starts)):
        fullest = max(fullest, starts[i])
        total += starts[i]
        starts[i] = total
    for item in candidates:
        bucket = (item >> EDGE_BITS) * scale >> EDGE_BITS
        ranked[starts[bucket]] = item
        starts[bucket] += 1
    gap = fullest
    while gap > _CROWDED_BUCKET:  # Shell's passes keep clustered keys from taking quadratic time
        gap = gap // 3 | 1
        _insertion_sort(ranked, gap)
    _insertion_sort(ranked, 1)


@kernel
def kruskal_by_keys(run: Run, keys: Indices, tree: Nodes) -> None:
    """Run Kruskal's algorithm, looking at ever more of the lowest keys until the tree is whole."""
    network = run.network
    clear_forest(run)
    limit, first = int(KEY_RANGE * _FIRST_EDGES_PER_NODE * network.n / network.m), True
    while run.scratch.components > 1:
        limit = min(limit, KEY_RANGE)
        count = collect(run, keys, limit) if first else _collect_between_components(run, keys, limit)
        rank(run, count, limit)
        for item in run.scratch.ranked[:count]:
            try_join(run, network.lower[item & EDGE_MASK], network.upper[item & EDGE_MASK])
        limit, first = 4 * limit, False
    finish_forest(run, tree)


@entry
def decode(run: Run, row: int) -> None:
    kruskal_by_keys(run, run.genes[row], run.trees[row])
