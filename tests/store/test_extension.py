"""Like all tests that take `store`, these run on a disk and on S3."""

import json

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.store.location import Location
from tests import oracles
from tests.support import assert_same_results, in_memory, run_here, small_spec

WIDER = small_spec(
    seeds=[40, 2, 1, 0],
    instances=[{"generate": "euclidean", "n": [40, 9, 6], "count": 2}],
    operators={
        "a label that is far longer than any before it, naïve too": {"encoding": "netkey", "mu": 5},
        "biased": {"mu": 10, "mutation": "heuristic"},
        "plain": {"mu": 10},
    },
)


def test_widening_computes_only_new_cells_and_narrowing_none(store, tmp_path):
    assert run_here(small_spec(), store) == 24
    before = sweep.open(store).load()
    assert run_here(WIDER, store) == 72 - 24
    assert run_here(small_spec(seeds=[1]), store) == run_here(WIDER, store) == 0
    after = sweep.open(store)
    assert_same_results(after, in_memory(WIDER, tmp_path))
    assert (after.seconds[:4, :2, :3].values == before.seconds.values).all()


def test_plain_xarray_reads_the_store_and_tells_zero_from_pending(store):
    run_here(small_spec(problem="one-max", seeds=2), store)
    run_here(
        small_spec(problem="one-max", seeds=[5], operators={"late": {"mutation": "heuristic", "beta": 2}}),
        store,
    )
    plain, ours = xr.open_zarr(store, consolidated=False).load(), sweep.open(store).load()
    for name in plain.variables:
        np.testing.assert_array_equal(plain[name].values.tolist(), ours[name].values.tolist())
    assert (plain.best_cost == 0).any() and (plain.best_cost.isnull() == (plain.status == 0)).all()
    assert (plain.status.dtype, plain.best_tree.dtype) == (np.uint8, np.int16)
    assert plain.best_cost.groupby("mu").mean(...).mu.values.tolist() == [10, 50]
    np.testing.assert_array_equal(plain.beta, [np.nan, 1, 2])


def test_a_renamed_label_is_copied(store):
    run_here(small_spec(), store)
    groups = [{"generate": "euclidean", "n": 6, "prefix": "new-"}]
    assert run_here(small_spec(operators={"renamed": {"mu": 10}}, instances=groups, seeds=4), store) == 1
    seconds = sweep.open(store).seconds.sel(seed=[0, 1, 2])
    assert (
        seconds.loc["new-euclidean-n6-0", "renamed"].values == seconds.loc["euclidean-n6-0", "plain"].values
    ).all()


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"operators": {"plain": {"mu": 11}}}, "'plain': mu was 10 and is now 11"),
        ({"steps": 300}, "steps was 200 and is now 300"),
        ({"problem": "one-max"}, "problem was 'ocst' and is now 'one-max'"),
        (
            {"instances": [{"graphs": {"g": oracles.awkward_graph("real", 5, 1)}}]},
            "'g': its weights or demands differ",
        ),
    ],
)
def test_a_changed_meaning_is_refused(store, change, difference):
    spec = small_spec(instances=[{"graphs": {"g": oracles.awkward_graph("real", 5)}}])
    run_here(spec, store)
    root = Location(store).read("zarr.json")
    with pytest.raises(sweep.InputError, match=f"{difference}.*new label.*another store"):
        run_here(spec | change | {"seeds": 9}, store)
    assert Location(store).read("zarr.json") == root


@pytest.mark.parametrize("key", ["thesis.txt", "zarr.json"])
def test_something_else_is_never_overwritten(store, key):
    location = Location(store)
    location.write(key, b'{"zarr_format": 3, "node_type": "group"}')
    names = location.names_in(""), location.names_in("_sweep")
    with pytest.raises(sweep.SweepError, match=r"something else|zarr\.json is missing or damaged"):
        run_here(small_spec(), store)
    assert (location.names_in(""), location.names_in("_sweep")) == names


def test_a_foreign_folder_or_file_is_bad_input(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    for path in (tmp_path, tmp_path / "thesis.txt"):
        with pytest.raises(sweep.InputError, match="left as it is"):
            run_here(small_spec(), path)
    with pytest.raises(sweep.InputError, match="no store"):
        sweep.open(tmp_path / "absent")
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


def test_newer_versions_are_refused(store):
    run_here(small_spec(), store)
    location = Location(store)
    root = json.loads(location.read("zarr.json"))
    root["attributes"]["layout"] = json.dumps(
        json.loads(root["attributes"]["layout"]) | {"results_version": 2}
    )
    location.write("zarr.json", json.dumps(root).encode())
    assert (sweep.open(store).status == 1).all()
    with pytest.raises(sweep.InputError, match="results of version 2"):
        run_here(small_spec(seeds=4), store)
    root["attributes"]["format_version"] = 3
    location.write("zarr.json", json.dumps(root).encode())
    with pytest.raises(sweep.InputError, match=r"format version 3.*Upgrade"):
        sweep.open(store)


def test_a_stated_optimum_gives_way_to_a_proved_one(store):
    def optimum(value):
        run_here(small_spec(instances=[{"generate": "random", "n": 6, "optimum": value}]), store)
        return sweep.open(store).optimum_cost.item(), sweep.open(store).optimum_proven.item()

    assert [optimum(900), optimum(800.5)] == [(900, False), (800.5, False)]
    assert optimum("solve") == optimum(1) == (sweep.open(store).best_cost.min(), True)


def test_lazy_indexing_agrees_with_loaded(tmp_path):
    run_here(WIDER, tmp_path / "s")
    loaded = sweep.open(tmp_path / "s").load()
    for key in (
        {"instance": [3, 0, 3], "seed": -1},
        {"node": slice(None, None, -3), "checkpoint": 2},
        {"operator": []},
    ):
        xr.testing.assert_identical(sweep.open(tmp_path / "s").isel(key).load(), loaded.isel(key))
    assert sweep.open(tmp_path / "s").chunk(instance=2).best_cost.sum().compute() == pytest.approx(
        loaded.best_cost.sum()
    )
