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
