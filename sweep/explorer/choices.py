"""What a user has chosen in the explorer, and the Python that says the same."""

import keyword
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import sweep
from sweep.analysis.metrics import METRICS, gap_metric
from sweep.analysis.run_table import RunTable
from sweep.store.location import Location
from sweep.store.reader import open_dataset
from sweep.store.schema import GRID

_HIDDEN = ("instance_digest", "operator_digest", "operator_index", "graph_digest")
_SMALL_VARIABLES = ("best_cost", "mst_cost", "optimum_cost", "optimum_proven")


class Results:
    """A store as it was when it was last read."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.ds = open_dataset(location)
        self.keep(*_SMALL_VARIABLES)
        self.values: dict[str, list[Any]] = {}
        for name, coordinate in self.ds.coords.items():
            if coordinate.ndim == 1 and coordinate.dims[0] in GRID and name not in _HIDDEN:
                found = pd.Series(coordinate.values).dropna().drop_duplicates()
                if coordinate.dtype.kind in "iuf":
                    found = found.sort_values()
                if name in GRID or pd.Series(coordinate.values).nunique(dropna=False) > 1:
                    self.values[str(name)] = found.tolist()

    def keep(self, *names: str) -> None:
        """In memory, so that a filter reads nothing."""
        for name in self.ds.variables.keys() & names:
            self.ds[name].variable.load()

    @property
    def metrics(self) -> list[str]:
        has_optimum = RunTable(self.ds).has_optimum
        return [name for name, metric in METRICS.items() if has_optimum or not metric.needs_optimum]

    @cached_property
    def default_metric(self) -> str:
        return gap_metric(RunTable.labelled(self.ds)) if self.ds.status.size else "cost"


@dataclass(frozen=True)
class Choices:
    metric: str
    by: tuple[str, ...] = ("operator",)
    filters: dict[str, list[Any]] = field(default_factory=dict)

    def narrowed(self, **values: Any) -> "Choices":
        return replace(self, filters=self.filters | {name: [_plain(value)] for name, value in values.items()})

    def selected(self, results: Results) -> xr.Dataset:
        results.keep(*{"ert": ["best_step"], "cost": []}.get(self.metric, [self.metric]))
        return sweep.select(results.ds, **self.filters)

    def pooled(self, results: Results) -> list[str]:
        """Of the coordinates that make results unlike, those that vary within a row."""
        names = [
            name for name in ("problem", "weights", "n") if name in results.values and name not in self.by
        ]
        if "instance" in self.by or not names:
            return []
        kept = {
            name: values for name, values in self.filters.items() if results.ds[name].dims == ("instance",)
        }
        is_kept = np.all([np.isin(results.ds[name].values, values) for name, values in kept.items()], axis=0)
        return [name for name in names if len(np.unique(results.ds[name].values[is_kept])) > 1]

    @property
    def selection(self) -> str:
        """Of a Dataset `ds`."""
        if not self.filters:
            return "ds"
        if all(name.isidentifier() and not keyword.iskeyword(name) and name != "ds" for name in self.filters):
            arguments = ", ".join(f"{name}={code_of(values)}" for name, values in self.filters.items())
            return f"sweep.select(ds, {arguments})"
        return f"sweep.select(ds, **{code_of(self.filters)})"


def code_of(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {code_of(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(code_of, value)) + "]"
    return 'float("nan")' if isinstance(value, float) and np.isnan(value) else repr(value)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
