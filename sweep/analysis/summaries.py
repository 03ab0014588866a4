"""Tables of means, intervals and counts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import caveats, intervals
from sweep.analysis.arguments import with_shared_text
from sweep.analysis.indicators import EPSILON, HYPERVOLUME, IGD_PLUS
from sweep.analysis.metrics import (
    finite_outcomes,
    grouped_runs,
    main_metric,
    metric_named,
    outcomes,
    reported_metrics,
)
from sweep.analysis.run_table import RunTable
from sweep.errors import InputError, warn
from sweep.types import Integers, Mask


def as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def built_in_extras(runs: RunTable) -> list[str]:
    """Return the built-in metrics that a summary of these runs has beside its main one."""
    optional = {
        "success": runs.has_optimum,
        "ert": runs.has_optimum and "best_step" in runs.ds,
        "distance_to_mst": "distance_to_mst" in runs.ds and not runs.has_only_fronts,
        HYPERVOLUME: runs.has_front.any() and not runs.has_only_fronts,  # where it is the main one
        **dict.fromkeys((IGD_PLUS, EPSILON), runs.has_front.any()),
    }
    return [name for name, is_there in optional.items() if is_there]


def default_metrics(runs: RunTable) -> list[str]:
    """Return the metrics that a summary has unless others are named."""
    return list(dict.fromkeys([main_metric(runs), *built_in_extras(runs), *reported_metrics(runs)]))


@with_shared_text
def summarize(
    ds: xr.Dataset,
    metric: str | Sequence[str] | None = None,
    *,
    by: str | Sequence[str] = "operator",
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Return the mean of a metric, or of several, with its interval, for each value of the coordinates `by`.

    "success" and "ert" count a failed run as one without success. The other means are of the runs that are
    done, with a warning if some failed, or lack the output that the metric is made from.

    Parameters
    ----------
    $ds
    metric : str or list of str, optional
        "cost"; "success"; "gap", "gap_to_bound", "gap_to_best" or "gap_to_mst", in percent;
        "distance_to_optimum" or "distance_to_mst", in edges; "ert", the expected running time; "best_step";
        "seconds"; or a measure, which for a population is its last value. The default is a gap or the cost,
        "success" and "ert" if there are optima, "distance_to_mst", and the measures. Fronts have
        "hypervolume", "igd_plus", "epsilon" and "front_size" instead of those on costs and trees.
    $by
    confidence : float
        The level of the intervals. Their units are graphs, or seeds where a row has one graph.

    Returns
    -------
    pandas.DataFrame
        `mean`, and its interval from `low` to `high`. Each cell is counted under one of `runs` (done),
        `failed`, `pending` (not run, or lost with a worker) and `undefined` (done, but without the output or
        a reference such as the optimum). Unless `metric` is one name, the index starts with the metric.
        If there are imported results, `imported` marks the rows that have any.

    Examples
    --------
    $example_ds
    >>> table = sweep.summarize(ds, "cost")
    >>> list(table.columns)
    ['mean', 'low', 'high', 'runs', 'pending', 'failed', 'undefined']
    >>> table.runs.to_dict()
    {'plain': 18, 'biased': 18}
    """
    if not 0 < confidence < 1:
        raise InputError(f"confidence: should be between 0 and 1, not {confidence!r}")
    names = default_metrics(RunTable.labelled(ds)) if metric is None else as_list(metric)
    runs, by = grouped_runs(ds, names, as_list(by))
    tables = summary_tables(runs, names, by, confidence)
    warn(*[*caveats.of_means(runs, names), *too_few_data(tables)])
    if (
        metric is None and runs.has_front.any() and not runs.has_only_fronts
    ):  # each kind lacks the other's metrics
        tables = {name: table[table.runs > 0] for name, table in tables.items()}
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


def imported_column(runs: RunTable, cells: Mask, group: Integers, rows: int) -> dict[str, Mask]:
    """Return a column that marks the rows with imported runs, or nothing if there are none."""
    if not runs.is_imported.any():
        return {}
    is_imported = np.broadcast_to(runs.is_imported[:, None], cells.shape)[cells]
    return {"imported": np.bincount(group[is_imported], minlength=rows) > 0}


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

    def count(chosen: Mask) -> Integers:
        return np.bincount(group[chosen], minlength=len(keys))

    done_count = count(done)
    tables, others = {}, {"pending": count(runs.missing[cells]), "failed": count(runs.failed[cells])}
    for name in names:
        metric, values = metric_named(name, runs.ds), finite_outcomes(runs, name)[cells]
        is_unknown = np.isnan(values)
        known = ~is_unknown if is_unknown.any() else slice(None)  # which spares the copies
        clusters = intervals.Clusters(group[known], graph[known], seed[known], len(keys))
        if metric.estimator == "ratio":
            successes, budgets = outcomes(runs, "success")[cells][known], runs.steps_allowed[cells][known]
            estimate = intervals.running_time(clusters, values[known], successes, budgets, confidence)
        elif metric.estimator == "rate":
            estimate = intervals.proportion(clusters, values[known], confidence)
        else:
            estimate = intervals.mean(
                clusters, values[known], confidence, from_zero=metric.from_zero, is_share=metric.is_share
            )
        undefined = count(done & is_unknown)
        counts = {"runs": done_count - undefined, **others, "undefined": undefined}
        tables[name] = pd.DataFrame(
            estimate._asdict() | counts | imported_column(runs, cells, group, len(keys)), keys
        )
    return tables


def best_first(table: pd.DataFrame, name: str, ds: xr.Dataset | None = None) -> pd.DataFrame:
    """Sort a summary by its means. Where those leave failed runs out, fewer failures come first.

    A declared metric needs the Dataset `ds` that declares it.
    """
    metric = metric_named(name, ds)
    keys = [metric.sign * table["mean"]]  # the last key decides first
    if metric.estimator == "mean":
        keys.append((table.failed / (table.runs + table.failed)).fillna(1))
    return table.iloc[np.lexsort(keys)]
