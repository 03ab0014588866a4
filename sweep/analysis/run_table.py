"""The table of runs, which every statistic, plot, export and sentence reads.

It settles four questions once, so that no two results can answer them differently:

- Runs with the same content are one run, whatever their labels (`repeats.py`).
- The independent unit is a graph, whatever bounds, targets or demands its instances have (`graph_units.py`).
- A search that raised, or found no feasible tree, has an infinite cost. A lost worker leaves missing data.
- An instance has one optimum, and a run that stopped at a worse one is not judged by it (`references.py`).

Its costs are always to be minimised, so those of a maximised objective are negated here. `own_values` turns
them back.

What is measured on a run is in `metrics.py`, and whether a comparison is fair in `caveats.py`.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from sweep.analysis.cube import (
    ABSENT,
    Codes,
    along,
    asked_for,
    is_ragged,
    numbers_along,
    objectives_along,
    on_grid,
    signs_of,
    texts_along,
    variable,
    with_grid,
)
from sweep.analysis.graph_units import graph_codes
from sweep.analysis.references import lower_bounds, with_one_optimum, with_stopping_costs
from sweep.analysis.repeats import STOPPED_AT, by_content, content_codes, without_repeats
from sweep.costs import reaches
from sweep.definitions import BUDGET_SECONDS, IMPORTED
from sweep.errors import InputError, suggest
from sweep.store.failures import is_lost
from sweep.store.schema import DONE, FAILED, GRID, PENDING, never_asked
from sweep.types import Floats, Integers, Mask


def _has_one_value_a_cell(values: xr.Variable) -> bool:
    return set(values.dims) <= set(GRID) and not is_ragged(values)


def named(ds: xr.Dataset, name: str) -> xr.DataArray:
    """Return the coordinate or variable of that name, by which runs can be grouped or selected."""
    if name not in ds.variables or not _has_one_value_a_cell(ds.variables[name]):
        choices = [str(key) for key, values in ds.variables.items() if _has_one_value_a_cell(values)]
        raise InputError(f"there is no coordinate {name!r}; {suggest(name, choices)}")
    return ds[name]


def _with_lost_cells_pending(ds: xr.Dataset) -> xr.Dataset:
    status = on_grid(ds, "status")
    if "error" not in ds or not (failed := status == FAILED).any():
        return ds
    status = status.copy()
    status[failed] = np.where(is_lost(on_grid(ds, "error")[failed]), PENDING, FAILED)
    return ds.assign(status=(GRID, status))


def _without_cells_that_imports_made_up(ds: xr.Dataset) -> xr.Dataset:
    if not (is_imported := texts_along(ds, IMPORTED, "operator") != "").any():
        return ds
    status = on_grid(ds, "status")
    known = np.where(status == ABSENT, PENDING, status)
    return ds.assign(status=(GRID, np.where(never_asked(known, is_imported), np.uint8(ABSENT), status)))


@dataclass(frozen=True)
class RunTable:
    """A Dataset's runs. Arrays are [instance, operator, seed] unless they say otherwise, and read on demand.

    Make one with `of`, `distinct` or `labelled`. Making one of another's `ds` changes nothing.
    """

    ds: xr.Dataset

    @classmethod
    def labelled(cls, ds: xr.Dataset) -> Self:
        """Return the table with every label kept, for values that are handed back cell by cell."""
        ds = _with_lost_cells_pending(_without_cells_that_imports_made_up(with_grid(ds)))
        return cls(with_one_optimum(with_stopping_costs(ds)))

    @classmethod
    def of(cls, ds: xr.Dataset, by: Collection[str] = ("operator",)) -> Self:
        """Return the table in which a run counts once within each group of the coordinates `by`."""
        ds = cls.labelled(ds).ds
        for name in by:
            named(ds, name)
        return cls(without_repeats(ds, by))

    @classmethod
    def distinct(cls, ds: xr.Dataset) -> Self:
        """Return the table with one label for each operator, and each of its runs, for comparing them."""
        return cls.of(by_content(cls.labelled(ds).ds))

    def select(self, **places: ArrayLike | slice) -> Self:
        """Return a part of the table, by positions or masks along its dimensions."""
        return type(self)(self.ds.isel(places))

    @property
    def operators(self) -> list[str]:
        return list(self.ds.operator.values.tolist())

    @cached_property
    def asked(self) -> Mask:
        """The cells that a spec asked for, and that are not masked or a repeat of another."""
        return np.asarray(asked_for(self.ds))

    @cached_property
    def done(self) -> Mask:
        """The runs that ended with a feasible tree."""
        return np.asarray(self.asked & (on_grid(self.ds, "status") == DONE))

    @cached_property
    def failed(self) -> Mask:
        """The runs whose search raised, or found no feasible tree."""
        return np.asarray(self.asked & (on_grid(self.ds, "status") == FAILED))

    @cached_property
    def ended(self) -> Mask:
        """The runs that have an outcome, good or bad."""
        return self.done | self.failed

    @property
    def missing(self) -> Mask:
        """The cells that are pending, or were lost with a worker."""
        return self.asked & ~self.ended

    @property
    def shares_runs(self) -> Mask:
        """Whether each operator has ended the run that most have. A tuning's defaults have not."""
        counts = self.ended.sum(axis=1)
        instance, seed = np.unravel_index(counts.argmax(), counts.shape)
        return np.asarray(
            self.ended[instance, :, seed] | (self.is_imported & self.ended[instance].any(axis=1))
        )

    @cached_property
    def instance(self) -> Codes:
        """A number for each instance label, which it shares with the labels of the same content."""
        return np.asarray(content_codes(self.ds, "instance"))

    @property
    def has_several_instances(self) -> bool:
        return len(np.unique(self.instance)) > 1

    @cached_property
    def graph(self) -> Codes:
        """A number for each instance label, which it shares with the instances on the same graph."""
        return np.asarray(graph_codes(self.ds))

    @cached_property
    def seed(self) -> Codes:
        """A number for each place along `seed`, which a seed that stands there twice keeps."""
        return np.asarray(content_codes(self.ds, "seed"))

    def units(self, cells: Mask) -> tuple[Codes, Codes]:
        """Return the graph and the seed of each of these cells."""
        graphs = np.broadcast_to(self.graph[:, None, None], cells.shape)
        return graphs[cells], np.broadcast_to(self.seed, cells.shape)[cells]

    @property
    def steps(self) -> Integers:
        """Each run's budget of steps, which is 0 if it is timed or imported."""
        return on_grid(self.ds, "steps")

    @cached_property
    def budget_seconds(self) -> Floats:
        """Each operator's budget of time, or 0."""
        return numbers_along(self.ds, BUDGET_SECONDS, "operator")

    @cached_property
    def is_imported(self) -> Mask:
        """Whether each operator's results came from elsewhere."""
        return np.asarray(texts_along(self.ds, IMPORTED, "operator") != "")

    @cached_property
    def steps_allowed(self) -> Integers:
        """Each run's budget, or the steps that a timed one took. If that failed, the most of any like it."""
        if not self.budget_seconds.any() or "steps_taken" not in self.ds.data_vars:
            return self.steps
        taken = self.stored("steps_taken")
        for others in ((2,), (1, 2)):
            taken = np.where(np.isnan(taken), np.fmax.reduce(taken, axis=others, keepdims=True), taken)
        return np.where(self.budget_seconds[:, None] > 0, np.nan_to_num(taken).astype(np.int64), self.steps)

    @cached_property
    def signs(self) -> Integers:
        """The sign of each instance: -1 if its objective is maximised, and else 1."""
        return signs_of(self.ds)

    @cached_property
    def has_front(self) -> Mask:
        """Whether each instance has several objectives, so that its runs have fronts and no costs."""
        return np.array(list(map(bool, objectives_along(self.ds))), bool)

    @property
    def has_only_fronts(self) -> bool:
        return bool(self.has_front.any() and self.has_front[self.asked.any(axis=(1, 2))].all())

    def own_values(self, costs: np.ndarray) -> Floats:
        """Turn costs [instance, ...] into the values of the user's objective, or those into costs."""
        if (self.signs > 0).all():
            return costs
        return np.asarray((costs.T * self.signs).T + 0.0)

    def stored(self, name: str) -> Floats:
        """Return a stored result, with NaN for runs that are not done. A trace gives its last value."""
        if not self.done.any():
            return np.full(self.done.shape, np.nan)
        stored = variable(self.ds, name)
        values = np.array(on_grid(self.ds, stored.isel(checkpoint=-1, missing_dims="ignore")), float)
        values[~self.done] = np.nan
        return values

    def reporting(self, has_output: Mask) -> Mask:
        """Return the runs that can be judged by an output, from the runs that are done and have it.

        A failed run has no outputs, and is worse than any value. It is left out only if its operator or its
        instance has runs that are done and none with the output, since its failures would be all that shows.
        """
        has_output, failed = has_output & self.done, self.failed
        if not failed.any():
            return has_output
        for others in ((0, 2), (1, 2)):
            never = self.done.any(axis=others, keepdims=True) & ~has_output.any(axis=others, keepdims=True)
            failed = failed & ~never
        return has_output | failed

    @cached_property
    def cost(self) -> Floats:
        """The best cost: infinite for a failed run, and NaN for a missing one or a front."""
        costs = self.own_values(self.stored("best_cost"))
        costs[self.failed & ~self.has_front[:, None, None]] = np.inf
        return costs

    @cached_property
    def known_optima(self) -> Floats:
        """Each instance's proved, best known or stated cost, or NaN."""
        if "optimum_cost" not in self.ds.variables:
            return np.full(self.ds.sizes["instance"], np.nan)
        return self.own_values(np.asarray(along(self.ds, "optimum_cost", "instance"), float))

    @property
    def has_optimum(self) -> bool:
        return not np.isnan(self.known_optima).all()

    @cached_property
    def known_bounds(self) -> Floats:
        """Each instance's lower bound, or NaN."""
        return lower_bounds(self.ds)

    @property
    def has_bound(self) -> bool:
        return not np.isnan(self.known_bounds).all()

    @cached_property
    def least_costs(self) -> Floats:
        """Each instance's least cost among these runs; infinite if none is done."""
        least = np.fmin.reduce(self.cost, axis=(1, 2), initial=np.inf)
        return pd.Series(least).groupby(self.instance).transform("min").to_numpy(float)

    def stops_short_of(self, references: Floats) -> Mask:
        """Return the runs that would stop before they reach their instance's reference."""
        if STOPPED_AT not in self.ds:
            return np.zeros(self.asked.shape, bool)
        stops, references = on_grid(self.ds, STOPPED_AT), references[:, None, None]
        return np.asarray((stops > references) & ~reaches(stops, references))

    def reference(self, references: Floats) -> Floats:
        """Spread the instances' references over their runs, with NaN for the runs that they cannot judge.

        That is every run that was told to stop at a worse cost, and not only those that did: keeping the
        others would select them by their outcome.
        """
        spread = np.broadcast_to(references[:, None, None], self.asked.shape)
        return np.where(self.stops_short_of(references), np.nan, spread) if STOPPED_AT in self.ds else spread

    @property
    def optimum(self) -> Floats:
        """The optimum by which each run is judged, or NaN."""
        return self.reference(self.known_optima)

    def groups(self, by: Sequence[str], cells: Mask) -> tuple[Codes, pd.Index]:
        """Return each cell's group by these coordinates, and the groups' keys. Numbers are sorted."""
        if not by:
            return np.zeros(cells.sum(), np.intp), pd.Index(["all"])
        codes, levels = [], []
        for name in by:
            values = named(self.ds, name)
            is_number = values.dtype.kind in "biuf"
            code, level = pd.factorize(values.values.ravel(), is_number, use_na_sentinel=False)
            codes.append(on_grid(self.ds, values.copy(data=code.reshape(values.shape)))[cells])
            levels.append(level)
        shape = [max(len(level), 1) for level in levels]
        group, present = pd.factorize(np.ravel_multi_index(codes, shape), sort=True)
        keys = [level[code] for level, code in zip(levels, np.unravel_index(present, shape), strict=True)]
        if len(by) == 1:
            return group, pd.Index(keys[0], name=by[0])
        return group, pd.MultiIndex.from_arrays(keys, names=by)
