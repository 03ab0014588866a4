"""Tables of means, intervals and counts."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import caveats, intervals
from sweep.analysis.metrics import METRICS, finite_outcomes, grouped_runs, main_metric, outcomes
from sweep.analysis.run_table import Mask, RunTable
from sweep.errors import InputError, SweepWarning


def as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def warn(sentences: Iterable[str]) -> None:
    """Give each sentence as a warning, at the line that called the public function which calls this."""
    for sentence in sentences:
        warnings.warn(sentence, SweepWarning, stacklevel=3)


def default_metrics(runs: RunTable) -> list[str]:
    optional = {
        "success": runs.has_optimum,
        "ert": runs.has_optimum and "best_step" in runs.ds,
        "distance_to_mst": "distance_to_mst" in runs.ds,
    }
    return [main_metric(runs), *(name for name, is_there in optional.items() if is_there)]


def summarize(
    ds: xr.Dataset,
    metric: str | Sequence[str] | None = None,
    *,
    by: str | Sequence[str] = "operator",
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Return the mean of a metric, or of several, with its interval, for each value of the coordinates `by`.

    Each cell is counted under one of `runs` (done), `failed`, `pending` (not run, or lost with a worker) and
    `undefined` (done, but without a reference such as the optimum). "success" and "ert" count a failed run
    as one without success. The other means are of the runs that are done, with a warning if some failed.
    """
    if not 0 < confidence < 1:
        raise InputError(f"confidence: should be between 0 and 1, not {confidence!r}")
    names = default_metrics(RunTable.labelled(ds)) if metric is None else as_list(metric)
    runs, by = grouped_runs(ds, names, as_list(by))
    tables = summary_tables(runs, names, by, confidence)
    warn([*caveats.of_means(runs, names), *too_few_data(tables)])
    return tables[metric] if isinstance(metric, str) else pd.concat(tables, names=["metric"])


def too_few_data(tables: dict[str, pd.DataFrame]) -> list[str]:
    """Return a sentence for each metric that has rows without an interval."""
    counts = {name: int((table.low.isna() & (table.runs > 0)).sum()) for name, table in tables.items()}
    return [
        f"There are too few data for an interval of {name} in {count:,} of {len(tables[name]):,} rows: "
        "they have one graph and seed, or nearly all their graphs or seeds have the same value."
        for name, count in counts.items()
        if count
    ]


def summary_tables(
    runs: RunTable,
    names: Sequence[str],
    by: Sequence[str] = ("operator",),
    confidence: float = 0.95,
    cells: Mask | None = None,
) -> dict[str, pd.DataFrame]:
    """Return what `summarize` does, by metric and without warnings, for all cells or only for `cells`."""
    cells = runs.asked if cells is None else cells
    group, keys = runs.groups(by, cells)
    graph, seed = runs.units(cells)
    done = runs.done[cells]

    def count(chosen: Mask) -> np.ndarray:
        return np.bincount(group[chosen], minlength=len(keys))

    done_count = count(done)

    tables, others = {}, {"pending": count(runs.missing[cells]), "failed": count(runs.failed[cells])}
    for name in names:
        metric, values = METRICS[name], finite_outcomes(runs, name)[cells]
        is_unknown = np.isnan(values)
        known = ~is_unknown if is_unknown.any() else slice(None)  # which spares the copies
        clusters = intervals.Clusters(group[known], graph[known], seed[known], len(keys))
        if metric.estimator == "ratio":
            successes, budgets = (v[cells][known] for v in (outcomes(runs, "success"), runs.steps))
            estimate = intervals.running_time(clusters, values[known], successes, budgets, confidence)
        elif metric.estimator == "rate":
            estimate = intervals.proportion(clusters, values[known], confidence)
        else:
            estimate = intervals.mean(clusters, values[known], confidence, from_zero=metric.from_zero)
        undefined = count(done & is_unknown)
        counts = {"runs": done_count - undefined, **others, "undefined": undefined}
        tables[name] = pd.DataFrame(estimate._asdict() | counts, keys)
    return tables


def best_first(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Sort a summary by its means. Where those leave failed runs out, fewer failures come first."""
    metric = METRICS[name]
    failures = (table.failed / (table.runs + table.failed)).fillna(1)
    keys = (
        [metric.sign * table["mean"], failures]
        if metric.estimator == "mean"
        else [metric.sign * table["mean"]]
    )
    return table.iloc[np.lexsort(keys)]
