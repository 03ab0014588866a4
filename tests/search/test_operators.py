import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import sweep
from sweep.search.cells import Instance
from sweep.search.encodings import ENCODINGS
from tests import oracles
from tests.oracles import edges_of
from tests.support import generated, replicator_for, small_spec, tree_in

EDGE_SETS = ENCODINGS["edge-set"]
FIRST_ENCODINGS = [
    "netkey",
    "pruefer",
    "blob",
    "dandelion",
    "happy",
    "link-node-biased",
    "characteristic-vector",
]
SETTINGS = [
    *(
        {role: name}
        for role in ("init", "crossover", "mutation")
        for name in EDGE_SETS.operators(role)
        if name != "none"
    ),
    *({"encoding": name} for name in FIRST_ENCODINGS),
    {"mutation": "heuristic", "beta": 1e-300},
    {"mutation": "heuristic", "beta": 1e6, "mutation_rate": 1.0},
    {"encoding": "netkey", "seed_mst": True, "algorithm": "generational", "crossover_rate": 0.8},
    {"algorithm": "generational", "crossover": "none"},
]
GRAPHS = [
    ("real", 2),
    ("real", 3),
    ("equal", 7),
    ("zero", 5),
    ("tied", 17),
    ("sparse", 20),
    ("tree", 6),
    ("real", 70),
]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_every_individual_is_a_spanning_tree_with_its_true_cost(settings):
    for kind, n in GRAPHS:
        if (
            kind in ("sparse", "tree")
            and ENCODINGS[settings.get("encoding", "edge-set")].needs_complete_graph
        ):
            continue
        graph = oracles.awkward_graph(kind, n)
        # Under drift, a broken offspring could not hide by being rejected.
        for algorithm in {"drift", settings.get("algorithm", "steady-state")}:
            replicator = replicator_for(
                Instance.of_graph(graph), 150, **settings | {"mu": 4, "algorithm": algorithm}
            )
            replicator.replicate(1)
            for row in replicator.run.members[:4]:
                tree = tree_in(replicator, row)
                assert oracles.is_spanning_tree(tree, graph)
                assert replicator.run.cost[row] == pytest.approx(
                    oracles.communication_cost(graph, edges_of(tree)), 1e-13
                )


@pytest.mark.parametrize("n", [5, 33, 100])
def test_a_cost_from_exchanges_has_the_bits_of_a_cost_from_scratch(n):
    replicator, fresh = replicator_for(generated(n), 3000, mu=8), replicator_for(generated(n))
    for seed in range(10):
        replicator.replicate(seed)
        for row in replicator.run.members[:8]:
            assert replicator.run.cost[row] == fresh.cost_of(np.array(tree_in(replicator, row)))


def first_population(instance, seed=0, **settings):
    replicator = replicator_for(instance, **settings)
    replicator.start(seed)
    return replicator, [edges_of(tree_in(replicator, row)) for row in range(settings["mu"])]


@pytest.mark.parametrize(
    ("init", "is_uniform"), [("uniform", True), ("random-walk", True), ("kruskal", False), ("prim", False)]
)
def test_which_initialisations_are_uniform_over_the_125_trees_on_5_nodes(init, is_uniform):
    counts = Counter(map(frozenset, first_population(generated(5), init=init, mu=100_000)[1]))
    assert len(counts) == 125
    assert (stats.chisquare(list(counts.values())).pvalue > 0.001) == is_uniform


def test_heuristic_initialisation_starts_at_the_mst_and_stays_among_the_lightest_edges():
    graph = oracles.awkward_graph("tied", 20)
    ranked = oracles.edges_by_weight(graph)
    mst, trees = (
        oracles.kruskal(20, ranked),
        first_population(Instance.of_graph(graph), init="heuristic", alpha=3, mu=30)[1],
    )
    assert trees[0] == mst != trees[-1]
    for i, tree in enumerate(trees):
        assert tree - mst <= set(ranked[: 3 * i * 20 // 30])


@pytest.mark.parametrize("encoding", [name for name, e in ENCODINGS.items() if e.encode or e.is_direct])
def test_seed_mst_puts_in_one_mst(encoding):
    instance = generated(15)
    mst = oracles.kruskal(15, oracles.edges_by_weight(instance.graph()))
    assert first_population(instance, encoding=encoding, seed_mst=True, mu=10)[1].count(mst) == 1


@pytest.mark.parametrize("crossover", [part.name for part in EDGE_SETS.crossover])
def test_children_have_only_parental_edges_and_starred_ones_all_shared_edges(crossover):
    replicator, trees = first_population(generated(9), crossover=crossover, mu=40)
    lost_a_shared_edge = False
    for mother, father in itertools.combinations(range(40), 2):
        replicator.call("crossover", 40, mother, father)
        child = edges_of(tree_in(replicator, 40))
        assert len(child) == 8 and child <= trees[mother] | trees[father]
        lost_a_shared_edge |= not trees[mother] & trees[father] <= child
    assert lost_a_shared_edge == (crossover in ("kruskal", "prim", "random-walk"))


def exchanges(count, **settings):
    replicator, (parent,) = first_population(generated(8), mu=1, **settings)
    found = []
    for _ in range(count):
        replicator.run.trees[1] = replicator.run.trees[0]
        replicator.call("mutation", 1, 1)
        (added,), (removed,) = (child := edges_of(tree_in(replicator, 1))) - parent, parent - child
        found.append((added, removed))
    return parent, Counter(found)


@pytest.mark.parametrize(
    ("mutation", "beta"),
    [("insert-delete", None), ("delete-insert", None), ("heuristic", 1), ("heuristic", 5)],
)
def test_mutations_draw_each_exchange_with_its_stated_chance(mutation, beta):
    parent, counts = exchanges(20_000, mutation=mutation, **({"beta": beta} if beta else {}))
    ranked = oracles.edges_by_weight(generated(8).graph())
    possible = [
        (new, old)
        for new in ranked
        if new not in parent
        for old in parent
        if len(oracles.kruskal(8, parent - {old} | {new})) == 7
    ]
    side = 1 if mutation == "delete-insert" else 0
    alternatives = Counter(pair[side] for pair in possible)
    chances = np.array([1 / alternatives[pair[side]] for pair in possible])
    if beta:
        of_rank = (
            np.diff(stats.halfnorm.cdf(np.arange(28 * 20 + 1), scale=beta * 8)).reshape(20, 28).sum(axis=0)
        )
        chances *= [of_rank[ranked.index(new)] for new, _ in possible]
    observed = [counts[pair] for pair in possible]
    assert sum(observed) == 20_000
    assert stats.chisquare(observed, chances / chances.sum() * 20_000).pvalue > 0.001


@pytest.mark.parametrize("settings", [s for s in SETTINGS if s != {"init": "uniform"}], ids=str)
@pytest.mark.parametrize("bound", [2, 3])
def test_operators_keep_a_degree_bound(settings, bound):
    if not ENCODINGS[settings.get("encoding", "edge-set")].keeps_degree_bound:
        assert settings["encoding"] in ("pruefer", "blob", "dandelion", "happy")
        return
    if settings.get("mutation") in ("subgraph", "subforest"):
        with pytest.raises(sweep.InputError, match="cannot keep a degree bound"):
            sweep.plan(small_spec(problem="dcmst", max_degree=bound, operators={"it": settings}))
        return
    for n in (3, 4, 25):
        instance = generated(n, problem="dcmst", max_degree=bound)
        replicator = replicator_for(instance, 300, **settings | {"mu": 10, "algorithm": "drift"})
        replicator.replicate(0)
        for row in range(11):
            edges = edges_of(tree := tree_in(replicator, row))
            assert oracles.is_spanning_tree(tree, instance.graph())
            assert max(Counter(itertools.chain(*edges)).values()) <= bound
            assert replicator.run.cost[row] == pytest.approx(sum(instance.graph().weights[e] for e in edges))
