"""RandWalkRST: a walk keeps the edge of each first visit."""

from sweep.compiled.intrinsics import signed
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
def walk_over_pool(run: Run, tree: Nodes, count: int) -> None:
    """Walk at random and keep the edge of each first visit, which gives every tree the same chance."""
    scratch = run.scratch
    visited, first = scratch.right, scratch.first_adjacent
    here = list_adjacent(run, count)
    for _ in range(scratch.components - 1):
        visited[here] = 1
        while visited[here]:
            start = signed(first[here])
            edge = scratch.adjacent[start + below(run.rng, first[here + 1] - start)]
            here ^= ends(run, edge)
        try_join(run, scratch.pool_u[edge], scratch.pool_v[edge])
    finish_forest(run, tree)


@entry
def draw(run: Run, row: int) -> None:
    walk_over_pool(run, run.trees[row], pool_all_edges(run))


@entry
def cross_starred(run: Run, child: int, mother: int, father: int) -> None:
    count = keep_shared_edges(run, child, mother, father, True)
    if count:
        walk_over_pool(run, run.trees[child], count)


@entry
def cross(run: Run, child: int, mother: int, father: int) -> None:
    walk_over_pool(run, run.trees[child], pool_union(run, mother, father))


INIT = Initialisation(
    name="random-walk",
    about="RandWalkRST: a walk keeps the edge of each first visit.",
    source="Raidl and Julstrom 2003",
    kernel=draw,
)
CROSSOVER = Crossover(
    name="random-walk",
    about="RandWalkRST on the parents' edges.",
    source="Raidl and Julstrom 2003",
    kernel=cross,
    microseconds=lambda n, m: 0.025 * n,
)
STARRED = Crossover(
    name="random-walk*",
    about="Keeps the edges that both parents have, and adds their others by RandWalkRST.",
    source="Raidl and Julstrom 2003",
    kernel=cross_starred,
    keeps_equal_parents=True,
    microseconds=lambda n, m: 0.025 * n,
)
