"""Genes that are nodes."""

from sweep.compiled.jit import entry
from sweep.compiled.rng import below
from sweep.search.encodings.strings.positions import choose_genes
from sweep.search.parts import Initialisation, Mutation
from sweep.search.state import Run


@entry
def draw(run: Run, row: int) -> None:
    for gene in range(run.gene_count):
        run.genes[row, gene] = below(run.rng, run.network.n)


@entry
def redraw(run: Run, row: int, count: int) -> None:
    choose_genes(run, count)
    for gene in run.scratch.keys[:count]:
        run.genes[row, gene] = below(run.rng, run.network.n)


INIT = Initialisation(name="random", about="Random nodes.", kernel=draw)
MUTATION = Mutation(name="reset", about="Draws a node again.", kernel=redraw)
