"""The report, and the tables behind its figures."""

import html
import re
import tomllib

import numpy as np
import pytest

import sweep
from tests.analysis.conftest import synthetic
from tests.support import assert_same_results, in_memory, run_here, small_spec, write_spec

IDLE = "import sweep\n\n\n@sweep.mutation\ndef idle(tree, graph, rng):\n    pass\n"


def page_of(store, folder):
    sweep.report(sweep.open(store), folder / "r.html")
    return (folder / "r.html").read_text()


def methods_in(page):
    return html.unescape(re.search(r'<p id="methods">(.*?)</p>', page, re.S)[1])


def specs_in(page):
    return [html.unescape(text) for text in re.findall(r"<pre>(.*?)</pre>", page, re.S)]


@pytest.mark.parametrize("seed", range(10))
def test_the_diagram_joins_exactly_the_pairs_that_the_table_leaves_undecided(seed):
    rng = np.random.default_rng(seed)
    comparison = sweep.compare(synthetic(rng.normal(100 + rng.uniform(0, 2, (7, 1)), 1, (25, 7, 1))), "cost")
    for pair in comparison.pairs.itertuples():
        joined = any(pair.a in group and pair.b in group for group in comparison.groups)
        assert joined == (pair.p_holm >= comparison.alpha)


def test_curves_quantiles_and_runs_are_those_of_the_cells(ds):
    done = sweep.select(ds, n=9).isel(seed=slice(4))
    label = done.operator.values[1]
    own = done.sel(operator=label)
    expected = (100 * (own.cost_trace / own.optimum_cost - 1)).mean(["instance", "seed"])
    assert sweep.curves(done, "gap").loc[label]["mean"].to_numpy() == pytest.approx(expected.values, abs=1e-5)
    assert sweep.quantiles(done, "cost").loc[label]["median"] == pytest.approx(float(own.best_cost.median()))
    assert sweep.runs(done, "cost").cost.tolist() == sorted(done.best_cost.values.ravel())


def test_the_methods_paragraph_and_the_figures(tmp_path):
    groups = [{"generate": "euclidean", "n": [6, 9], "count": 6, "optimum": "solve"}]
    run_here(small_spec(instances=groups), tmp_path / "s.zarr", recorded=True)
    for kind, start in (("pdf", b"%PDF"), ("svg", b"<?xml")):
        sweep.report(
            sweep.open(tmp_path / "s.zarr"), tmp_path / "r.html", figures=tmp_path / kind, figure_format=kind
        )
        assert {path.read_bytes()[: len(start)] for path in (tmp_path / kind).iterdir()} == {start}
    page = (tmp_path / "r.html").read_text()
    methods = html.unescape(re.search(r'<p id="methods">(.*?)</p>', page, re.S)[1])
    facts = [
        "12 ocst instances",
        "n = 6 and 9",
        "mu = 10",
        "3 seeds",
        "budget of 200",
        "Wilcoxon",
        "sweep run",
    ]
    assert [fact for fact in [*facts, f"treesweep {sweep.__version__}"] if fact not in methods] == []
    assert not re.search(r'(src|href)="(?!data:|#)', page)


@pytest.fixture(scope="module")
def fifty(tmp_path_factory):
    store = tmp_path_factory.mktemp("fifty")
    run_here(small_spec(seeds=1, operators={"ea": {"mu": list(range(2, 52))}}), store)
    return store


def test_fifty_operators_get_a_short_legend(fifty):
    ax = sweep.plot.convergence(sweep.open(fifty))
    legend = [text.get_text() for text in ax.get_legend().texts]
    assert len(ax.lines) == 50 and len(legend) == 9 and legend[-1] == "the other 42"


def test_the_report_shows_the_rows_of_findings(half_finished_store, tmp_path):
    page = html.unescape(page_of(half_finished_store, tmp_path))
    found = sweep.findings(sweep.open(half_finished_store))
    assert len(found) == 2
    assert all(page.count(text) == 1 for text in (*found.attrs["headline"], *found.finding))
    caveats = re.findall(r"<li>(.*?)</li>", page)
    assert len(set(caveats)) == len(caveats)
    for marks, expected in zip(re.findall(r"<sup>([\d, ]+)</sup>\s*</th>", page), found.caveats, strict=True):
        marked = [caveats[int(mark) - 1] for mark in marks.split(",")]
        assert " ".join(sorted(marked, key=expected.index)) == expected
    assert page.index('class="headline"') < page.index("<table") < page.index("<h2")


def test_the_printed_specs_rebuild_a_store_whose_grid_is_not_full(tmp_path):
    (tmp_path / "parts.py").write_text(IDLE)
    first = small_spec(plugins=["parts.py"], operators={"mine": {"mutation": "idle"}})
    second = small_spec(instances=[{"generate": "euclidean", "n": 6}], operators={"rs": {"mu": 3}}, seeds=2)
    for spec in (first, second, first):
        run_here(write_spec(tmp_path, spec), tmp_path / "s", recorded=True)
    page = page_of(tmp_path / "s", tmp_path)
    assert "Each was run" not in (methods := methods_in(page))
    assert "14 runs, on 5 of the 8 pairs" in methods and "rs on 1" in methods and "--trust-code" in methods
    assert [tomllib.loads(text).get("plugins") for text in specs_in(page)] == [["parts.py"], None]
    for text in specs_in(page):
        (tmp_path / "spec.toml").write_text(text)
        run_here(tmp_path / "spec.toml", tmp_path / "again")
    assert_same_results(sweep.open(tmp_path / "again"), sweep.open(tmp_path / "s"))


def test_a_spec_that_needs_python_is_not_printed_as_a_file(tmp_path):
    @sweep.mutation
    def idle(tree, graph, rng):
        pass

    graphs = {"g": 1 - np.eye(4)}
    spec = small_spec(instances=[{"graphs": graphs, "demands": "unit"}], operators={"a": {"mutation": idle}})
    run_here(spec, tmp_path / "s", recorded=True)
    page = page_of(tmp_path / "s", tmp_path)
    assert not specs_in(page) and "would lack the plug-in idle and instances.graphs.g" in page


def test_the_methods_describe_a_selection_and_count_graphs(tmp_path):
    groups = [{"generate": "random", "n": [6, 7], "count": 2, "max_degree": [3, 4]}]
    ds = in_memory(small_spec(problem="dcmst", instances=groups), tmp_path)
    sweep.report(sweep.select(ds, n=7, operator="plain", seed=[0, 1]), tmp_path / "r.html")
    methods = methods_in((tmp_path / "r.html").read_text())
    assert all(fact in methods for fact in ("4 dcmst instances", "n = 7,", "on 2 graphs", "with 2 seeds"))
    assert "biased" not in methods and "Wilcoxon" not in methods


def test_each_of_fifty_operators_keeps_a_colour_of_its_own(fifty, client):
    def colours(ax):
        legend = ax.get_legend()
        return {
            t.get_text(): line.get_color() for t, line in zip(legend.texts, legend.get_lines(), strict=True)
        }

    ds = sweep.open(fifty)
    named = colours(sweep.plot.convergence(ds))
    del named["the other 42"]
    assert len(set(named.values())) == 8
    assert colours(sweep.plot.convergence(ds.sel(operator=list(named)))) == named
    replay = sweep.replay(fifty, operator=list(named)[:2], client=client, progress=False)
    assert (
        colours(sweep.plot.fixed_budget(replay.fixed_budget([10], "cost").xs("euclidean-n6-0"))).items()
        <= named.items()
    )
