"""Exact times and costs, from every improvement of some runs."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import caveats
from sweep.analysis.exports import replacing
from sweep.analysis.ioh import write_ioh
from sweep.analysis.metrics import expected_running_time, percent_above
from sweep.analysis.references import with_one_optimum
from sweep.analysis.repeats import STOPPED_AT
from sweep.analysis.run_table import RunTable
from sweep.analysis.summaries import warn
from sweep.costs import reaches
from sweep.errors import InputError
from sweep.store.schema import GRID

_LOG = "its log"  # a variable on the grid: a number that finds each run's rows in `improvements`


@dataclass(frozen=True)
class Replay:
    """Every improvement of some runs, of which step 0 is the best of the first population.

    `improvements` has rows for each label that was replayed. The other tables count a run once, whatever
    its labels, and a failed run as one that reaches no target.
    """

    improvements: pd.DataFrame
    ds: xr.Dataset  # the stored results of the same cells

    @classmethod
    def of_cells(cls, improvements: pd.DataFrame, ds: xr.Dataset, labels: Mapping[str, Any]) -> Self:
        """Keep the part of a whole store that was asked for. `labels` has None for all of a dimension."""
        ds = with_one_optimum(ds)  # first, since a label that is not asked for may have the better one
        ds = ds.isel({dim: np.isin(ds[dim].values, own) for dim, own in labels.items() if own is not None})
        ended = RunTable.labelled(ds).ended
        has_runs = {dim: ended.any(axis=tuple({0, 1, 2} - {axis})) for axis, dim in enumerate(GRID)}
        return cls(improvements, ds.isel(has_runs))

    @cached_property
    def _log_of_row(self) -> np.ndarray:
        """For each row of `improvements`, the flat place of its cell in `ds`; -1 if that lacks it."""
        places = np.array([self.ds.indexes[dim].get_indexer(self.improvements[dim]) for dim in GRID])
        flat = np.ravel_multi_index(tuple(places), [self.ds.sizes[dim] for dim in GRID], mode="clip")
        return np.where((places >= 0).all(axis=0), flat, -1)

    @cached_property
    def _table(self) -> RunTable:
        shape = [self.ds.sizes[dim] for dim in GRID]
        return RunTable.of(self.ds.assign({_LOG: (GRID, np.arange(np.prod(shape)).reshape(shape))}))

    @cached_property
    def _runs(self) -> pd.DataFrame:
        """A row for each run that has ended."""
        table, cells = self._table, np.nonzero(self._table.ended)
        labels = [table.ds[dim].values[places] for dim, places in zip(GRID, cells, strict=True)]
        facts = {
            "log": table.ds[_LOG].values[cells],
            "budget": table.steps[cells],
            "failed": table.failed[cells],
            "optimum": table.known_optima[cells[0]],
            "is_outdated": table.stops_short_of(table.known_optima)[cells],
            "stop": table.ds[STOPPED_AT].values[cells] if STOPPED_AT in table.ds else np.nan,
        }
        return pd.DataFrame(facts, pd.MultiIndex.from_arrays(labels, names=GRID))

    def _check(self, unit: str) -> None:
        if unit not in ("cost", "gap"):
            raise InputError(f'unit: should be "cost" or "gap", not {unit!r}')
        if unit == "gap" and (self._runs.optimum.fillna(0) == 0).any():
            raise InputError(
                'unit: a gap needs an optimum other than 0 on each of these instances; use "cost"'
            )

    def _least(self, column: str, rows: np.ndarray, runs: pd.DataFrame) -> pd.Series:
        """Return for each run the least value in these rows of `improvements`, or NaN."""
        least = self.improvements[column][rows].groupby(self._log_of_row[rows]).min()
        return least.reindex(runs.log).set_axis(runs.index).astype(float)

    def time_to(self, target: float, unit: str = "cost") -> pd.Series:
        """Return for each run the step that first reached a cost, or a gap in percent; NaN if none did.

        Runs that were told to stop before that target are left out, with a warning.
        """
        self._check(unit)
        runs = self._runs
        runs = runs.assign(
            goal=target if unit == "cost" else runs.optimum + runs.optimum.abs() * target / 100
        )
        if (never_tried := (runs.stop > runs.goal) & ~reaches(runs.stop, runs.goal)).any():
            warn([f"{never_tried.sum():,} runs stop before the {unit} {target:g}, and are left out for it."])
        runs = runs[~never_tried]
        goals = runs.goal.set_axis(runs.log).reindex(self._log_of_row).to_numpy()
        return self._least("step", reaches(self.improvements.cost.to_numpy(), goals), runs)

    def at(self, step: int, unit: str = "cost") -> pd.Series:
        """Return each run's best after that many steps: infinite if it has none, NaN beyond its budget."""
        self._check(unit)
        runs = self._runs
        costs = self._least("cost", self.improvements.step.to_numpy() <= step, runs).fillna(np.inf)
        costs = costs.where(runs.budget >= step)
        if unit == "cost":
            return costs
        optima = runs.optimum.where(~runs.is_outdated).to_numpy()
        return pd.Series(percent_above(costs.to_numpy(), optima), runs.index, name="gap")

    def _by(self, unit: str) -> list[str]:
        """Return the levels of a table's rows. A cost means something on one instance only."""
        is_mixed = self._runs.index.get_level_values("instance").nunique() > 1
        return ["instance", "operator"] if unit == "cost" and is_mixed else ["operator"]

    def _stacked(self, tables: dict[Any, pd.DataFrame], level: str, unit: str) -> pd.DataFrame:
        table = pd.concat(tables, names=[level]).reorder_levels([*self._by(unit), level]).sort_index()
        return table if self._runs.failed.any() else table.drop(columns="failed")

    def fixed_target(self, targets: Sequence[float], unit: str = "gap") -> pd.DataFrame:
        """Return by operator and target the share of runs that reach it, and the expected running time."""
        tables = {}
        for target in targets:
            times = self.time_to(target, unit)
            runs = self._runs.loc[times.index]
            runs = runs.assign(hit=times.notna(), spent=times.fillna(runs.budget), done=~runs.failed)
            sums = runs.groupby(self._by(unit))[["hit", "spent", "done", "failed"]].sum()
            tables[target] = pd.DataFrame(
                {
                    "success": sums.hit / (sums.done + sums.failed),
                    "ert": expected_running_time(sums.spent, sums.hit),
                    "runs": sums.done,
                    "failed": sums.failed,
                }
            )
        return self._stacked(tables, unit, unit)

    def fixed_budget(self, steps: Sequence[int], unit: str = "gap") -> pd.DataFrame:
        """Return by operator and step the mean of the best so far, over the runs whose budget reaches it."""
        runs, tables = self._runs, {}
        for step in steps:
            groups = runs.assign(best=self.at(step, unit).where(~runs.failed)).groupby(self._by(unit))
            tables[step] = groups.agg(mean=("best", "mean"), runs=("best", "count"), failed=("failed", "sum"))
        warn(caveats.of_means(self._table, [unit]))
        return self._stacked(tables, "step", unit)

    def to_ioh(self, out: str | os.PathLike[str]) -> None:
        """Write IOHprofiler data with every improvement at its evaluation."""
        rows = dict(iter(self.improvements[["step", "cost"]].groupby(self._log_of_row)))
        logs = {run: rows[log].to_numpy() for run, log in self._runs.log.items() if log in rows}
        with replacing(out) as path:
            write_ioh(self._table, path, logs)
