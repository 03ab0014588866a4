"""The pieces that large graphs brought, each against a slow and obvious version."""

import itertools

import networkx as nx
import numpy as np
import pytest

import sweep
from sweep.graphs import archive, centres
from sweep.graphs.centres import diameter_of, narrowest_tree
from sweep.graphs.connections import pieces_joined_by
from sweep.graphs.fixed_point import rounding_problem
from sweep.graphs.generators import generate
from sweep.graphs.paths import communication_bound, distances
from sweep.graphs.readers.objects import as_graph
from sweep.graphs.reductions import _in_merging_order, _largest_between
from sweep.graphs.sparse import SparseMatrix, from_entries, total_of
from tests.large.support import all_large, network, whole

SUBSCRIPTS = [
    (1, 2),
    (-1, 3),
    (4, 4),
    2,
    (slice(None), 1),
    (slice(1, 3), slice(None, None, 2)),
    ([0, 1, 5], [2, 1, -3]),
    (3, [1, 2]),
    np.ix_([1, 2], [0, 3, 4]),
    np.arange(7) % 2 == 0,
]


@pytest.mark.parametrize("fill", [0, 1, np.inf])
def test_a_sparse_matrix_takes_subscripts_as_an_array_does(fill):
    rng = np.random.default_rng(1)
    entries = *rng.integers(0, 7, (2, 30)), rng.integers(0, 4, 30).astype(float)
    sparse, dense = SparseMatrix.of(7, *entries, fill), from_entries(7, *entries, fill)
    for subscript in [*SUBSCRIPTS, *itertools.product(range(7), repeat=2)]:
        np.testing.assert_array_equal(sparse[subscript], dense[subscript], strict=True)
    assert fill == np.inf or total_of(sparse) == total_of(dense)
    for outside in [(0, 7), (-8, 0), ([0, 9], [1, 1]), (0.5, 1)]:
        with pytest.raises(IndexError):
            sparse[outside]
    with pytest.raises(sweep.InputError, match=r"whole matrix of 7 x 7.*weight\[u, v\]"):
        np.isfinite(sparse)


@pytest.mark.parametrize("seed", range(12))
def test_cut_nodes_centres_msts_and_bounds(seed):
    tables = network(n := 5 + 3 * seed, seed, "tied", extra=seed % 3 / 4)
    graph = as_graph(tables)
    theirs = nx.Graph(zip(*(ends.tolist() for ends in graph.edges), strict=True))
    pieces = [nx.number_connected_components(theirs.subgraph(set(theirs) - {node})) for node in range(n)]
    assert pieces_joined_by(n, *graph.edges).tolist() == pieces
    hops = distances(np.where(np.isfinite(graph.weights), 1.0, np.inf))
    from_an_edge = min(2 * np.minimum(hops[u], hops[v]).max() + 1 for u, v in theirs.edges)
    narrowest = narrowest_tree(graph)
    tree = nx.Graph((node, parent) for node, parent in enumerate(narrowest.parents) if node != parent)
    assert narrowest[1:] == (nx.diameter(tree), min(2 * hops.max(axis=1).min(), from_an_edge))
    assert narrowest.diameter == narrowest.least_possible
    assert diameter_of(graph.mst()) == nx.diameter(nx.Graph(enumerate(graph.mst()[1:], 1)))
    expected = graph.mst().tolist(), pytest.approx(communication_bound(graph))
    with all_large():
        assert ((large := as_graph(tables)).mst().tolist(), communication_bound(large)) == expected


def test_a_centre_that_is_not_proved_says_so(monkeypatch):
    monkeypatch.setattr(centres, "_MOST_EDGES_PASSED", 0)
    ring = nx.cycle_graph(2500)  # every node is central, so no search rules another out
    group = {"graphs": {"ring": ring}, "weights": "unit", "problem": "bdmst"}
    spec = {"seeds": 1, "steps": 0, "operators": ["tuned"]}
    with pytest.raises(sweep.InputError, match="narrowest that was found has a path of 2"):
        sweep.plan(spec | {"instances": [group | {"max_diameter": 2498}]})
    with pytest.raises(sweep.InputError, match="no tree can keep it"):
        sweep.plan(spec | {"instances": [group | {"max_diameter": 100}]})


@pytest.mark.parametrize("count", [1, 2, 9, 40])
def test_the_longest_edge_between_two_terminals(count):
    rng = np.random.default_rng(count)
    edges = [(node, int(rng.integers(node))) for node in rng.permutation(np.arange(1, count)).tolist()]
    spans = np.sort(rng.integers(1, 9, count - 1)).astype(float)
    tree = nx.empty_graph(count)
    tree.add_weighted_edges_from((*edge, span) for edge, span in zip(edges, spans, strict=True))
    pairs = np.array(list(itertools.product(range(count), repeat=2)))
    paths = (itertools.pairwise(nx.shortest_path(tree, u, v)) for u, v in pairs)
    place, gaps = _in_merging_order(count, edges, spans)
    longest = [max((tree.edges[edge]["weight"] for edge in path), default=0) for path in paths]
    assert _largest_between(gaps, *place[pairs.T]).tolist() == longest


@pytest.mark.parametrize(("generator", "degrees"), [("grid", (3.9, 4)), ("delaunay", (5.9, 6))])
def test_large_generated_graphs(generator, degrees):
    graph = generate(generator, 3000, 0)
    assert degrees[0] < 2 * graph.m / graph.n < degrees[1] and graph.demands is None
    assert (graph.weights[graph.edges] == graph.weights[graph.edges[::-1]]).all()
    assert graph.digest == generate(generator, 3000, 0).digest != generate(generator, 3000, 1).digest
    assert graph.digest != (with_demands := generate(generator, 3000, 0, "unit")).digest
    assert archive.from_bytes(archive.to_bytes(with_demands)).digest == with_demands.digest


def test_demands_that_would_be_rounded_away_are_refused():
    tables = network(30, 0)
    with all_large():
        assert rounding_problem(as_graph(tables)) is None
        u, v = tables["weights"].row[0], tables["weights"].col[0]
        weights, demands = tables["weights"].tocsr(), tables["demands"].tolil()
        weights.data[0], demands[u, v] = 0, 1e30
        assert "span too many digits" in rounding_problem(as_graph({"weights": weights, "demands": demands}))


def test_a_graph_in_scipys_form_is_the_graph_of_its_matrices():
    tables = network(20, 3)
    weights = tables["weights"].toarray()
    dense = {"weights": np.where(weights + weights.T, weights + weights.T, np.inf)}
    assert as_graph(tables).digest == as_graph(dense | {"demands": tables["demands"].toarray()}).digest
    with all_large():
        delays = whole(as_graph(tables).values_of("delay"))
    np.testing.assert_array_equal(delays, as_graph(tables).values_of("delay"))
