"""Simulated annealing."""

import numpy as np

from sweep.compiled.jit import entry
from sweep.search.algorithms import thermostat
from sweep.search.algorithms.breeding import OF_ONE_TREE
from sweep.search.algorithms.thermostat import allowance, as_thermostat, follow_budget, ignite, note_climb
from sweep.search.parts import Algorithm
from sweep.search.state import Run
from sweep.search.steps import breed, next_step, swap_members


@entry
def search(run: Run) -> None:
    heat = as_thermostat(run.algorithm_state)
    if not run.is_paused:
        ignite(heat, run.budget)
    follow_budget(heat, run.step, run.budget)
    while next_step(run):
        current, candidate = run.members[0], run.members[1]
        run.cutoff = run.cost[current] + allowance(heat, run.rng, run.step, run.budget)
        breed(run, candidate, current, current)
        cost = run.cost[candidate]
        if cost <= run.cutoff and (cost < np.inf or run.cost[current] == np.inf):
            note_climb(heat, cost - run.cost[current])
            swap_members(run, 0, 1)


PART = Algorithm(
    name="annealing",
    about="Keeps a mutation that is worse by d with the chance exp(-d / temperature).",
    source="Kirkpatrick, Gelatt and Vecchi 1983",
    roles=("encoding", "init", "mutation", "start"),
    parameters=(*OF_ONE_TREE, *thermostat.PARAMETERS),
    kernel=search,
    state=lambda setup: thermostat.new_thermostat(setup.values),
    converges=True,
)
