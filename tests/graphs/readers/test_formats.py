"""Random graphs, written in every format with shuffled and renamed nodes, are read back."""

import gzip
import itertools
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import sweep
from sweep.graphs.graph import every_pair
from sweep.graphs.readers import content
from sweep.graphs.readers.geography import great_circle_km
from tests.graphs.readers.support import attempt, following_advice
from tests.support import THOROUGH

WORDS = ["Köln", "St.Ives", "x", "y", "source", "NA1", "a", "A", "S10", "S2", "Åre", "p", "node", "東京"]


def random_network(rng, *, complete):
    n = int(rng.integers(5, 12))
    names = rng.choice(WORDS, n, replace=False).tolist()
    pairs = [*itertools.combinations(names, 2)]
    if not complete:
        pairs = [
            *itertools.pairwise(rng.permutation(names).tolist()),
            *(p for p in pairs if rng.random() < 0.3),
        ]
    network = nx.Graph()
    network.add_nodes_from(
        (name, {"lon": rng.uniform(-20, 20), "lat": rng.uniform(30, 60)}) for name in names
    )
    network.add_edges_from(
        (*pairs[k], {"weight": float(rng.uniform(1, 9) * 10.0 ** rng.integers(-6, 6))})
        for k in rng.permutation(len(pairs))
    )
    return network


def frame(g):
    return nx.to_pandas_adjacency(g, nonedge=np.inf)


def numbered(g, line, first=1):
    number = {name: k + first for k, name in enumerate(g)}
    return "".join(line.format(u=number[u], v=number[v], w=w) + "\n" for u, v, w in g.edges(data="weight"))


def rows(matrix, between=" "):
    return "\n".join(between.join(map(repr, row)) for row in np.asarray(matrix).tolist()) + "\n"


def sndlib(g, path, as_xml):
    """Its weights are distances, so the graph gets those."""
    places = np.array([[a["lon"], a["lat"]] for a in g.nodes.values()])
    distance = pd.DataFrame(great_circle_km(places, *every_pair(len(g))), g, g)
    nx.set_edge_attributes(g, {(u, v): distance[u][v] for u, v in g.edges}, "weight")
    node, link, whole = (
        (
            "<node id='{}'><x>{lon}</x><y>{lat}</y></node>",
            "<link><source>{}</source><target>{}</target></link>",
            "<network><nodes coordinatesType='geographical'>{}</nodes><links>{}</links></network>",
        )
        if as_xml
        else (" {} ( {lon} {lat} )\n", " L ( {} {} ) 0 0 0 0 ( 1 2 )\n", "NODES (\n{})\nLINKS (\n{})\n")
    )
    nodes = "".join(node.format(name, **attributes) for name, attributes in g.nodes.items())
    path.write_text(whole.format(nodes, "".join(link.format(*edge) for edge in g.edges)))


def into(write):
    def writer(g, path):
        with path.open("wb") as file:
            write(g, file)

    return writer


def text(make):
    return lambda g, path: path.write_text(make(g))


NAMED = {
    "matrix": lambda g, path: frame(g).iloc[::-1].to_csv(path),
    "edges": lambda g, path: nx.to_pandas_edgelist(g).to_csv(path, sep=";", decimal=",", index=False),
    "xlsx": into(lambda g, file: nx.to_pandas_edgelist(g).to_excel(file, index=False)),
    "json": text(lambda g: json.dumps(nx.node_link_data(g, edges="links"))),
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "npz": into(lambda g, file: np.savez(file, weights=frame(g), names=list(g))),
    "sndlib-text": lambda g, path: sndlib(g, path, False),
    "sndlib-xml": lambda g, path: sndlib(g, path, True),
}
IN_ORDER = {
    "steinlib": text(
        lambda g: (
            f"SECTION Graph\nNodes {len(g)}\nEdges {g.size()}\n" + numbered(g, "E {u} {v} {w}") + "END\nEOF"
        )
    ),
    "dimacs": text(
        lambda g: f"c x\np sp {len(g)} {2 * g.size()}\n" + numbered(g, "a {u} {v} {w}\na {v} {u} {w}")
    ),
    "tntp": text(
        lambda g: f"<NUMBER OF NODES> {len(g)}\n<END OF METADATA>\n" + numbered(g, "\t{u}\t{v}\t9\t{w}\t1;")
    ),
    "mtx": into(lambda g, file: scipy.io.mmwrite(file, nx.to_scipy_sparse_array(g))),
    "mtx general": into(
        lambda g, file: scipy.io.mmwrite(file, scipy.sparse.triu(nx.to_scipy_sparse_array(g)))
    ),
    "sparse": text(lambda g: f"{len(g)} {g.size()} 1\n" + numbered(g, "{u} {v} {w}", 0) + "1\n0 1 2\n"),
}
COMPLETE = {
    "knowles-corne": text(lambda g: rows(nx.to_numpy_array(g) + 1e9 * np.eye(len(g)), "\n")),
    "mtx array": into(lambda g, file: scipy.io.mmwrite(file, nx.to_numpy_array(g))),
    "ocst": text(lambda g: f"{len(g)}\n" + rows(nx.to_numpy_array(g)) + rows(np.tri(len(g)))),
    "tsplib": text(
        lambda g: (
            f"DIMENSION: {len(g)}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
            f"EDGE_WEIGHT_SECTION\n{rows(nx.to_numpy_array(g))}"
        )
    ),
}
WRITERS = NAMED | IN_ORDER | COMPLETE


@pytest.mark.parametrize("format", WRITERS)
def test_round_trips(tmp_path, format):
    for seed in range(100 if THOROUGH else 12):
        network = random_network(np.random.default_rng(seed), complete=format in COMPLETE)
        WRITERS[format](network, path := tmp_path / "net")
        if seed % 3 == 0:
            path.write_bytes(gzip.compress(path.read_bytes()))
        graph = sweep.read_graph(path)
        expected = nx.to_numpy_array(network, graph.names if format in NAMED else None, nonedge=np.inf)
        np.fill_diagonal(expected, 0)
        np.testing.assert_allclose(graph.weights, expected, rtol=1e-15 if format == "xlsx" else 0)


@pytest.mark.parametrize("kind", ["matrix", "edges"])
def test_a_file_of_many_pieces_gives_the_same_graph(tmp_path, monkeypatch, kind):
    names = [f"Å, {k}" for k in range(120)]
    weights = np.random.default_rng(0).random((120, 120)) * np.tri(120, k=-1)
    table = pd.DataFrame(weights + weights.T, names, names)
    table = table if kind == "matrix" else table.stack().rename_axis(["from", "to"]).rename("km")
    table.to_csv(tmp_path / "net.csv", lineterminator="\r\n", encoding="utf-16")
    whole = sweep.read_graph(tmp_path / "net.csv")
    monkeypatch.setattr(content, "PIECE_BYTES", 20_002)
    assert (whole.weights == weights + weights.T).all() and sweep.read_graph(
        tmp_path / "net.csv"
    ).digest == whole.digest


def gml(*edges, nodes='node [ id 1 label "a" ] node [ id 2 label "a" ] node [ id 3 ]', directed=0):
    listed = "".join(f"edge [ source {u} target {v} {more} ]\n" for u, v, more in edges)
    return f'Creator "me"\ngraph\n[\ndirected {directed}\n{nodes}\n{listed}]'


ZOO = "node [ id 1 Longitude 0 Latitude 0 ] node [ id 2 ] node [ id 3 Longitude 2 Latitude 0 ]"
GRAPHML = """<graphml><key id="w" for="edge" attr.name="Length" attr.type="double"><default>4</default></key>
<graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>
<edge id="e" source="a" target="b"><data key="w">1</data></edge><edge id="e" source="a" target="b"/>
<edge source="b" target="c"/></graph></graphml>"""
TNTP = "<NUMBER OF NODES> 4\n<NUMBER OF LINKS> 3\n~ from to cap length time ;\n"
TNTP += "1 2 9 3 1 ;\n2 1 9 5 1 ;\n2 4 9 1 7;\n"
MTX = "%%MatrixMarket matrix coordinate {} general\n3 3 3\n"


@pytest.mark.parametrize(
    ("content", "advice", "mst"),
    [
        (gml((1, 2, "weight 5 key 0"), (1, 2, "weight 2 key 0"), (2, 3, "weight 1e-05")), [], 2.00001),
        (gml((1, 2, "value 5"), (2, 1, "value 2"), (2, 3, "value 1"), directed=1), "--symmetrise mean", 4.5),
        (gml((1, 2, "speed 5"), (2, 3, "speed 1")), "--column weight=speed", 6),
        (gml((1, 2, ""), (2, 3, "")), "--weights unit", 2),
        (gml((1, 2, ""), (2, 3, ""), (1, 3, ""), nodes=ZOO), "--unplaced drop", 222.39),
        (gml((1, 2, ""), (2, 3, ""), nodes=ZOO), "--unplaced neighbours", 222.39),
        (GRAPHML, [], 5),
        (
            "33d32945\nsection graph\nnodes 3\narcs 3\na 1 2 4 # one way\na 2 1 6\nA 2 3 1\nend\neof",
            "--symmetrise max",
            7,
        ),
        (
            "SECTION Graph\nNodes 2\nEdges 2\nE 1 2 4\nE 2 1 3\nEND\n"
            "SECTION Tree Decomposition\ns td 1 2 "
            "2\nb 1 1 2\nEND",
            [],
            3,
        ),
        ("p sp 3 3\na 1 2 4\na 1 2 3\na 3 2 0\n", [], 3),
        ("c colouring\np edge 3 2\ne 1 2\ne 2 3\n", [], 2),
        ("p sp 2 1\na 0 1 4\n", "--first-node 0", 4),
        (TNTP, "--symmetrise min", 4),
        (MTX.format("pattern") + "1 2\n2 1\n3 2", [], 2),
        (MTX.format("integer") + "1 2 3\n2 1 4\n3 2 1\n", "--symmetrise max", 5),
        (
            "?SNDlib native format\nNODES (\n a ( 300 0 )\n b ( 303 4 )\n)\nLINKS (\n L ( a b ) 0 0 0 0 ( "
            ")\n)",
            [],
            5,
        ),
    ],
)
def test_the_variety_of_each_format(tmp_path, content, advice, mst):
    (tmp_path / "net").write_text(content)
    assert following_advice(advice, "inspect", tmp_path / "net")["mst_weight"] == pytest.approx(mst)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("p sp 3 3\na 1 2 4\na 2 3 1\n", "3 edges are promised, but 2 follow"),
        (MTX.format("real") + "1 2 3\n", "not a valid Matrix Market"),
        (MTX.format("real") + "1 2 3,5\n2 3 1\n1 3 1\n", "'3,5' is not a real number"),
        (TNTP.replace("2 1 9 5 1", "2 1 5 1"), "has 4 numbers, and most links 5"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities"),
        ("graph [ node [ id 1 ]", "not valid GML"),
        ("NODES (\n a ( 1 2 )\n", "ends in the middle"),
        ("<NUMBER OF ZONES> 2\nOrigin 1\n2 : 5;", "--demands"),
    ],
)
def test_damaged_files_are_refused(tmp_path, content, message):
    (tmp_path / "net").write_text(content)
    assert message in attempt("inspect", tmp_path / "net")
