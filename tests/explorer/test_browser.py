import signal
import subprocess
import urllib.request
from contextlib import closing

import pandas as pd
import pytest
from playwright.sync_api import expect

import sweep
from sweep.analysis.tables import cells_of
from tests.explorer.browsing import choose, click_row, csv_of, rows, show
from tests.support import SWEEP, command, free_port, is_listening, process, run_here, small_spec, wait_for

HOSTILE = "<img src=x onerror=alert(1)> $$x$$"
GROUPS = [{"generate": ["euclidean", "random"], "n": [8, 12], "count": 4, "optimum": "solve"}]
OPERATORS = {HOSTILE: {"mu": 10}, "biased": {"mutation": "heuristic", "mu": [10, 30], "beta": [1, 5]}}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    store = tmp_path_factory.mktemp("explorer") / "store.zarr"
    run_here(small_spec(instances=GROUPS, operators=OPERATORS), store)
    return store


@pytest.fixture
def opened(finished, page):
    before = {path: path.stat().st_mtime_ns for path in finished.rglob("*")}
    explorer = sweep.explore(finished)
    page.goto(f"{explorer.url}#view=Summary")
    expect(page.locator(".code-view")).to_contain_text("sweep.summarize(ds, 'gap'")
    yield page
    explorer.close()
    assert {path: path.stat().st_mtime_ns for path in finished.rglob("*")} == before


def made_by_its_code(page, part, store):
    code = page.locator(f".code-{part} code").inner_text()
    return eval(code, {"sweep": sweep, "pandas": pd, "store": store, "ds": sweep.open(store)})


def assert_csv_is_what_the_code_makes(page, part, store):
    expected = made_by_its_code(page, part, store).select_dtypes("number").reset_index(drop=True)
    pd.testing.assert_frame_equal(csv_of(page, part)[expected.columns], expected, check_dtype=False)


def test_filtered_numbers_are_those_of_summarize(opened, finished):
    expect(opened.get_by_text("Different values of weights and n are pooled")).to_be_visible()
    choose(opened, "filter-by", "n")
    choose(opened, "filter", "12")
    opened.locator(".metric select").select_option("cost")
    choose(opened, "by", "weights")
    expect(opened.locator(".code-view")).to_contain_text("n=[12]), 'cost', by=['operator', 'weights']")
    expected = sweep.summarize(sweep.select(sweep.open(finished), n=12), "cost", by=["operator", "weights"])
    shown = cells_of(expected)[0][1:]
    assert rows(opened) == shown and any(row[0] == HOSTILE for row in shown)


def test_the_findings_are_those_of_the_function(opened, finished):
    show(opened, "Findings")
    expect(opened.locator(".code-view")).to_contain_text("sweep.findings(ds)")
    expected = sweep.findings(sweep.open(finished))
    expect(opened.locator(".finding")).to_have_count(4)
    for k, row in enumerate(expected.itertuples()):
        expect(opened.locator(".finding").nth(k)).to_contain_text(f"{row.panel}: {row.finding}")
    assert csv_of(opened, "view").caveats.tolist() == expected.caveats.tolist()
    assert_csv_is_what_the_code_makes(opened, "standings", finished)
    expect(opened.locator(".headline")).to_have_text(" ".join(expected.attrs["headline"]))
    means = sweep.standings(sweep.open(finished))["mean"].loc[:, HOSTILE]
    tiles = opened.locator(".overview tr", has_text=HOSTILE).locator("td").all_inner_texts()
    assert [float(tile.strip("★ n.s")) for tile in tiles] == pytest.approx(means.tolist(), abs=0.51)


def test_an_address_opens_the_same_view_in_another_explorer(opened, finished):
    show(opened, "ECDF")
    opened.locator(".metric select").select_option("gap_to_best")
    choose(opened, "filter-by", "operator")
    choose(opened, "filter", HOSTILE)
    opened.locator(".x select").select_option("seconds")
    opened.locator(".targets input").fill("5, 0")
    opened.keyboard.press("Enter")
    expect(code := opened.locator(".code-view code")).to_contain_text("x='seconds', targets=[5.0, 0.0]")
    line, (base, _, fragment) = code.inner_text(), opened.url.partition("#")
    assert HOSTILE in line and "gap_to_best" in line
    expect(opened.locator(".link code")).to_have_text(f"#{fragment}")
    assert base.partition("token=")[2] not in fragment
    opened.go_back()
    expect(code).not_to_contain_text("targets")
    with closing(sweep.explore(finished)) as other:
        opened.goto(f"{other.url}#{fragment}")
        expect(code).to_have_text(line)
        assert_csv_is_what_the_code_makes(opened, "view", finished)
        opened.goto(f"{other.url}#view=Summary&where.n=99")
        expect(opened.locator(".refusal")).to_contain_text("'99', which this store does not offer")
        opened.goto(other.url)
        expect(code).to_have_text("sweep.findings(ds)")


def test_each_view_gives_its_code_and_its_data(opened, finished):
    for view, call in (("Convergence", "curves"), ("Distribution", "quantiles"), ("Comparison", "compare")):
        show(opened, view)
        expect(opened.locator(".code-view")).to_contain_text(f"sweep.{call}(")
        assert_csv_is_what_the_code_makes(opened, "view", finished)
    for view, refusal in (("Tuning", "no finished tuning"), ("Heat map", "two coordinates")):
        show(opened, view)
        expect(opened.locator(".refusal")).to_contain_text(refusal)
    choose(opened, "by", "n")
    expect(opened.locator(".code-view")).to_contain_text("by=['operator', 'n']")
    assert_csv_is_what_the_code_makes(opened, "view", finished)


def test_from_a_point_to_its_runs_a_tree_and_its_replay(opened, finished):
    click_row(opened, "table", 1)
    expect(opened.locator(".code-runs")).to_contain_text(rows(opened)[1][0])
    assert_csv_is_what_the_code_makes(opened, "runs", finished)
    instance, operator, seed = rows(opened, "runs")[2][:3]
    run = sweep.open(finished).sel(instance=instance, operator=operator, seed=int(seed))
    click_row(opened, "runs", 2)
    expect(opened.locator(".code-tree")).to_contain_text(instance)
    assert len(csv_of(opened, "tree")) == run.n - 1 + run.distance_to_mst
    show(opened, "Against the optimum")
    expect(opened.locator(".code-tree")).to_contain_text("'optimum'")
    show(opened, "Replay")
    assert csv_of(opened, "replay").cost.iloc[-1] == pytest.approx(float(run.best_cost), rel=1e-14)


def test_it_follows_a_sweep_with_its_failures(store, page):
    run_here(small_spec(), store)
    explorer = sweep.explore(store)
    page.goto(f"{explorer.url}#view=Summary")
    expect(page.locator(".status")).to_contain_text("24 of 24")

    @sweep.mutation
    def broken(tree, graph, rng):
        tree[1] = 1

    run_here(small_spec(operators={"faulty": {"mutation": broken}}), store)
    expect(page.locator(".status")).to_contain_text("12 failed")
    expect(page.locator(".table")).to_contain_text("faulty")
    show(page, "Failures")
    expect(page.locator(".table")).to_contain_text("broken")
    explorer.close()


def test_a_tunings_history(page, tmp_path, client):
    spec = small_spec(seeds=20, operators={"ea": {"mu": {"from": 2, "to": 60}}})
    tuned = sweep.tune(spec, tmp_path / "s.zarr", budget=300, client=client, progress=False)
    explorer = sweep.explore(tmp_path / "s.zarr")
    page.goto(f"{explorer.url}#view=Tuning")
    expect(page.locator(".code-view")).to_contain_text("sweep.tunings")
    assert csv_of(page, "view").runs.tolist() == tuned.history.runs.tolist()
    lines = page.evaluate(
        'Bokeh.documents[0].get_model_by_name("candidates").data_source.data.ys.map(y => y[0])'
    )
    sizes = [settings["mu"] for settings in tuned.history.settings[::-1]]
    assert pd.Series(lines).rank().tolist() == pd.Series(sizes).rank().tolist()
    show(page, "Parameter")
    expect(page.locator(".code-view")).to_contain_text("sweep.completed(")
    assert csv_of(page, "view").query("mu > 0").runs.nunique() == 1
    explorer.close()


def test_the_command_serves_until_it_is_interrupted(finished, tmp_path):
    port = free_port()
    with process(
        *SWEEP, "explore", finished, "--port", port, "--no-browser", stderr=subprocess.PIPE
    ) as server:
        wait_for(lambda: is_listening(port))
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/") as answer:
            assert b"treesweep" in answer.read()
        taken = command("explore", finished, "--port", port, "--no-browser")
        assert taken.returncode == 2 and "--port" in taken.stderr
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 0 and "Traceback" not in (said := server.stderr.read())
        assert "has no token" in said
    assert command("explore", tmp_path / "absent", "--no-browser").returncode == 2
