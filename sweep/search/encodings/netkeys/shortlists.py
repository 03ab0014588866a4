"""Sorted lists of each row's lowest keys. A child's is a merge of its parents', which needs no sort."""

import numpy as np

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.structs import Ints
from sweep.search.encodings.netkeys.kruskal import EDGE_BITS, EDGE_MASK, collect, rank
from sweep.search.encodings.netkeys.recipes import NONE, Keys, has_bit
from sweep.search.state import Run

_END = np.iinfo(np.int64).max


@inlined
def _keep(run: Run, keys: Keys, row: int, count: int) -> None:
    """Keep the keys in scratch.ranked as the row's shortlist, if there is room."""
    keys.listed[row] = count if count < keys.low.shape[1] else NONE
    if keys.listed[row] != NONE:
        copy(keys.low[row], run.scratch.ranked[:count])
        keys.low[row, count] = _END


@kernel
def list_from_keys(run: Run, keys: Keys, row: int) -> int:
    """Make the shortlist of a row that is written out, also in scratch.ranked, and return its length."""
    count = collect(run, run.genes[row], keys.limit)
    rank(run, count, keys.limit)
    _keep(run, keys, row, count)
    return count


@inlined
def _place_of(items: Ints, item: int) -> int:
    place, span = 0, len(items)
    while span:
        place, span = place + (span - span // 2) * (items[place + span // 2] < item), span // 2
    return place


@inlined
def _is_inherited(keys: Keys, first: int, second: int) -> np.uint64:
    """Return 1 if the child has the lower of the mother's and the father's next keys."""
    edge = min(first, second) & EDGE_MASK
    return np.uint64(
        ((first <= second) & has_bit(keys.from_mother, edge))
        | ((second <= first) & has_bit(keys.from_father, edge))
    )


@inlined
def _merge(run: Run, keys: Keys) -> int:
    """Merge the inherited keys into scratch.ranked, and return their number.

    Each step waits for the last, so the two halves are merged side by side.
    """
    mother, father, middle = keys.low[keys.mother], keys.low[keys.father], keys.limit // 2 << EDGE_BITS
    lower, upper = run.scratch.ranked, run.scratch.unranked
    i = j = below = above = np.uint64(0)
    k = np.uint64(_place_of(mother[: keys.listed[keys.mother]], middle))
    h = np.uint64(_place_of(father[: keys.listed[keys.father]], middle))
    while True:
        a, b, c, d = mother[i], father[j], mother[k], father[h]
        lower[below], upper[above] = min(a, b), min(c, d)
        if min(a, b) < middle:
            i, j, below = i + np.uint64(a <= b), j + np.uint64(b <= a), below + _is_inherited(keys, a, b)
        elif min(c, d) == _END:
            break
        if min(c, d) != _END:
            k, h, above = k + np.uint64(c <= d), h + np.uint64(d <= c), above + _is_inherited(keys, c, d)
    copy(lower[signed(below) :], upper[: signed(above)])
    return signed(below + above)


@kernel
def list_from_recipe(run: Run, keys: Keys) -> int:
    """Make the shortlist of the child of two rows that have theirs, and return its length."""
    merged, total, genes = run.scratch.ranked, _merge(run, keys), run.genes[keys.child]
    for gene in keys.mutated[: keys.mutations]:
        if genes[gene] < keys.limit:
            item = (signed(genes[gene]) << EDGE_BITS) | signed(gene)
            place = _place_of(merged[:total], item)
            copy(merged[place + 1 :], merged[place:total])
            merged[place], total = item, total + 1
    _keep(run, keys, keys.child, total)
    return total
