"""Lists of edges are read to the same graph, with the same notes, whether it is held as lists or matrices."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.io import mmwrite
from scipy.sparse import coo_array

import sweep
from sweep.graphs.sparse import SparseMatrix, total_of
from tests.large.support import all_large, lattice_edges, whole
from tests.support import shared

ROWS = "source,target,weight,toll\na,b,2,1\nb,c,0,2\nc,d,-4,0\na,d,9,3\nd,d,1,0\n"
CASES = [
    (ROWS, {}),
    (ROWS, {"zero": "no-edge"}),
    (ROWS + "b,a,3,1\n", {}),
    (ROWS + "a,b,3,1\n", {}),
    (ROWS + "b,a,2,7\n", {}),
    *((ROWS + "b,a,3,1\na,b,7,1\n", {"symmetrise": how}) for how in ("mean", "min", "max")),
    (ROWS + "x,y,1,1\n", {}),
    ("source,target,weight,demand\na,b,2,1\nb,c,3,0\nb,a,2,4\na,c,,5\na,c,,1\n", {}),
    ("source,target,weight,demand\na,b,2,1\nb,c,3,0\nb,a,2,4\n", {"both_directions": "once"}),
    ("source,target,weight,demand\na,b,2,1\nb,c,3,0\nc,c,,4\n", {}),
]
PUBLIC = [
    "formats/Abilene.graphml",
    "formats/b01.stp",
    "formats/polska.gml",
    "formats/polska.txt",
    "formats/sample.gr",
]


def content(path, **options):
    try:
        graph = sweep.read_graph(path, **options)
    except sweep.InputError as error:
        return str(error)
    data = {name: datum.settled(graph.weights, graph.node_names) for name, datum in graph.data.items()}
    return {
        "weights": whole(graph.weights),
        "demands": whole(graph.demands),
        "notes": sorted(graph.notes),
        "names": graph.names,
        "data": {name: datum.problem or whole(datum.values) for name, datum in data.items()},
    }


def assert_read_alike(path, **options):
    expected = content(path, **options)
    with all_large():
        np.testing.assert_equal(content(path, **options), expected)
    return expected


@pytest.mark.parametrize(("text", "options"), CASES)
def test_edge_lists(text, options, tmp_path):
    (tmp_path / "g.csv").write_text(text)
    assert_read_alike(tmp_path / "g.csv", **options)


@pytest.mark.parametrize("name", PUBLIC)
def test_public_files(name):
    assert_read_alike(shared(f"instances/{name}"))


def test_demands_from_a_second_file():
    net, trips = (shared(f"instances/formats/SiouxFalls_{kind}.tntp") for kind in ("net", "trips"))
    assert assert_read_alike(net, demands=trips)["demands"].sum() > 0


def test_one_lattice_in_many_formats(tmp_path):
    lower, upper, weights = lattice_edges(50)
    lines = [f"{u + 1} {v + 1} {w}" for u, v, w in zip(lower, upper, weights, strict=True)]
    texts = {
        "g.gr": f"p sp 2500 {len(lines)}\n" + "".join(f"a {line}\n" for line in lines),
        "g.stp": f"SECTION Graph\nNodes 2500\nEdges {len(lines)}\n"
        + "".join(f"E {line}\n" for line in lines)
        + "END\n",
        "g.net": "*Vertices 2500\n*Edges\n" + "\n".join(lines),
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    table = pd.DataFrame({"source": lower, "target": upper, "weight": weights})
    table.to_csv(tmp_path / "g.csv", index=False)
    table.to_excel(tmp_path / "g.xlsx", index=False)
    mmwrite(tmp_path / "g.mtx", coo_array((weights, (lower, upper)), (2500, 2500)))
    theirs = nx.empty_graph(2500)
    theirs.add_weighted_edges_from(table.to_numpy().tolist())
    nx.write_graphml(theirs, tmp_path / "g.graphml")
    graphs = [sweep.read_graph(path) for path in tmp_path.iterdir()]
    assert len({graph.digest for graph in graphs}) == 1 and isinstance(graphs[0].weights, SparseMatrix)
    assert graphs[0].mst_weight() == nx.minimum_spanning_tree(theirs).size("weight")

    (zones := tmp_path / "zones.csv").write_text("source,target,demand\n7,2400,5\n7,12,2\n")
    demands = sweep.read_graph(tmp_path / "g.csv", demands=zones).demands
    assert (demands[2400, 7], demands[7, 12], total_of(demands)) == (5, 2, 7)
    with pytest.raises(sweep.InputError, match=r'50 MB for 2,500 nodes.*demands = "unit"'):
        sweep.read_graph(tmp_path / "g.csv", demands="random")
