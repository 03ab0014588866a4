"""The generators of clustered points and of sparse graphs."""

import networkx as nx
import numpy as np
import pytest

import sweep
from sweep.graphs.checks import checked_graph
from sweep.graphs.generators import generate
from sweep.graphs.graph import Graph, euclidean_distances
from tests.support import in_memory, small_spec


@pytest.mark.parametrize("generator", ["clustered", "grid", "delaunay"])
@pytest.mark.parametrize("n", [2, 3, 4, 5, 50])
def test_they_are_valid_and_differ_by_index(generator, n):
    graph = generate(generator, n, 0)
    assert checked_graph(graph.weights, graph.demands).digest == graph.digest
    assert graph.digest == generate(generator, n, 0).digest != generate(generator, n, 1).digest


def test_each_has_its_shape():
    assert generate("grid", 16, 0).m == 24
    graph = generate("delaunay", 60, 0)
    assert nx.is_planar(nx.Graph(np.transpose(graph.edges).tolist()))
    assert graph.mst_weight() == Graph(euclidean_distances(graph.positions)).mst_weight()
    assert generate("clustered", 100, 0).mst_weight() < 0.6 * generate("euclidean", 100, 0).mst_weight()


def test_a_sweep_on_them_can_be_verified(tmp_path, shared_cluster):
    groups = [{"generate": ["clustered", "grid", "delaunay"], "n": 9, "count": 2}]
    ds = in_memory(small_spec(instances=groups), tmp_path)
    assert (ds.status == 1).all() and ds.weights.values[::2].tolist() == groups[0]["generate"]
    assert sweep.verify(tmp_path / "expected.zarr", progress=False).ok
