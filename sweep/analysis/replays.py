"""Exact times and costs, from every improvement of some runs."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import caveats
from sweep.analysis.arguments import with_shared_text
from sweep.analysis.cube import ABSENT, on_grid, operator_places, signs_of
from sweep.analysis.files import replacing
from sweep.analysis.ioh import write_ioh
from sweep.analysis.metrics import expected_running_time, percent_above
from sweep.analysis.references import with_one_optimum
from sweep.analysis.repeats import STOPPED_AT
from sweep.analysis.run_table import RunTable
from sweep.costs import reaches
from sweep.errors import InputError, warn
from sweep.store.schema import GRID
from sweep.types import Mask, Positions

_LOG = "its log"  # a variable on the grid: a number that finds each run's rows in `improvements`


@with_shared_text
@dataclass(frozen=True)
class Replay:
    """Every improvement of some runs, of which step 0 is the best of the first population.

    The methods count a run once, whatever its labels, and a failed run as one that reaches no target. A run
    whose runner records no improvements is left out, with a warning.

    Attributes
    ----------
    improvements : pandas.DataFrame
        The `instance`, `operator`, `seed`, `step` and `cost` of each, for every label that was replayed.
    ds : xarray.Dataset
        The stored results of the same cells.

    Examples
    --------
    $example_store
    >>> replay = sweep.replay("example.zarr", operator="plain", seed=0, progress=False)
    >>> replay.improvements.groupby("instance").step.min().tolist()
    [0, 0, 0, 0, 0, 0]
    """

    improvements: pd.DataFrame
    ds: xr.Dataset

    @classmethod
    def of_cells(
        cls, improvements: pd.DataFrame, ds: xr.Dataset, labels: Mapping[str, Sequence[str | int] | None]
    ) -> Self:
        """Keep the part of a whole store that was asked for. `labels` has None for all of a dimension."""
        ds = with_one_optimum(ds)  # first, since a label that is not asked for may have the better one
        ds = ds.isel(
            {dim: np.isin(ds[dim].values, wanted) for dim, wanted in labels.items() if wanted is not None}
        )
        ended = RunTable.labelled(ds).ended
        has_runs = {dim: ended.any(axis=tuple({0, 1, 2} - {axis})) for axis, dim in enumerate(GRID)}
        return cls(improvements, ds.isel(has_runs))

    @cached_property
    def _log_of_row(self) -> Positions:
        """The flat place in `ds` of the cell of each row of `improvements`; -1 if `ds` lacks it."""
        places = np.array([self.ds.indexes[dim].get_indexer(self.improvements[dim]) for dim in GRID])
        flat = np.ravel_multi_index(tuple(places), [self.ds.sizes[dim] for dim in GRID], mode="clip")
        return np.where((places >= 0).all(axis=0), flat, -1)

    @cached_property
    def _table(self) -> RunTable:
        """The table of the runs that were replayed or have failed."""
        shape = [self.ds.sizes[dim] for dim in GRID]
        table = RunTable.of(self.ds.assign({_LOG: (GRID, np.arange(np.prod(shape)).reshape(shape))}))
        is_logged = np.isin(on_grid(table.ds, _LOG), self._log_of_row)
        warn(*caveats.left_out(table, table.done & ~is_logged, "record of improvements", "The replay"))
        status = np.where(table.ended & ~table.reporting(is_logged), ABSENT, on_grid(table.ds, "status"))
        return RunTable(table.ds.assign(status=(GRID, status)))

    @cached_property
    def _runs(self) -> pd.DataFrame:
        """A row for each run that has ended."""
        table, cells = self._table, np.nonzero(self._table.ended)
        labels = [table.ds[dim].values[places] for dim, places in zip(GRID, cells, strict=True)]
        facts = {
            "log": table.ds[_LOG].values[cells],
            "budget": table.steps_allowed[cells],
            "sign": table.signs[cells[0]],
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

    @cached_property
    def _costs(self) -> pd.Series:
        """The costs of `improvements`, negated where the objective is maximised."""
        signs = pd.Series(signs_of(self.ds), self.ds.instance.values)
        return self.improvements.cost * signs.reindex(self.improvements.instance).to_numpy()

    def _least(self, values: pd.Series, rows: Mask, runs: pd.DataFrame) -> pd.Series:
        """Return for each run the least of the values in these rows of `improvements`, or NaN."""
        least = values[rows].groupby(self._log_of_row[rows]).min()
        return least.reindex(runs.log).set_axis(runs.index).astype(float)

    @with_shared_text
    def time_to(self, target: float, unit: str = "cost") -> pd.Series:
        """Return for each run the step that first reached a target.

        Runs that were told to stop before that target are left out, with a warning.

        Parameters
        ----------
        target : float
            The cost or the gap to reach.
        $unit

        Returns
        -------
        pandas.Series
            The step by instance, operator and seed; NaN where the run never reached the target.

        Examples
        --------
        $example_store
        >>> replay = sweep.replay("example.zarr", progress=False)
        >>> float(replay.time_to(1e9).max())  # every first population is that good
        0.0
        """
        self._check(unit)
        runs = self._runs
        runs = runs.assign(
            goal=runs.sign * target if unit == "cost" else runs.optimum + runs.optimum.abs() * target / 100
        )
        if (never_tried := (runs.stop > runs.goal) & ~reaches(runs.stop, runs.goal)).any():
            warn(*[f"{never_tried.sum():,} runs stop before the {unit} {target:g}, and are left out for it."])
        runs = runs[~never_tried]
        goals = runs.goal.set_axis(runs.log).reindex(self._log_of_row).to_numpy()
        return self._least(self.improvements.step, reaches(self._costs.to_numpy(), goals), runs)

    @with_shared_text
    def at(self, step: int, unit: str = "cost") -> pd.Series:
        """Return each run's best after a number of steps.

        Parameters
        ----------
        step : int
            The number of steps. 0 gives the best of the first population.
        $unit

        Returns
        -------
        pandas.Series
            The value by instance, operator and seed: infinite if the run has no feasible tree yet, and NaN
            beyond its budget.

        Examples
        --------
        $example_store
        >>> replay = sweep.replay("example.zarr", progress=False)
        >>> bool((replay.at(50, "gap") <= replay.at(0, "gap")).all())
        True
        """
        self._check(unit)
        runs = self._runs
        costs = self._least(self._costs, self.improvements.step.to_numpy() <= step, runs).fillna(np.inf)
        costs = costs.where(runs.budget >= step)
        if unit == "cost":
            return (runs.sign * costs).rename("cost")
        optima = runs.optimum.where(~runs.is_outdated).to_numpy()
        return pd.Series(percent_above(costs.to_numpy(), optima), runs.index, name="gap")

    def _by(self, unit: str) -> list[str]:
        """Return the levels of a table's rows. A cost means something on one instance only."""
        is_mixed = self._runs.index.get_level_values("instance").nunique() > 1
        return ["instance", "operator"] if unit == "cost" and is_mixed else ["operator"]

    def _stacked(self, tables: dict[float, pd.DataFrame], level: str, unit: str) -> pd.DataFrame:
        table = pd.concat(tables, names=[level]).reorder_levels([*self._by(unit), level]).sort_index()
        is_maximised = unit == "cost" and bool((self._runs.sign < 0).all())
        table.attrs = {"places": operator_places(self.ds), "higher_is_better": is_maximised}
        return table if self._runs.failed.any() else table.drop(columns="failed")

    @with_shared_text
    def fixed_target(self, targets: Sequence[float], unit: str = "gap") -> pd.DataFrame:
        """Return by operator and target the share of runs that reach it, and the expected running time.

        Parameters
        ----------
        targets : list of float
            The gaps or the costs to reach.
        $unit

        Returns
        -------
        pandas.DataFrame
            `success`, `ert`, the number of `runs` that are done and, if there are any, of those that
            `failed`. With costs as targets, each instance has its own rows.

        Examples
        --------
        $example_store
        >>> replay = sweep.replay("example.zarr", progress=False)
        >>> replay.fixed_target([10, 1]).index.tolist()
        [('biased', 1), ('biased', 10), ('plain', 1), ('plain', 10)]
        """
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

    @with_shared_text
    def fixed_budget(self, steps: Sequence[int], unit: str = "gap") -> pd.DataFrame:
        """Return by operator and step the mean of the best so far, over the runs whose budget reaches it.

        Parameters
        ----------
        steps : list of int
            The numbers of steps.
        $unit

        Returns
        -------
        pandas.DataFrame
            `mean`, the number of `runs` behind it and, if there are any, of those that `failed`. With costs,
            each instance has its own rows.

        Examples
        --------
        $example_store
        >>> replay = sweep.replay("example.zarr", progress=False)
        >>> replay.fixed_budget([10, 100]).runs.tolist()
        [18, 18, 18, 18]
        """
        runs = self._runs
        tables: dict[float, pd.DataFrame] = {}
        for step in steps:
            groups = runs.assign(best=self.at(step, unit).where(~runs.failed)).groupby(self._by(unit))
            tables[step] = groups.agg(mean=("best", "mean"), runs=("best", "count"), failed=("failed", "sum"))
        warn(*caveats.of_means(self._table, [unit]))
        return self._stacked(tables, "step", unit)

    @with_shared_text
    def to_ioh(self, out: str | os.PathLike[str]) -> None:
        """Write IOHprofiler data with every improvement at its evaluation.

        Parameters
        ----------
        out : path
            A folder that is new or empty.

        Examples
        --------
        $example_store
        >>> replay = sweep.replay("example.zarr", progress=False)
        >>> replay.to_ioh("ioh")
        >>> sorted(os.listdir("ioh"))
        ['operator1', 'operator2']
        """
        rows = dict(iter(self.improvements[["step", "cost"]].groupby(self._log_of_row)))
        logs = {run: rows[log].to_numpy() for run, log in self._runs.log.items() if log in rows}
        with replacing(out) as path:
            write_ioh(self._table, path, logs)
