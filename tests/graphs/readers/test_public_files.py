import numpy as np
import pytest

import sweep
from tests.support import shared


def read(name, **options):
    return sweep.read_graph(shared(f"instances/{name}"), **options)


@pytest.mark.parametrize(
    ("name", "weight"),
    {
        "att48": 8767,
        "bayg29": 1319,
        "bays29": 1557,
        "berlin52": 6078,
        "burma14": 2345,
        "gr17": 1421,
        "si175": 20762,
    }.items(),
)
def test_tsplib_mst_weights(name, weight):
    assert read(f"tsplib/{name}.tsp").mst_weight() == weight


@pytest.mark.parametrize(
    ("name", "n", "m", "summed"),
    [
        ("sndlib/germany50.xml", 50, 88, False),
        ("sndlib/abilene.json", 12, 15, True),
        ("sndlib/polska.json", 12, 18, False),
        ("hub/10.3", 10, 45, True),
        ("hub/25.3", 25, 300, True),
        ("ocst/Palmer_24.txt", 24, 276, False),
    ],
)
def test_sizes_and_the_note_on_asymmetric_demands(name, n, m, summed):
    graph = read(name)
    assert (graph.n, graph.m, "summed per pair" in " ".join(graph.notes)) == (n, m, summed)


@pytest.mark.parametrize(
    ("name", "format", "first"),
    [
        ("hub/CAB25.txt", "cab", "demands"),
        ("qaplib/nug12.txt", "qaplib", "weights"),
        ("qaplib/els19.txt", "qaplib", "weights"),
    ],
)
def test_two_symmetric_matrices_need_a_format(name, format, first):
    with pytest.raises(sweep.InputError, match=f'format.*"{format}"'):
        read(name)
    graph, numbers = (
        read(name, format=format),
        np.array(shared(f"instances/{name}").read_text().split(), float),
    )
    assert (getattr(graph, first).ravel() == numbers[1 : 1 + graph.n**2]).all()


@pytest.mark.parametrize(
    ("name", "n", "m", "mst"),
    [
        ("polska.gml", 12, 18, 1570.3),
        ("Abilene.graphml", 11, 14, 7961.106),
        ("polska.txt", 12, 18, 1569.848),
        ("b01.stp", 50, 63, 238),
        ("instance001.gr", 53, 80, 2288),
        ("sample.gr", 6, 8, 45),
        ("SiouxFalls_net.tntp", 24, 38, 72),
        ("ldbc-undirected-example.mtx", 9, 12, 3.11),
        ("zhou-gen-9n", 9, 36, 2.209),
    ],
)
def test_the_fields_formats_need_no_option(name, n, m, mst):
    graph = read(f"formats/{name}")
    assert (graph.n, graph.m, graph.mst_weight()) == (n, m, pytest.approx(mst, abs=1e-6))


def test_their_demands():
    trips = shared("instances/formats/SiouxFalls_trips.tntp")
    assert read("formats/SiouxFalls_net.tntp", demands=trips).demands.sum() / 2 == 360600
    demands = np.triu(read("formats/polska.txt").demands)
    assert (np.count_nonzero(demands), demands.sum()) == (66, 9943)
