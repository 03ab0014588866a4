"""One page that opens with what a sweep found, and then gives the evidence."""

import os
import re
import shlex
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis import pages, plots
from sweep.analysis.caveats import beaten_references
from sweep.analysis.cube import along, asked_for, on_grid, variable, with_grid
from sweep.analysis.digits import estimates
from sweep.analysis.evidence import Evidence, evidence_of
from sweep.analysis.exports import replacing
from sweep.analysis.findings import findings_table
from sweep.analysis.methods import methods
from sweep.analysis.metrics import METRICS
from sweep.analysis.recorded_specs import provenance_of, recorded_specs
from sweep.analysis.repeats import without_repeats
from sweep.analysis.run_table import RunTable
from sweep.analysis.summaries import summary_tables, too_few_data
from sweep.analysis.wording import counted
from sweep.errors import InputError, SweepWarning
from sweep.planning.notes import once_for_each_kind
from sweep.store.schema import FAILED, GRID, PENDING

_MOST_FAILURES = 50
_MOST_PAIRS = 200
_CURVES = (5.2, 3.4)  # inches
Pictures = Iterator[tuple[str, str, Figure]]  # each with a name and a caption


def _failures(ds: xr.Dataset) -> pd.DataFrame:
    """Return a row for each operator and kind of error, also for cells that were lost."""
    ds = without_repeats(ds, ())
    failed = on_grid(ds, ds.status) == FAILED
    names = ("operator", "error", "instance", "seed")
    table = pd.DataFrame(
        {
            name: on_grid(ds, name)[failed] if name in ds.variables and failed.any() else None
            for name in names
        },
        range(failed.sum()),
    )
    kind = table.error.astype(str).str.replace(r"\d+", "", regex=True).rename("kind")
    groups = table.groupby(["operator", kind], sort=False, dropna=False)
    first = groups.first().assign(cells=groups.size()).droplevel("kind").reset_index()
    return first.rename(columns={"instance": "first on"}).head(_MOST_FAILURES)


def _drawn(size: tuple[float, float], plot: Callable[..., Any], *arguments: Any) -> Figure:
    return pages.figure_of(lambda ax: plot(*arguments, ax=ax), size)


def _runs_shown(panel: Evidence) -> xr.Dataset:
    """Return the panel's Dataset with only the runs behind its table, so that figures agree with it."""
    runs = panel.runs
    status = np.where(panel.cells | ~runs.asked, on_grid(runs.ds, "status"), PENDING).astype(np.uint8)
    return runs.ds.assign(status=(GRID, status))


def _figures(panel: Evidence) -> Pictures:
    ds, rows = _runs_shown(panel), (5.2, 1.3 + 0.24 * len(panel.table))
    if panel.runs.steps.max() > 0:
        caption = "The best so far, with 95% intervals."
        yield "convergence", caption, _drawn(_CURVES, plots.convergence, ds, panel.metric)
        if panel.runs.has_optimum:
            yield "ecdf", "The share of runs that have reached the optimum.", _drawn(_CURVES, plots.ecdf, ds)
    ranked = ds.sel(operator=panel.table.index.to_numpy())
    caption = "Final results: median, quartiles and extremes."
    yield "distribution", caption, _drawn(rows, plots.distribution, ranked, panel.metric)
    if panel.comparison:
        caption = "Mean ranks. The corrected test cannot tell apart operators that have a dot on one line."
        yield "ranks", caption, _drawn(rows, plots.critical_difference, panel.comparison)


def _summary(panel: Evidence) -> pd.DataFrame:
    runs, names = panel.runs, []
    if runs.has_optimum and "best_step" in runs.ds:
        names += ["success", "ert"]
    if "distance_to_mst" in runs.ds:
        names.append("distance_to_mst")
    others = {
        METRICS[name].label: pd.Series(estimates(t["mean"], t.low, t.high)[0], t.index, object)
        for name, t in summary_tables(runs, names, cells=panel.cells).items()
    }
    own = panel.table.rename(columns={"mean": METRICS[panel.metric].label})
    counts = [name for name in ("runs", "pending", "failed", "undefined") if own[name].any()]
    return own.iloc[:, :3].assign(**others).join(own[counts])


def _last_figures(panels: list[Evidence]) -> Pictures:
    """Draw the populations and the best tree of the panel with the largest instance that has one."""
    sizes = [np.where(p.runs.done.any(axis=(1, 2)), along(p.runs.ds, "n", "instance"), 0) for p in panels]
    if not any(own.any() for own in sizes):
        return
    panel, own = max(zip(panels, sizes, strict=True), key=lambda pair: pair[1].max())
    where = f" On {panel.title}." if panel.title else ""
    yield (
        "drift",
        f"The population's distance to the MST.{where}",
        _drawn(_CURVES, plots.drift, panel.runs.ds),
    )
    largest = panel.runs.ds.isel(instance=[np.argmax(own)])
    yield (
        "tree",
        "The best tree found on one of the largest instances.",
        _drawn((5.2, 3.8), plots.tree, largest),
    )


def _notes(labelled: xr.Dataset, runs: RunTable) -> Iterator[str]:
    yield from beaten_references(runs)
    if runs.missing.any():
        yield (
            "Some cells are pending, or were lost with a worker. Means and tests use the runs that all "
            "operators have."
        )
    if runs.asked.sum() < asked_for(labelled).sum():
        yield "Some instances or operators stand under several labels. Each is shown and counted once."
    if runs.has_optimum:
        is_unproved = runs.ds.optimum_cost.notnull() & (variable(runs.ds, "optimum_proven") != 1)
        if unproved := int(is_unproved.sum()):
            instances = counted(unproved, "instance")
            yield f"On {instances} the optimum is a best known or stated cost, not a proved one."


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

    def pictures(drawn: Pictures, prefix: str = "") -> dict[str, bytes]:
        by_caption = {}
        for name, caption, figure in drawn:
            by_caption[caption] = pages.png(figure)
            if figures is not None:
                stem = re.sub(r"[^A-Za-z0-9]+", "-", f"{prefix} {name}").strip("-")
                pages.save(figure, Path(figures) / f"{stem}.{figure_format}")
        return by_caption

    with replacing(out) as path, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        labelled, runs, provenance = with_grid(ds), RunTable.distinct(ds), provenance_of(ds)
        panels = evidence_of(runs)
        sections = [
            {
                "number": k,
                "title": panel.title,
                "too_few": too_few_data({panel.metric: panel.table}),
                "summary": _summary(panel),
                "comparison": panel.comparison,
                "pictures": pictures(_figures(panel), f"{k} {panel.title}" if len(panels) > 1 else ""),
            }
            for k, panel in enumerate(panels, 1)
            if len(panel.table)
        ]
        counts = {"done": runs.done, "pending": runs.missing, "failed": runs.failed}
        page = pages.render(
            "report.html",
            "sweep.analysis",
            title=title,
            findings=findings_table(panels),
            grid=" x ".join(counted(runs.ds.sizes[dim], dim) for dim in GRID),
            counts=", ".join(f"{cells.sum():,} {name}" for name, cells in counts.items()),
            sections=sections,
            most_pairs=_MOST_PAIRS,
            pictures=pictures(_last_figures(panels)),
            warnings=dict.fromkeys(
                [*_notes(labelled, runs), *(str(w.message) for w in caught if w.category is SweepWarning)]
            ),
            methods=methods(runs, panels, shlex.quote(store)),
            failures=_failures(labelled),
            specs=recorded_specs(ds),
            store=shlex.quote(store),
            provenance=provenance,
            assumed=once_for_each_kind(
                {note: labels for run in provenance for note, labels in run.get("notes", {}).items()}
            ),
        )
        path.write_text(page, encoding="utf-8")
