"""Fronts in a real browser."""

import pytest
from playwright.sync_api import expect

import sweep
from tests.explorer.browsing import click_row, csv_of, show
from tests.explorer.test_browser import HOSTILE, assert_csv_is_what_the_code_makes
from tests.fronts.obvious import spec_of
from tests.support import run_here

# Where on the page a point is drawn, or the first stretch of its line.
PLACE_OF_A_POINT = """row => {
    const view = [...Bokeh.index.all_views()].find(v => v.model.name == "chart" && v.el.isConnected)
    const data = view.model.renderers.at(-1).data_source.data, box = view.el.getBoundingClientRect()
    const [x, y] = data.xs ? [0.5, (data.ys[row][0] + data.ys[row][1]) / 2] : [data.x[row], data.y[row]]
    return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
}"""


@pytest.mark.parametrize("count", [2, 3])
def test_a_click_on_a_point_shows_its_tree(count, page, tmp_path):
    groups = [{"generate": "correlated", "n": 7, "count": 2, "weight_count": count}]
    run_here(spec_of(instances=groups, operators={HOSTILE: {"algorithm": "gsemo"}}, steps=40), tmp_path)
    explorer = sweep.explore(tmp_path)
    try:
        page.goto(f"{explorer.url}#view=Summary")
        expect(page.locator(".code-view")).to_contain_text("'hypervolume'")
        click_row(page, "table", 0), click_row(page, "runs", 0)
        expect(page.locator(".code-front")).to_contain_text("sweep.front(ds")
        for view, call in (("Convergence", "curves"), ("Attainment", "attainment"), ("Fronts", "front")):
            show(page, view)
            expect(page.locator(".code-view")).to_contain_text(f"sweep.{call}(ds")
            assert_csv_is_what_the_code_makes(page, "view", tmp_path)
        page.mouse.click(*page.evaluate(PLACE_OF_A_POINT, 0))
        expect(page.locator(".code-tree")).to_contain_text("point=0")
        seed = int(csv_of(page, "view").seed[0])
        tree = sweep.best_graph(sweep.open(tmp_path), "correlated-n7-0", HOSTILE, seed, point=0)
        shown = csv_of(page, "tree").query("edge != 'only in the MST'")
        assert sorted(zip(shown.source, shown.target, strict=True)) == sorted(
            map(tuple, map(sorted, tree.edges))
        )
    finally:
        explorer.close()
