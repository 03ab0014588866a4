"""Choosing the genes that a mutation changes."""

from sweep.compiled.jit import kernel
from sweep.compiled.rng import below
from sweep.search.state import Run


@kernel
def choose_genes(run: Run, count: int) -> None:
    """Put `count` different positions in scratch.keys, each subset equally likely (Floyd's method)."""
    taken, chosen = run.scratch.taken, run.scratch.keys[:count]
    for i in range(count):
        last = run.gene_count - count + i
        gene = below(run.rng, last + 1)
        chosen[i] = last if taken[gene] else gene
        taken[chosen[i]] = 1
    for gene in chosen:
        taken[gene] = 0
