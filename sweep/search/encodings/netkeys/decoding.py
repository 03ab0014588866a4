"""Decoding keys into a tree. Without a degree bound, its edges can be found in any order."""

import numpy as np

from sweep.compiled.intrinsics import LANES, call, replace_in_lanes, signed
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import link, root_at_zero
from sweep.search.encodings.netkeys.kruskal import EDGE_BITS, EDGE_MASK
from sweep.search.encodings.netkeys.prim import MOST_NODES, prim_by_keys
from sweep.search.encodings.netkeys.recipes import NONE, Keys, as_keys, key_of
from sweep.search.encodings.netkeys.shortlists import list_from_keys, list_from_recipe
from sweep.search.state import Run

_ALONE = 0  # the label of a node that has no edge yet


@inlined
def _join(label: Nodes, tree: Nodes, u: int, v: int) -> int:
    """Add the edge if it joins two components, and return 1 if so.

    Most such edges hang a lone node, and that needs no branch.
    """
    of_u, of_v = signed(label[u]), signed(label[v])
    if min(of_u, of_v, of_u ^ of_v):
        for block in range(len(label) // LANES):
            replace_in_lanes(label, block * LANES, of_u, of_v)
        link(tree, u, v)
        return 1
    is_new = min(of_u, of_v) == _ALONE
    node = np.uint64(u if of_u == _ALONE else v)
    label[u] = label[v] = (of_u | of_v) + (v + 1) * ((of_u | of_v) == _ALONE)
    tree[node] ^= is_new * (u ^ v)  # a lone node is its own parent
    return is_new


@kernel
def _join_the_rest(run: Run, keys: Keys, row: int) -> None:
    """Join each component but the largest by the lowest key that leaves it. They are few and small."""
    network, label, size, largest = run.network, run.scratch.group, run.scratch.left, 1
    for node in range(network.n + 1):
        size[node] = 0
    for node in range(network.n):
        label[node] = label[node] if label[node] != _ALONE else node + 1
        size[label[node]] += 1
    for candidate in range(1, network.n + 1):
        largest = candidate if size[candidate] > size[largest] else largest
    for start in range(network.n):
        while label[start] != largest:
            component, least = label[start], np.iinfo(np.int64).max
            for u in range(start, network.n):
                if label[u] == component:
                    for v in network.neighbours[network.first[u] : network.last[u]]:
                        if label[v] != component:
                            edge = network.edge_between[u, v]
                            least = min(least, key_of(run, keys, row, edge) << EDGE_BITS | signed(edge))
            lower, upper = network.lower[least & EDGE_MASK], network.upper[least & EDGE_MASK]
            inside = lower if label[lower] == component else upper
            _join(label, run.trees[row], inside, lower ^ upper ^ inside)


@entry
def decode(run: Run, row: int) -> None:
    keys, network, tree, label = as_keys(run.encoding_state), run.network, run.trees[row], run.scratch.group
    if keys.decode_in_order:
        call(keys.settle, run)
        call(keys.decode_in_order, run, row)
        return
    if network.n <= MOST_NODES and 2 * network.m == network.n * (network.n - 1):
        call(keys.settle, run)
        prim_by_keys(run, run.genes[row], tree)
        return
    for parent in (keys.mother, keys.father):
        if row == keys.child and keys.listed[parent] == NONE:
            list_from_keys(run, keys, parent)
    if row == keys.child and min(keys.listed[keys.mother], keys.listed[keys.father]) != NONE:
        count = list_from_recipe(run, keys)
    else:
        call(keys.settle, run)
        count = list_from_keys(run, keys, row)
    for node in range(network.n):
        tree[node], label[node] = node, _ALONE
    missing = network.n - 1
    for item in run.scratch.ranked[:count]:
        edge = np.uint64(item & EDGE_MASK)
        missing -= _join(label, tree, network.lower[edge], network.upper[edge])
        if missing == 0:
            break
    if missing:
        _join_the_rest(run, keys, row)
    root_at_zero(tree)
