"""A Dataset that went through ordinary xarray calls still works, or the error names what it lacks."""

import pytest
import xarray as xr
from matplotlib.figure import Figure

import sweep
from tests.support import THOROUGH, in_memory, small_spec

JOIN = {"data_vars": "all", "coords": "different", "compat": "equals", "join": "outer"}
pytestmark = pytest.mark.filterwarnings("ignore:There are too few data")


def through_netcdf(ds, folder):
    sweep.export(ds, folder / "r.nc")
    return xr.load_dataset(folder / "r.nc")


def halves(ds, dim):
    return [ds.isel({dim: slice(2)}), ds.isel({dim: slice(2, None)})]


# Each keeps every run.
CALLS = {
    "where": lambda ds, _: ds.where(ds.mu > 0, drop=True),
    "where done": lambda ds, _: ds.where(ds.best_cost > 0),
    "merge": lambda ds, _: xr.merge(halves(ds, "operator"), join="outer", compat="no_conflicts"),
    **{
        f"concat {d}": lambda ds, _, d=d: xr.concat(halves(ds, d), d, **JOIN)
        for d in ("instance", "operator", "seed")
    },
    "concat of scalars": lambda ds, _: xr.concat(
        [ds.sel(operator=o) for o in ds.operator.values], "operator", **JOIN
    ),
    "transpose": lambda ds, _: ds.transpose("seed", "checkpoint", "operator", ...),
    "reindex": lambda ds, _: ds.reindex(seed=range(7), instance=[*ds.instance.values, "none"]),
    "reset_coords": lambda ds, _: ds.reset_coords(),
    "chunk": lambda ds, _: ds.chunk(instance=2),
    "last checkpoint": lambda ds, _: ds.isel(checkpoint=-1),
    "netcdf": through_netcdf,
}


@pytest.mark.parametrize("name", CALLS)
def test_results_are_unchanged(ds, tmp_path, name):
    changed = CALLS[name](ds, tmp_path)
    metrics, columns = ["gap", "success", "ert", "distance_to_optimum"], ["mean", "low", "high", "runs"]
    ours, right = (sweep.summarize(d, metrics)[columns].sort_index() for d in (changed, ds))
    assert ours.to_numpy() == pytest.approx(right.to_numpy(), nan_ok=True)
    assert sweep.compare(changed).ranks.to_dict() == sweep.compare(ds).ranks.to_dict()
    for format in ("csv", "edges", "ioh"):
        sweep.export(changed, tmp_path / format, format)
    if THOROUGH or name in ("where done", "merge", "reindex", "netcdf"):
        sweep.report(changed, tmp_path / "r.html")
        assert "68 done" in (tmp_path / "r.html").read_text()


def test_masked_cells_are_neither_runs_nor_pending(ds):
    table = sweep.summarize(ds.where(ds.n == 9), "gap")
    assert table.equals(sweep.summarize(sweep.select(ds, n=9), "gap"))


def test_plain_xarray_opens_a_store_for_plots(half_finished_store):
    ds = xr.open_zarr(half_finished_store, consolidated=False)
    assert len(sweep.plot.convergence(ds, ax=Figure().subplots()).lines) == 4


@pytest.mark.parametrize(
    ("change", "use", "missing"),
    [
        (lambda ds: ds.drop_vars("cost_trace"), sweep.plot.convergence, "'cost_trace'"),
        (lambda ds: ds.drop_dims("checkpoint"), sweep.plot.drift, "'checkpoint'"),
        (lambda ds: ds[["best_cost"]], sweep.summarize, "'status'"),
        (lambda ds: ds[["status", "best_cost"]], lambda ds: sweep.summarize(ds, "gap"), "'optimum_cost'"),
        (lambda ds: ds[["status", "best_cost"]].mean("seed"), sweep.compare, "'seed'"),
        (lambda ds: ds.isel(node=[0, 1], instance=0), sweep.plot.tree, "'node'"),
        (lambda ds: ds.expand_dims(study=2), sweep.summarize, "'study'"),
    ],
)
def test_what_is_missing_is_named(ds, change, use, missing):
    with pytest.raises(sweep.InputError, match=missing):
        use(change(ds))


@pytest.mark.parametrize("dim", ["operator", "seed"])
def test_one_label_with_two_meanings_is_not_pooled(tmp_path, dim):
    parts = [
        in_memory(small_spec(seeds=[mu], operators={"a": {"mu": mu}}), tmp_path / str(mu)) for mu in (3, 4)
    ]
    with pytest.raises(sweep.InputError, match="'a' has two meanings"):
        sweep.summarize(xr.concat(parts, dim, **JOIN))
