"""Variation without selection, which shows where operators take a population."""

from sweep.compiled.jit import entry
from sweep.compiled.rng import below
from sweep.search.algorithms.breeding import OF_POPULATIONS
from sweep.search.parts import Algorithm
from sweep.search.state import Run
from sweep.search.steps import breed, next_step, swap_members


@entry
def search(run: Run) -> None:
    while next_step(run):
        mother = run.members[below(run.rng, run.mu)]
        father = run.members[below(run.rng, run.mu)]
        breed(run, run.members[run.mu], mother, father)
        swap_members(run, below(run.rng, run.mu), run.mu)


PART = Algorithm(
    name="drift",
    about="No selection: the child of two random parents replaces a random member.",
    source="Rothlauf 2009",
    parameters=OF_POPULATIONS,
    kernel=search,
    only_breeds=True,
)
