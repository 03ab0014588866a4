"""One page that opens with what a sweep found, and then gives the evidence."""

import json
import os
import re
import shlex
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis import pages, plots
from sweep.analysis.comparison import Comparison
from sweep.analysis.cube import along, asked_for, on_grid, variable, with_grid
from sweep.analysis.exports import replacing
from sweep.analysis.findings import caveats, finding, headline
from sweep.analysis.methods import methods
from sweep.analysis.metrics import METRICS, beaten_references, has_optimum
from sweep.analysis.panels import Panel, panels_of
from sweep.analysis.repeats import by_content
from sweep.analysis.summaries import summary_tables, too_few_data
from sweep.errors import InputError, SweepWarning
from sweep.planning.notes import once_for_each_kind
from sweep.store.schema import DONE, FAILED

_MOST_OPERATORS = 60
_MOST_FAILURES = 50
_MOST_PAIRS = 200


def _failures(ds: xr.Dataset) -> pd.DataFrame:
    failed = on_grid(ds, ds.status) == FAILED
    names = ("operator", "error", "instance", "seed")
    table = pd.DataFrame({name: on_grid(ds, name)[failed] if failed.any() else [] for name in names})
    kind = table.error.astype(str).str.replace(r"\d+", "", regex=True).rename("kind")
    groups = table.groupby(["operator", kind], sort=False)
    first = groups.first().assign(cells=groups.size()).droplevel("kind").reset_index()
    return first.rename(columns={"instance": "first on"}).head(_MOST_FAILURES)


def _figures(panel: Panel) -> Iterator[tuple[str, str, Figure]]:
    """Each with a name and a caption."""
    ds, rows = panel.ds, (5.2, 1.3 + 0.24 * len(panel.table))
    curves = (5.2, 3.4)
    if on_grid(ds, "steps").max() > 0:
        yield (
            "convergence",
            "The best so far, with 95% intervals.",
            pages.figure_of(partial(_on, plots.convergence, ds, panel.metric), curves),
        )
        if has_optimum(ds):
            yield (
                "ecdf",
                "The share of runs that have reached the optimum.",
                pages.figure_of(partial(_on, plots.ecdf, ds), curves),
            )
    ranked = ds.sel(operator=panel.table.index.to_numpy())
    yield (
        "distribution",
        "Final results: median, quartiles and extremes.",
        pages.figure_of(partial(_on, plots.distribution, ranked, panel.metric), rows),
    )
    if isinstance(panel.comparison, Comparison):
        caption = "Mean ranks. The table's test cannot tell apart operators that have a dot on one line."
        yield (
            "ranks",
            caption,
            pages.figure_of(partial(_on, plots.critical_difference, panel.comparison), rows),
        )


def _on(plot: Any, *arguments: Any) -> None:
    plot(*arguments[:-1], ax=arguments[-1])


def _summary(panel: Panel) -> pd.DataFrame:
    names = [
        *["success", "ert"] * (has_optimum(panel.ds) and "best_step" in panel.ds),
        *["distance_to_mst"] * ("distance_to_mst" in panel.ds),
    ]
    others = {
        METRICS[name].label: table["mean"]
        for name, table in summary_tables(panel.ds, names, ["operator"]).items()
    }
    own = panel.table.rename(columns={"mean": METRICS[panel.metric].label})
    counts = [name for name in ("runs", "pending", "failed", "undefined") if own[name].any()]
    return own.iloc[:, :3].assign(**others).join(own[counts])


def _last_figures(panel: Panel) -> Iterator[tuple[str, str, Figure]]:
    where = f" On {panel.title}." if panel.title else ""
    yield (
        "drift",
        f"The population's distance to the MST.{where}",
        pages.figure_of(partial(_on, plots.drift, panel.ds), (5.2, 3.4)),
    )
    largest = panel.ds.isel(instance=[np.argmax(along(panel.ds, "n", "instance"))])
    yield (
        "tree",
        "The best tree found on one of the largest instances.",
        pages.figure_of(partial(_on, plots.tree, largest), (5.2, 3.8)),
    )


def _notes(labelled: xr.Dataset, ds: xr.Dataset, counts: dict[str, int]) -> Iterator[str]:
    yield from beaten_references(ds)
    if counts["pending"] or counts["failed"]:
        yield (
            "The sweep is not complete, so means may be of different instances. "
            "Tests use the runs that all operators have."
        )
    if ds.status.size < labelled.status.size:
        yield "Some instances or operators stand under several labels. Each is shown and counted once."
    if has_optimum(ds) and (
        unproved := int((ds.optimum_cost.notnull() & (variable(ds, "optimum_proven") != 1)).sum())
    ):
        yield f"On {unproved:,} instances the optimum is a best known or stated cost, not a proved one."


def _most_run(ds: xr.Dataset, notes: list[str]) -> xr.Dataset:
    """A tuning has hundreds of operators, of which the promising ones have the most runs."""
    done = (on_grid(ds, "status") == DONE).sum(axis=(0, 2))
    if (done > 0).sum() <= _MOST_OPERATORS:
        return ds
    notes.append(
        f"Of {(done > 0).sum():,} operators, only the {_MOST_OPERATORS} with the most runs, or else the "
        "first, are compared."
    )
    return ds.isel(operator=np.sort(np.argsort(-done, kind="stable")[:_MOST_OPERATORS]))


def report(
    ds: xr.Dataset,
    out: str | os.PathLike[str],
    *,
    title: str = "Sweep report",
    figures: str | os.PathLike[str] | None = None,
    figure_format: Literal["pdf", "svg", "png"] = "pdf",
    store: str = "results.zarr",
) -> None:
    """Write one self-contained HTML page, and each figure into the folder `figures`.

    `store` is the name that the page's commands give the store.
    """
    if figure_format not in pages.FIGURE_FORMATS:
        raise InputError(f'figure_format: should be "pdf", "svg" or "png", not {figure_format!r}')
    labelled, ds = with_grid(ds), by_content(with_grid(ds))
    status = on_grid(ds, "status")[asked_for(ds)]
    counts = dict(zip(("pending", "done", "failed"), np.bincount(status, minlength=3).tolist(), strict=True))
    notes, provenance = list(_notes(labelled, ds, counts)), json.loads(ds.attrs.get("provenance", "[]"))

    def pictures(drawn: Iterator[tuple[str, str, Figure]], prefix: str = "") -> dict[str, bytes]:
        made = {}
        for name, caption, figure in drawn:
            made[caption] = pages.png(figure)
            if figures is not None:
                pages.save(
                    figure,
                    Path(figures)
                    / f"{re.sub(r'[^A-Za-z0-9]+', '-', f'{prefix} {name}').strip('-')}.{figure_format}",
                )
        return made

    with replacing(out) as path, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        panels = panels_of(_most_run(ds, notes))
        sections = [
            {
                "title": panel.title,
                "finding": finding(panel),
                "caveats": caveats(panel),
                "too_few": too_few_data({panel.metric: panel.table}),
                "summary": _summary(panel),
                "comparison": panel.comparison,
                "pictures": pictures(_figures(panel), f"{k} {panel.title}" * (len(panels) > 1)),
            }
            for k, panel in enumerate(panels, 1)
        ]
        largest = max(panels, key=lambda panel: along(panel.ds, "n", "instance").max(), default=None)
        page = pages.render(
            "report.html",
            "sweep.analysis",
            title=title,
            headline=headline(panels),
            grid=" x ".join(f"{ds.sizes[dim]:,} {dim}s" for dim in ("instance", "operator", "seed")),
            counts=", ".join(f"{counts[name]:,} {name}" for name in ("done", "pending", "failed")),
            sections=sections,
            most_pairs=_MOST_PAIRS,
            pictures=pictures(_last_figures(largest)) if largest else {},
            warnings=list(
                dict.fromkeys([*notes, *(str(w.message) for w in caught if w.category is SweepWarning)])
            ),
            methods=methods(ds, panels, shlex.quote(store)),
            failures=_failures(ds),
            provenance=provenance,
            assumed=once_for_each_kind(
                {note: labels for run in provenance for note, labels in run.get("notes", {}).items()}
            ),
            as_toml=tomli_w.dumps,
        )
        path.write_text(page, encoding="utf-8")
