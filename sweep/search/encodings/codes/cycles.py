"""The core of the Dandelion and Happy codes: the code's cycles become the path from node 1 to node 0."""

from sweep.compiled.jit import kernel
from sweep.search.state import Run


@kernel
def mark_cycle_leaders(run: Run, row: int) -> None:
    """Read the code as the parents of nodes 2 and up, and mark each cycle's highest in scratch.right."""
    tree, walk, leader, n = run.trees[row], run.scratch.left, run.scratch.right, run.network.n
    for node in range(2, n):
        tree[node], walk[node], leader[node] = run.genes[row, node - 2], 0, 0
    tree[0] = tree[1] = 0
    walk[0] = walk[1] = 1
    for start in range(2, n):
        node = start
        while not walk[node]:
            walk[node] = start
            node = tree[node]
        if walk[node] == start:
            highest, other = node, tree[node]
            while other != node:
                highest, other = max(highest, other), tree[other]
            leader[highest] = 1


def cycles_on_path(parents: list[int], towards_root: bool) -> list[list[int]]:
    """Return the path's inner nodes, cut before each that is the highest so far in that direction."""
    path = [parents[1]]
    while path[-1]:
        path.append(parents[path[-1]])
    cycles: list[list[int]] = []
    for node in path[:-1] if towards_root else path[-2::-1]:
        if not cycles or node > cycles[-1][0]:
            cycles.append([])
        cycles[-1].append(node)
    return cycles


def code_with(parents: list[int], cycles: list[list[int]]) -> list[int]:
    """Return the parents as a code, in which each node of a cycle points to the one before it."""
    code = list(parents)
    for cycle in cycles:
        for k, node in enumerate(cycle):
            code[node] = cycle[k - 1]
    return code[2:]
