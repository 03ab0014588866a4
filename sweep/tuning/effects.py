"""Each operator's effect on a metric, and the noise in it, by leaving out one graph after another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from sweep.analysis.metrics import linearised_ratios, losses_of, metric_named, outcomes
from sweep.analysis.pairing import block_codes
from sweep.analysis.run_table import Codes, Floats, Mask, RunTable
from sweep.errors import InputError
from sweep.wording import counted, listed

_MOST_ROUNDS = 300
_CONVERGED = 1e-10


def comparable_operators(runs: RunTable, metric: str) -> Mask:
    """Return the largest set of operators that are linked by instances on which they have run."""
    has_runs = sparse.csr_array(~np.isnan(outcomes(runs, metric)).all(axis=2))
    if not has_runs.sum():
        return np.zeros(len(runs.operators), bool)
    links = sparse.block_array([[None, has_runs], [has_runs.T, None]])
    component = sparse.csgraph.connected_components(links)[1][has_runs.shape[0] :]
    return np.asarray(component == np.bincount(component, has_runs.sum(axis=0) > 0).argmax())


def _responses(runs: RunTable, metric: str, cells: Mask, note: Callable[[str], None]) -> Floats:
    """Return a number for each run, whose mean for an operator is that operator's result."""
    values, (i, o, _) = losses_of(runs, metric)[cells], np.nonzero(cells)
    if metric_named(metric, runs.ds).estimator == "ratio":
        successes = outcomes(runs, "success")[cells]
        if len(never := np.flatnonzero(np.bincount(o, successes) == 0)):
            raise InputError(
                f"{listed([runs.operators[k] for k in never])} never reached the optimum, so "
                f'{metric} is infinite, and has no shares. Use "success" or "gap", or select other operators'
            )
        return linearised_ratios(o, values, successes)
    if (failed := int(np.isinf(values).sum())) > 0:
        note(
            f"{counted(failed, 'run')} failed, which is worse than any cost. So these shares are of "
            "the runs' ranks on each instance."
        )
        by_instance = pd.Series(values).groupby(runs.instance[i])
        return ((by_instance.rank() - 0.5) / by_instance.transform("size")).to_numpy()
    if metric == "cost":
        scale = pd.Series(np.abs(values)).groupby(runs.instance[i]).transform("mean").to_numpy()
        return np.asarray(values / np.where(scale > 0, scale, 1))
    return np.asarray(values)


def _fitted(operator: Codes, instance: Codes, means: Floats, counts: Floats, start: Floats) -> Floats:
    """Fit result = operator + instance, since the operators need not have met the same instances."""
    effects, of_operator = start, np.bincount(operator, counts, len(start))
    of_instance = np.maximum(np.bincount(instance, counts), 1)
    for _ in range(_MOST_ROUNDS):
        levels = np.bincount(instance, counts * (means - effects[operator])) / of_instance
        residuals = counts * (means - levels[instance] - effects[operator])
        change = np.bincount(operator, residuals, len(start)) / np.maximum(of_operator, 1)
        effects = effects + change
        if np.abs(change).max() <= _CONVERGED * np.abs(effects).max():
            break
    return np.asarray(effects - effects.mean())


@dataclass(frozen=True)
class Effects:
    """Arrays have a row for each operator, and are centred."""

    estimate: Floats
    replicates: Floats  # a column for each group of units that was left out
    groups: int  # behind a typical operator

    @classmethod
    def of(cls, runs: RunTable, metric: str, most_groups: int, note: Callable[[str], None]) -> Self:
        cells = ~np.isnan(outcomes(runs, metric))
        i, o, _ = np.nonzero(cells)
        unit, _ = block_codes(*runs.units(cells))
        frame = pd.DataFrame({"operator": o, "instance": runs.instance[i], "group": unit % most_groups})
        frame = frame.assign(value=_responses(runs, metric, cells, note))
        table = frame.groupby(["operator", "instance", "group"]).value.agg(["mean", "size"]).reset_index()
        operator, instance, group, means, counts = (column.to_numpy() for _, column in table.items())
        estimate = _fitted(operator, instance, means, counts, np.zeros(len(runs.operators)))
        replicates = [
            _fitted(operator, instance, means, counts * (group != left_out), estimate)
            for left_out in np.unique(group)
        ]
        estimate[np.abs(estimate) <= 1e-12 * np.abs(means).max()] = 0  # rounding
        if np.ptp(estimate) <= metric_named(metric, runs.ds).noise(np.median(means)):
            estimate[:] = 0
        return cls(
            estimate, np.column_stack(replicates), int(table.groupby("operator").group.nunique().median())
        )

    @property
    def noise(self) -> Floats:
        """A matrix whose product with its transpose is the jackknife's covariance of the estimate."""
        count = self.replicates.shape[1]
        return np.asarray(
            np.sqrt((count - 1) / count) * (self.replicates - self.replicates.mean(axis=1, keepdims=True))
        )
