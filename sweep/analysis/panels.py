"""Splitting a sweep's instances into the groups that a reader would look at apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.comparison import Comparison, compare
from sweep.analysis.cube import along, on_grid
from sweep.analysis.metrics import METRICS, gap_metric
from sweep.analysis.summaries import summary_tables
from sweep.analysis.tables import number
from sweep.errors import InputError
from sweep.store.schema import DONE

MOST_PANELS = 12
_NAMES_AN_INSTANCE = ("instance", "instance_index", "instance_digest", "graph_digest", "root")
_FIRST = ("problem", "weights", "target", "demands")


@dataclass(frozen=True)
class Panel:
    title: str  # empty if it is the only one
    ds: xr.Dataset
    metric: str
    table: pd.DataFrame  # by operator, the best first
    comparison: Comparison | str  # or why there is none
    pooled: list[str]  # what varies within it, in words

    @property
    def budgets(self) -> dict[str, int]:
        """Each operator's largest."""
        steps = on_grid(self.ds, "steps").max(axis=(0, 2))
        return dict(zip(self.ds.operator.values, steps.tolist(), strict=True))


def _facts(ds: xr.Dataset) -> pd.DataFrame:
    """By instance, the coordinates that vary, the weightiest first. `budget` is that of its operators."""
    names = [
        str(name)
        for name, c in ds.coords.items()
        if c.dims == ("instance",) and name not in _NAMES_AN_INSTANCE
    ]
    names.sort(key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST) + (name != "n"))
    facts = pd.DataFrame({name: along(ds, name, "instance") for name in names}, range(ds.sizes["instance"]))
    facts["budget"] = on_grid(ds, "steps").max(axis=(1, 2), initial=0)
    return facts.loc[:, facts.nunique(dropna=False) > 1]


def _splitting(facts: pd.DataFrame) -> list[str]:
    """Problems are always apart, and the rest as far as the panels stay few."""
    chosen: list[str] = []
    count = 1
    for name in facts.columns:
        groups = facts.groupby([*chosen, name], dropna=False).ngroups
        if name == "problem" or count < groups <= MOST_PANELS:
            chosen, count = [*chosen, name], groups
    return chosen


def _shown(name: str, value: Any) -> str:
    if name in ("problem", "weights"):
        return str(value) if name == "problem" else f"{value} weights"
    return f"{number(value)} steps" if name == "budget" else f"{name} = {number(value)}"


def _pooled(facts: pd.DataFrame) -> Iterator[str]:
    for name, values in facts.loc[:, facts.nunique() > 1].items():
        is_number = pd.api.types.is_numeric_dtype(values)
        span = (
            f"{number(values.min())} to {number(values.max())}"
            if is_number
            else ", ".join(values.dropna().unique()[:5])
        )
        yield f"{name} ({span})"


def _panel(title: str, ds: xr.Dataset, facts: pd.DataFrame) -> Panel:
    ds = ds.isel(operator=(on_grid(ds, "status") == DONE).any(axis=(0, 2)))
    metric = gap_metric(ds)
    table = summary_tables(ds, [metric], ["operator"])[metric]
    try:
        comparison: Comparison | str = compare(ds, metric)
    except InputError as error:
        comparison = str(error)
    table = table.sort_values("mean", ascending=not METRICS[metric].higher_is_better, kind="stable")
    return Panel(title, ds, metric, table, comparison, list(_pooled(facts)))


def panels_of(ds: xr.Dataset) -> list[Panel]:
    """Of the instances that have results."""
    ds = ds.isel(instance=(on_grid(ds, "status") == DONE).any(axis=(1, 2)))
    if not ds.sizes["instance"]:
        return []
    facts = _facts(ds)
    if not (names := _splitting(facts)):
        return [_panel("", ds, facts)]
    panels = []
    for _, rows in facts.groupby(names, dropna=False, sort=False):
        values = rows.iloc[0][names].replace("", np.nan).dropna()
        title = ", ".join(_shown(str(name), value) for name, value in values.items()) or "the other instances"
        panels.append(_panel(title, ds.isel(instance=rows.index.to_numpy()), rows))
    return panels
