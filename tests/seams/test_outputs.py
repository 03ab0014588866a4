"""One declaration of an output reaches the store, summaries, exports, merges and `verify`."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.errors import DamagedStore, StorageError
from sweep.store.location import Location
from tests.seams import additions
from tests.store.test_failures import fail_from_write
from tests.support import (
    THOROUGH,
    alter,
    assert_same_results,
    begin_in_format,
    format_of,
    run_here,
    small_spec,
)

SPEC = small_spec(operators={"plain": {"mu": 10}, "cooling": {"algorithm": "annealing"}})


def assert_outputs_fit_the_trees(ds):
    ds = ds.sel(
        instance=ds.instance.str.startswith("euclidean-n6") | ds.instance.str.startswith("euclidean-n9")
    )
    cooling = ds.sel(operator="cooling").load()
    assert (cooling.status == 1).all() and ds.leaves.sel(operator="plain").isnull().all()
    for i, s in np.ndindex(cooling.status.shape):
        degrees = additions.degrees(cooling.best_tree.values[i, s, : int(cooling.n[i])])
        assert cooling.leaves.values[i, s] == (degrees == 1).sum()
        assert cooling.hubs.values[i, s].tolist() == np.flatnonzero(degrees >= 3).tolist()


def test_an_output_appears_everywhere(added, client, store, tmp_path):
    ds = sweep.run(SPEC, store, client=client)
    assert_outputs_fit_the_trees(ds)
    xr.testing.assert_equal(xr.open_zarr(store, consolidated=False).leaves.variable, ds.leaves.variable)
    with pytest.warns(sweep.SweepWarning, match="which have no leaves"):
        assert sweep.summarize(ds).loc["leaves"].loc["cooling", "mean"] == pytest.approx(ds.leaves.mean())
    sweep.export(ds, tmp_path / "runs.csv")
    assert pd.read_csv(tmp_path / "runs.csv").leaves.sum() == ds.leaves.sum()
    assert sweep.verify(store, sample=None, client=client).ok

    run_here(SPEC | {"seeds": [2, 3]}, tmp_path / "more")
    sweep.merge([store, tmp_path / "more"], tmp_path / "merged")
    sweep.drop(tmp_path / "merged", tmp_path / "dropped", seed=0)
    assert_outputs_fit_the_trees(dropped := sweep.open(tmp_path / "dropped"))
    assert dropped.seed.values.tolist() == [1, 2, 3]


def test_a_changed_value_is_noticed(added, client, tmp_path):
    run_here(SPEC, tmp_path / "a"), run_here(SPEC, tmp_path / "b")
    alter(tmp_path / "a", (0, 1, 2), "leaves")
    assert sweep.verify(tmp_path / "a", client=client).different == [
        "cooling on euclidean-n6-0, seed 2: differs in leaves"
    ]
    with pytest.raises(sweep.InputError, match="disagree in leaves of cooling"):
        sweep.merge([tmp_path / "a", tmp_path / "b"], tmp_path / "merged")


@pytest.mark.parametrize("key", ["leaves/c.0.0.0", "hubs/c.0.0.0", "_sweep/has_leaves/c.0.0.0"])
def test_its_damaged_chunk_is_named_and_computed_again(added, client, key, tmp_path):
    run_here(SPEC, tmp_path)
    Location(tmp_path).write(key, b"rot")
    with pytest.raises(DamagedStore, match=key):
        sweep.open(tmp_path).load()
    assert sweep.verify(tmp_path, sample=0).damaged == [key]
    assert sweep.verify(tmp_path, repair=True, client=client).ok
    assert_outputs_fit_the_trees(sweep.open(tmp_path))


def test_a_release_without_the_output_leaves_it_alone(added, tmp_path):
    run_here(SPEC, tmp_path)
    additions.remove()
    assert run_here(SPEC | {"seeds": 4}, tmp_path) == 8
    ds = sweep.open(tmp_path)
    assert_outputs_fit_the_trees(ds.isel(seed=slice(3)))
    assert ds.leaves.isel(seed=3).isnull().all() and not sweep.verify(tmp_path, sample=0).damaged


@pytest.mark.parametrize("version", [1, 2])
def test_stored_cells_gain_an_output_whichever_write_fails(version, request, tmp_path, monkeypatch):
    def begun(name):
        begin_in_format(version, tmp_path / name)
        additions.remove()
        run_here(SPEC, tmp_path / name)
        additions.add()
        return tmp_path / name

    request.addfinalizer(additions.remove)
    before = sweep.open(begun("undisturbed")).load()
    for first in itertools.count(1, 1 if THOROUGH else 3):
        store = begun(str(first))
        with monkeypatch.context() as patch:
            fail_from_write(patch, first)
            try:
                run_here(SPEC, store)
                break
            except StorageError:
                pass
        assert_same_results(sweep.open(store), before)
        run_here(SPEC, store)
        assert_outputs_fit_the_trees(sweep.open(store))
        assert_same_results(xr.open_zarr(store, consolidated=False), before)
    assert first > 10 and format_of(store) == 2 and run_here(SPEC, store) == 0
