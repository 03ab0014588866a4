"""The Blob code."""

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import entry
from sweep.search.encodings.codes import cayley_code
from sweep.search.state import Run


@entry
def blob(run: Run, row: int) -> None:
    """Decode a row by taking nodes out of a blob in ascending order.

    A node whose label does not lead back to the blob takes the blob's parent.
    """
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


def encode(parents: list[int]) -> list[int]:
    """Return a tree's code, by the decoder's steps backwards: nodes rejoin the blob, the highest first."""
    code, blob_parent = [], parents[-1]
    for node in range(len(parents) - 2, 0, -1):
        reached = parents[node]
        while 0 < reached < node:
            reached = parents[reached]
        if reached > node:
            code.append(parents[node])
        else:
            code.append(blob_parent)
            blob_parent = parents[node]
    return code[::-1]


PART = cayley_code("blob", "Most labels are their node's parent.", "Picciotto 1999", blob, encode)
