"""NetDir. We found no source for its operators, so they are our reading."""

from sweep.compiled.jit import entry
from sweep.compiled.rng import below
from sweep.graphs.rooted import has_edge
from sweep.search.encodings.edge_sets import delete_insert, kruskal_rst
from sweep.search.encodings.edge_sets.kruskal_rst import kruskal_over_pool
from sweep.search.encodings.edge_sets.pool import pool_union
from sweep.search.forest import try_join
from sweep.search.parts import Crossover, Encoding
from sweep.search.state import Run


@entry
def cross(run: Run, child: int, mother: int, father: int) -> None:
    pool_u, pool_v, side, left_over = run.scratch.pool_u, run.scratch.pool_v, run.scratch.right, 0
    for node in range(run.network.n):
        side[node] = below(run.rng, 2)
    for i in range(pool_union(run, mother, father)):
        u, v = pool_u[i], pool_v[i]
        if side[u] == side[v] and has_edge(run.trees[mother if side[u] else father], u, v):
            try_join(run, u, v)
        else:
            pool_u[left_over], pool_v[left_over] = u, v
            left_over += 1
    kruskal_over_pool(run, run.trees[child], left_over, 1)


CROSSOVER = Crossover(
    name="subsets",
    about="The mother's edges within a random set of nodes, the father's outside it, and then their others.",
    kernel=cross,
    microseconds=lambda n, m: 0.025 * n,
)
PART = Encoding(
    name="netdir",
    about="The tree itself, crossed by sets of nodes. The operators are our reading.",
    source="Rothlauf 2006",
    init=(kruskal_rst.INIT,),
    crossover=(CROSSOVER,),
    mutation=(delete_insert.MUTATION,),
    genes=lambda n, m: n - 1,
    microseconds=lambda n, m: 0.15 + 0.01 * n,
)
