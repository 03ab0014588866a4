"""Tables of means, intervals and counts."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import intervals
from sweep.analysis.metrics import METRICS, beaten_references, cell_values, has_optimum, main_metric
from sweep.analysis.selection import named, on_grid, with_grid, without_repeats
from sweep.errors import InputError, SweepWarning
from sweep.store.schema import DONE, FAILED, NO_BUDGET, PENDING


def _groups(ds: xr.Dataset, by: list[str], asked_for: Any) -> tuple[Any, pd.Index]:
    """Each cell's group, and the groups' keys. Numbers are sorted; text keeps its order."""
    codes, levels = [], []
    for name in by:
        values = named(ds, name)
        code, level = pd.factorize(values.values.ravel(), values.dtype.kind in "biuf", use_na_sentinel=False)
        codes.append(on_grid(ds, values.copy(data=code.reshape(values.shape)))[asked_for])
        levels.append(level)
    if not by:
        return np.zeros(asked_for.sum(), int), pd.Index(["all"])
    shape = [max(len(level), 1) for level in levels]
    group, present = pd.factorize(np.ravel_multi_index(codes, shape), sort=True)
    keys = [level[code] for level, code in zip(levels, np.unravel_index(present, shape), strict=True)]
    return group, pd.MultiIndex.from_arrays(keys, names=by) if len(by) > 1 else pd.Index(keys[0], name=by[0])


def default_metrics(ds: xr.Dataset) -> list[str]:
    return [main_metric(ds), *(["success", "ert"] if has_optimum(ds) else []), "distance_to_mst"]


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
    ds = with_grid(ds) if "instance" in by else without_repeats(with_grid(ds))
    names = default_metrics(ds) if metric is None else [metric] if isinstance(metric, str) else list(metric)
    status = on_grid(ds, ds.status)
    asked_for = np.isin(status, (PENDING, DONE, FAILED)) & (on_grid(ds, ds.steps) != NO_BUDGET)
    group, keys = _groups(ds, by, asked_for)
    instance, _, seed = (
        np.broadcast_to(k, status.shape)[asked_for] for k in np.indices(status.shape, sparse=True)
    )
    counts = {
        value: np.bincount(group[status[asked_for] == value], minlength=len(keys))
        for value in (PENDING, DONE, FAILED)
    }
    tables = {}
    for name in names:
        values = cell_values(ds, name)[asked_for]
        known = ~np.isnan(values)
        clusters = intervals.Clusters(group[known], instance[known], seed[known], len(keys))
        if name == "ert":
            successes = cell_values(ds, "success")[asked_for][known]
            estimate = intervals.running_time(clusters, values[known], successes, confidence)
        else:
            estimate = (intervals.proportion if name == "success" else intervals.mean)(
                clusters, values[known], confidence
            )
        left_out = {
            "pending": counts[PENDING],
            "failed": counts[FAILED],
            "undefined": counts[DONE] - clusters.runs,
        }
        tables[name] = pd.DataFrame({**estimate._asdict(), "runs": clusters.runs, **left_out}, keys)
    if any(METRICS[name].needs_optimum for name in names):
        for sentence in beaten_references(ds)[:5]:
            warnings.warn(sentence, SweepWarning, stacklevel=2)
    return tables[metric] if isinstance(metric, str) else pd.concat(tables, names=["metric"])
