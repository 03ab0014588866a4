"""Every text of a store reaches the browser as text."""

import json
import shutil
from contextlib import closing

import pytest
from playwright.sync_api import expect

import sweep
from sweep.store.location import Location
from sweep.store.writer import writing
from tests import oracles
from tests.explorer.browsing import choose, click_row, csv_of, show
from tests.support import run_here, small_spec


def hostile(name):
    """It runs if it is taken for HTML, and is typeset if it is taken for mathematics."""
    return f"={name}\"'><img src=x onerror=alert(1)>$$x$$ a<b &amp;"


@pytest.fixture(scope="module")
def store(tmp_path_factory, client):
    @sweep.mutation
    def raising(tree, graph, rng, plain_name=1):
        raise ValueError("<img src=x onerror=alert(1)> $$x$$")

    folder = tmp_path_factory.mktemp("hostile") / "<img src=x onerror=alert(1)>"
    graph = {"weights": oracles.awkward_graph("real", 4).weights, "names": list(map(hostile, "abcd"))}
    groups = [{"graphs": {hostile("instance"): graph}, "demands": "unit", "optimum": "solve"}]
    operators = {hostile("operator"): {"mu": [3, 4]}, hostile("failing"): {"mutation": raising, "mu": 3}}
    run_here(small_spec(instances=groups, operators=operators), folder)
    tuned = small_spec(instances=groups, operators={hostile("tuned"): {"mu": [5, 6]}})
    sweep.tune(tuned, folder, budget=20, client=client, progress=False)
    with writing(Location(folder)) as writer:
        last = writer.manifest.provenance[-1]
        writer.update_last_run(
            last | {"outcome": hostile("outcome"), "notes": {hostile("note"): [hostile("i")]}}
        )
    # No plug-in can have such a parameter, but a stranger's store can.
    shutil.move(folder / "plain_name", folder / hostile("parameter"))
    metadata = json.loads((folder / "zarr.json").read_text())
    layout = json.loads(metadata["attributes"]["layout"])
    layout["coordinates"][hostile("parameter")] = layout["coordinates"].pop("plain_name")
    metadata["attributes"]["layout"] = json.dumps(layout)
    (folder / "zarr.json").write_text(json.dumps(metadata))
    return folder


def assert_is_text(page):
    assert page.locator("img[src=x], mjx-container").count() == 0


def test_in_every_view_and_widget(store, page):
    with closing(sweep.explore(store)) as explorer:
        page.goto(f"{explorer.url}#view=Summary")
        expect(page.locator(".status")).to_contain_text(hostile("outcome"))
        choose(page, "by", hostile("parameter"))
        expect(page.locator(".table")).to_contain_text(hostile("parameter"))
        assert f"'{hostile('parameter')}" in csv_of(page, "view").columns
        choose(page, "filter-by", "instance")
        choose(page, "filter", hostile("instance"))
        expect(page.locator(".filter .choices__list--multiple")).to_contain_text(hostile("instance"))
        choose(page, "filter-by", hostile("parameter"))
        expect(page.locator(".filter")).to_have_count(2)
        choose(page, "filter-by", "mu")
        expect(page.locator(".filter")).to_have_count(3)
        for mu in ("3", "4"):  # without the tuning's operators, so that all have runs in common
            choose(page, "filter", mu)
        calls = {"Convergence": "curves", "Distribution": "quantiles", "Heat map": "summarize"}
        calls |= {"Comparison": "compare", "Findings": "findings", "Tuning": "tunings", "Failures": "status"}
        calls |= {"Two operators": "summarize", "ECDF": "target_ecdf", "Parameter": "summarize"}
        calls |= {"Fixed target": "fixed_target", "Fixed budget": "fixed_budget"}
        for view, call in {**calls, "Summary": "summarize"}.items():
            show(page, view)
            expect(page.locator(".code-view")).to_contain_text(f"sweep.{call}(")
            assert_is_text(page)
        click_row(page, "table", 0)
        click_row(page, "runs", 0)
        assert set(csv_of(page, "tree").source) <= {f"'{hostile(name)}" for name in "abcd"}
        assert_is_text(page)


def test_in_a_tooltip(store, page):
    with closing(sweep.explore(store)) as explorer:
        page.goto(f"{explorer.url}#view=Summary")
        expect(page.locator(".code-view")).to_be_visible()
        place = """() => {
            const view = [...Bokeh.index.all_views()].find((view) => view.model.name === "chart")
            const data = view.model.renderers.at(-1).data_source.data, box = view.el.getBoundingClientRect()
            return [box.x + view.frame.x_scale.compute(data.centre[0]), box.y + view.frame.y_scale.compute(0)]
        }"""
        page.mouse.move(*page.evaluate(place), steps=3)
        expect(page.locator(".bk-tooltip-content")).to_contain_text(hostile("operator"))
        assert_is_text(page)


def test_in_the_report_and_in_notebook_views(store, page, tmp_path):
    ds = sweep.open(store)
    sweep.report(ds, tmp_path / "r.html", title=hostile("title"))
    views = [sweep.compare(ds.isel(operator=[0, 1, 2])), sweep.tunings(store)[0], sweep.findings(ds)]
    views.append(sweep.Spec(**small_spec(operators={hostile("operator"): {}})))
    for text in [(tmp_path / "r.html").read_text(), *(view._repr_html_() for view in views)]:
        page.set_content(text)
        assert "<img src=x" in page.locator("body").inner_text()
        assert_is_text(page)
