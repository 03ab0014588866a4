"""Runs by content. A run may stand under several labels, after a list was widened or a prefix changed."""

import itertools
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from sweep.analysis.cube import ABSENT, Codes, along, asked_for, built_in_name, on_grid, signs_of, texts_along
from sweep.store.schema import DONE, FAILED, GRID, NO_BUDGET
from sweep.types import Floats, Integers

# A variable on the grid that the table of runs adds: the cost at which a run would stop early, or NaN.
STOPPED_AT = "stopped at"
_NO_PARAMETERS = ("operator", "operator_index", "operator_digest")


def row_codes(columns: Sequence[np.ndarray]) -> Codes:
    """Return a number for each row, which is the same for rows that are equal in every column."""
    codes = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        column_codes, values = pd.factorize(np.asarray(column), use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + column_codes)[0]
    return codes


def _operators_by_results(ds: xr.Dataset) -> Codes:
    """Return the operators' codes in a Dataset that has no digests.

    Equal parameters may hide different plug-ins, so the runs that two operators share must agree too.
    """
    codes = np.arange(ds.sizes["operator"])
    names = [k for k, v in ds.coords.items() if v.dims == ("operator",) and k not in _NO_PARAMETERS]
    if "algorithm" not in names or "best_cost" not in ds:
        return codes
    for group in pd.Series(codes).groupby(row_codes([ds[name].values for name in names])).indices.values():
        for first, second in itertools.combinations(group, 2):
            pair = ds.isel(operator=[first, second])
            both, costs = (on_grid(pair, "status") == DONE).all(axis=1), on_grid(pair, "best_cost")
            if both.any() and (costs[:, 0] == costs[:, 1])[both].all():
                codes[second] = codes[first]
    return codes


def content_codes(ds: xr.Dataset, dim: str) -> Codes:
    """Return a number for each place along the dimension, which it shares with those that mean the same."""
    if dim == "operator" and "operator_digest" not in ds.variables:
        return _operators_by_results(ds)
    labels = ds[dim].values
    if f"{dim}_digest" not in ds.variables:
        return pd.factorize(labels)[0]
    digests = along(ds, f"{dim}_digest", dim)
    digests = np.where(pd.isna(digests), labels, digests)
    if dim == "instance" and built_in_name(ds, "problem_digest") in ds.variables:
        # The cost at which some operators stop does not make another instance.
        without_goal = texts_along(ds, "problem_digest", dim)
        digests = np.where(without_goal == "", digests, without_goal)
    return pd.factorize(digests)[0]


class _Gathered(BackendArray):
    """A variable on the grid, each of whose cells comes from the place on one axis that `source` gives."""

    def __init__(self, variable: xr.Variable, axis: int, source: Integers) -> None:
        self.variable, self.axis, self.source = variable, axis, source
        self.shape, self.dtype = (*source.shape, *variable.shape[3:]), variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[int | slice | Integers, ...]) -> np.ndarray:
        picked = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        axes: list[Integers] = [np.atleast_1d(indices) for indices in picked]
        source = self.source[np.ix_(*axes[:3])]
        axes[self.axis], places = np.unique(source, return_inverse=True)
        values = self.variable[tuple(axes)].values
        places = places.reshape(source.shape + (1,) * (values.ndim - 3))
        gathered = np.take_along_axis(values, places, self.axis)
        return gathered.reshape([len(indices) for indices in picked if indices.ndim])


def _progress(ds: xr.Dataset) -> Integers:
    """Return how far each cell has got. Of two copies of a cell, the one that has got further counts.

    0 is not asked for, 1 pending, 2 failed, 3 done but stopped at an earlier optimum, and 4 done.
    """
    status = on_grid(ds, "status")
    progress = 1 + (status == FAILED) + 3 * (status == DONE).astype(np.int8)
    if STOPPED_AT in ds and "optimum_cost" in ds:
        optima = signs_of(ds)[:, None, None] * on_grid(ds, "optimum_cost")
        progress -= (status == DONE) & (on_grid(ds, STOPPED_AT) > optima)
    return asked_for(ds) * progress


def _budgets_agree(budgets: Integers, joint: Integers) -> bool:
    """Return whether a label's budgets contradict none of a class's, and it has one of them or none."""
    is_set = budgets != NO_BUDGET
    if (is_set & (joint != NO_BUDGET) & (budgets != joint)).any():
        return False
    return bool(not is_set.any() or np.isin(budgets[is_set], joint).any())


def _classes(codes: Codes, budgets: Integers, preference: Floats) -> list[list[int]]:
    """Return the classes of places with one code and budgets that agree, each with its preferred first."""
    classes: list[list[int]] = []
    by_code: dict[int, list[tuple[list[int], Integers]]] = {}
    for place in np.argsort(-preference, kind="stable").tolist():
        for members, joint in by_code.setdefault(codes[place], []):
            if _budgets_agree(budgets[place], joint):
                members.append(place)
                np.maximum(joint, budgets[place], out=joint)
                break
        else:
            classes.append([place])
            by_code[codes[place]].append((classes[-1], budgets[place].copy()))
    return sorted(classes)


def _merged_along(ds: xr.Dataset, dim: str, codes: Codes) -> xr.Dataset:
    """Return the Dataset with one label for each class of `dim`, and the furthest copy of each run."""
    axis = GRID.index(dim)
    progress = np.moveaxis(_progress(ds), axis, 0)
    steps = np.moveaxis(np.where(asked_for(ds), on_grid(ds, "steps"), NO_BUDGET), axis, 0)
    preference = progress.mean(axis=(1, 2))
    if dim == "instance" and "mst_cost" in ds.variables:  # which a label that was never run lacks
        preference += 5 * pd.notna(along(ds, "mst_cost", dim))
    budgets = steps.reshape(len(steps), -1) if dim == "seed" else steps.max(axis=2)
    classes = _classes(codes, budgets, preference)
    if len(classes) == len(codes):
        return ds
    furthest = [np.take(members, progress[members].argmax(axis=0)) for members in classes]
    source = np.moveaxis(np.array(furthest), 0, axis)
    merged = ds.isel({dim: [members[0] for members in classes]}).drop_vars(["steps", "step"], errors="ignore")
    for name, array in ds.data_vars.items():
        if set(GRID) <= set(array.dims):
            ordered = array.variable.transpose(*GRID, ...)
            lazy = indexing.LazilyIndexedArray(_Gathered(ordered, axis, source))
            merged[name] = xr.Variable(ordered.dims, lazy, array.attrs)
    merged["status"] = (GRID, np.take_along_axis(on_grid(ds, "status"), source, axis))
    steps = np.take_along_axis(on_grid(ds, "steps"), source, axis)
    by_pair = (steps == steps[..., :1]).all()
    return merged.assign_coords(steps=(GRID[:2], steps[..., 0]) if by_pair else (GRID, steps))


def _coordinates_along(ds: xr.Dataset, names: Collection[str], dim: str) -> list[np.ndarray]:
    return [ds[name].values for name in names if name in ds.variables and ds[name].dims == (dim,)]


def by_content(ds: xr.Dataset, keeping_apart: Collection[str] = ()) -> xr.Dataset:
    """Return the Dataset with one label for all that mean the same, and the runs of them all.

    Labels stay apart where their budgets differ, or one of the named coordinates. Naming "operator" keeps
    each operator's label. Nothing but `status` is read.
    """
    if not ds.status.size:
        return ds
    for dim in GRID:
        contents = content_codes(ds, dim)
        if len(np.unique(contents)) < len(contents):
            ds = _merged_along(ds, dim, row_codes([contents, *_coordinates_along(ds, keeping_apart, dim)]))
    return ds


def without_repeats(ds: xr.Dataset, keeping_apart: Collection[str] = ("operator",)) -> xr.Dataset:
    """Return the Dataset with each run once.

    `by_content` leaves labels apart whose budgets partly differ. A run that they share is masked under all
    but one of them.
    """
    if not ds.status.size:
        return ds
    ds = by_content(ds, keeping_apart)
    for axis, dim in enumerate(GRID[:2]):
        codes = row_codes([content_codes(ds, dim), *_coordinates_along(ds, keeping_apart, dim)])
        if codes.max() + 1 == len(codes):
            continue
        progress, steps, status = (
            np.moveaxis(values, axis, 0)
            for values in (_progress(ds), on_grid(ds, "steps"), on_grid(ds, "status").copy())
        )
        for group in pd.Series(codes).groupby(codes).indices.values():
            for first, second in itertools.combinations(group, 2):
                same, further = steps[first] == steps[second], progress[second] > progress[first]
                status[first][same & further] = status[second][same & ~further] = ABSENT
        ds = ds.assign(status=(GRID, np.moveaxis(status, 0, axis)))
    return ds
