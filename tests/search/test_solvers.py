import numpy as np
import pytest

import sweep
from sweep.graphs.checks import checked_graph
from sweep.graphs.generators import generate
from sweep.solvers import exact
from tests import oracles
from tests.support import shared

BEST_KNOWN = {
    **{"Palmer_6": 693180, "Palmer_12": 3428509, "Palmer_24": 1086656, "Raidl_10": 53674, "Raidl_20": 157570},
    **{"Raidl_50": 806864, "Raidl_75": 1732801, "Raidl_100": 2552459},
    **{"Berry_6": 534, "Berry_35u": 16167, "Berry_35": 16915},
}


def checked_cost(graph, solution):
    assert oracles.is_spanning_tree(solution.tree, graph)
    assert solution.cost == pytest.approx(oracles.communication_cost(graph, oracles.edges_of(solution.tree)))
    return solution.cost


@pytest.mark.parametrize("kind", ["real", "equal", "zero", "tied", "sparse", "tree"])
def test_solutions_match_enumeration(kind, monkeypatch):
    for n, seed in [*((n, seed) for n in range(2, 8) for seed in range(4)), (8, 0)]:
        graph = oracles.awkward_graph(kind, n, seed)
        least = oracles.all_tree_costs(graph).min()
        for bounded_from in (2, 100):
            monkeypatch.setattr(exact, "_WORTH_BOUNDING", bounded_from)
            solution = sweep.solve(graph)
            assert solution.proven and checked_cost(graph, solution) == pytest.approx(least)


@pytest.mark.parametrize("generator", ["random", "euclidean"])
def test_pruning_by_the_local_search_loses_nothing(generator, monkeypatch):
    graphs = [generate(generator, n, index) for n in (13, 14, 15) for index in range(3)]
    pruned = [sweep.solve(graph).cost for graph in graphs]
    monkeypatch.setattr(exact, "_WORTH_BOUNDING", 100)
    assert pruned == pytest.approx([sweep.solve(graph).cost for graph in graphs], 1e-13)


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_known_costs_of_the_papers_instances(name):
    graph = sweep.read_graph(shared(f"instances/ocst/{name}.txt"))
    solution = sweep.solve(graph)
    assert checked_cost(graph, solution) == BEST_KNOWN[name]
    assert solution.proven == (graph.n <= 24 or name in ("Berry_35", "Berry_35u"))


def test_local_search_reaches_the_costs_that_files_state():
    paths = sorted(shared("instances/ocst-with-solutions").iterdir())
    found = [sweep.solve(path, method="local-search").cost for path in paths]
    assert found == [float(path.read_text().split()[-1]) for path in paths] != []


@pytest.mark.parametrize("name", ["ocstpin0", "ocstpin5", "ocstpin14", "orst3", "orstBig1"])
def test_optima_of_incomplete_graphs(name):
    graph = sweep.read_graph(shared(f"instances/ocst-sparse/{name}"))
    assert checked_cost(graph, sweep.solve(graph)) == float(
        shared(f"instances/ocst-sparse/{name}.sol").read_text().split()[0]
    )


def test_an_instance_that_is_too_large_is_refused_beforehand():
    with pytest.raises(sweep.InputError, match=r"n = 45 needs .* GB of memory"):
        sweep.solve(generate("random", 45, 0), method="exact")
    with pytest.raises(sweep.InputError, match="no demands"):
        sweep.solve(checked_graph(np.ones((3, 3))))
