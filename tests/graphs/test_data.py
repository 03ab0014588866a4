"""Node and edge data, from their sources to a plug-in and into the store."""

import tomllib

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import sweep
from tests.support import ROOT, in_memory, run_here, shared

LINES = "from,to,length,toll,owner\nb,a,1,10,x\nb,c,2,20,y\nc,a,3,-30,z\n"
NODES = "size (kg),name\n3,c\n1,a\n2,b\n"


@sweep.objective
def tolls(tree, graph, size_kg, toll):
    total = 0.0
    for node in range(1, graph.n):
        total += toll[node, tree[node]] * size_kg[node] * size_kg[tree[node]]
    return total


def spec_with(problem=tolls, **group):
    return {"problem": problem, "seeds": 1, "steps": 30, "instances": [group], "operators": {"a": {"mu": 3}}}


@pytest.fixture
def files(tmp_path):
    (tmp_path / "g.csv").write_text(LINES)
    (tmp_path / "nodes.csv").write_text(NODES)
    return {"files": tmp_path / "g.csv", "node_data": tmp_path / "nodes.csv"}


def test_every_source_gives_the_same_data(files, tmp_path):
    network = nx.Graph()
    network.add_nodes_from([(name, {"size (kg)": size}) for name, size in zip("abc", (1, 2, 3), strict=True)])
    network.add_edges_from(
        (u, v, {"weight": w, "toll": t})
        for u, v, w, t in [("b", "a", 1, 10), ("b", "c", 2, 20), ("c", "a", 3, -30)]
    )
    toll = nx.to_pandas_adjacency(network, weight="toll", nodelist=list("cab"))
    tables = {"weights": nx.to_pandas_adjacency(network), "edge_data": {"toll": toll}}
    tables["node_data"] = {"size_kg": pd.Series({"c": 3, "a": 1, "b": 2})}
    arrays = {"weights": nx.to_numpy_array(network), "node_data": {"size_kg": [1, 2, 3]}}
    arrays["edge_data"] = {"toll": np.triu(nx.to_numpy_array(network, weight="toll"))}
    nx.write_graphml(network, tmp_path / "other.graphml")
    groups = [
        files,
        {"files": tmp_path / "other.graphml"},
        {"graphs": {"n": network, "t": tables, "a": arrays}},
    ]
    assert (
        in_memory(spec_with() | {"instances": groups}, tmp_path).best_cost.values.ravel().tolist()
        == [-70] * 5
    )


def test_data_are_part_of_the_identity_once_they_are_used(files, tmp_path, client):
    @sweep.mutation
    def idle(tree, graph, rng, toll):
        pass

    plain = spec_with("dcmst", files=files["files"], max_degree=2)
    extended = plain | {"operators": plain["operators"] | {"b": {"mutation": idle}}}
    assert [run_here(spec, tmp_path / "s") for spec in (plain, extended, plain)] == [1, 1, 0]
    files["files"].write_text(LINES.replace("20", "21"))
    assert run_here(plain, tmp_path / "s") == 0
    with pytest.raises(sweep.InputError, match="its data 'toll' differ"):
        run_here(extended, tmp_path / "s")
    verified = sweep.verify(tmp_path / "s", client=client)
    assert verified.ok and verified.replayed == 2


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("g.csv", LINES.replace("toll", "tolls"), "named 'toll'; did you mean 'tolls'"),
        ("g.csv", LINES.replace("20", "free"), "'toll' cannot be used: line 3"),
        ("g.csv", LINES + "b,c,2,25,y\n", "the edge b - c has two values"),
        ("nodes.csv", NODES.replace("1,a", "1,d"), "no node 'd'"),
        ("nodes.csv", NODES.replace("1,a\n", ""), "2 rows for 3 nodes"),
        ("nodes.csv", NODES.replace("1,a", ",a"), "'size_kg' cannot be used: line 3"),
    ],
)
def test_data_that_cannot_be_used_are_refused(files, tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(sweep.InputError, match=words):
        sweep.plan(spec_with(**files))


@pytest.mark.parametrize(
    ("case", "base_kv", "best"), [("case33bw", 12.66, 139.551), ("case118zh", 11, 869.730)]
)
def test_the_feeder_example_reaches_the_published_losses(case, base_kv, best, tmp_path):
    spec = tomllib.loads((ROOT / "examples/feeder/feeder.toml").read_text())
    folder = shared("instances/feeders")
    spec["instances"][0] |= {"files": folder / f"{case}-lines.csv", "node_data": folder / f"{case}-buses.csv"}
    spec |= {"plugins": [str(ROOT / "examples/feeder/feeder.py")], "base_kv": base_kv, "seeds": 3}
    assert in_memory(spec, tmp_path).best_cost.min() == pytest.approx(best, abs=5e-4)
