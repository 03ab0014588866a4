"""Fronts as tables: their points and trees, their attainment surfaces, and the references that judge them."""

import json
import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.cube import node_names, ragged_on_grid
from sweep.analysis.front_caveats import thinned
from sweep.analysis.indicators import InstanceFronts, fronts_by_instance
from sweep.analysis.run_table import RunTable
from sweep.analysis.selection import select
from sweep.dominance import front_rows
from sweep.errors import InputError, suggest, warn
from sweep.outputs import FRONT_TREE
from sweep.store.schema import GRID
from sweep.types import Floats

SURFACES = {"best": 0.0, "median": 50.0, "worst": 100.0}  # with the percent of the runs that attain each


def fronts_of_one_instance(ds: xr.Dataset, **labels: str | int | None) -> InstanceFronts:
    """Return the fronts of the chosen runs, or raise InputError if there are none or several instances."""
    runs = RunTable.of(select(ds, **{dim: label for dim, label in labels.items() if label is not None}))
    if runs.has_several_instances:
        raise InputError(
            f"instance: name one, such as {runs.ds.instance.values[0]!r}; a front belongs to one"
        )
    if not runs.has_front.any():
        raise InputError(
            f"{runs.ds.instance.values[0]} has one objective, and so no front. See sweep.best_graph"
        )
    if not runs.done.any():
        raise InputError("none of these runs is done")
    return next(fronts_by_instance(runs))


def joint_table(instance: InstanceFronts, trees: bool = False) -> pd.DataFrame:
    """Return the points that none of these runs dominates, with the `operator` and `seed` of each."""
    cells = [cell for cell, front in np.ndenumerate(instance.fronts) if isinstance(front, np.ndarray)]
    points = np.vstack([instance.fronts[cell] for cell in cells])
    sizes = [len(instance.fronts[cell]) for cell in cells]
    rows = front_rows(points * instance.signs)
    sources = np.repeat(np.arange(len(cells)), sizes)[rows]
    table, ds = pd.DataFrame(points[rows], columns=list(instance.objectives)), instance.runs.ds
    _, operators, seeds = np.array(cells)[sources].T
    table = table.assign(operator=ds.operator.values[operators], seed=ds.seed.values[seeds])
    if trees:
        column, places = np.full(len(rows), None, object), rows - np.cumsum([0, *sizes])[sources]
        for source in np.unique(sources):  # run by run, since trees are large
            run = instance.runs.select(**{dim: [k] for dim, k in zip(GRID, cells[source], strict=True)})
            (of_run,) = ragged_on_grid(run.ds, FRONT_TREE.name).flat
            for row in np.flatnonzero(sources == source):
                column[row] = of_run[places[row]].astype(np.int64)
        table["tree"] = column
    return table.rename_axis("point")


@with_shared_text
def front(
    ds: xr.Dataset,
    instance: str | None = None,
    operator: str | None = None,
    seed: int | None = None,
    *,
    trees: bool = False,
) -> pd.DataFrame:
    """Return a run's front: the objectives of the trees that no other which it evaluated dominates.

    Parameters
    ----------
    $ds
    instance : str, optional
        The instance's label. It may be left out if there is only one.
    operator : str, optional
        The operator's label. By default, the front of all together.
    seed : int, optional
        The run's seed. By default, the front of all together.
    trees : bool
        Whether to add the column `tree`.

    Returns
    -------
    pandas.DataFrame
        A row for each point, from the best in the first objective on, and a column for each objective. A
        `tree` has the parent of each node, and -1 for node 0. `sweep.best_graph` takes a row's number as
        `point`.

    Examples
    --------
    $example_fronts
    >>> points = sweep.front(ds, "correlated-n8-0", "tuned", 0, trees=True)
    >>> list(points.columns), points.weight.is_monotonic_increasing, len(points.tree[0])
    (['weight', 'weight2', 'tree'], True, 8)
    """
    fronts = fronts_of_one_instance(ds, instance=instance, operator=operator, seed=seed)
    warn(*thinned(fronts.runs))
    return joint_table(fronts, trees).drop(columns=["operator", "seed"])


def _surfaces(fronts: Sequence[Floats], failures: int) -> Iterator[tuple[str, Floats]]:
    """Yield the corners of each surface, if all is minimised. A failed run attains nothing."""
    import moocore

    points, runs = np.vstack(fronts), np.repeat(np.arange(len(fronts)), list(map(len, fronts)))
    for name, percent in SURFACES.items():
        needed = max(1, math.ceil(percent / 100 * (len(fronts) + failures)))
        if needed <= len(fronts):
            # moocore rounds a percentile up to a number of runs.
            corners = moocore.eaf(points, runs, percentiles=[100 * (needed - 0.5) / len(fronts)])[:, :2]
            yield name, corners[front_rows(corners)]


def attainment_table(instance: InstanceFronts, objectives: Sequence[str] | None) -> pd.DataFrame:
    """Return what `attainment` does."""
    names = list(objectives or instance.objectives[:2])
    if unknown := [name for name in names if name not in instance.objectives]:
        raise InputError(
            f"objectives: there is no {unknown[0]!r}; {suggest(unknown[0], instance.objectives)}"
        )
    if len(set(names)) != 2 or len(names) != 2:
        raise InputError(f"objectives: name two of {', '.join(instance.objectives)}")
    columns = [instance.objectives.index(name) for name in names]
    signs, tables = np.take(instance.signs, columns), {}
    for o, label in enumerate(instance.runs.operators):
        if fronts := [f[:, columns] * signs for f in instance.fronts[:, o].flat if isinstance(f, np.ndarray)]:
            for name, corners in _surfaces(fronts, int(instance.runs.failed[:, o].sum())):
                tables[label, name] = pd.DataFrame(corners * signs + 0.0, columns=names)
    return pd.concat(tables, names=["operator", "surface", "point"])


@with_shared_text
def attainment(
    ds: xr.Dataset, instance: str | None = None, *, objectives: Sequence[str] | None = None
) -> pd.DataFrame:
    """Return each operator's attainment surfaces on one instance: what any, half and all of its runs reach.

    Parameters
    ----------
    $ds
    instance : str, optional
        The instance's label. It may be left out if there is only one.
    objectives : list of str, optional
        The two objectives to look at; by default, the first two. Any others are ignored.

    Returns
    -------
    pandas.DataFrame
        The corners of the surfaces, by `operator`, `surface` ("best", "median" and "worst") and `point`. A
        failed run attains nothing, so an operator with one has no "worst".

    Examples
    --------
    $example_fronts
    >>> sweep.attainment(ds, "correlated-n8-0").loc["ea"].index.unique("surface").tolist()
    ['best', 'median', 'worst']
    """
    return attainment_table(fronts_of_one_instance(ds, instance=instance), objectives)


def references_table(runs: RunTable) -> pd.DataFrame:
    """Return what `front_references` does."""
    rows = [
        (label, name, "exact" if stick.is_exact else "all runs", len(stick.front), *values)
        for instance in fronts_by_instance(runs)
        if (stick := instance.yardstick)
        for label in instance.runs.ds.instance.values
        for name, *values in zip(
            stick.objectives, stick.ideal, stick.nadir, stick.reference_point, strict=True
        )
    ]
    columns = ["instance", "objective", "reference_front", "points", "ideal", "nadir", "reference_point"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])


@with_shared_text
def front_references(ds: xr.Dataset) -> pd.DataFrame:
    """Return what the hypervolume, IGD+ and epsilon of each instance are measured against.

    Parameters
    ----------
    $ds

    Returns
    -------
    pandas.DataFrame
        A row for each instance and objective. `reference_front` is "exact", if a file or the spec states it,
        or else that of "all runs" in the store, and has so many `points`. Its `ideal` and `nadir` values are
        scaled to 0 and 1, and the hypervolume's `reference_point` is at 1.1.

    Examples
    --------
    $example_fronts
    >>> sweep.front_references(ds).reference_front.unique().tolist()
    ['all runs']
    """
    if not (runs := RunTable.labelled(ds)).has_front.any():
        raise InputError("none of these instances has several objectives")
    return references_table(runs)


def points_table(ds: xr.Dataset) -> pd.DataFrame:
    """Return a row for each point of each run, with its tree's edges as JSON, by the nodes' names."""
    runs, tables = RunTable.of(ds, GRID), []
    for instance in fronts_by_instance(runs):
        names, trees = node_names(instance.runs.ds), instance.of_runs(FRONT_TREE.name)
        for cell, points in np.ndenumerate(instance.fronts):
            if isinstance(points, np.ndarray):
                labels = {dim: instance.runs.ds[dim].values[k] for dim, k in zip(GRID, cell, strict=True)}
                edges = (
                    [[names[u], names[int(v)]] for u, v in enumerate(tree) if u]
                    for tree in trees[cell].tolist()
                )
                values = dict(zip(instance.objectives, points.T, strict=True))
                text = [json.dumps(pairs, ensure_ascii=False, separators=(",", ":")) for pairs in edges]
                tables.append(
                    pd.DataFrame(labels | {"point": np.arange(len(points))} | values | {"tree": text})
                )
    if not tables:
        raise InputError("none of these runs is done and has a front")
    warn(*thinned(runs))
    table = pd.concat(tables, ignore_index=True)
    return table[[*table.columns.drop("tree"), "tree"]]
