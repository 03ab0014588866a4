"""Descent by random mutations, started again when it is stuck."""

import numpy as np

from sweep.compiled.jit import entry
from sweep.compiled.structs import Struct, view_as
from sweep.search.algorithms.breeding import OF_ONE_TREE
from sweep.search.parameters import Parameter
from sweep.search.parts import Algorithm
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import breed, create, evaluate, next_step, swap_members


class Restarts(Struct):
    changing = ("fruitless",)

    patience: int
    fruitless: int  # steps since the last gain


_as_restarts = view_as(Restarts)


@entry
def search(run: Run) -> None:
    restarts = _as_restarts(run.algorithm_state)
    fruitless = restarts.fruitless if run.is_paused else 0
    while next_step(run):
        current, candidate = run.members[0], run.members[1]
        if fruitless < restarts.patience:
            run.cutoff = run.cost[current]
            breed(run, candidate, current, current)
        else:
            run.cutoff, fruitless = np.inf, 0
            create(run, candidate)
            if not run.fault:
                evaluate(run, candidate, NO_PARENT, NO_PARENT)
        fruitless = 0 if run.cost[candidate] < run.cutoff else fruitless + 1
        if run.cost[candidate] <= run.cutoff:
            swap_members(run, 0, 1)
    restarts.fruitless = fruitless


PART = Algorithm(
    name="local-search",
    about="Keeps a mutation that is no worse, and restarts from `init` when none has helped for long.",
    roles=("encoding", "init", "mutation", "start"),
    parameters=(
        *OF_ONE_TREE,
        Parameter(
            "patience",
            int,
            "2*m*sqrt(n)",
            "Steps without a gain before a restart. The default is about twice a random tree's exchanges.",
            1,
            10**12,
            log=True,
        ),
    ),
    kernel=search,
    state=lambda setup: Restarts(patience=setup.values["patience"]),
    converges=True,
)
