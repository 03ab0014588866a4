"""The steps that every algorithm is made of: making a child, evaluating it, and counting that."""

import numpy as np

from sweep.compiled.clock import read_clock
from sweep.compiled.intrinsics import LANES, ask, call, copy, unequal_lanes
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import draw_index, uniform
from sweep.graphs.rooted import edges_not_in
from sweep.search.state import NO_FAULT, NO_PARENT, Run


@inlined
def note_cost(run: Run, row: int) -> None:
    """Record the row's tree if it is the best so far, and end the run if it reaches the goal."""
    record, cost = run.record, run.cost[row]
    if cost < record.best_cost:
        record.best_cost, record.best_step = cost, run.step
        copy(record.best_tree, run.trees[row])
        if record.improvements < len(record.improved_at):
            record.improved_at[record.improvements], record.improved_to[record.improvements] = run.step, cost
        record.improvements += 1
        if cost <= run.goal:
            run.next_check = 0


@inlined
def lifted_best(run: Run) -> float:
    """Return the best total weight so far in terms of `network.weight`, where it is never negative."""
    return max(run.record.best_cost + run.network.lift, 0.0)


@inlined
def evaluate(run: Run, row: int, mother: int, father: int) -> None:
    """Repair the row's tree if need be, and set its cost. The parents are evaluated rows, or NO_PARENT."""
    if run.repair and not ask(run.repair, run, row):
        run.cost[row] = np.inf
    else:
        call(run.problem, run, row, mother, father)
        note_cost(run, row)


@inlined
def _is_frozen(run: Run) -> bool:
    """Return whether all members are one tree that the operators cannot change.

    The run can then end early.
    """
    if not run.can_freeze:
        return False
    first, differences = run.trees[run.members[0]], 0
    for row in run.members[: run.mu]:
        for block in range(len(first) // LANES):
            differences |= unequal_lanes(first, run.trees[row], block * LANES)
    return differences == 0 and run.cost[run.members[0]] < np.inf


@inlined
def _record_checkpoint(run: Run, k: int, mean_distance: float) -> None:
    record = run.record
    record.cost_trace[k], record.distance_trace[k] = record.best_cost, mean_distance
    record.time_trace[k] = read_clock(record.clock)
    for i in range(len(record.recorded)):
        record.recorded_trace[k, i] = record.recorded[i]
    if len(record.populations):
        for i in range(run.mu):
            copy(record.populations[k * (run.mu + 1) + i], run.trees[run.members[i]])
        copy(record.populations[k * (run.mu + 1) + run.mu], record.best_tree)


@entry
def record_checkpoints(run: Run, is_over: int) -> None:
    """Record the checkpoints that are due, or all that are left, and say when to check again."""
    record, total, mst, differing = run.record, 0, run.network.mst, run.scratch.left
    for i in range(run.mu):
        total += edges_not_in(run.trees[run.members[i]], mst, differing)
    # Not at a mere pause, or the step at which a noisy run ends would depend on when it paused.
    if (
        record.next_checkpoint < len(record.checkpoints)
        and record.checkpoints[record.next_checkpoint] <= run.step
    ):
        is_over |= _is_frozen(run)
    while record.next_checkpoint < len(record.checkpoints):
        run.next_check = record.checkpoints[record.next_checkpoint]
        if run.next_check > run.step and not is_over and record.best_cost > run.goal:
            break
        _record_checkpoint(run, record.next_checkpoint, total / run.mu)
        record.next_checkpoint += 1
    record.best_distance = edges_not_in(record.best_tree, mst, differing)
    has_ended = record.next_checkpoint == len(record.checkpoints)
    run.is_paused = not has_ended and run.step >= run.pause_at
    run.next_check = 0 if has_ended or run.is_paused else min(run.next_check, run.pause_at)


@inlined
def may_step(run: Run) -> bool:
    """Record the checkpoints that are due, and say whether the budget allows another step."""
    if run.step >= run.next_check:
        call(run.record.recorder, run, 0)
        if run.next_check == 0:
            return False
    return run.fault == NO_FAULT


@inlined
def next_step(run: Run) -> bool:
    """Count a step and return True, unless the run must end or pause. Algorithms loop over this."""
    goes_on = may_step(run)
    run.step += goes_on
    return goes_on


@inlined
def create(run: Run, row: int) -> None:
    """Make a new individual in the row, by the operator's `init`. It is not yet evaluated."""
    call(run.init, run, row)
    if run.encoding and not run.fault:
        call(run.encoding, run, row)


@entry
def start_population(run: Run) -> None:
    """Reset the record, and fill and evaluate the first `mu` rows. That counts as no step."""
    record = run.record
    run.step = run.next_check = record.next_checkpoint = record.best_step = record.improvements = 0
    record.best_cost = run.cutoff = np.inf
    run.fault, run.is_paused = NO_FAULT, False
    for row in range(len(run.members)):
        run.members[row] = row
    if run.copy_genes:
        call(run.copy_genes, run, 0, 0)
    for row in range(run.mu):
        if row == 0 and run.has_start:
            copy(run.trees[row], run.start_tree)
            copy(run.genes[row], run.start_genes)
            if run.encoding:
                call(run.encoding, run, row)
        else:
            create(run, row)
        if run.fault:
            return
        evaluate(run, row, NO_PARENT, NO_PARENT)
        run.member_cost[row] = run.cost[row]


@inlined
def copy_row(run: Run, row: int, other: int) -> None:
    copy(run.trees[row], run.trees[other])
    if run.copy_genes:
        call(run.copy_genes, run, row, other)
    elif run.encoding:
        copy(run.genes[row], run.genes[other])


@inlined
def draw_mutations(run: Run) -> int:
    """Draw how many mutations a child gets."""
    return run.fewest_mutations + draw_index(run.rng, run.mutation_table) if run.mutation else 0


@inlined
def _has_genes_of(run: Run, row: int, other: int) -> bool:
    """Return whether two rows have equal genes. In a converged population, a child often has a parent's."""
    differences = 0
    for block in range(run.genes.shape[1] // LANES):
        differences |= unequal_lanes(run.genes[row], run.genes[other], block * LANES)
    return differences == 0


@inlined
def vary(run: Run, child: int, mother: int, father: int) -> None:
    """Make a child by crossover or as a copy of the mother, then mutate and decode it."""
    crossed = run.crossover != 0 and (run.crossover_rate >= 1 or uniform(run.rng) < run.crossover_rate)
    if crossed and (mother != father or not run.encoding):
        call(run.crossover, run, child, mother, father)
    else:
        copy_row(run, child, mother)
    mutations = draw_mutations(run)
    if mutations and not run.fault:
        call(run.mutation, run, child, mutations)
    if run.encoding and (crossed or mutations) and not run.fault:
        if run.reuses_trees and not mutations and _has_genes_of(run, child, mother):
            copy(run.trees[child], run.trees[mother])
        else:
            call(run.encoding, run, child)


@kernel
def breed(run: Run, child: int, mother: int, father: int) -> None:
    """Make a child of two evaluated rows in the row `child`, and evaluate it. The algorithm then selects."""
    vary(run, child, mother, father)
    if not run.fault:
        evaluate(run, child, mother, father)


@inlined
def swap_members(run: Run, i: int, j: int) -> None:
    run.members[i], run.members[j] = run.members[j], run.members[i]
