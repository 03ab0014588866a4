"""The simple searches that an EA has to beat, and the EAs' further options."""

import numpy as np
import pytest

from sweep.search.encodings import ENCODINGS
from tests.support import generated, replicator_for, tree_in

BASELINES = ["annealing", "local-search", "random-search"]


def finished(steps, seed=0, instance=None, **settings):
    replicator = replicator_for(instance or generated(12), steps, **settings)
    replicator.replicate(seed)
    return replicator


def members(replicator):
    return replicator.run.members[: replicator.run.mu]


def mean_best(steps, **settings):
    return np.mean([finished(steps, seed, **settings).record.best_cost for seed in range(20)])


@pytest.mark.parametrize("algorithm", BASELINES)
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_baselines_spend_their_budget_and_improve(algorithm, encoding):
    replicator = finished(600, algorithm=algorithm, encoding=encoding)
    trace = replicator.record.cost_trace
    assert replicator.run.step == 600 and trace[-1] < trace[0] and (np.diff(trace) <= 0).all()
    assert replicator.cost_of(np.array([-1, *replicator.record.best_tree[1:12]])) == trace[-1]


def test_a_step_of_random_search_is_one_tree():
    """So it sees what a first population of that size holds."""
    assert finished(99, algorithm="random-search").record.best_cost == finished(0, mu=100).record.best_cost


@pytest.mark.parametrize("algorithm", ["annealing", "local-search"])
def test_searching_beats_guessing(algorithm):
    assert mean_best(2000, algorithm=algorithm) < 0.6 * mean_best(2000, algorithm="random-search")


def test_a_given_temperature_is_used():
    cold, hot = (
        finished(3000, algorithm="annealing", temperature=t, final_temperature=t) for t in (1e-9, 1e9)
    )
    assert cold.run.cost[members(cold)] == cold.record.best_cost
    assert hot.run.cost[members(hot)] > 1.3 * hot.record.best_cost > cold.record.best_cost


def test_annealing_visits_costs_as_boltzmann_says():
    """On a triangle every tree is one exchange from every other."""
    instance = generated(3, problem="dcmst")
    weights = instance.graph().weights[np.triu_indices(3, 1)]
    costs, heat = np.sort(weights.sum() - weights), float(np.ptp(weights))
    replicator = replicator_for(instance, 30, algorithm="annealing", temperature=heat, final_temperature=heat)
    ends = []
    for seed in range(4000):
        replicator.replicate(seed)
        ends.append(np.abs(costs - replicator.run.cost[members(replicator)]).argmin())
    expected = np.exp(-costs / heat) / np.exp(-costs / heat).sum()
    assert np.bincount(ends) / len(ends) == pytest.approx(expected, abs=0.025)


def test_local_search_restarts_when_its_patience_ends():
    patient, restless = (finished(3000, algorithm="local-search", patience=p) for p in (10**9, 3))
    assert patient.run.cost[members(patient)] == patient.record.best_cost
    assert restless.run.cost[members(restless)] > restless.record.best_cost


@pytest.mark.parametrize("algorithm", ["steady-state", "generational"])
@pytest.mark.parametrize("encoding", ["edge-set", "netkey", "pruefer"])
def test_dropping_duplicates_keeps_trees_distinct(algorithm, encoding):
    def distinct(duplicates):
        replicator = finished(
            4000, algorithm=algorithm, encoding=encoding, mu=20, mutation_rate=0.02, duplicates=duplicates
        )
        return len({tuple(tree_in(replicator, row)) for row in members(replicator)})

    assert distinct("keep") < distinct("drop") == 20


def test_an_elite_keeps_the_best_tree():
    def holds_best(elite, seed):
        replicator = finished(200, seed, algorithm="generational", mu=10, mutation_rate=0.5, elite=elite)
        return replicator.run.cost[members(replicator)].min() <= replicator.record.cost_trace[-2]

    assert all(holds_best(1, seed) for seed in range(30)) and not all(
        holds_best(0, seed) for seed in range(30)
    )


def test_tournaments_speed_the_steady_state_ea_up_and_one_is_the_default():
    assert mean_best(300, selection_size=5) < mean_best(300) == mean_best(300, selection_size=1)


@pytest.mark.parametrize("encoding", ["pruefer", "link-node-biased"])
def test_one_point_crossover_joins_a_head_and_a_tail(encoding):
    replicator, cuts = finished(0, encoding=encoding, crossover="one-point", mu=2), set()
    genes = replicator.run.genes[:, : replicator.run.gene_count]
    genes[0], genes[1] = 1, 2
    for _ in range(2000):
        replicator.call("crossover", 2, 0, 1)
        assert (np.diff(genes[2].astype(int)) >= 0).all()
        cuts.add(int((genes[2] == 1).sum()))
    assert cuts == set(range(1, genes.shape[1]))
