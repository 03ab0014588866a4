"""Exact times and costs, from every improvement of some runs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.exports import replacing
from sweep.analysis.ioh import write_ioh
from sweep.analysis.metrics import has_optimum, percent_above, reaches
from sweep.errors import InputError
from sweep.store.schema import GRID


@dataclass(frozen=True)
class Replay:
    """`improvements` has a row for each; step 0 is the best of the first population."""

    improvements: pd.DataFrame
    ds: xr.Dataset  # the stored results of the same cells

    def _runs(self) -> pd.DataFrame:
        runs = self.improvements[list(GRID)].drop_duplicates()
        places = {dim: self.ds.indexes[dim].get_indexer(runs[dim]) for dim in GRID[:2]}
        facts = {"budget": self.ds.steps.values[places["instance"], places["operator"]]}
        return runs.assign(**facts, optimum=self.ds.optimum_cost.values[places["instance"]]).set_index(
            list(GRID)
        )

    def _check(self, unit: str) -> None:
        if unit not in ("cost", "gap"):
            raise InputError(f'unit: should be "cost" or "gap", not {unit!r}')
        if unit == "gap" and not (has_optimum(self.ds) and (self._runs().optimum.fillna(0) != 0).all()):
            raise InputError(
                'unit: a gap needs an optimum other than 0 on each of these instances; use "cost"'
            )

    def time_to(self, target: float, unit: str = "cost") -> pd.Series:
        """For each run, the step that first reached a cost, or a gap in percent; NaN if none did."""
        self._check(unit)
        rows = self.improvements.join((runs := self._runs()).optimum, on=list(GRID))
        goal = target if unit == "cost" else rows.optimum + rows.optimum.abs() * target / 100
        return rows[reaches(rows.cost, goal)].groupby(list(GRID)).step.min().reindex(runs.index).astype(float)

    def at(self, step: int, unit: str = "cost") -> pd.Series:
        """For each run, the best after that many steps; NaN beyond its budget."""
        self._check(unit)
        runs, so_far = self._runs(), self.improvements[self.improvements.step <= step]
        costs = (
            so_far.groupby(list(GRID))
            .cost.min()
            .reindex(runs.index, fill_value=np.inf)
            .where(runs.budget >= step)
        )
        return (
            costs
            if unit == "cost"
            else pd.Series(percent_above(costs.to_numpy(), runs.optimum.to_numpy()), runs.index, name="gap")
        )

    def _by(self, unit: str) -> list[str]:
        """A cost means something on one instance only."""
        return (
            ["instance", "operator"]
            if unit == "cost" and self.improvements.instance.nunique() > 1
            else ["operator"]
        )

    def fixed_target(self, targets: Sequence[float], unit: str = "gap") -> pd.DataFrame:
        """By operator and target: the share of runs that reach it, and the expected running time."""
        tables: dict[Any, pd.DataFrame] = {}
        for target in targets:
            times = self.time_to(target, unit)
            groups = pd.DataFrame({"hit": times.notna(), "spent": times.fillna(self._runs().budget)}).groupby(
                self._by(unit)
            )
            with np.errstate(divide="ignore", invalid="ignore"):
                tables[target] = pd.DataFrame(
                    {
                        "success": groups.hit.mean(),
                        "ert": groups.spent.sum() / groups.hit.sum(),
                        "runs": groups.size(),
                    }
                )
        return pd.concat(tables, names=[unit]).reorder_levels([*self._by(unit), unit]).sort_index()

    def fixed_budget(self, steps: Sequence[int], unit: str = "gap") -> pd.DataFrame:
        """By operator and step: the mean of the best so far, over the runs whose budget reaches it."""
        tables = {
            step: self.at(step, unit).groupby(self._by(unit)).agg(mean="mean", runs="count") for step in steps
        }
        return pd.concat(tables, names=["step"]).reorder_levels([*self._by(unit), "step"]).sort_index()

    def to_ioh(self, out: str | os.PathLike[str]) -> None:
        """IOHprofiler data with every improvement at its evaluation."""
        logs = {run: rows[["step", "cost"]].to_numpy() for run, rows in self.improvements.groupby(list(GRID))}
        with replacing(out) as path:
            write_ioh(self.ds, path, logs)
