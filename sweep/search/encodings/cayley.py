"""Cayley codes: one-to-one maps from strings of n - 2 node labels to trees.

The Blob, Dandelion and Happy codes are Picciotto's.
"""

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import Entry, entry, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Indices, Nodes
from sweep.graphs.rooted import root_at_zero
from sweep.search.encodings.base import Encoding
from sweep.search.encodings.strings import choose_genes, uniform_crossover
from sweep.search.state import Run


@entry
def random_labels(run: Run, row: int) -> None:
    for gene in range(run.gene_count):
        run.genes[row, gene] = below(run.rng, run.network.n)


@entry
def reset_labels(run: Run, row: int, count: int) -> None:
    choose_genes(run, count)
    for gene in run.scratch.keys[:count]:
        run.genes[row, gene] = below(run.rng, run.network.n)


@kernel
def decode_pruefer(code: Indices, tree: Nodes, children: Nodes) -> None:
    """Each label in turn takes the lowest leaf as a child."""
    n = len(children)
    for node in range(n):
        children[node] = 0
    for i in range(n - 2):
        children[code[i]] += 1
    scanned = 0
    while children[scanned]:
        scanned += 1
    leaf = scanned
    for i in range(n - 2):
        parent = tree[leaf] = code[i]
        children[parent] -= 1
        if children[parent] == 0 and parent < scanned:
            leaf = parent
        else:
            scanned += 1
            while children[scanned]:
                scanned += 1
            leaf = scanned
    tree[leaf] = tree[n - 1] = n - 1
    root_at_zero(tree)


@entry
def pruefer(run: Run, row: int) -> None:
    decode_pruefer(run.genes[row], run.trees[row], run.scratch.degree)


@entry
def blob(run: Run, row: int) -> None:
    """Nodes leave a blob in ascending order. One whose label does not lead back to it takes its parent."""
    code, tree, n = run.genes[row], run.trees[row], run.network.n
    blob_parent = 0
    for node in range(1, n - 1):
        reached = label = signed(code[node - 1])
        while 0 < reached < node:
            reached = tree[reached]
        if reached > node:
            tree[node] = label
        else:
            tree[node], blob_parent = blob_parent, label
    tree[0], tree[n - 1] = 0, blob_parent


@kernel
def _mark_cycle_leaders(run: Run, row: int) -> None:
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


@entry
def dandelion(run: Run, row: int) -> None:
    """The path from 1 to 0 runs through the cycles by descending leader, each ending at its leader."""
    _mark_cycle_leaders(run, row)
    tree, leader, tail = run.trees[row], run.scratch.right, 1
    for node in range(run.network.n - 1, 1, -1):
        if leader[node]:
            tree[tail], tail = tree[node], node
    tree[tail] = 0


@entry
def happy(run: Run, row: int) -> None:
    """The path from 1 to 0 runs through the cycles by ascending leader, each backwards from its leader."""
    _mark_cycle_leaders(run, row)
    tree, leader, head = run.trees[row], run.scratch.right, 0
    for first in range(run.network.n - 1, 1, -1):
        if leader[first]:
            node = tree[first]
            while node != first:
                following = tree[node]
                tree[node], head, node = head, node, following
            tree[first], head = head, first
    tree[1] = head


def _code(decode: Entry) -> Encoding:
    return Encoding(
        init={"random": random_labels},
        crossover={"uniform": uniform_crossover},
        mutation={"reset": reset_labels},
        decode=decode,
        genes=lambda n, m: n - 2,
        microseconds=lambda n, m: 0.1 + 0.015 * n,
        keeps_degree_bound=False,
        needs_complete_graph=True,
    )


PRUEFER, BLOB, DANDELION, HAPPY = map(_code, (pruefer, blob, dandelion, happy))
