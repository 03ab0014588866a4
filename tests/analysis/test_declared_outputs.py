"""Outputs that a part or a runner declares, and runs that lack one, as a Dataset shows them."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import sweep
from sweep.analysis.overview import overview
from sweep.explorer import views
from sweep.explorer.choices import Choices, OpenStore
from sweep.store.location import Location
from sweep.store.schema import GRID
from tests.analysis.conftest import AWKWARD

pytestmark = pytest.mark.filterwarnings("ignore:There are too few data")
LACKING = AWKWARD[3]  # the operator that reports no declared output
ABOUT = "leaves <of> the $tree^$"


@pytest.fixture(scope="module")
def plain(half_finished_store):
    return sweep.open(half_finished_store).isel(seed=slice(4)).load()


@pytest.fixture(scope="module")
def declared(plain):
    """Operator k has about k + 1 leaves, and the run of seed s has a front of s points."""
    instance, operator, seed = np.indices(plain.status.shape)
    has = operator < 3
    fronts = np.full(has.shape, None, object)
    for cell in zip(*np.nonzero(has), strict=True):
        fronts[cell] = np.arange(2.0 * seed[cell]).reshape(-1, 2) / 3
    degrees = np.where(has[..., None] & (plain.node < plain.n).values.T[:, None, None], 2, -1)

    def about(text, **attrs):
        return {"description": text, "declared": 1, **attrs}

    leaves = np.where(has, 1 + operator + (instance + seed - 3) / 100, np.nan)
    return plain.assign(
        leaves=(GRID, leaves, about(ABOUT, better="higher")),
        restarts=(GRID, np.where(has, seed, -1), about("how often it started again")),
        ending=(GRID, np.where(has, "=stalled", "").astype(object), about("why it ended")),
        degree=((*GRID, "node"), degrees, about("each node's degree")),
        front=(GRID, fronts, about("the Pareto front", ragged="point objective")),
    )


def test_an_output_with_a_direction_is_a_metric(declared):
    with pytest.warns(sweep.SweepWarning, match="leaves out 16 runs of .*, which have no leaves"):
        table = sweep.summarize(declared).loc["leaves"]
    assert table["mean"].tolist() == pytest.approx([1, 2, 3, np.nan], nan_ok=True)
    assert (table.runs.tolist(), table.undefined.tolist()) == ([16, 16, 16, 0], [0, 0, 0, 16])
    assert overview(declared).leaves.tolist() == pytest.approx([1, 2, 3, np.nan], nan_ok=True)
    np.testing.assert_array_equal(sweep.metric(declared, "leaves"), declared.leaves)
    assert sweep.runs(declared, "leaves").operator[0] == AWKWARD[2]


def test_tests_follow_the_declared_direction(declared):
    with pytest.raises(sweep.InputError, match="which have no leaves"):
        sweep.compare(declared, "leaves")
    assert sweep.compare(declared.drop_sel(operator=LACKING), "leaves").ranks.index.tolist() == AWKWARD[2::-1]
    lower = declared.assign(leaves=declared.leaves.assign_attrs(better="lower"))
    for ds, leader in ((declared, AWKWARD[2]), (lower, AWKWARD[0])):
        found = sweep.findings(ds, "leaves").iloc[0]
        assert found.winner == leader and ABOUT in found.finding and LACKING in found.caveats


def test_other_outputs_are_refused_as_metrics(declared):
    for name in ("restarts", "front"):
        with pytest.raises(sweep.InputError, match=f"the output {name} is no metric"):
            sweep.summarize(declared, name)
    with pytest.raises(sweep.InputError, match="leaves"):
        sweep.summarize(declared, "leafs")
    with pytest.raises(sweep.InputError, match="have a trace, not 'leaves'"):
        sweep.curves(declared, "leaves")
    with pytest.raises(sweep.InputError, match="no coordinate 'front'"):
        sweep.summarize(declared, "cost", by="front")


def test_a_built_in_metric_keeps_its_name(declared, tmp_path):
    ds = declared.rename_vars(leaves="gap")
    with pytest.warns(sweep.SweepWarning, match="gap is the built-in metric"):
        pd.testing.assert_frame_equal(sweep.summarize(ds, "gap"), sweep.summarize(declared, "gap"))
    sweep.export(ds, tmp_path / "r.parquet")
    table = pd.read_parquet(tmp_path / "r.parquet")
    np.testing.assert_array_equal(table.gap, declared.leaves.values.ravel())
    np.testing.assert_array_equal(table.built_in_gap, sweep.metric(declared, "gap").values.ravel())


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_tables_have_a_column_for_each_output(declared, tmp_path, suffix):
    sweep.export(declared, path := tmp_path / f"r.{suffix}")
    table = pd.read_csv(path) if suffix == "csv" else pd.read_parquet(path)
    np.testing.assert_allclose(table.leaves, declared.leaves.values.ravel())
    has = (table.operator != LACKING).to_numpy()
    assert table.restarts[has].tolist() == table.seed[has].tolist()
    assert set(table.ending[has]) == {"'=stalled" if suffix == "csv" else "=stalled"}
    assert table[["front", "degree"]][~has].isna().all(axis=None)
    read = json.loads if suffix == "csv" else list
    for row, front in zip(table[has].itertuples(), declared.front.values.ravel()[has], strict=True):
        assert [list(point) for point in read(row.front)] == front.tolist()
        assert read(row.degree) == [2] * row.n


def test_netcdf_pads_a_ragged_output_and_keeps_its_shapes(declared, tmp_path):
    sweep.export(declared, tmp_path / "r.nc")
    again = xr.load_dataset(tmp_path / "r.nc")
    assert again.front.dims == (*GRID, "front_point", "front_objective")
    for cell, front in np.ndenumerate(declared.front.values):
        shape = again.front_shape.values[cell]
        if front is None:
            assert shape.tolist() == [-1, -1]
        else:
            np.testing.assert_array_equal(again.front.values[cell][: shape[0], : shape[1]], front)
    xr.testing.assert_equal(again.drop_vars(["front", "front_shape"]), declared.drop_vars(["front", "step"]))
    assert sweep.metric(again, "leaves").equals(sweep.metric(declared, "leaves"))


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.where(ds.seed > 0),
        lambda ds: ds.sel(operator=LACKING),
        lambda ds: ds.isel(instance=0, operator=0, seed=2),
        lambda ds: xr.concat([ds, ds.isel(operator=[0])], "operator", data_vars="minimal"),
        sweep.completed,
    ],
    ids=["masked", "lacking", "one cell", "repeated", "completed"],
)
@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_outputs_survive_xarray(declared, tmp_path, change):
    ds = change(declared)
    for name in ("r.csv", "r.parquet", "r.nc"):
        sweep.export(ds, tmp_path / name)
    table = pd.read_parquet(tmp_path / "r.parquet")
    assert table.front.notna().tolist() == table.leaves.notna().tolist() == list(table.operator != LACKING)
    assert len(sweep.summarize(ds, "leaves"))


def test_unstacking_leaves_no_array_where_nothing_was_run(declared):
    ds = sweep.unstack(declared.isel(operator=[0, 1, 3]), "mu", "mutation")
    never = ds.sel(mu=5, mutation="heuristic")
    assert set(never.front.values.ravel()) == {None} and set(never.restarts.values.ravel()) == {-1}


@pytest.fixture(scope="module")
def bare(declared):
    """The runner of one operator reports a cost and nothing else."""
    has = declared.operator != LACKING
    fills = dict.fromkeys(["best_step", "distance_to_mst", "cost_trace", "distance_trace"], np.nan)
    fills["best_tree"] = -1
    return declared.assign({name: declared[name].where(has, fill) for name, fill in fills.items()})


def test_runs_without_a_standard_output_are_left_out_and_named(bare, plain, tmp_path):
    pd.testing.assert_frame_equal(sweep.summarize(bare, "cost"), sweep.summarize(plain, "cost"))
    for metric in ("ert", "best_step", "distance_to_mst", "distance_to_optimum"):
        with pytest.warns(sweep.SweepWarning, match="leaves out 16 runs"):
            table = sweep.summarize(bare, metric)
        pd.testing.assert_frame_equal(table[:3], sweep.summarize(plain, metric)[:3])
        assert table.undefined[LACKING] == 16
    with pytest.warns(sweep.SweepWarning, match="leaves out 16 runs"):
        assert sweep.curves(bare)["mean"][LACKING].isna().all()
    for format in ("edges", "ioh"):
        with pytest.warns(sweep.SweepWarning, match="leaves out 16 runs"):
            sweep.export(bare, tmp_path / format, format)
    assert LACKING not in set(pd.read_csv(tmp_path / "edges").operator)
    assert len(list((tmp_path / "ioh").iterdir())) == 3
    with pytest.raises(sweep.InputError, match="none of these runs has reported a tree"):
        sweep.plot.tree(bare.isel(instance=0).sel(operator=LACKING))


@pytest.mark.parametrize("operators", [AWKWARD, [LACKING]], ids=["some", "all"])
def test_a_report_shows_declared_metrics_and_allows_for_lacking_outputs(bare, tmp_path, operators):
    sweep.report(bare.isel(instance=slice(3)).sel(operator=operators), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "which have no best_step" in page
    assert ("leaves: leaves &lt;of&gt;" in page) == (len(operators) > 1)


def test_plots_label_a_declared_metric_as_text(declared):
    ax = sweep.plot.distribution(declared, "leaves", ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    assert ax.get_xlabel() == ABOUT


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_the_explorer_offers_a_declared_metric(bare, half_finished_store):
    store = OpenStore(Location(half_finished_store))
    store.ds = bare.drop_sel(operator=LACKING)
    assert "leaves" in store.metrics and "restarts" not in store.metrics
    choices = Choices("leaves")
    assert views.summary(store, choices, print).data["mean"].tolist() == pytest.approx([1, 2, 3])
    for view in (views.distribution, views.comparison, views.findings):
        assert len(view(store, choices, print).data)


def test_trees_may_have_wider_integers(plain, tmp_path):
    wide = plain.assign({name: plain[name].astype(np.int32) for name in plain if name.endswith("_tree")})
    assert sweep.metric(wide, "distance_to_optimum").equals(sweep.metric(plain, "distance_to_optimum"))
    for name, ds in (("wide", wide), ("plain", plain)):
        sweep.export(ds, tmp_path / name, "edges")
    assert (tmp_path / "wide").read_bytes() == (tmp_path / "plain").read_bytes()
