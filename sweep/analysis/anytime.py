"""How good runs are at any time: at fixed budgets, for fixed targets, and over all targets together.

These tables read the stored checkpoints, and so need no replay. `replays.py` has exact ones.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.curves import QUANTILES, Axis, quantiles_of
from sweep.analysis.histories import Histories
from sweep.analysis.metrics import expected_running_time
from sweep.types import Floats


def _table(
    histories: Histories, level: str, places: Floats, columns: dict[str, Floats], *, ends: bool = False
) -> pd.DataFrame:
    """Return columns [group, place] as rows. With `ends`, a group's rows stop with its longest run."""
    failed = histories.total(histories.failed).astype(int)
    counts = {"runs": np.bincount(histories.group) - failed} | ({"failed": failed} if failed.any() else {})
    index = histories.keys.repeat(len(places)).to_frame(index=False)
    index.insert(len(index.columns), level, np.tile(places, len(histories.keys)), allow_duplicates=True)
    table = pd.DataFrame(
        {name: values.ravel() for name, values in columns.items()}
        | {name: values.repeat(len(places)) for name, values in counts.items()},
        pd.MultiIndex.from_frame(index),
    )
    if ends:
        table = table[(places <= histories.longest[:, None]).ravel()]
    table.attrs = {
        "places": histories.places,
        "higher_is_better": histories.measure.higher_is_better,
        "time_unit": histories.x,
    }
    return table


@with_shared_text
def fixed_budget(
    ds: xr.Dataset,
    metric: str | None = None,
    *,
    budgets: Sequence[float] | None = None,
    by: str | Sequence[str] = "operator",
    x: Axis | None = None,
) -> pd.DataFrame:
    """Return the mean and the quartiles of the best so far, after the same budgets for every group.

    A run counts with its last checkpoint within a budget, so one that has ended keeps its result. Unlike
    `sweep.curves`, this keeps steps as they are where the runs' budgets differ.

    Parameters
    ----------
    $ds
    $metric_so_far
    $budgets
    $by
    $x

    Returns
    -------
    pandas.DataFrame
        A row for each group and `step`, or `seconds`, up to the group's longest run. `mean` is of the `runs`
        that are done. `lower`, `median` and `upper` also count those that `failed`, as infinitely bad. So is
        a run that has no feasible tree yet.

    Examples
    --------
    $example_ds
    >>> table = sweep.fixed_budget(ds, "gap", budgets=[25, 100]).loc["plain"]
    >>> table.index.tolist(), table["mean"].is_monotonic_decreasing
    ([25, 100], True)
    """
    histories = Histories.of(ds, metric, by, x)
    limits, sign = histories.budgets(budgets), histories.measure.sign
    losses = np.column_stack([histories.loss_after(budget) for budget in limits])
    means, quantiles = [], []
    for group in range(len(histories.keys)):
        is_member = histories.group == group
        done = losses[is_member & ~histories.failed]
        means.append(done.mean(axis=0) if len(done) else np.full(len(limits), np.nan))
        quantiles.append(quantiles_of(sign * losses[is_member].T))
    spread = dict(zip(QUANTILES, np.moveaxis(np.array(quantiles), -1, 0), strict=True))
    columns = {"mean": sign * np.array(means)} | {name: spread[name] for name in ("lower", "median", "upper")}
    return _table(histories, histories.time_name, limits, columns, ends=True)


@with_shared_text
def fixed_target(
    ds: xr.Dataset,
    metric: str | None = None,
    *,
    targets: Sequence[float] | None = None,
    by: str | Sequence[str] = "operator",
    x: Axis | None = None,
) -> pd.DataFrame:
    """Return the share of runs that reach each target, and the expected running time to it.

    A run reaches a target at the first checkpoint that shows it, or at its last improvement if that is
    earlier. So a time can be too long by one checkpoint, and `Replay.fixed_target` has the exact one. A
    failed run reaches no target, and has spent its whole budget.

    Parameters
    ----------
    $ds
    $metric_so_far
    $targets
    $by
    $x

    Returns
    -------
    pandas.DataFrame
        A row for each group and target. `success` is a share, and `ert` is the steps or seconds that all runs
        spent over the number of successes; infinite without one. `runs` are done, and `failed` is there if
        any did.

    Examples
    --------
    $example_ds
    >>> table = sweep.fixed_target(ds, "gap", targets=[0, 1000]).loc["plain"]
    >>> table.loc[1000, ["success", "ert"]].tolist()  # every first population is that good
    [1.0, 0.0]
    """
    histories = Histories.of(ds, metric, by, x)
    goals = histories.targets(targets)
    times = [histories.time_to(target) for target in goals]
    hits = np.column_stack([histories.total(np.isfinite(time)) for time in times])
    spent = np.column_stack([histories.total(np.minimum(time, histories.spent)) for time in times])
    columns = {
        "success": hits / np.bincount(histories.group)[:, None],
        "ert": expected_running_time(spent, hits),
    }
    return _table(histories, histories.metric, goals, columns)


@with_shared_text
def target_ecdf(
    ds: xr.Dataset,
    metric: str | None = None,
    *,
    targets: Sequence[float] | None = None,
    budgets: Sequence[float] | None = None,
    by: str | Sequence[str] = "operator",
    x: Axis | None = None,
) -> pd.DataFrame:
    """Return the share of all pairs of a run and a target that are reached within each budget.

    That is the empirical distribution (ECDF) of the running times, pooled over the targets. The times are
    those of `sweep.fixed_target`.

    Parameters
    ----------
    $ds
    $metric_so_far
    $targets
    $budgets
    $by
    $x

    Returns
    -------
    pandas.DataFrame
        A row for each group and `step`, or `seconds`, up to the group's longest run: the `share`, the `runs`
        that are done and, if there are any, those that `failed`. `attrs["targets"]` lists the targets.

    Examples
    --------
    $example_ds
    >>> shares = sweep.target_ecdf(ds, "gap", targets=[10, 5, 1, 0]).loc["plain"].share
    >>> shares.is_monotonic_increasing, int(shares.index[-1])
    (True, 100)
    """
    histories = Histories.of(ds, metric, by, x)
    goals, limits = histories.targets(targets), histories.budgets(budgets)
    reached = np.zeros((len(histories.keys), len(limits) + 1))  # the last column is for "never"
    for target in goals:
        cells = histories.group * reached.shape[1] + np.searchsorted(limits, histories.time_to(target))
        reached += np.bincount(cells, minlength=reached.size).reshape(reached.shape)
    shares = reached.cumsum(axis=1)[:, :-1] / reached.sum(axis=1, keepdims=True)
    table = _table(histories, histories.time_name, limits, {"share": shares}, ends=True)
    table.attrs["targets"] = goals.tolist()
    return table
