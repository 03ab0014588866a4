"""Bringing a tree within the diameter: nodes too far from its centre are hung from nearer ones."""

import numpy as np

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import entry, kernel
from sweep.compiled.structs import Nodes, Struct, view_as
from sweep.graphs.centres import narrowest_tree
from sweep.graphs.rooted import kernel_tree, root_at_zero
from sweep.search.network import PreparedInstance
from sweep.search.state import Run


class Diameter(Struct):
    limit: int
    fallback: Nodes  # a feasible tree, for where missing edges defeat the repair


as_diameter = view_as(Diameter)


def load_instance(diameter: Diameter, prepared: PreparedInstance) -> None:
    limit = prepared.instance.integer("max_diameter")
    diameter.limit = min(limit, 2 * prepared.graph.n + limit % 2)  # so that a node's type holds any depth
    if not prepared.instance.is_complete:
        diameter.fallback = prepared.once(
            Diameter, lambda: kernel_tree(narrowest_tree(prepared.graph).parents)
        )


@kernel
def root_at_centre(run: Run, tree: Nodes) -> int:
    """Root the tree at a central node, and return its diameter.

    scratch.left then lists the other nodes upwards, and ends with the centre's deepest child.
    """
    n, height, waiting, upwards = run.network.n, run.scratch.spare, run.scratch.right, run.scratch.left
    neighbours, count = run.scratch.joined_u, 0
    for node in range(n):
        height[node], waiting[node], neighbours[node] = 0, node != 0, tree[node]
    for node in range(1, n):
        waiting[tree[node]] += 1
        neighbours[tree[node]] ^= node
    for node in range(n):
        upwards[count] = node
        count += waiting[node] == 1
    diameter = 0
    for i in range(n - 1):  # leaves are peeled layer by layer, so the last node is central
        node = upwards[i]
        parent = tree[node] = neighbours[node]
        neighbours[parent] ^= node
        diameter = max(diameter, signed(height[parent]) + signed(height[node]) + 1)
        height[parent] = max(height[parent], height[node] + 1)
        waiting[parent] -= 1
        upwards[count] = parent
        count += waiting[parent] == 1
    tree[upwards[n - 1]] = upwards[n - 1]
    return diameter


@kernel
def hang_within_depth(run: Run, tree: Nodes, depth: Nodes) -> bool:
    """Hang each node that is too deep from the nearest with room. Return False if one has no such edge.

    It must follow `root_at_centre`. For an odd limit, the centre's deepest child is a centre too.
    """
    limit, n, upwards = as_diameter(run.problem_state).limit, run.network.n, run.scratch.left
    network, unplaced = run.network, n + 1
    for node in range(n):
        depth[node] = unplaced
    depth[upwards[n - 1]], centres = 0, 1 + limit % 2
    depth[upwards[n - centres]] = 0
    for only_kept in (True, False):
        for i in range(n - 1 - centres, -1, -1):
            node = upwards[i]
            if depth[node] == unplaced and depth[tree[node]] >= limit // 2 and not only_kept:
                least = np.inf
                for other in network.neighbours[network.first[node] : network.last[node]]:
                    if depth[other] < limit // 2 and network.weight[node, other] < least:
                        least, tree[node] = network.weight[node, other], other
                if least == np.inf:
                    return False
            if depth[tree[node]] < limit // 2:
                depth[node] = depth[tree[node]] + 1
    return True


@entry
def repair(run: Run, row: int) -> int:
    diameter, tree = as_diameter(run.problem_state), run.scratch.tree
    copy(tree, run.trees[row])
    if root_at_centre(run, tree) > diameter.limit:
        is_hung = hang_within_depth(run, tree, run.scratch.degree)
        root_at_zero(tree)
        copy(run.trees[row], tree if is_hung else diameter.fallback)
    return 1
