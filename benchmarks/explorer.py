"""The explorer on a million runs, in Chromium, against `sweep.summarize`.

`python -m benchmarks.explorer STORE` takes a store that is there already.
"""

import shutil
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import pandas as pd
from playwright.sync_api import Page, sync_playwright

import sweep
from benchmarks.kernels import Row
from sweep.analysis.tables import to_markdown
from sweep.explorer.address import fragment_of
from sweep.explorer.choices import Choices, OpenStore
from sweep.explorer.menu import MENU, views_of
from sweep.store.location import Location

# It ends when a new line of Python or a refusal is on the page, and Bokeh has drawn what goes with that.
_AWAIT_VIEW = """async (fragment) => {
    const last = () => window.Bokeh?.documents[0] && [...Bokeh.index.all_views()].find(
        (view) => view.model.css_classes?.some((name) => name == "code-view" || name == "refusal"))
    const frame = () => new Promise(requestAnimationFrame), before = fragment && last()
    if (fragment) location.hash = fragment
    const isDrawn = () => Bokeh.index.roots.every((root) => root.has_finished())
    while (!last() || last() == before || !isDrawn()) await frame()
    await frame()
    return last().model.css_classes.includes("refusal")
}"""


def _timed(work: Callable[[], object], repeats: int) -> Row:
    """Return the median seconds on the clock and of this process, which is the server but not the browser."""
    clock, processor = [], []
    for _ in range(repeats):
        began = time.perf_counter(), time.process_time()
        work()
        clock.append(time.perf_counter() - began[0])
        processor.append(time.process_time() - began[1])
    return {"seconds": statistics.median(clock), "CPU seconds": statistics.median(processor)}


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


def _fragments(store: OpenStore) -> Iterator[tuple[str, str]]:
    """Yield the name and the address of each view that has something to show, and of a filter."""
    name = next((name for name in ("weights", "n") if name in store.values), "seed")
    for view in views_of(store):
        if view != "Tuning" or store.tunings:
            by = ("operator", name) if view == "Heat map" else ("operator",)
            yield view, fragment_of(Choices(by=by, view=view))
        if "x" in MENU[view].controls and "time_trace" in store.ds:
            yield f"{view}, in seconds", fragment_of(Choices(view=view, options={"x": "seconds"}))
    yield "Findings, worked out afresh", fragment_of(Choices(Choices().with_metric(store).metric))
    yield "a filter", fragment_of(Choices(filters={name: store.values[name][:1]}))


def _load(page: Page, url: str) -> None:
    page.goto(url)
    page.evaluate(_AWAIT_VIEW, "")


def _visit(page: Page, fragment: str) -> None:
    # A browser ignores an address that it is at, and the explorer a field that it does not know.
    if page.evaluate(_AWAIT_VIEW, f"{fragment}&at={time.monotonic()}"):
        raise RuntimeError(f"the explorer refused {fragment}")


def views_of_store(store: Path, repeats: int) -> Iterator[Row]:
    """Each time ends when the page has drawn the view. Imports are left out on both sides."""
    base = _timed(lambda: sweep.summarize(sweep.open(store)), 3)

    def row(what: str, times: Row) -> Row:
        return {"what": what, **times} | {f"{name} over summarize": times[name] / base[name] for name in base}

    yield row("sweep.summarize(sweep.open(store))", base)
    with closing(sweep.explore(store)) as explorer, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        yield row("a new browser's first page", _timed(partial(_load, page, explorer.url), 1))
        yield row("the page again", _timed(partial(_load, page, explorer.url), repeats))
        for what, fragment in _fragments(OpenStore(Location(store))):
            yield row(what, _timed(partial(_visit, page, fragment), repeats))


def views(folder: Path, quick: bool) -> Iterator[Row]:
    return views_of_store(_store(folder, quick), 1 if quick else 3)


if __name__ == "__main__":
    print(to_markdown(pd.DataFrame(views_of_store(Path(sys.argv[1]), 3))))
