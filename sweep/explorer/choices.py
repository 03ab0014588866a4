"""The store that is open in the explorer, what a user has chosen, and the Python that says the same."""

import keyword
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

import sweep
from sweep.analysis.cube import operator_places, parameter_table
from sweep.analysis.curves import Axis, usual_axis
from sweep.analysis.evidence import Evidence, evidence_of
from sweep.analysis.metrics import Metric, gap_metric, metric_named, metrics_of
from sweep.analysis.run_table import RunTable
from sweep.store.location import Location
from sweep.store.reader import open_dataset
from sweep.store.schema import GRID
from sweep.tuning.outcome import Tuning, stored_tunings
from sweep.types import Json, Scalar

Coordinates = Mapping[str, Scalar]  # one value for each of some coordinates, by name

FIRST_VIEW = "Findings"
_HIDDEN = ("instance_digest", "operator_digest", "operator_index", "graph_digest", "is_repeatable")
_SMALL_VARIABLES = ("best_cost", "mst_cost", "optimum_cost", "optimum_proven", "lower_bound")


class OpenStore:
    """A store as it was when it was last read."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.ds = open_dataset(location)
        self.keep(*_SMALL_VARIABLES)
        self._panels: Future[list[Evidence]] | None = None
        self.values: dict[str, list[Scalar]] = {}  # of the coordinates that a user can filter and group by
        for name, coordinate in self.ds.coords.items():
            if coordinate.ndim == 1 and coordinate.dims[0] in GRID and name not in _HIDDEN:
                distinct = pd.Series(coordinate.values).dropna().drop_duplicates()
                if coordinate.dtype.kind in "iuf":
                    distinct = distinct.sort_values()
                if name in GRID or pd.Series(coordinate.values).nunique(dropna=False) > 1:
                    self.values[str(name)] = distinct.tolist()

    def start_on_findings(self) -> None:
        """Work out the findings of the whole store in the background, as while a browser loads the page."""
        worker = ThreadPoolExecutor(1)
        self._panels = worker.submit(lambda: evidence_of(RunTable.distinct(self.ds)))
        worker.shutdown(wait=False)

    def finish_work(self) -> None:
        """Wait for the background. A view collects its warnings, which another thread would disturb."""
        wait([self._panels] if self._panels else [])

    def evidence(self, choices: "Choices") -> list[Evidence]:
        """Return the chosen runs' panels, of which `sweep.findings` and `sweep.standings` are tables."""
        if self._panels and not choices.filters and not choices.metric:
            return self._panels.result()
        return evidence_of(RunTable.distinct(choices.selected(self)), choices.metric or None)

    def keep(self, *names: str) -> None:
        """Load these variables, so that a filter reads nothing."""
        for name in self.ds.variables.keys() & names:
            self.ds[name].variable.load()

    @cached_property
    def metrics(self) -> list[str]:
        runs = RunTable(self.ds)
        return [name for name, metric in metrics_of(self.ds).items() if metric.is_defined_on(runs)]

    @cached_property
    def places(self) -> dict[str, int]:
        """Each operator's place in the store, which gives it its colour."""
        return operator_places(self.ds)

    @cached_property
    def tunings(self) -> dict[str, Tuning]:
        """The finished tunings, by a name that tells them apart."""
        stored = stored_tunings(self.location)
        return {f"{k}, by {tuned.metric}": tuned for k, tuned in enumerate(stored, 1)}

    @cached_property
    def instances_with_fronts(self) -> set[str]:
        return set(self.ds.instance.values[RunTable(self.ds).has_front])


@dataclass(frozen=True)
class Choices:
    """The state of a page's controls. `options` has those that only some views show, where they are set."""

    metric: str = ""  # "" for the one that suits the chosen runs
    by: tuple[str, ...] = ("operator",)
    filters: dict[str, list[Scalar]] = field(default_factory=dict)
    view: str = FIRST_VIEW
    options: dict[str, str] = field(default_factory=dict)

    def narrowed(self, values: Coordinates) -> "Choices":
        """Return these choices with further filters, of one value each."""
        return replace(self, filters=self.filters | {name: [_plain(value)] for name, value in values.items()})

    def with_metric(self, store: OpenStore) -> "Choices":
        """Return these choices with a metric, if the user has left that open."""
        return replace(self, metric=self.metric or gap_metric(RunTable.labelled(self.selected(store))))

    def measure(self, store: OpenStore) -> Metric:
        """Return what the name `metric` stands for."""
        return metric_named(self.metric, store.ds)

    def selected(self, store: OpenStore) -> xr.Dataset:
        """Return the runs that pass the filters."""
        output = self.measure(store).needs_output if self.metric else None
        if output and set(store.ds[output].dims) <= set(GRID):
            store.keep(output)
        return sweep.select(store.ds, **self.filters)

    def offered(self, option: str, store: OpenStore) -> list[str]:
        """Return the values that an option can take under these filters, the default first."""
        if option == "tuning":
            return list(store.tunings)
        ds = sweep.select(store.ds, **self.filters)
        if option == "x":
            return ["steps", "seconds"] if usual_axis(RunTable(ds)) == "steps" else ["seconds", "steps"]
        if option == "parameter":
            return _varied_parameters(ds)
        counts = RunTable(ds).ended.sum(axis=(0, 2))  # a tuning's best candidates have the most runs
        operators = ds.operator.values[np.argsort(-counts if store.tunings else counts == 0, kind="stable")]
        taken = self.chosen("first", store) if option == "second" else None
        return [label for label in operators.tolist() if label != taken]

    def chosen(self, option: str, store: OpenStore) -> str:
        """Return an option's value, or its default if that is not on offer; "" if nothing is."""
        offered = self.offered(option, store)
        return self.options[option] if self.options.get(option) in offered else next(iter(offered), "")

    def axis(self, store: OpenStore) -> Axis:
        return "seconds" if self.chosen("x", store) == "seconds" else "steps"

    def pooled(self, store: OpenStore, by: Sequence[str]) -> list[str]:
        """Return the coordinates that make results unlike, and vary within a group of `by`."""
        names = [name for name in ("problem", "weights", "n") if name in store.values and name not in by]
        if "instance" in by or not names:
            return []
        kept = {name: values for name, values in self.filters.items() if store.ds[name].dims == ("instance",)}
        is_kept = np.all([np.isin(store.ds[name].values, values) for name, values in kept.items()], axis=0)
        return [name for name in names if len(np.unique(store.ds[name].values[is_kept])) > 1]

    def arguments(self, selection: str | None = None) -> str:
        """Return the Python for the arguments that most functions take: the runs, the metric and `by`."""
        return f"{selection or self.selection}, {self.metric!r}, by={list(self.by)!r}"

    @property
    def selection(self) -> str:
        """The Python that applies the filters to a Dataset `ds`."""
        if not self.filters:
            return "ds"
        if all(name.isidentifier() and not keyword.iskeyword(name) and name != "ds" for name in self.filters):
            arguments = ", ".join(f"{name}={code_of(values)}" for name, values in self.filters.items())
            return f"sweep.select(ds, {arguments})"
        return f"sweep.select(ds, **{code_of(self.filters)})"


def _varied_parameters(ds: xr.Dataset) -> list[str]:
    """Return the coordinates that have several values: the operators' first, and of those the numbers."""
    names = []
    for dim in ("operator", "instance"):
        varied = [
            name for name, values in parameter_table(ds, dim).items() if name in ds and values.nunique() > 1
        ]
        names += sorted(varied, key=lambda name: ds[name].dtype.kind not in "iuf")
    return names


def code_of(value: Json) -> str:
    """Return Python that evaluates to this value, also where that holds NaN."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {code_of(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(code_of, value)) + "]"
    return 'float("nan")' if isinstance(value, float) and np.isnan(value) else repr(value)


def _plain(value: Scalar | np.generic) -> Scalar:
    return value.item() if isinstance(value, np.generic) else value
