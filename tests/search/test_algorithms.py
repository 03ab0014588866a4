import numpy as np
import pytest

from sweep.graphs.rooted import public_tree
from sweep.outputs import CHECKPOINTS
from sweep.search.problems.one_max import target_of
from tests import oracles
from tests.support import generated, replicator_for, tree_in


def finished(steps, seed=0, **settings):
    replicator = replicator_for(generated(14), steps, **settings)
    replicator.replicate(seed)
    return replicator


@pytest.mark.parametrize("algorithm", ["steady-state", "generational", "drift"])
def test_traces_are_what_shorter_runs_end_with(algorithm):
    run = finished(1000, algorithm=algorithm, mu=10).record
    mst = oracles.kruskal(14, oracles.edges_by_weight(generated(14).graph()))
    for k, step in enumerate((CHECKPOINTS * 1000).astype(int)):
        shorter = finished(int(step), algorithm=algorithm, mu=10)
        distances = [len(oracles.edges_of(tree_in(shorter, row)) - mst) for row in shorter.run.members[:10]]
        assert (run.cost_trace[k], run.distance_trace[k]) == (shorter.record.best_cost, np.mean(distances))
    assert run.best_distance == len(oracles.edges_of(public_tree(run.best_tree, 14)) - mst)


def test_best_step_is_when_the_best_was_first_found():
    run = finished(2000).record
    assert (
        finished(run.best_step).record.best_cost
        == run.best_cost
        < finished(run.best_step - 1).record.best_cost
    )


def test_a_generation_without_variation_holds_tournament_winners():
    start = finished(0, algorithm="generational", mu=30, crossover="none", mutation="none").run
    costs = np.sort(start.cost[:30])
    run = finished(30, algorithm="generational", mu=30, crossover="none", mutation="none").run
    assert set(run.cost[run.members[:30]]) <= set(costs[:-2])  # the two worst cannot win among three


@pytest.mark.parametrize("target", ["random", "star", "mst"])
def test_one_max_counts_edges_missing_from_its_target(target):
    replicator = replicator_for(generated(11, problem="one-max", target=target), 20)
    replicator.replicate(0)
    goal = oracles.edges_of(public_tree(target_of(replicator.prepared), 11))
    assert (
        replicator.record.best_cost
        == len(oracles.edges_of(public_tree(replicator.record.best_tree, 11)) - goal)
        > 0
    )
    assert (goal == oracles.kruskal(11, oracles.edges_by_weight(generated(11).graph()))) == (target == "mst")
    assert bool(set.intersection(*map(set, goal))) == (target == "star")
