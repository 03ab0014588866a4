"""Neville's second code."""

from sweep.compiled.jit import entry
from sweep.search.encodings.codes import cayley_code
from sweep.search.encodings.codes.leaves import hang, join_last, list_leaves, peeled
from sweep.search.state import Run


@entry
def decode(run: Run, row: int) -> None:
    code, tree, leaves, n = run.genes[row], run.trees[row], run.scratch.left, run.network.n
    layer_end = end = list_leaves(run, code)
    for i in range(n - 2):
        layer_end = end if i == layer_end else layer_end
        if hang(run, tree, leaves[i], code[i]):
            place, end = end, end + 1
            while place > layer_end and leaves[place - 1] > code[i]:
                leaves[place], place = leaves[place - 1], place - 1
            leaves[place] = code[i]
    join_last(tree, leaves[n - 2], leaves[n - 1])


PART = cayley_code(
    "neville-2",
    "Leaves go layer by layer, each in ascending order.",
    "Neville 1953",
    decode,
    lambda parents: peeled(parents, lambda node, deletions, layer: (layer, node)),
)
