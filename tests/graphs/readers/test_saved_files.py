"""A file as people save it gives the clean file's result, or a message."""

import contextlib
import io
import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from sweep import InputError, read_graph

NAMES = ["Köln", "St. Ives", "c", "d"]
W = np.array([[0, 1.5, 2, 7], [1.5, 0, 3.25, 4], [2, 3.25, 0, 5], [7, 4, 5, 0]])
D = np.triu(np.arange(16.0).reshape(4, 4), 1)
PAIRS = list(itertools.combinations(range(4), 2))
TABLES = {
    "matrix": [["", *NAMES], *([name, *row] for name, row in zip(NAMES, W.tolist(), strict=True))],
    "edges": [
        ["source", "target", "weight", "demand"],
        *([NAMES[u], NAMES[v], W[u, v].item(), D[u, v].item()] for u, v in PAIRS),
    ],
    "points": [
        ["name", "x", "y"],
        *([name, *row] for name, row in zip(NAMES, W[:, :2].tolist(), strict=True)),
    ],
    "ocst": [[4], *W.tolist(), *D.tolist()],
    "sparse": [[4, 6, 1], *([u, v, W[u, v].item()] for u, v in PAIRS), [1], [0, 2, 9.5]],
}
TSPLIB = "NAME: t\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: {}\n{}\nEOF\n"
XML = (
    "<network><nodes>"
    + "".join(f"<node id='{k}'><x>{k}</x><y>1</y></node>" for k in range(2))
    + "</nodes><links><link><source>0</source><target>1</target></link></links></network>"
)
JSON = json.dumps(
    {
        "nodes": [{"id": 0}, {"id": 1}],
        "edges": [{"source": 0, "target": 1, "dist": 2}],
        "graph": {"demands": {"0": {"1": 3}}},
    }
)


def text_of(rows, delimiter=",", decimal="."):
    return (
        "\n".join(
            delimiter.join(str(c).replace(".", decimal) if isinstance(c, float) else str(c) for c in row)
            for row in rows
        )
        + "\n"
    )


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "instance.txt"

    def reader(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(path, **options)

    return reader


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(
    kind=st.sampled_from(list(TABLES)),
    marks=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "My network\n", "# exported in May\n\n"]),
    upper=st.booleans(),
)
def test_ways_of_saving_give_the_clean_result(read, kind, marks, encoding, line_end, title, upper):
    rows = TABLES[kind]
    clean = read(text_of(rows))
    if upper and kind in ("edges", "points", "matrix"):
        rows = [[cell.upper() if len(cell) > 1 or kind != "matrix" else cell for cell in rows[0]], *rows[1:]]
    content = (title + text_of(rows, *marks)).replace("\n", line_end).encode(encoding)
    graph = read(content, encoding="cp1252" if encoding == "cp1252" else None)
    assert (graph.digest, graph.names) == (clean.digest, clean.names)


def test_the_clean_files_are_read_right(read):
    graphs = {kind: read(text_of(rows)) for kind, rows in TABLES.items()}
    assert all((graphs[kind].weights == W).all() for kind in ("matrix", "edges", "ocst", "sparse"))
    assert all((graphs[kind].demands == D + D.T).all() for kind in ("edges", "ocst"))
    assert all(list(graphs[kind].names) == NAMES for kind in ("matrix", "edges", "points"))
    assert (graphs["points"].weights[0, 3], graphs["sparse"].demands[2, 0]) == (np.hypot(7, 2.5), 9.5)


@settings(derandomize=True, deadline=None, max_examples=1500, database=None)
@given(
    text=st.sampled_from(
        [
            *map(text_of, TABLES.values()),
            XML,
            JSON,
            TSPLIB.format("GEO", "NODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2 5\n4 9 9"),
        ]
    ),
    start=st.integers(0, 220),
    length=st.integers(0, 40),
    patch=st.sampled_from(["", "\n", "-", "nan", "1e999", "9" * 30, '"', ",", ";", "\0", "[]", " 0 "]),
)
def test_a_damaged_file_is_refused_or_gives_a_valid_graph(read, text, start, length, patch):
    with contextlib.suppress(InputError):
        graph = read(text[:start] + patch + text[start + length :])
        assert (graph.weights == graph.weights.T).all() and np.isfinite(graph.mst_weight())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            text_of(TABLES["ocst"], " ").replace("3.25", "nan", 1),
            "instance.txt: line 3: 'nan' is not a finite",
        ),
        (text_of(TABLES["ocst"], " ").replace("3.25", "-1", 1), "line 3: -1 is negative"),
        (text_of(TABLES["ocst"], " ").replace("3.25 ", "", 1), "line 3: an entry is missing"),
        (text_of(TABLES["matrix"]).replace("3.25", "", 1), "line 3: an entry is missing"),
        (text_of(TABLES["matrix"]).encode("cp1252"), "line 1: .*encoding"),
        ("from;to;km\na;b;1,250\n", "'1,250' is ambiguous.*decimal"),
        ("999999999\n1 2 3\n", "n = 999999999 is out of range"),
        (TSPLIB.format("EUC_2D", "").replace("4", "4000000000"), "out of range"),
        ('<!DOCTYPE n [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><network>&b;</network>', "entities"),
        ("from,to,km\nBonn,Mainz,1\nMAINZ,Bonn,2\n", "line 3: 'MAINZ' and 'Mainz' look like one node"),
        ("name,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "line 4: 'Total' looks like"),
        ("", "empty"),
    ],
)
def test_messages(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("side", ["UPPER", "LOWER"])
@pytest.mark.parametrize("diagonal", ["", "_DIAG"])
@pytest.mark.parametrize("way", ["ROW", "COL"])
def test_tsplib_layouts(read, side, diagonal, way):
    cells = [(a, b) if way == "ROW" else (b, a) for a in range(4) for b in range(4)]
    values = [
        str(W[i, j]) for i, j in cells if (i < j if side == "UPPER" else i > j) or (diagonal and i == j)
    ]
    section = f"EDGE_WEIGHT_FORMAT: {side}{diagonal}_{way}\nEDGE_WEIGHT_SECTION\n{' '.join(values)}"
    assert (read(TSPLIB.format("EXPLICIT", section)).weights == W).all()


@pytest.mark.parametrize(
    ("kind", "weight"), {"EUC_2D": 5, "CEIL_2D": 6, "MAN_2D": 7, "MAX_2D": 4, "ATT": 2}.items()
)
def test_tsplib_distances(read, kind, weight):
    assert (
        read(TSPLIB.format(kind, "NODE_COORD_SECTION\n1 0 0\n2 3.1 4.2\n3 9 9\n4 8 1")).weights[0, 1]
        == weight
    )


def test_numpy_files(read):
    np.savez(archive := io.BytesIO(), weights=W, demands=D, names=NAMES)
    np.save(single := io.BytesIO(), W)
    assert read(archive.getvalue()).digest == read(text_of(TABLES["ocst"])).digest
    assert (read(single.getvalue()).weights == W).all()


def test_demands_can_be_given(read, tmp_path):
    matrix = text_of(TABLES["matrix"])
    (tmp_path / "demands.csv").write_text("source,target,demand\nd,c,4\nc,d,1\n")
    from_file = read(matrix, demands=tmp_path / "demands.csv")
    assert from_file.demands[2, 3] == 5 == from_file.demands.sum() / 2
    assert read(matrix, demands="unit").demands.sum() == 12
    assert len({read(matrix, demands="random", demand_seed=seed).digest for seed in (0, 0, 1)}) == 2
