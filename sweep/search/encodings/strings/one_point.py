"""One-point crossover."""

from sweep.compiled.intrinsics import copy
from sweep.compiled.jit import entry, inlined
from sweep.compiled.rng import below
from sweep.search.parts import Crossover
from sweep.search.state import Run


@inlined
def cut_and_join(run: Run, child: int, mother: int, father: int) -> None:
    cut = 1 + below(run.rng, max(run.gene_count - 1, 0))
    copy(run.genes[child], run.genes[mother][:cut])
    copy(run.genes[child][cut:], run.genes[father][cut:])


@entry
def cross(run: Run, child: int, mother: int, father: int) -> None:
    cut_and_join(run, child, mother, father)


CROSSOVER = Crossover(
    name="one-point",
    about="The mother's genes up to a random cut, and the father's after it.",
    source="Holland 1975",
    kernel=cross,
)
