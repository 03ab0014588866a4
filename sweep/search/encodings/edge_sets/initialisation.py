"""Each of these writes run.trees[row]."""

from sweep.compiled.intrinsics import copy
from sweep.compiled.jit import entry, kernel
from sweep.compiled.rng import below
from sweep.search.encodings.cayley import decode_pruefer
from sweep.search.encodings.edge_sets.spanning import prim_over_pool, walk_over_pool
from sweep.search.forest import clear_forest, finish_forest, kruskal
from sweep.search.state import Run


@kernel
def _pool_all_edges(run: Run) -> int:
    clear_forest(run)
    copy(run.scratch.pool_u, run.network.lower)
    copy(run.scratch.pool_v, run.network.upper)
    return run.network.m


@entry
def kruskal_rst(run: Run, row: int) -> None:
    clear_forest(run)
    finish_forest(run, run.trees[row])


@entry
def prim_rst(run: Run, row: int) -> None:
    prim_over_pool(run, run.trees[row], _pool_all_edges(run))


@entry
def random_walk_rst(run: Run, row: int) -> None:
    walk_over_pool(run, run.trees[row], _pool_all_edges(run))


@entry
def uniform(run: Run, row: int) -> None:
    """A random Pruefer code. An incomplete graph has none, and a random walk is uniform too."""
    n, code = run.network.n, run.scratch.keys
    if run.network.m < n * (n - 1) // 2:
        walk_over_pool(run, run.trees[row], _pool_all_edges(run))
        return
    for i in range(n - 2):
        code[i] = below(run.rng, n)
    decode_pruefer(code, run.trees[row], run.scratch.degree)


@entry
def heuristic(run: Run, row: int) -> None:
    """The further down the population, the more of the lightest edges are shuffled."""
    kruskal(run, run.trees[row], int(min(run.network.m, run.alpha * row * run.network.n / run.mu)))


@entry
def start_tree(run: Run, row: int) -> None:
    copy(run.trees[row], run.network.start_tree)
