"""A store of every released format version must keep opening, whole."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import outputs
from sweep.store import stored_outputs, writer
from tests.seams import additions
from tests.support import assert_same_results, begin_in_format, format_of, in_memory, run_here, small_spec

# format-1.zip is the store of this spec.
SPEC = {
    "seeds": 2,
    "steps": 100,
    "instances": [
        {"generate": "euclidean", "n": 7, "optimum": "solve"},
        {
            "graphs": {"given": {"weights": [[0, 1, 2], [1, 0, 4], [2, 4, 0]], "names": ["a", "b", "c"]}},
            "demands": "unit",
        },
    ],
    "operators": ["hxover, hmut (beta=1), hini", "NetKey (MST)"],
}


def test_format_1_opens_replays_and_extends(tmp_path, client):
    shutil.unpack_archive(Path(__file__).parent / "format-1.zip", store := tmp_path / "old.zarr")
    ds = sweep.open(store).load()
    assert_same_results(ds, in_memory(SPEC, tmp_path))
    assert ds.node_name.values[1, :3].tolist() == ["a", "b", "c"] and ds.optimum_proven.values.tolist() == [
        True,
        False,
    ]
    assert sweep.verify(store, client=client).ok
    assert run_here(SPEC | {"seeds": 3}, store) == 4


# format-2.zip is the store of this spec, with the outputs and the runner of tests/seams/additions.py.
SPEC_2 = SPEC | {
    "operators": {"plain": {}, "cooling": {"algorithm": "annealing"}, "star": {"algorithm": "star"}}
}


def test_format_2_opens_replays_and_extends(tmp_path, request):
    shutil.unpack_archive(Path(__file__).parent / "format-2.zip", store := tmp_path / "old.zarr")
    ds = sweep.open(store).load()  # without the code that made its outputs
    additions.add(), request.addfinalizer(additions.remove)
    expected = in_memory(SPEC_2, tmp_path)
    assert_same_results(ds, expected)
    xr.testing.assert_equal(ds[["leaves", "centre"]], expected[["leaves", "centre"]])
    assert all(map(np.array_equal, ds.hubs.values.ravel(), expected.hubs.values.ravel()))
    assert run_here(SPEC_2 | {"seeds": 3}, store) == 6


@pytest.mark.parametrize("version", [1, 2])
def test_trees_are_widened_when_nodes_outgrow_their_type(version, tmp_path, monkeypatch):
    begin_in_format(version, store := tmp_path / "store")
    run_here(small_spec(), store)
    before = sweep.open(store).load()
    for module in (outputs, stored_outputs, writer):  # as if 12 nodes were more than 32,767
        monkeypatch.setattr(module, "node_dtype", lambda nodes: np.dtype("int16" if nodes < 12 else "int32"))
    run_here(small_spec(instances={"generate": "random", "n": 12}), store)
    for ds in (sweep.open(store), xr.open_zarr(store, consolidated=False)):
        assert (before.best_tree.dtype, ds.best_tree.dtype, format_of(store)) == ("int16", "int32", 2)
        assert_same_results(ds, before)


def test_the_type_of_a_tree_holds_every_node():
    assert [outputs.node_dtype(nodes).name for nodes in (32_767, 32_768)] == ["int16", "int32"]
