"""Initialisation that gives every spanning tree the same chance."""

from sweep.compiled.jit import entry
from sweep.compiled.rng import below
from sweep.search.encodings.codes.pruefer import decode_pruefer
from sweep.search.encodings.edge_sets.pool import (
    pool_all_edges,
)
from sweep.search.encodings.edge_sets.random_walk import walk_over_pool
from sweep.search.parts import Initialisation
from sweep.search.state import Run


@entry
def uniform(run: Run, row: int) -> None:
    """Decode a random Pruefer code. An incomplete graph has no such code, and gets a random walk."""
    n, code = run.network.n, run.scratch.keys
    if run.network.m < n * (n - 1) // 2:
        walk_over_pool(run, run.trees[row], pool_all_edges(run))
        return
    for i in range(n - 2):
        code[i] = below(run.rng, n)
    decode_pruefer(code, run.trees[row], run.scratch.degree)


INIT = Initialisation(
    name="uniform", about="Every spanning tree is equally likely.", kernel=uniform, keeps_degree_bound=False
)
