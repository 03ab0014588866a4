"""Genotypes that hold each of 0 .. length - 1 once."""

from sweep.compiled.jit import entry
from sweep.compiled.rng import below
from sweep.search.parts import Crossover, Initialisation, Mutation
from sweep.search.state import Run


@entry
def shuffle(run: Run, row: int) -> None:
    genes = run.genes[row]
    for i in range(run.gene_count):
        place = below(run.rng, i + 1)
        genes[i] = genes[place]
        genes[place] = i


@entry
def cross(run: Run, child: int, mother: int, father: int) -> None:
    genes, taken, length = run.genes[child], run.scratch.taken, run.gene_count
    first, second = below(run.rng, length + 1), below(run.rng, length + 1)
    start, end = min(first, second), max(first, second)
    for i in range(start, end):
        genes[i] = run.genes[mother, i]
        taken[genes[i]] = 1
    place = end
    for i in range(length):
        gene = run.genes[father, (end + i) % length]
        if not taken[gene]:
            genes[place % length] = gene
            place += 1
        taken[gene] = 0


@entry
def swap(run: Run, row: int, count: int) -> None:
    genes, length = run.genes[row], run.gene_count
    for _ in range(count):
        i = below(run.rng, length)
        j = (i + 1 + below(run.rng, length - 1)) % length
        genes[i], genes[j] = genes[j], genes[i]


INIT = Initialisation(name="random", about="A random permutation.", kernel=shuffle)
CROSSOVER = Crossover(
    name="order",
    about="A stretch of the mother's genes, and the others in the father's order.",
    source="Davis 1985",
    kernel=cross,
)
MUTATION = Mutation(name="swap", about="Swaps two genes.", kernel=swap)
