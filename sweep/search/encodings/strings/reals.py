"""Genes that are real numbers."""

import numpy as np

from sweep.compiled.jit import entry, inlined
from sweep.compiled.rng import next_bits
from sweep.search.encodings.strings.positions import choose_genes
from sweep.search.parts import Initialisation, Mutation
from sweep.search.state import Run

# Such a gene is an integer below this, standing for a number in [0, 1).
KEY_RANGE = 2**31


@inlined
def random_key(run: Run) -> int:
    return int(np.int64(next_bits(run.rng) >> np.uint64(33)))


@entry
def draw(run: Run, row: int) -> None:
    for gene in range(run.gene_count):
        run.genes[row, gene] = random_key(run)


@entry
def redraw(run: Run, row: int, count: int) -> None:
    choose_genes(run, count)
    for gene in run.scratch.keys[:count]:
        run.genes[row, gene] = random_key(run)


INIT = Initialisation(name="random", about="Numbers that are uniform in [0, 1).", kernel=draw)
MUTATION = Mutation(name="reset", about="Draws a number again.", kernel=redraw)
