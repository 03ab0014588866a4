"""The explorer on a million runs, in Chromium, against `sweep.summarize`."""

import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from playwright.sync_api import expect, sync_playwright

import sweep
from benchmarks.kernels import Row


def _seconds(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _store(folder: Path, quick: bool) -> Path:
    group = {
        "generate": ["euclidean", "random"],
        "n": [6, 8],
        "count": 2 if quick else 250,
        "optimum": "solve",
    }
    operators = {"ea": {"mu": [2, 3, 4, 5, 6], "mutation": ["insert-delete", "heuristic"]}}
    spec = {"seeds": 2 if quick else 100, "steps": 10, "instances": [group], "operators": operators}
    sweep.run(spec, folder / "explored.zarr", progress=False)
    return folder / "explored.zarr"


def views(folder: Path, quick: bool) -> Iterator[Row]:
    """Each time ends when the page shows the view. Imports are left out on both sides."""
    store = _store(folder, quick)
    summarize = sorted(_seconds(lambda: sweep.summarize(sweep.open(store))) for _ in range(3))[1]
    explorer = sweep.explore(store)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()

        def choose(widget: str, option: str) -> None:
            page.locator(f".{widget} input.choices__input").last.click()
            page.locator(f".{widget}").last.get_by_role("option", name=option, exact=True).click()
            page.keyboard.press("Escape")

        def timed(what: str, act: Callable[[], Any], shown: str) -> Row:
            def act_and_wait() -> None:
                act()
                expect(page.locator(".code-view")).to_contain_text(shown, timeout=120_000)

            seconds = _seconds(act_and_wait)
            return {"what": what, "seconds": seconds, "over summarize": seconds / summarize}

        yield {"what": "sweep.summarize(sweep.open(store))", "seconds": summarize, "over summarize": 1}
        yield timed("first view", lambda: page.goto(explorer.url), "summarize")
        choose("filter-by", "weights")
        page.locator(".filter input.choices__input").wait_for()
        yield timed("a filter", lambda: choose("filter", "random"), "random")
        for name, shown in (
            ("Convergence", "curves"),
            ("Distribution", "quantiles"),
            ("Comparison", "compare"),
        ):
            yield timed(name, page.get_by_role("button", name=name).click, shown)
    explorer.close()
