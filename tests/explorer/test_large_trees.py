"""The trees of large graphs in a real browser."""

from playwright.sync_api import expect

import sweep
from sweep.explorer import details
from tests.explorer.browsing import click_row, csv_of
from tests.large.test_sweeps import spec_of
from tests.support import run_here


def test_a_large_tree_is_drawn_and_a_huge_one_is_refused(page, tmp_path, monkeypatch):
    run_here(spec_of({"ea": {"mu": 4, "seed_mst": True}}, 100, demands="unit"), tmp_path)
    explorer = sweep.explore(tmp_path)
    try:
        page.goto(f"{explorer.url}#view=Summary")
        click_row(page, "table", 0), click_row(page, "runs", 0)
        expect(page.locator(".code-tree")).to_contain_text("lattice")
        assert (csv_of(page, "tree").edge != "only in the MST").sum() == 9999
        monkeypatch.setattr(details, "_MOST_NODES", 5000)
        click_row(page, "runs", 1)
        expect(page.get_by_text("a page draws up to 5,000")).to_be_visible()
    finally:
        explorer.close()
