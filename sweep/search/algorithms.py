"""The search loops. They reach operators and the objective through the addresses in Run."""

import numpy as np

from sweep.compiled.intrinsics import call, copy
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below, draw_index, uniform
from sweep.graphs.rooted import edges_not_in
from sweep.search.state import NO_FAULT, Run

NO_PARENT = -1


@inlined
def _assess(run: Run, row: int, mother: int, father: int) -> None:
    call(run.evaluate, run, row, mother, father)
    if run.cost[row] < run.best_cost:
        run.best_cost, run.best_step = run.cost[row], run.step
        copy(run.best_tree, run.trees[row])


@kernel
def _record_checkpoints(run: Run) -> None:
    total, mst, found = 0, run.network.mst, run.scratch.left
    for i in range(run.mu):
        total += edges_not_in(run.trees[run.members[i]], mst, found)
    while run.next_checkpoint < len(run.checkpoints) and run.checkpoints[run.next_checkpoint] == run.step:
        run.cost_trace[run.next_checkpoint] = run.best_cost
        run.distance_trace[run.next_checkpoint] = total / run.mu
        run.next_checkpoint += 1
    run.best_distance = edges_not_in(run.best_tree, mst, found)


@inlined
def _next_step(run: Run) -> bool:
    """Record the checkpoints that are due, and say whether the budget allows another step."""
    if run.step == run.checkpoints[run.next_checkpoint]:
        _record_checkpoints(run)
        if run.next_checkpoint == len(run.checkpoints):
            return False
    run.step += 1
    return run.fault == NO_FAULT


@entry
def start_population(run: Run) -> None:
    run.step = run.next_checkpoint = run.best_step = 0
    run.best_cost = run.cutoff = np.inf
    run.fault = NO_FAULT
    for row in range(len(run.members)):
        run.members[row] = row
    for row in range(run.mu):
        if row == 0 and run.encode_start_tree:
            call(run.encode_start_tree, run, row)
        else:
            call(run.initialise, run, row)
        if run.decode:
            call(run.decode, run, row)
        if run.fault:
            return
        _assess(run, row, NO_PARENT, NO_PARENT)
        run.member_cost[row] = run.cost[row]


@kernel
def _breed(run: Run, child: int, mother: int, father: int) -> None:
    crossed = run.recombine != 0 and (run.crossover_rate >= 1 or uniform(run.rng) < run.crossover_rate)
    if crossed and (mother != father or not run.decode):
        call(run.recombine, run, child, mother, father)
    else:
        copy(run.trees[child], run.trees[mother])
        copy(run.genes[child], run.genes[mother])
    mutations = run.fewest_mutations + draw_index(run.rng, run.mutation_table) if run.mutate else 0
    if mutations and not run.fault:
        call(run.mutate, run, child, mutations)
    if run.decode and (crossed or mutations):
        call(run.decode, run, child)
    if not run.fault:
        _assess(run, child, mother, father)


@inlined
def _breed_at_random(run: Run) -> int:
    mother = run.members[below(run.rng, run.mu)]
    father = run.members[below(run.rng, run.mu)]
    child = run.members[run.mu]
    _breed(run, child, mother, father)
    return int(child)


@inlined
def _swap_members(run: Run, i: int, j: int) -> None:
    run.members[i], run.members[j] = run.members[j], run.members[i]


@kernel
def _first_worst(run: Run) -> int:
    # Flipping the low bits of negative floats lets integer comparison order them, and that vectorises.
    bits, highest = run.member_cost.view(np.int64), np.iinfo(np.int64).min
    for i in range(len(bits)):
        highest = max(highest, bits[i] ^ ((bits[i] >> 63) & 0x7FFFFFFFFFFFFFFF))
    highest ^= (highest >> 63) & 0x7FFFFFFFFFFFFFFF
    worst = 0
    while bits[worst] != highest:
        worst += 1
    return worst


@entry
def steady_state(run: Run) -> None:
    """The (mu + 1) EA: an offspring replaces the first worst member if it is no worse."""
    worst = _first_worst(run)
    while _next_step(run):
        run.cutoff = run.member_cost[worst]
        cost = run.cost[_breed_at_random(run)]
        if cost <= run.cutoff:
            _swap_members(run, worst, run.mu)
            if cost < run.cutoff:
                run.member_cost[worst] = cost
                worst = _first_worst(run)


@entry
def drift(run: Run) -> None:
    """No selection: an offspring replaces a random member."""
    while _next_step(run):
        _breed_at_random(run)
        _swap_members(run, below(run.rng, run.mu), run.mu)


@kernel
def _tournament(run: Run, start: int) -> int:
    """The best of the next few members of a permutation that is shuffled as it is used up."""
    order, winner = run.draw_order, NO_PARENT
    for i in range(start, start + run.selection_size):
        pick = i + below(run.rng, run.mu - i)
        order[i], order[pick] = order[pick], order[i]
        row = run.members[order[i]]
        if winner == NO_PARENT or run.cost[row] < run.cost[winner]:
            winner = row
    return winner


@entry
def generational(run: Run) -> None:
    """A GA with non-overlapping populations and tournaments without replacement."""
    mu, size = run.mu, run.selection_size
    for i in range(mu):
        run.draw_order[i] = i
    born, held, per_shuffle = 0, 0, mu // size
    while _next_step(run):
        mother = _tournament(run, held % per_shuffle * size)
        father = _tournament(run, (held + 1) % per_shuffle * size)
        _breed(run, run.members[mu + born], mother, father)
        born, held = born + 1, held + 2
        if born == mu:
            born = 0
            for i in range(mu):
                _swap_members(run, i, mu + i)


ALGORITHMS = {"steady-state": steady_state, "generational": generational, "drift": drift}
