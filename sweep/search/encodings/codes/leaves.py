"""Codes that delete a leaf at a time and write down its neighbour. They differ in which leaf is next."""

from collections.abc import Callable


def peeled(parents: list[int], rank: Callable[[int, int, int], tuple[int, ...]]) -> list[int]:
    """The next leaf has the least rank(node, deletions before it was a leaf, its layer)."""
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
