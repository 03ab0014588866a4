"""One page that opens with what a sweep found, and then gives the evidence."""

import os
import re
import shlex
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis import pages, plots
from sweep.analysis.arguments import with_shared_text
from sweep.analysis.caveats import beaten_references, kind_of_reference, lacking_outputs
from sweep.analysis.comparison import with_effect_sizes
from sweep.analysis.cube import along, objectives_along, on_grid, variable, with_grid
from sweep.analysis.digits import estimates
from sweep.analysis.evidence import Evidence, evidence_of
from sweep.analysis.files import replacing
from sweep.analysis.findings import finding
from sweep.analysis.fronts import references_table
from sweep.analysis.methods import methods
from sweep.analysis.metrics import METRICS, lacking_output, metric_named, reported_metrics, traced_outputs
from sweep.analysis.plots.overview import draw_overview
from sweep.analysis.plots.tiles import overview_of
from sweep.analysis.recorded_specs import provenance_of, recorded_specs
from sweep.analysis.repeats import without_repeats
from sweep.analysis.run_table import RunTable
from sweep.analysis.summaries import built_in_extras, summary_tables, too_few_data
from sweep.errors import InputError, SweepWarning
from sweep.outputs import FRONT_SIZE
from sweep.planning.notes import once_for_each_kind
from sweep.store.failures import kind_of
from sweep.store.schema import FAILED, GRID, PENDING
from sweep.wording import counted

_MOST_FAILURES = 50
_MOST_PAIRS = 200
_LONG_LABEL = 30  # letters, beyond which two figures side by side are too small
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
    kind = table.error.astype(str).map(kind_of).rename("kind")
    groups = table.groupby(["operator", kind], sort=False, dropna=False)
    first = groups.first().assign(cells=groups.size()).droplevel("kind").reset_index()
    return first.rename(columns={"instance": "first on"}).head(_MOST_FAILURES)


def _runs_shown(panel: Evidence) -> xr.Dataset:
    """Return the panel's Dataset with only the runs behind its table, so that figures agree with it."""
    runs = panel.runs
    status = np.where(panel.cells | ~runs.asked, on_grid(runs.ds, "status"), PENDING).astype(np.uint8)
    return runs.ds.assign(status=(GRID, status))


def _over_time(ds: xr.Dataset, name: str, ax: Axes) -> Axes:
    return plots.convergence(ds, name, log=False, ax=ax)


def _figures_of_fronts(one: xr.Dataset) -> Pictures:
    """Yield the figures of the fronts on one instance."""
    where = f"On {one.instance.values[0]}:"
    figure = pages.figure_of(lambda ax: plots.front(one, ax=ax), _CURVES)
    yield "front", f"{where} each operator's run with the median hypervolume.", figure
    figure = pages.figure_of(lambda ax: plots.attainment(one, ax=ax), _CURVES)
    caption = f"{where} what half of the runs attain, in a band from any to all."
    if len(objectives_along(one)[0]) > 2:
        caption += " Only the first two objectives count here."
    yield "attainment", caption, figure


def _figures(panel: Evidence) -> Pictures:
    """Yield the figures of one panel."""
    if panel.table.empty:
        return
    ds, rows = _runs_shown(panel), (5.2, 1.3 + 0.24 * len(panel.table))
    if panel.runs.steps_allowed.max() > 0:
        figure = pages.figure_of(lambda ax: plots.convergence(ds, panel.metric, ax=ax), _CURVES)
        yield "convergence", "The best so far, with 95% intervals.", figure
        if panel.runs.has_optimum:
            figure = pages.figure_of(lambda ax: plots.ecdf(ds, ax=ax), _CURVES)
            yield "ecdf", "The share of runs that have reached the optimum.", figure
        for name in (name for name in reported_metrics(panel.runs) if name in traced_outputs(ds)):
            figure = pages.figure_of(partial(_over_time, ds, name), _CURVES)
            yield f"trace {name}", f"The mean of {name} over the run, with 95% intervals.", figure
    if panel.runs.has_only_fronts and (panel.cells & panel.runs.done).any():
        yield from _figures_of_fronts(
            ds.isel(instance=[(panel.cells & panel.runs.done).any(axis=(1, 2)).argmax()])
        )
    ranked = ds.sel(operator=panel.table.index.to_numpy())
    figure = pages.figure_of(lambda ax: plots.distribution(ranked, panel.metric, ax=ax), rows)
    yield "distribution", "Final results: median, quartiles and extremes.", figure
    if comparison := panel.comparison:
        caption = "Mean ranks. The corrected test cannot tell apart operators that have a dot on one line."
        yield "ranks", caption, pages.figure_of(lambda ax: plots.critical_difference(comparison, ax=ax), rows)


def _further_metrics(runs: RunTable) -> dict[str, str]:
    """Return the metrics that a panel's table has after its first, with the headings of their columns."""
    headings = {name: METRICS[name].label for name in built_in_extras(runs)}
    # Where all optima are proved, this would repeat the gap.
    if (runs.known_bounds < np.nan_to_num(runs.known_optima, nan=np.inf)).any():
        headings["gap_to_bound"] = metric_named("gap_to_bound", runs.ds).label
    return headings | {
        name: ": ".join(dict.fromkeys([name, metric_named(name, runs.ds).label]))
        for name in reported_metrics(runs)
    }


def _summary(panel: Evidence) -> pd.DataFrame:
    """Return a panel's table: its metric with the interval, the means of further metrics, and the counts."""
    headings = _further_metrics(panel.runs)
    further = {
        headings[name]: pd.Series(estimates(table["mean"], table.low, table.high)[0], table.index, object)
        for name, table in summary_tables(panel.runs, list(headings), cells=panel.cells).items()
    }
    main = panel.table.rename(columns={"mean": panel.measure.label})
    counts = [
        name
        for name in ("runs", "pending", "failed", "undefined", "imported")
        if name in main and main[name].any()
    ]
    return main.iloc[:, :3].assign(**further).join(main[counts])


def _section(panel: Evidence, pictures: dict[str, bytes]) -> dict[str, object]:
    """Return what the page shows of one panel."""
    opening = {"title": panel.title, "finding": finding(panel), "has_results": not panel.table.empty}
    if panel.table.empty:
        return dict(opening)
    return opening | {
        "yardsticks": references_table(panel.runs).head(_MOST_PAIRS),
        "reference": kind_of_reference(panel.runs),
        "too_few": too_few_data({panel.metric: panel.table}),
        "summary": _summary(panel),
        "has_long_labels": max(map(len, panel.table.index)) > _LONG_LABEL,
        "comparison": panel.comparison
        and panel.pairing
        and with_effect_sizes(panel.comparison, panel.pairing),
        "pictures": pictures,
    }


def _last_figures(panels: list[Evidence]) -> Pictures:
    """Yield the populations and the best tree of the panel with the largest instance that has a run done."""
    sizes = [
        np.where(panel.runs.done.any(axis=(1, 2)), along(panel.runs.ds, "n", "instance"), 0)
        for panel in panels
    ]
    if not any(nodes.any() for nodes in sizes):
        return
    panel, nodes = max(zip(panels, sizes, strict=True), key=lambda pair: pair[1].max())
    where = f" On {panel.title}." if panel.title else ""
    if not panel.runs.has_only_fronts:
        figure = pages.figure_of(lambda ax: plots.drift(panel.runs.ds, ax=ax), _CURVES)
        yield "drift", f"The population's distance to the MST.{where}", figure
    largest = panel.runs.select(instance=np.argmax(nodes, keepdims=True))
    if (largest.done & ~lacking_output(largest, "best_tree")).any():
        figure = pages.figure_of(lambda ax: plots.tree(largest.ds, ax=ax), (5.2, 3.8))
        yield "tree", "The best tree found on one of the largest instances.", figure


def _notes(labelled: xr.Dataset, runs: RunTable) -> Iterator[str]:
    """Yield the warnings that are about the whole sweep."""
    yield from beaten_references(runs)
    for name in _further_metrics(runs):
        # Runs on one objective lack the outputs of fronts as a matter of course, and the other way round.
        is_of_one = name in METRICS and METRICS[name].needs_front is False
        if is_of_one and runs.has_front.any():
            yield from lacking_outputs(runs.select(instance=np.flatnonzero(~runs.has_front)), name)
        elif name != FRONT_SIZE.name:
            yield from lacking_outputs(runs, name)
    if runs.missing.any():
        yield (
            "Some cells are pending, or were lost with a worker. Means and tests use the runs that all "
            "operators have."
        )
    if runs.asked.sum() < RunTable.labelled(labelled).asked.sum():
        yield "Some instances or operators stand under several labels. Each is shown and counted once."
    if runs.has_optimum:
        is_unproved = runs.ds.optimum_cost.notnull() & (variable(runs.ds, "optimum_proven") != 1)
        if unproved := int(is_unproved.sum()):
            instances = counted(unproved, "instance")
            yield f"On {instances} the optimum is a best known or stated cost, not a proved one."


@with_shared_text
def report(
    ds: xr.Dataset,
    out: str | os.PathLike[str],
    *,
    title: str = "Sweep report",
    figures: str | os.PathLike[str] | None = None,
    figure_format: Literal["pdf", "svg", "png"] = "pdf",
    store: str = "results.zarr",
) -> None:
    """Write one self-contained HTML page: the findings, their evidence, the failures and the methods.

    Parameters
    ----------
    $ds
    out : path
        The file to write.
    title : str
        The page's heading.
    figures : path, optional
        A folder that also gets each figure as a file of its own.
    figure_format : {"pdf", "svg", "png"}
        The format of those files.
    store : str
        The name that the page's commands give the store.

    Examples
    --------
    $example_ds
    >>> sweep.report(ds, "report.html", title="Two mutations")
    >>> "<h1>Two mutations</h1>" in Path("report.html").read_text(encoding="utf-8")
    True
    """
    if figure_format not in pages.FIGURE_FORMATS:
        raise InputError(f'figure_format: should be "pdf", "svg" or "png", not {figure_format!r}')

    def pictures(drawn: Pictures, prefix: str = "") -> dict[str, bytes]:
        """Return figures as PNG by their captions, and save them if that was asked for."""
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
        overview = overview_of(panels)
        if figures is not None and overview.rows:
            figure = pages.figure_of(partial(draw_overview, overview, resizes=True))
            pages.save(figure, Path(figures) / f"overview.{figure_format}")
        sections = [
            _section(panel, pictures(_figures(panel), f"{k} {panel.title}" if len(panels) > 1 else ""))
            for k, panel in enumerate(panels, 1)
        ]
        counts = {"done": runs.done, "pending": runs.missing, "failed": runs.failed}
        page = pages.render(
            "report.html",
            "sweep.analysis",
            title=title,
            overview=overview,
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
