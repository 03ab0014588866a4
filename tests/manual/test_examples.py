"""Every example in the README and the manual runs, and prints and draws what its page shows.

With SWEEP_REFRESH=1, as in `make docs-refresh`, the pages and figures are rewritten instead.
"""

import os
import re
import shutil
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

import sweep
from sweep.cli import main
from tests.explorer.browsing import CHROMIUM_FLAGS
from tests.manual.pages import FIGURES, PAGES, blocks_of, comparable, figures_of, name_of
from tests.manual.reader import Reader
from tests.support import run_here, small_spec

REFRESH = bool(os.environ.get("SWEEP_REFRESH"))
# Pages whose blocks all count as marked "not run".
NOT_RUN = {
    "clusters": "needs Slurm, S3 or a running scheduler; tests/managers and tests/execution provide those",
}


def has_examples(page):
    return bool(blocks_of(page.read_text(encoding="utf-8")))


def screenshot(html, figure):
    """Save what a report shows above its first section."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 1000, "height": 720})
        page.goto(html.resolve().as_uri())
        height = page.locator("h2").first.bounding_box()["y"]
        page.screenshot(path=figure, full_page=True, clip={"x": 0, "y": 0, "width": 1000, "height": height})


def outline(figure):
    """Return a picture so coarsely that the rendering of its text does not matter."""
    with Image.open(figure) as picture:
        return np.asarray(picture.convert("RGB").resize((24, 18), Image.Resampling.BOX)) / 255


def settle_figure(figure, varies):
    """Compare or refresh NAME.png, which the examples have saved as that or as a page NAME.html."""
    [made] = [path for suffix in ("png", "html") for path in Path().rglob(f"{figure.stem}.{suffix}")]
    if made.suffix == ".html":
        if REFRESH:
            screenshot(made, figure)
    elif REFRESH:
        shutil.copy(made, figure)
    elif not varies:
        assert np.abs(outline(made) - outline(figure)).max() < 0.08, f"{figure.name}: make docs-refresh"


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name_of)
def test_a_page_shows_what_its_examples_give(page, tmp_path, shared_cluster):
    text = page.read_text(encoding="utf-8")
    blocks, fresh = blocks_of(text), []
    with Reader(tmp_path) as reader:
        reader.callback(plt.close, "all")
        if name_of(page) == "results":  # it begins with a finished sweep
            group = {"generate": "euclidean", "n": 8, "count": 2, "optimum": "solve"}
            run_here(small_spec(instances=[group], steps=1000), "results.zarr")
            reader.names |= {"sweep": sweep, "ds": sweep.open("results.zarr")}
        for block in blocks:
            assert block.mark in (None, "not run", "varies")
            if block.mark == "not run" or name_of(page) in NOT_RUN:
                continue
            if done := [(step, output) for step, output in reader.follow(block) if step.shown is not None]:
                fresh.append((block, "".join(step.typed + output for step, output in done)))
            for step, output in [] if REFRESH else done:
                varies = block.mark == "varies"
                assert comparable(step.shown, varies) == comparable(output, varies), step.typed
        for figure in figures_of(text):
            settle_figure(figure, any(block.mark == "varies" for block in blocks))
    if REFRESH:
        for block, session in reversed(fresh):
            session = "".join(line.rstrip() + "\n" for line in session.splitlines())
            text = text[: block.span[0]] + textwrap.indent(session, block.indent) + text[block.span[1] :]
        page.write_text(text, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_that_are_only_mentioned_exist(page):
    """That covers those within a sentence, and those in a block that is not run."""
    text = page.read_text(encoding="utf-8")
    code = "\n".join([*re.findall(r"`(sweep [^`\n]*)`", text), *(block.text for block in blocks_of(text))])
    for name, rest in re.findall(r"^sweep ([a-z][\w-]*)(.*)", code, re.M):
        options = {
            flag for option in main.commands[name].params for flag in option.opts + option.secondary_opts
        }
        assert set(re.findall(r" (--[\w-]+)", rest.partition("#")[0])) <= options | {"--help"}, name + rest


def test_each_figure_of_an_example_is_shown_in_one_page():
    shown = [figure for page in PAGES for figure in figures_of(page.read_text(encoding="utf-8"))]
    assert sorted(shown) == sorted(FIGURES.iterdir())


def test_only_times_may_differ_unless_an_output_varies():
    table = "operator  cost  seconds\nplain  {}  {}\nDone in {} s\n".format
    assert comparable(table(12, 0.5, 3)) == comparable(table(12, 0.004, 1.5))
    assert comparable(table(12, 0.5, 3)) != comparable(table(13, 0.5, 3))
    assert comparable(table(12, 0.5, 3), varies=True) == comparable(table("1,300", 0.5, 3), varies=True)
    assert comparable("ea wins by 3", varies=True) != comparable("mine wins by 3", varies=True)
