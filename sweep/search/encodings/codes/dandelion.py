"""The Dandelion code."""

from sweep.compiled.jit import entry
from sweep.search.encodings.codes import cayley_code
from sweep.search.encodings.codes.cycles import code_with, cycles_on_path, mark_cycle_leaders
from sweep.search.state import Run


@entry
def dandelion(run: Run, row: int) -> None:
    """Decode a row: lead a path from 1 to 0 through the cycles by descending leader, each ending at that."""
    mark_cycle_leaders(run, row)
    tree, leader, tail = run.trees[row], run.scratch.right, 1
    for node in range(run.network.n - 1, 1, -1):
        if leader[node]:
            tree[tail], tail = tree[node], node
    tree[tail] = 0


def encode(parents: list[int]) -> list[int]:
    return code_with(parents, cycles_on_path(parents, towards_root=False))


PART = cayley_code(
    "dandelion", "Labels are parents, and their cycles form a path.", "Picciotto 1999", dandelion, encode
)
