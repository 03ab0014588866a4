"""The Happy code."""

from sweep.compiled.jit import entry
from sweep.search.encodings.codes import cayley_code
from sweep.search.encodings.codes.cycles import code_with, cycles_on_path, mark_cycle_leaders
from sweep.search.state import Run


@entry
def happy(run: Run, row: int) -> None:
    """Decode a row: lead a path from 1 to 0 through the cycles by ascending leader, each in reverse."""
    mark_cycle_leaders(run, row)
    tree, leader, head = run.trees[row], run.scratch.right, 0
    for first in range(run.network.n - 1, 1, -1):
        if leader[first]:
            node = tree[first]
            while node != first:
                following = tree[node]
                tree[node], head, node = head, node, following
            tree[first], head = head, first
    tree[1] = head


def encode(parents: list[int]) -> list[int]:
    return code_with(parents, cycles_on_path(parents, towards_root=True))


PART = cayley_code(
    "happy", "Labels are parents, and their cycles form a path.", "Picciotto 1999", happy, encode
)
