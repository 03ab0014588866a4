"""Genes that are bits."""

from sweep.compiled.jit import entry
from sweep.compiled.rng import below
from sweep.search.encodings.strings.positions import choose_genes
from sweep.search.parts import Initialisation, Mutation
from sweep.search.state import Run


@entry
def draw(run: Run, row: int) -> None:
    for gene in range(run.gene_count):
        run.genes[row, gene] = below(run.rng, 2)


@entry
def flip(run: Run, row: int, count: int) -> None:
    choose_genes(run, count)
    for gene in run.scratch.keys[:count]:
        run.genes[row, gene] ^= 1


INIT = Initialisation(name="random", about="Random bits.", kernel=draw)
MUTATION = Mutation(name="flip", about="Flips a bit.", kernel=flip)
