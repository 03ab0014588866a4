"""One page with everything that a sweep found."""

import json
import os
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis import pages, plots
from sweep.analysis.comparison import Comparison, compare
from sweep.analysis.cube import along, asked_for, on_grid, variable, with_grid
from sweep.analysis.exports import replacing
from sweep.analysis.metrics import METRICS, beaten_references, has_optimum, main_metric
from sweep.analysis.repeats import by_content
from sweep.analysis.summaries import default_metrics, summary_tables, too_few_data
from sweep.errors import InputError, SweepWarning
from sweep.planning.notes import once_for_each_kind
from sweep.store.schema import DONE, FAILED

_MOST_OPERATORS = 20
_MOST_FAILURES = 50


def _failures(ds: xr.Dataset) -> pd.DataFrame:
    failed = on_grid(ds, ds.status) == FAILED
    names = ("operator", "error", "instance", "seed")
    table = pd.DataFrame({name: on_grid(ds, name)[failed] if failed.any() else [] for name in names})
    kind = table.error.astype(str).str.replace(r"\d+", "", regex=True).rename("kind")
    groups = table.groupby(["operator", kind], sort=False)
    first = groups.first().assign(cells=groups.size()).droplevel("kind").reset_index()
    return first.rename(columns={"instance": "first on"}).head(_MOST_FAILURES)


def _pictures(ds: xr.Dataset, comparison: Comparison | str) -> dict[str, bytes]:
    done = on_grid(ds, ds.status) == DONE
    if not done.any():
        return {}
    largest = np.argmax(np.where(done.any(axis=(1, 2)), along(ds, "n", "instance"), 0))
    drawings: dict[str, Callable[..., Any]] = {
        "Best result so far, with 95% intervals.": partial(plots.convergence, ds),
        "The population's distance to the MST.": partial(plots.drift, ds),
        "Final results: median, quartiles and extremes.": partial(plots.distribution, ds),
    }
    if has_optimum(ds):
        drawings["Share of runs that have reached the optimum."] = partial(plots.ecdf, ds)
    if isinstance(comparison, Comparison):
        drawings["Mean ranks. A bar joins operators that Nemenyi's test cannot tell apart."] = partial(
            plots.critical_difference, comparison
        )
    drawings["The best tree found on the largest instance."] = partial(
        plots.tree, ds.isel(instance=[largest])
    )
    pictures = {}
    for caption, draw in drawings.items():
        figure = Figure(figsize=(7, 4.2))
        draw(ax=figure.subplots())
        pictures[caption] = pages.png(figure)
    return pictures


def report(ds: xr.Dataset, out: str | os.PathLike[str], *, title: str = "Sweep report") -> None:
    """Write one self-contained HTML page."""
    labelled, ds = with_grid(ds), by_content(with_grid(ds))
    status = on_grid(ds, "status")[asked_for(ds)]
    counts = dict(zip(("pending", "done", "failed"), np.bincount(status, minlength=3), strict=True))
    notes, provenance = beaten_references(ds), json.loads(ds.attrs.get("provenance", "[]"))
    if counts["pending"] or counts["failed"]:
        notes.append("The sweep is not complete, so operators may have been measured on different instances.")
    if ds.status.size < labelled.status.size:
        notes.append(
            "Some instances or operators stand under several labels. Each is shown and counted once."
        )
    if has_optimum(ds) and (
        unproved := int((ds.optimum_cost.notnull() & (variable(ds, "optimum_proven") != 1)).sum())
    ):
        notes.append(
            f"On {unproved:,} instances the optimum is a best known or stated cost, not a proved one."
        )
    with replacing(out) as path, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        tables = summary_tables(ds, default_metrics(ds), ["operator"])
        summaries = {METRICS[name].label: table for name, table in tables.items()}
        notes += [*too_few_data(tables), *(str(w.message) for w in caught if w.category is SweepWarning)]
        has_results = np.flatnonzero((on_grid(ds, ds.status) == DONE).any(axis=(0, 2)))
        if len(has_results) > _MOST_OPERATORS:
            notes.append(f"The comparison and the plots show only the first {_MOST_OPERATORS} operators.")
        shown = ds.isel(operator=has_results[:_MOST_OPERATORS])
        try:
            comparison: Comparison | str = compare(shown, main_metric(ds))
        except InputError as error:
            comparison = str(error)
        page = pages.render(
            "report.html",
            "sweep.analysis",
            title=title,
            grid=" x ".join(f"{ds.sizes[dim]:,} {dim}s" for dim in ("instance", "operator", "seed")),
            counts=", ".join(f"{counts[name]:,} {name}" for name in ("done", "pending", "failed")),
            warnings=notes,
            summaries=summaries,
            comparison=comparison,
            pictures=_pictures(shown, comparison),
            failures=_failures(ds),
            provenance=provenance,
            assumed=once_for_each_kind(
                {note: labels for run in provenance for note, labels in run.get("notes", {}).items()}
            ),
            as_toml=tomli_w.dumps,
        )
        path.write_text(page, encoding="utf-8")
