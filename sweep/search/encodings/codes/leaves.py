"""Codes that delete a leaf at a time and write down its neighbour. They differ in which leaf is next."""

from collections.abc import Callable

from sweep.compiled.jit import inlined
from sweep.compiled.structs import Indices, Nodes
from sweep.graphs.rooted import root_at_zero
from sweep.search.state import Run


def peeled(parents: list[int], rank: Callable[[int, int, int], tuple[int, ...]]) -> list[int]:
    """Return a tree's code. The next leaf has the least rank(node, deletions before it was a leaf, layer)."""
    neighbours: list[set[int]] = [set() for _ in parents]
    for node, parent in enumerate(parents[1:], 1):
        neighbours[node].add(parent)
        neighbours[parent].add(node)
    leaves = {node: (0, 0) for node in range(len(parents)) if len(neighbours[node]) == 1}
    code = []
    for deletions in range(1, len(parents) - 1):
        leaf = min(leaves, key=lambda node: rank(node, *leaves[node]))
        (neighbour,), (_, layer) = neighbours[leaf], leaves.pop(leaf)
        neighbours[neighbour].remove(leaf)
        code.append(neighbour)
        if len(neighbours[neighbour]) == 1:
            leaves[neighbour] = (deletions, layer + 1)
    return code


@inlined
def list_leaves(run: Run, code: Indices) -> int:
    """List the leaves in scratch.left in ascending order, and return their number.

    scratch.degree gets each node's count in the code.
    """
    count, waiting, leaves = 0, run.scratch.degree, run.scratch.left
    for node in range(len(waiting)):
        waiting[node] = 0
    for i in range(len(waiting) - 2):
        waiting[code[i]] += 1
    for node in range(len(waiting)):
        leaves[count] = node
        count += waiting[node] == 0
    return count


@inlined
def hang(run: Run, tree: Nodes, leaf: int, parent: int) -> bool:
    """Hang a leaf from its parent, and return whether that has become a leaf."""
    tree[leaf] = parent
    run.scratch.degree[parent] -= 1
    return bool(run.scratch.degree[parent] == 0)


@inlined
def join_last(tree: Nodes, u: int, v: int) -> None:
    tree[u] = tree[v] = v
    root_at_zero(tree)
