"""Passing trees to a plug-in and back. It works on copies, so nothing reaches the population unchecked."""

import numpy as np

from sweep.compiled.intrinsics import LANES, copy, lowest_bit, unequal_lanes
from sweep.compiled.jit import entry, kernel
from sweep.graphs.rooted import count_degrees, root_at_zero
from sweep.search import state
from sweep.search.state import Plugin, Run

NO_ROW = -1


@kernel
def hand_over(run: Run, plugin: Plugin, row: int, father: int) -> None:
    """Copy the arguments, and the generator's state so that the call can be repeated."""
    before, rng = plugin.rng_before, run.rng
    before.a, before.b, before.c, before.counter = rng.a, rng.b, rng.c, rng.counter
    plugin.row, plugin.father_row = row, father
    tree, of_mother, of_father = plugin.tree, plugin.mother, plugin.father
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
def take_back(run: Run, plugin: Plugin, row: int, original: int) -> int:
    """Check the plug-in's tree and store it in `row`. Only parents that differ from `original` matter."""
    result, tree, n = plugin.tree, run.scratch.tree, run.network.n
    roots = strays = 0
    for node in range(n):
        roots += result[node] == -1
        strays += (result[node] < -1) | (result[node] >= n) | (result[node] == node)
        tree[node] = node if result[node] < 0 else result[node]
    if roots != 1 or strays:
        return state.NOT_A_TREE
    known, weight = run.trees[max(original, 0)], run.network.weight
    for block in range(len(tree) // LANES):
        changed = 2**LANES - 1 if original == NO_ROW else unequal_lanes(tree, known, block * LANES)
        while changed:
            node = block * LANES + lowest_bit(changed)
            changed &= changed - 1
            if node >= n:
                break
            if weight[node, tree[node]] == np.inf:
                return state.UNAVAILABLE_EDGE
            climbs = 0
            while tree[node] != node:
                node, climbs = tree[node], climbs + 1
                if climbs > n:
                    return state.NOT_A_TREE
    if run.network.max_degree:
        count_degrees(tree, run.scratch.degree)
        for degree in run.scratch.degree:
            if degree > run.network.max_degree:
                return state.DEGREE_EXCEEDED
    root_at_zero(tree)
    copy(run.trees[row], tree)
    return state.NO_FAULT


@entry
def hand_over_entry(run: Run, plugin: Plugin, row: int, father: int) -> None:
    hand_over(run, plugin, row, father)


@entry
def take_back_entry(run: Run, plugin: Plugin, row: int, original: int) -> int:
    return take_back(run, plugin, row, original)
