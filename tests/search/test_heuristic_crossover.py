"""Heuristic crossover, against the exact chances of an obvious version."""

import itertools
from collections import Counter
from functools import cache

import pytest
from scipy import stats

import sweep
from sweep.search.cells import Instance
from tests import oracles
from tests.oracles import edges_of
from tests.support import in_memory, replicator_for, small_spec, tree_in

N, CHILDREN = 6, 4000


def chances_of_children(weights, mother, father, size, distinct):
    """Return each child's chance, by going through every tournament that can be drawn."""

    @cache
    def grown(forest, pool):
        if len(forest) == N - 1:
            return {forest: 1}
        if distinct:
            draws = list(itertools.permutations(pool, min(size, len(pool))))
        else:
            draws = list(itertools.product(pool, repeat=size))
        chances = Counter()
        for edge, wins in Counter(min(draw, key=weights.__getitem__) for draw in draws).items():
            joined = frozenset(oracles.kruskal(N, [*forest, edge]))
            for child, chance in grown(joined, pool - {edge}).items():
                chances[child] += chance * wins / len(draws)
        return chances

    return grown(frozenset(mother & father), frozenset(mother ^ father))


@pytest.mark.parametrize("kind", ["real", "tied"])
@pytest.mark.parametrize(("size", "distinct"), [(1, True), (2, True), (3, True), (2, False)])
def test_each_child_has_its_chance(kind, size, distinct):
    graph = oracles.awkward_graph(kind, N)
    settings = {"crossover": "heuristic", "tournament": size, "distinct": distinct, "mu": 4}
    replicator = replicator_for(Instance.of_graph(graph), **settings)
    replicator.start(0)
    for pair in itertools.combinations(range(4), 2):
        parents = [edges_of(tree_in(replicator, row)) for row in pair]
        chances, seen = chances_of_children(graph.weights, *parents, size, distinct), Counter()
        for _ in range(CHILDREN):
            replicator.call("crossover", 4, *pair)
            seen[frozenset(edges_of(tree_in(replicator, 4)))] += 1
        assert seen.keys() <= chances.keys()
        for child, chance in chances.items():
            assert stats.binom(CHILDREN, min(chance, 1)).cdf(seen[child]) > 1e-6
            assert stats.binom(CHILDREN, min(chance, 1)).sf(seen[child] - 1) > 1e-6


def test_a_tournament_larger_than_the_pool_takes_the_lightest_edges():
    graph = oracles.awkward_graph("real", 20)
    settings = {"crossover": "heuristic", "tournament": 1000, "distinct": True, "mu": 10}
    replicator = replicator_for(Instance.of_graph(graph), **settings)
    replicator.start(0)
    for pair in itertools.combinations_with_replacement(range(10), 2):
        mother, father = (edges_of(tree_in(replicator, row)) for row in pair)
        replicator.call("crossover", 10, *pair)
        by_weight = sorted(mother ^ father, key=graph.weights.__getitem__)
        assert edges_of(tree_in(replicator, 10)) == oracles.kruskal(20, [*(mother & father), *by_weight])


def test_distinct_is_part_of_an_identity_only_when_it_is_true(tmp_path):
    tables = {"unset": {}, "false": {"distinct": False}, "true": {"distinct": True}}
    operators = {label: {"crossover": "heuristic", **table} for label, table in tables.items()}
    unset, false, true = in_memory(small_spec(operators=operators), tmp_path).operator_digest.values
    assert unset == false != true
    with pytest.raises(sweep.InputError, match="distinct"):
        sweep.plan(small_spec(operators={"plain": {"distinct": True}}))
