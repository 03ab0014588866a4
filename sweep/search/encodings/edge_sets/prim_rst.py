"""PrimRST: the tree grows by random edges."""

from sweep.compiled.jit import entry, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.search.encodings.edge_sets.pool import (
    ends,
    keep_shared_edges,
    list_adjacent,
    pool_all_edges,
    pool_union,
)
from sweep.search.forest import finish_forest, try_join
from sweep.search.parts import Crossover, Initialisation
from sweep.search.state import Run


@kernel
def prim_over_pool(run: Run, tree: Nodes, count: int) -> None:
    """Grow from a random start, each time by a random edge that leaves the grown part."""
    scratch = run.scratch
    component, visited = scratch.piece, scratch.right
    first, frontier = scratch.first_adjacent, scratch.pool_order
    here, size = list_adjacent(run, count), 0
    for _ in range(scratch.components - 1):
        visited[here] = 1
        for i in range(first[here], first[here + 1]):
            frontier[size] = scratch.adjacent[i]
            size += not visited[here ^ ends(run, scratch.adjacent[i])]
        while visited[here]:
            pick = below(run.rng, size)
            size -= 1
            edge, frontier[pick] = frontier[pick], frontier[size]
            u, v = scratch.pool_u[edge], scratch.pool_v[edge]
            here = component[v] if visited[component[u]] else component[u]
        try_join(run, u, v)
    finish_forest(run, tree)


@entry
def draw(run: Run, row: int) -> None:
    prim_over_pool(run, run.trees[row], pool_all_edges(run))


@entry
def cross_starred(run: Run, child: int, mother: int, father: int) -> None:
    count = keep_shared_edges(run, child, mother, father, True)
    if count:
        prim_over_pool(run, run.trees[child], count)


@entry
def cross(run: Run, child: int, mother: int, father: int) -> None:
    prim_over_pool(run, run.trees[child], pool_union(run, mother, father))


INIT = Initialisation(
    name="prim",
    about="PrimRST: the tree grows by random edges.",
    source="Raidl and Julstrom 2003",
    kernel=draw,
)
CROSSOVER = Crossover(
    name="prim",
    about="PrimRST on the parents' edges.",
    source="Raidl and Julstrom 2003",
    kernel=cross,
    microseconds=lambda n, m: 0.025 * n,
)
STARRED = Crossover(
    name="prim*",
    about="Keeps the edges that both parents have, and adds their others by PrimRST.",
    source="Raidl and Julstrom 2003",
    kernel=cross_starred,
    keeps_equal_parents=True,
    microseconds=lambda n, m: 0.025 * n,
)
