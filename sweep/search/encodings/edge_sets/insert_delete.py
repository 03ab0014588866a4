"""Insertion before deletion."""

from sweep.compiled.jit import entry
from sweep.compiled.rng import below
from sweep.search.encodings.edge_sets.exchanges import can_change, can_insert, insert
from sweep.search.parts import Mutation
from sweep.search.state import Run


@entry
def insert_delete(run: Run, row: int, times: int) -> None:
    tree = run.trees[row]
    for _ in range(times):
        if can_change(run, tree):
            edge = below(run.rng, run.network.m)
            while not can_insert(run, tree, edge):
                edge = below(run.rng, run.network.m)
            insert(run, tree, edge)


MUTATION = Mutation(
    name="insert-delete",
    about="Adds a random edge, and drops a random other edge of its cycle.",
    source="Raidl and Julstrom 2003",
    kernel=insert_delete,
)
