import csv
import re
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.text import Text

import sweep
from tests.analysis.conftest import AWKWARD
from tests.support import command, small_spec

# In another process, because importing iohinspector changes matplotlib's settings.
LOAD_IOH = """
import sys, iohinspector
manager = iohinspector.DataManager()
manager.add_folder(sys.argv[1])
print(manager.load(monotonic=False, include_meta_data=True).write_csv())
"""
PLOTS = {
    **{name: getattr(sweep.plot, name) for name in ("convergence", "drift", "ecdf", "distribution")},
    "means": partial(sweep.plot.means, x="instance"),
    "heatmap": partial(sweep.plot.heatmap, x="n", y="operator"),
    "critical_difference": lambda ds, ax: sweep.plot.critical_difference(sweep.compare(ds), ax=ax),
}


def drawn_texts(draw, data):
    ax = Figure().subplots()
    assert draw(data, ax=ax) is ax
    ax.figure.draw_without_rendering()  # "$x^$" would raise if it were taken for mathematics
    return {text.get_text() for text in ax.findobj(Text)}


@pytest.mark.parametrize("name", PLOTS)
def test_plots_show_labels_as_text_and_declare_missing_runs(ds, name):
    texts = drawn_texts(PLOTS[name], ds)
    assert set(AWKWARD) <= texts
    assert name == "critical_difference" or "without 12 pending or failed runs" in texts


def test_curves_end_at_the_summaries_and_colours_survive_selection(ds):
    lines = sweep.plot.convergence(ds.isel(seed=slice(4)), ax=Figure().subplots()).lines
    assert [line.get_ydata()[-1] for line in lines] == pytest.approx(
        sweep.summarize(ds.isel(seed=slice(4)), "gap")["mean"].values
    )
    (alone,) = sweep.plot.ecdf(ds.sel(operator="=1+1"), ax=Figure().subplots()).lines
    assert alone.get_ydata()[-1] == sweep.summarize(ds, "success")["mean"]["=1+1"]
    assert alone.get_color() == lines[2].get_color() != lines[0].get_color()


def test_node_names_reach_plots_and_exports(ds, tmp_path):
    assert {"Köln", "$x^$"} <= drawn_texts(partial(sweep.plot.tree, against="optimum"), ds.isel(instance=3))
    sweep.export(ds.isel(instance=3), tmp_path / "trees.csv", "edges")
    edges = pd.read_csv(tmp_path / "trees.csv")
    assert len(edges) == 4 * 3 and {*edges.node, *edges.parent} == {"Köln", "'=A1", "$x^$", "<i>"}


def test_csv_parquet_and_netcdf_keep_every_bit(ds, tmp_path):
    for name in ("r.csv", "r.parquet", "r.nc"):
        sweep.export(ds, tmp_path / name)
    text, table = (
        pd.read_csv(tmp_path / "r.csv", converters={"best_cost": lambda text: float(text or "nan")}),
        pd.read_parquet(tmp_path / "r.parquet"),
    )
    for frame in (text, table):
        np.testing.assert_array_equal(frame.best_cost, ds.best_cost.values.ravel())
    assert list(table.operator.unique()) == AWKWARD and "'=1+1" in set(text.operator)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "r.nc"), ds.drop_vars("step"))


def test_latex_and_markdown_escape_labels(ds, tmp_path):
    sweep.export(sweep.summarize(ds, "gap"), tmp_path / "t.tex")
    sweep.export(ds, tmp_path / "t.md", metric="success")
    latex, markdown = (tmp_path / "t.tex").read_text(), (tmp_path / "t.md").read_text()
    assert r"a\_b\% &" in latex and r"\textless{}b\textgreater{} &" in latex
    assert "| &lt;b&gt; |" in markdown and {
        len(re.findall(r"(?<!\\)\|", line)) for line in markdown.splitlines()
    } == {9}


def test_iohinspector_loads_every_run(ds, tmp_path):
    sweep.export(ds, tmp_path / "ioh", "ioh")
    loaded = subprocess.check_output([sys.executable, "-c", LOAD_IOH, tmp_path / "ioh"], text=True)
    rows = pd.DataFrame(csv.DictReader(loaded.strip().splitlines())).astype({"raw_y": float})
    finals = rows.groupby(["function_name", "algorithm_name", "run_id"]).raw_y.min()
    assert len(finals) == 68 and set(rows.algorithm_name) == set(AWKWARD)
    assert sorted(finals) == pytest.approx(sorted(ds.best_cost.values[ds.status.values == 1]))
    with pytest.raises(sweep.InputError, match="not empty"):
        sweep.export(ds, tmp_path / "ioh", "ioh")


def test_the_report_is_one_page_with_labels_as_text(half_finished_store, tmp_path):
    assert command("report", half_finished_store, "--out", tmp_path / "r.html").returncode == 0
    page = (tmp_path / "r.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == 10 and "<b>" not in page
    assert all(text in page for text in ("&lt;b&gt;", "68 done, 12 pending", "Friedman"))
    inside = command(
        "export", half_finished_store, "--out", half_finished_store / "zarr.json", "--format", "csv"
    )
    assert inside.returncode == 2 and "inside a store" in inside.stderr


def test_a_report_of_nothing_but_failures(client, tmp_path):
    @sweep.initialisation
    def no_tree(tree, graph, rng):
        raise ValueError("<script>")

    with pytest.warns(sweep.SweepWarning):
        ds = sweep.run(small_spec(operators={"a": {"init": no_tree}}), client=client)
    sweep.report(ds, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert all(text in page for text in ("ValueError: &lt;script&gt;", "No run has finished", "kernels"))
