"""KruskalRST: edges are tried in random order."""

from sweep.compiled.jit import entry, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.search.encodings.edge_sets.pool import (
    keep_shared_edges,
    pool_union,
)
from sweep.search.forest import clear_forest, finish_forest, try_join
from sweep.search.parts import Crossover, Initialisation
from sweep.search.state import Run


@kernel
def kruskal_over_pool(run: Run, tree: Nodes, count: int, tournament: int) -> None:
    """Try the edges in random order, each the lightest of `tournament` drawn with replacement."""
    pool_u, pool_v, weight = run.scratch.pool_u, run.scratch.pool_v, run.network.weight
    while count > 0 and run.scratch.components > 1:
        pick = below(run.rng, count)
        for _ in range(1, tournament):
            rival = below(run.rng, count)
            lighter = weight[pool_u[rival], pool_v[rival]] < weight[pool_u[pick], pool_v[pick]]
            pick += lighter * (rival - pick)
        try_join(run, pool_u[pick], pool_v[pick])
        count -= 1
        pool_u[pick], pool_v[pick] = pool_u[count], pool_v[count]
    finish_forest(run, tree)


@entry
def draw(run: Run, row: int) -> None:
    clear_forest(run)
    finish_forest(run, run.trees[row])


@entry
def cross_starred(run: Run, child: int, mother: int, father: int) -> None:
    count = keep_shared_edges(run, child, mother, father, False)
    if count:
        kruskal_over_pool(run, run.trees[child], count, 1)


@entry
def cross(run: Run, child: int, mother: int, father: int) -> None:
    kruskal_over_pool(run, run.trees[child], pool_union(run, mother, father), 1)


INIT = Initialisation(
    name="kruskal",
    about="KruskalRST: edges are tried in random order.",
    source="Raidl and Julstrom 2003",
    kernel=draw,
)
CROSSOVER = Crossover(
    name="kruskal",
    about="KruskalRST on the parents' edges.",
    source="Raidl and Julstrom 2003",
    kernel=cross,
    microseconds=lambda n, m: 0.013 * n,
)
STARRED = Crossover(
    name="kruskal*",
    about="Keeps the edges that both parents have, and adds their others by KruskalRST.",
    source="Raidl and Julstrom 2003",
    kernel=cross_starred,
    keeps_equal_parents=True,
    microseconds=lambda n, m: 0.013 * n,
    steps_to_converge=1.8,
)
