"""start = "given": a run begins from the instance's own tree."""

import networkx as nx
import numpy as np
import pytest

import sweep
from sweep.planning.grid import make_grid
from tests.oracles import edges_of
from tests.support import in_memory

NAMES = ["ash", "birch", "cedar", "elm"]
WEIGHTS = np.array([[0, 1, 7, 9], [1, 0, 2, 8], [7, 2, 0, np.inf], [9, 8, np.inf, 0]])
GRAPH = {"weights": WEIGHTS, "demands": np.ones((4, 4)), "names": NAMES}
STAR = [("ash", "birch"), ("cedar", "ash"), ("ash", "elm")]


def spec_of(graph, operator=None, **group):
    operators = {"a": {"start": "given", "mu": 1} | (operator or {})}
    return {"seeds": 1, "steps": 0, "instances": [{"graphs": {"g": graph}, **group}], "operators": operators}


def own_tree(spec):
    return edges_of(make_grid(spec).instances[0].instance.given.values_of("start_tree"))


@pytest.mark.parametrize("pairs", [STAR, np.array([[0, 1], [2, 0], [0, 3]]), nx.Graph(STAR)])
def test_pairs_in_python(pairs):
    assert own_tree(spec_of(GRAPH | {"start_tree": pairs})) == {(0, 1), (0, 2), (0, 3)}


@pytest.mark.parametrize(
    "text",
    [
        "ash birch\ncedar ash\nash elm\n",
        "As built\n\nfrom;to;km\r\nAsh;birch;1,5\r\ncedar;ash;7\r\nash;elm;9\r\n",
        "line,source,target\nL1,ash,birch\nL2,cedar,ash\nL3,ash,elm\n",
        "instance,seed,node,parent\ng,0,birch,ash\ng,0,cedar,ash\ng,0,elm,ash\n",
    ],
)
def test_files(text, tmp_path):
    (path := tmp_path / "today.csv").write_text(text)
    assert own_tree(spec_of(GRAPH, start_tree=path)) == {(0, 1), (0, 2), (0, 3)}


@pytest.mark.parametrize("operator", [{}, {"encoding": "netkey"}])
def test_a_run_starts_there_and_can_be_verified(operator, tmp_path, shared_cluster):
    ds = in_memory(spec_of(GRAPH | {"start_tree": STAR}, operator), tmp_path)
    assert ds.best_tree.values.ravel().tolist() == [-1, 0, 0, 0]
    assert sweep.verify(tmp_path / "expected.zarr", progress=False).ok


def test_a_steiner_tree_need_only_join_the_terminals(tmp_path):
    graph = GRAPH | {"start_tree": [("ash", "cedar")], "node_data": {"terminal": [1, 0, 1, 0]}}
    assert in_memory(spec_of(graph, problem="steiner"), tmp_path).best_cost.item() == 7


@pytest.mark.parametrize(
    ("pairs", "group", "message"),
    [
        (None, {}, "on g, .given. needs each instance's own tree"),
        (STAR[:2], {}, "does not join ash and elm"),
        ([*STAR, ("birch", "cedar")], {}, "birch - cedar closes a cycle"),
        ([("cedar", "elm")], {}, "no edge cedar - elm"),
        ([("cedar", "oak")], {}, "no node 'oak'"),
        ([-1, 0, 0, 0], {}, "should be pairs of nodes"),
        (STAR, {"problem": "dcmst", "max_degree": 2}, "breaks the constraint of dcmst"),
    ],
)
def test_refusals(pairs, group, message):
    with pytest.raises(sweep.InputError, match=message):
        make_grid(spec_of(GRAPH | {"start_tree": pairs}, **group))
