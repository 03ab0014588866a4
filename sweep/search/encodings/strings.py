"""The standard operators for encodings that are strings of genes."""

import numpy as np

from sweep.compiled.intrinsics import LANES, blend_lanes
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below, next_bits
from sweep.search.state import Run

# A real-valued gene is an integer below this, standing for a number in [0, 1).
KEY_RANGE = 2**31


@inlined
def _random_key(run: Run) -> int:
    return int(np.int64(next_bits(run.rng) >> np.uint64(33)))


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


@entry
def uniform_crossover(run: Run, child: int, mother: int, father: int) -> None:
    genes, of_mother, of_father = run.genes[child], run.genes[mother], run.genes[father]
    for block in range(len(genes) // LANES):
        blend_lanes(genes, of_mother, of_father, block * LANES, np.int64(next_bits(run.rng)))


@entry
def random_keys(run: Run, row: int) -> None:
    for gene in range(run.gene_count):
        run.genes[row, gene] = _random_key(run)


@entry
def reset_keys(run: Run, row: int, count: int) -> None:
    choose_genes(run, count)
    for gene in run.scratch.keys[:count]:
        run.genes[row, gene] = _random_key(run)
