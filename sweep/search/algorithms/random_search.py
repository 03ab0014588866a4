"""The baseline that any search must beat."""

from sweep.compiled.jit import entry
from sweep.search.algorithms.breeding import SEED_MST
from sweep.search.parts import Algorithm
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import copy_row, create, evaluate, next_step


@entry
def search(run: Run) -> None:
    while next_step(run):
        run.cutoff = run.record.best_cost
        create(run, 1)
        if not run.fault:
            evaluate(run, 1, NO_PARENT, NO_PARENT)
            if run.cost[1] < run.cutoff:
                copy_row(run, 0, 1)
                run.cost[0] = run.cost[1]


PART = Algorithm(
    name="random-search",
    about="Each step is a new tree from `init`.",
    roles=("encoding", "init", "start"),
    parameters=(SEED_MST,),
    kernel=search,
    microseconds=lambda n, m: 0.04 * n,
)
