"""The code of Deo and Micikevicius."""

from sweep.compiled.jit import entry
from sweep.search.encodings.codes import cayley_code
from sweep.search.encodings.codes.leaves import hang, join_last, list_leaves, peeled
from sweep.search.state import Run


@entry
def decode(run: Run, row: int) -> None:
    code, tree, leaves, n = run.genes[row], run.trees[row], run.scratch.left, run.network.n
    end = list_leaves(run, code)
    for i in range(n - 2):
        leaves[end] = code[i]
        end += hang(run, tree, leaves[i], code[i])
    join_last(tree, leaves[n - 2], leaves[n - 1])


PART = cayley_code(
    "deo-micikevicius",
    "Leaves wait in a queue.",
    "Deo and Micikevicius 2001",
    decode,
    lambda parents: peeled(parents, lambda node, deletions, layer: (deletions, node)),
)
