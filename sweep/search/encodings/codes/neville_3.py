"""Neville's third code."""

from sweep.compiled.jit import entry
from sweep.search.encodings.codes import cayley_code
from sweep.search.encodings.codes.leaves import hang, join_last, list_leaves, peeled
from sweep.search.state import Run


@entry
def decode(run: Run, row: int) -> None:
    code, tree, leaves, head = run.genes[row], run.trees[row], run.scratch.left, 0
    list_leaves(run, code)
    for i in range(run.network.n - 2):
        if hang(run, tree, leaves[head], code[i]):
            leaves[head] = code[i]
        else:
            head += 1
    join_last(tree, leaves[head], leaves[head + 1])


PART = cayley_code(
    "neville-3",
    "A node that has just become a leaf goes next.",
    "Neville 1953",
    decode,
    lambda parents: peeled(parents, lambda node, deletions, layer: (-deletions, node)),
)
