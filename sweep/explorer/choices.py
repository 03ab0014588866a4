"""The store that is open in the explorer, what a user has chosen, and the Python that says the same."""

import keyword
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

import sweep
from sweep.analysis.metrics import Metric, gap_metric, metric_named, metrics_of
from sweep.analysis.run_table import RunTable
from sweep.store.location import Location
from sweep.store.reader import open_dataset
from sweep.store.schema import GRID
from sweep.types import Json, Scalar

Coordinates = Mapping[str, Scalar]  # one value for each of some coordinates, by name

_HIDDEN = ("instance_digest", "operator_digest", "operator_index", "graph_digest", "is_repeatable")
_SMALL_VARIABLES = ("best_cost", "mst_cost", "optimum_cost", "optimum_proven", "lower_bound")


class OpenStore:
    """A store as it was when it was last read."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.ds = open_dataset(location)
        self.keep(*_SMALL_VARIABLES)
        self.values: dict[str, list[Scalar]] = {}  # of the coordinates that a user can filter and group by
        for name, coordinate in self.ds.coords.items():
            if coordinate.ndim == 1 and coordinate.dims[0] in GRID and name not in _HIDDEN:
                distinct = pd.Series(coordinate.values).dropna().drop_duplicates()
                if coordinate.dtype.kind in "iuf":
                    distinct = distinct.sort_values()
                if name in GRID or pd.Series(coordinate.values).nunique(dropna=False) > 1:
                    self.values[str(name)] = distinct.tolist()

    def keep(self, *names: str) -> None:
        """Load these variables, so that a filter reads nothing."""
        for name in self.ds.variables.keys() & names:
            self.ds[name].variable.load()

    @property
    def metrics(self) -> list[str]:
        runs = RunTable(self.ds)
        return [name for name, metric in metrics_of(self.ds).items() if metric.is_defined_on(runs)]

    @cached_property
    def instances_with_fronts(self) -> set[str]:
        return set(self.ds.instance.values[RunTable(self.ds).has_front])

    @cached_property
    def default_metric(self) -> str:
        return gap_metric(RunTable.labelled(self.ds)) if self.ds.status.size else "cost"


@dataclass(frozen=True)
class Choices:
    """The state of a page's controls."""

    metric: str
    by: tuple[str, ...] = ("operator",)
    filters: dict[str, list[Scalar]] = field(default_factory=dict)

    def narrowed(self, values: Coordinates) -> "Choices":
        """Return these choices with further filters, of one value each."""
        return replace(self, filters=self.filters | {name: [_plain(value)] for name, value in values.items()})

    def measure(self, store: OpenStore) -> Metric:
        """Return what the name `metric` stands for."""
        return metric_named(self.metric, store.ds)

    def selected(self, store: OpenStore) -> xr.Dataset:
        """Return the runs that pass the filters."""
        if (output := self.measure(store).needs_output) and set(store.ds[output].dims) <= set(GRID):
            store.keep(output)
        return sweep.select(store.ds, **self.filters)

    def pooled(self, store: OpenStore) -> list[str]:
        """Return the coordinates that make results unlike, and vary within a row."""
        names = [name for name in ("problem", "weights", "n") if name in store.values and name not in self.by]
        if "instance" in self.by or not names:
            return []
        kept = {name: values for name, values in self.filters.items() if store.ds[name].dims == ("instance",)}
        is_kept = np.all([np.isin(store.ds[name].values, values) for name, values in kept.items()], axis=0)
        return [name for name in names if len(np.unique(store.ds[name].values[is_kept])) > 1]

    @property
    def selection(self) -> str:
        """The Python that applies the filters to a Dataset `ds`."""
        if not self.filters:
            return "ds"
        if all(name.isidentifier() and not keyword.iskeyword(name) and name != "ds" for name in self.filters):
            arguments = ", ".join(f"{name}={code_of(values)}" for name, values in self.filters.items())
            return f"sweep.select(ds, {arguments})"
        return f"sweep.select(ds, **{code_of(self.filters)})"


def code_of(value: Json) -> str:
    """Return Python that evaluates to this value, also where that holds NaN."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {code_of(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(code_of, value)) + "]"
    return 'float("nan")' if isinstance(value, float) and np.isnan(value) else repr(value)


def _plain(value: Scalar | np.generic) -> Scalar:
    return value.item() if isinstance(value, np.generic) else value
