"""The Pruefer code."""

from sweep.compiled.jit import entry, kernel
from sweep.compiled.structs import Indices, Nodes
from sweep.graphs.rooted import (
    root_at_zero,
)
from sweep.search.encodings.codes import cayley_code
from sweep.search.encodings.codes.leaves import peeled
from sweep.search.state import Run


@kernel
def decode_pruefer(code: Indices, tree: Nodes, children: Nodes) -> None:
    """Decode a code: each label in turn takes the lowest leaf as a child."""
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


PART = cayley_code(
    "pruefer",
    "The lowest leaf goes next.",
    "Pruefer 1918",
    pruefer,
    lambda parents: peeled(parents, lambda node, *_: (node,)),
)
