"""Tables of means, intervals and counts."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import intervals
from sweep.analysis.cube import asked_for, on_grid, with_grid
from sweep.analysis.metrics import (
    METRICS,
    apart_by_problem,
    beaten_references,
    cell_values,
    has_optimum,
    main_metric,
)
from sweep.analysis.repeats import content_codes, without_repeats
from sweep.analysis.selection import named
from sweep.errors import InputError, SweepWarning
from sweep.store.schema import DONE, FAILED, PENDING


def groups_of(ds: xr.Dataset, by: list[str], cells: Any) -> tuple[Any, pd.Index]:
    """Each cell's group, and the groups' keys. Numbers are sorted; text keeps its order."""
    codes, levels = [], []
    for name in by:
        values = named(ds, name)
        code, level = pd.factorize(values.values.ravel(), values.dtype.kind in "biuf", use_na_sentinel=False)
        codes.append(on_grid(ds, values.copy(data=code.reshape(values.shape)))[cells])
        levels.append(level)
    if not by:
        return np.zeros(cells.sum(), int), pd.Index(["all"])
    shape = [max(len(level), 1) for level in levels]
    group, present = pd.factorize(np.ravel_multi_index(codes, shape), sort=True)
    keys = [level[code] for level, code in zip(levels, np.unravel_index(present, shape), strict=True)]
    return group, pd.MultiIndex.from_arrays(keys, names=by) if len(by) > 1 else pd.Index(keys[0], name=by[0])


def default_metrics(ds: xr.Dataset) -> list[str]:
    optional = {
        "success": has_optimum(ds),
        "ert": has_optimum(ds) and "best_step" in ds,
        "distance_to_mst": "distance_to_mst" in ds,
    }
    return [main_metric(ds), *(name for name, is_there in optional.items() if is_there)]


def summarize(
    ds: xr.Dataset,
    metric: str | Sequence[str] | None = None,
    *,
    by: str | Sequence[str] = "operator",
    confidence: float = 0.95,
) -> pd.DataFrame:
    """The mean of a metric, or of several, with its interval, for each value of the coordinates `by`.

    `runs` counts the cells behind a row. `pending`, `failed` and `undefined` count those that are not
    behind it; the last are done, but lack a reference such as the optimum.
    """
    if not 0 < confidence < 1:
        raise InputError(f"confidence: should be between 0 and 1, not {confidence!r}")
    by = [by] if isinstance(by, str) else list(by)
    ds = with_grid(ds)
    names = default_metrics(ds) if metric is None else [metric] if isinstance(metric, str) else list(metric)
    tables = summary_tables(ds, names, by, confidence)
    if any(METRICS[name].needs_optimum for name in names):
        for sentence in beaten_references(ds)[:5]:
            warnings.warn(sentence, SweepWarning, stacklevel=2)
    for sentence in too_few_data(tables):
        warnings.warn(sentence, SweepWarning, stacklevel=2)
    return tables[metric] if isinstance(metric, str) else pd.concat(tables, names=["metric"])


def too_few_data(tables: dict[str, pd.DataFrame]) -> list[str]:
    counts = {name: int((table.low.isna() & (table.runs > 0)).sum()) for name, table in tables.items()}
    return [
        f"There are too few data for an interval of {name} in {count:,} of {len(tables[name]):,} rows: "
        "nearly all their instances or seeds have the same value."
        for name, count in counts.items()
        if count
    ]


def summary_tables(
    ds: xr.Dataset, names: list[str], by: list[str], confidence: float = 0.95
) -> dict[str, pd.DataFrame]:
    """As `summarize`, by metric and without its warnings."""
    for name in by:
        named(ds, name)
    by = apart_by_problem(ds, by) if {"cost", "gap_to_mst"} & set(names) else by
    ds = without_repeats(ds, by)
    cells = asked_for(ds)
    status = on_grid(ds, "status")[cells]
    group, keys = groups_of(ds, by, cells)
    instance = np.broadcast_to(content_codes(ds, "instance")[:, None, None], cells.shape)[cells]
    seed = np.broadcast_to(content_codes(ds, "seed"), cells.shape)[cells]
    pending, done, failed = (
        np.bincount(group[status == s], minlength=len(keys)) for s in (PENDING, DONE, FAILED)
    )
    tables = {}
    for name in names:
        values = cell_values(ds, name)[cells]
        known = ~np.isnan(values)
        clusters = intervals.Clusters(group[known], instance[known], seed[known], len(keys))
        if name == "ert":
            successes, budgets = (v[cells][known] for v in (cell_values(ds, "success"), on_grid(ds, "steps")))
            estimate = intervals.running_time(clusters, values[known], successes, budgets, confidence)
        elif name == "success":
            estimate = intervals.proportion(clusters, values[known], confidence)
        else:
            estimate = intervals.mean(clusters, values[known], confidence, from_zero=METRICS[name].from_zero)
        counts = {
            "runs": clusters.runs,
            "pending": pending,
            "failed": failed,
            "undefined": done - clusters.runs,
        }
        tables[name] = pd.DataFrame(estimate._asdict() | counts, keys)
    return tables
