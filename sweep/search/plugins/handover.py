"""Passing trees to a plug-in and back. It works on copies, so nothing reaches the population unchecked."""

import numpy as np

from sweep.compiled.intrinsics import LANES, copy, lowest_bit, unequal_lanes
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import Rng
from sweep.compiled.structs import Floats, IntRows, Ints, ReadOnlyFloats, ReadOnlyInts, Struct, view_as
from sweep.graphs.rooted import count_degrees, root_at_zero
from sweep.search.encodings.strings.reals import KEY_RANGE
from sweep.search.plugins.signatures import ARGUMENTS
from sweep.search.state import NO_FAULT, GraphView, Run

NO_ROW = -1
# The values of run.fault.
RAISED, NOT_A_TREE, UNAVAILABLE_EDGE, DEGREE_EXCEEDED, NOT_A_COST, WRONG_CHANGE = range(1, 7)
OF_EXCHANGE = list(ARGUMENTS).index("exchange")  # as run.faulty_plugin has that role
_REACHES_ROOT = 2**16 - 1


class CallFrame(Struct):
    """The arguments of a user's function, and what is needed to repeat a call that raised."""

    changing = ("row", "father_row", "u", "v", "removed", "change")

    parameters: Floats
    # The graph's data, end to end. `data_layout` has a row for each: its start, its end, and its shape.
    real_data: ReadOnlyFloats
    whole_data: ReadOnlyInts
    data_layout: IntRows
    graph: GraphView
    tree: Ints
    mother: Ints
    father: Ints
    whole_genes: Ints
    real_genes: Floats
    search: int  # the address of an algorithm's `Search`
    rng_before: Rng
    row: int
    father_row: int
    # An objective with an `exchange` function has the addresses of both kernels here, and that call's values.
    objective: int
    exchange: int
    u: int
    v: int
    removed: int
    change: float


as_frame = view_as(CallFrame)


@kernel
def hand_over(run: Run, frame: CallFrame, row: int, father: int) -> None:
    """Copy the arguments, and the generator's state so that the call can be repeated."""
    before, rng = frame.rng_before, run.rng
    before.a, before.b, before.c, before.counter = rng.a, rng.b, rng.c, rng.counter
    frame.row, frame.father_row = row, father
    tree, of_mother, of_father = frame.tree, frame.mother, frame.father
    if row == NO_ROW:
        for node in range(len(tree)):
            tree[node] = -1
        return
    source = run.trees[row]
    for node in range(len(tree)):
        tree[node] = source[node]
    tree[0] = -1
    if father != NO_ROW:
        other = run.trees[father]
        for node in range(len(tree)):
            of_mother[node], of_father[node] = source[node], other[node]
        of_mother[0] = of_father[0] = -1


@kernel
def hand_over_genes(run: Run, frame: CallFrame, row: int) -> None:
    """Copy a decoder's arguments."""
    frame.row, genes = row, run.genes[row]
    tree, whole, real = frame.tree, frame.whole_genes, frame.real_genes
    for node in range(len(tree)):
        tree[node] = -1
    for gene in range(len(whole)):
        whole[gene] = genes[gene]
    for gene in range(len(real)):
        real[gene] = genes[gene] / KEY_RANGE


@inlined
def _reaches_root(run: Run, node: int) -> bool:
    """Return whether a node's parents lead to the root.

    Nodes that were seen to do so are marked, so that checking them all takes linear time.
    """
    tree, mark, above, climbs = run.scratch.tree, run.scratch.spare, node, 0
    while mark[above] != _REACHES_ROOT:
        above, climbs = tree[above], climbs + 1
        if climbs > run.network.n:
            return False
    while node != above:
        mark[node], node = _REACHES_ROOT, tree[node]
    return True


@kernel
def take_back(run: Run, frame: CallFrame, row: int, original: int) -> int:
    """Check the plug-in's tree and store it in `row`. Return the fault, if it has one.

    Only parents that differ from those in the row `original` need to be checked.
    """
    result, tree, mark, n = frame.tree, run.scratch.tree, run.scratch.spare, run.network.n
    roots = strays = 0
    for node in range(n):
        roots += result[node] == -1
        strays += (result[node] < -1) | (result[node] >= n) | (result[node] == node)
        tree[node] = node if result[node] < 0 else result[node]
        mark[node] = _REACHES_ROOT if result[node] < 0 else 0
    if roots != 1 or strays:
        return NOT_A_TREE
    known, weight = run.trees[max(original, 0)], run.network.weight
    is_complete = run.network.m == n * (n - 1) // 2
    for block in range(len(tree) // LANES):
        changed = 2**LANES - 1 if original == NO_ROW else unequal_lanes(tree, known, block * LANES)
        while changed:
            node = block * LANES + lowest_bit(changed)
            changed &= changed - 1
            if node >= n:
                break
            if not is_complete and weight[node, tree[node]] == np.inf:
                return UNAVAILABLE_EDGE
            if not _reaches_root(run, node):
                return NOT_A_TREE
    if run.network.max_degree:
        count_degrees(tree, run.scratch.degree)
        for degree in run.scratch.degree:
            if degree > run.network.max_degree:
                return DEGREE_EXCEEDED
    root_at_zero(tree)
    copy(run.trees[row], tree)
    return NO_FAULT


@entry
def hand_over_genes_entry(run: Run, frame: CallFrame, row: int) -> None:
    hand_over_genes(run, frame, row)


@entry
def hand_over_entry(run: Run, frame: CallFrame, row: int, father: int) -> None:
    hand_over(run, frame, row, father)


@entry
def take_back_entry(run: Run, frame: CallFrame, row: int, original: int) -> int:
    return take_back(run, frame, row, original)
