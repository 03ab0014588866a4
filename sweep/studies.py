"""The public functions that work on a whole study: tuning, ablation, replays, and joining stores."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Unpack, cast

from sweep.docstrings import documented
from sweep.errors import InputError
from sweep.run_keywords import RunKeywords, with_run_keywords

if TYPE_CHECKING:
    import pandas as pd

    from sweep.analysis.replays import Replay
    from sweep.explorer.server import Explorer
    from sweep.planning.spec import SpecLike, Written
    from sweep.store.location import Location, StorageOptions, StoreLike
    from sweep.tuning.outcome import Tuning


@with_run_keywords(without=("fail_fast",))
def tune(
    spec: SpecLike,
    store: StoreLike | None = None,
    *,
    budget: int,
    metric: str | None = None,
    seed: int = 0,
    **keywords: Unpack[RunKeywords],
) -> Tuning:
    """Search the lists and ranges of a spec's operators for the best one, within a budget of runs.

    The answer depends only on the spec, the budget, the metric and the seed, unless its runs are timed.

    Parameters
    ----------
    $spec
    store : path or URL, optional
        Keep the runs there. A later call with a larger budget then continues this one.
    budget : int
        The most runs to spend, from 20 up.
    metric : str, optional
        What to optimise: "cost", "gap", "gap_to_bound", "gap_to_mst", "success", "ert", or one of the spec's
        measures. By default, the cost relative to each instance. Fronts take "hypervolume", which is their
        default, "igd_plus" or "epsilon".
    seed : int, default 0
        Decides the proposals, and the order of the instances.
    $keywords

    Returns
    -------
    Tuning
        With the `best` operator table, and a `verdict` from runs that the search never saw.

    Examples
    --------
    $example_spec
    >>> space = {"ea": {"mutation": ["insert-delete", "heuristic"], "mu": {"from": 5, "to": 50}}}
    >>> tuning = sweep.tune(spec | {"operators": space}, budget=60, progress=False)
    >>> sorted(tuning.best), tuning.runs <= 60
    (['mu', 'mutation'], True)
    """
    from sweep.execution.options import RunOptions
    from sweep.planning.spec import as_spec
    from sweep.tuning.tuner import tune_spec

    options = RunOptions.of(**keywords)
    return tune_spec(as_spec(spec), options.location_or_memory(store), options, budget, metric, seed)


@documented()
def tunings(store: StoreLike, *, storage_options: StorageOptions | None = None) -> list[Tuning]:
    """Return what the tunings in a store found.

    Parameters
    ----------
    $store
    $storage_options

    Returns
    -------
    list of Tuning
        The last result for each space, metric and seed.

    Examples
    --------
    $example_spec
    >>> _ = sweep.tune(spec, "tuned.zarr", budget=30, progress=False)
    >>> [tuning.budget for tuning in sweep.tunings("tuned.zarr")]
    [30]
    """
    from sweep.store.location import location_of
    from sweep.tuning.outcome import stored_tunings

    return stored_tunings(location_of(store, storage_options))


@with_run_keywords(without=("fail_fast",))
def ablation(
    spec: SpecLike,
    source: str | Written,
    target: str | Written,
    store: StoreLike | None = None,
    *,
    metric: str | None = None,
    **keywords: Unpack[RunKeywords],
) -> pd.DataFrame:
    """Go from one operator to another, one change at a time, and always by the change that helps most.

    Parameters
    ----------
    spec : path, dict or Spec
        Gives the instances, the seeds and the budget.
    source, target : str or dict
        The two ends. Each is a label in the spec, a preset's name, or an operator table.
    store : path or URL, optional
        Keep the runs there.
    metric : str, optional
        Any metric of `summarize`. By default the gap, or the cost if optima are not known.
    $keywords

    Returns
    -------
    pandas.DataFrame
        A row for each step. Its `effect` is "helps" or "hurts" only where a paired test says so, after a
        correction for every change that was tried. `attrs["caveats"]` has what must be said beside it.

    Examples
    --------
    $example_spec
    >>> sweep.ablation(spec, "plain", "biased", progress=False).change.tolist()
    ['start', 'mutation = heuristic']
    """
    from sweep.execution.options import RunOptions
    from sweep.planning.spec import as_spec
    from sweep.tuning.ablation import ablate

    options = RunOptions.of(**keywords)
    return ablate(as_spec(spec), source, target, options.location_or_memory(store), options, metric)


@with_run_keywords(without=("fail_fast",))
def replay(
    store: StoreLike,
    instance: str | Iterable[str] | None = None,
    operator: str | Iterable[str] | None = None,
    seed: int | Iterable[int] | None = None,
    *,
    trust_code: bool = False,
    **keywords: Unpack[RunKeywords],
) -> Replay:
    """Run done cells again from the store alone, and record every improvement. The store does not change.

    Parameters
    ----------
    $store
    instance, operator, seed : label or list of labels, optional
        The cells to replay. By default, all.
    $trust_code
    $keywords

    Returns
    -------
    Replay
        Its `improvements` has a row for each; `fixed_target` and `fixed_budget` are exact tables from them.

    Examples
    --------
    $example_store
    >>> replayed = sweep.replay("example.zarr", operator="plain", seed=0, progress=False)
    >>> replayed.improvements.instance.nunique()
    6
    """
    from sweep.analysis.replays import Replay
    from sweep.execution.options import RunOptions
    from sweep.execution.replay import replay_cells
    from sweep.store.reader import open_dataset

    options = RunOptions.of(**keywords)
    location = options.location(store)
    wanted = {"instance": instance, "operator": operator, "seed": seed}
    labels = {dim: None if value is None else _labels(value) for dim, value in wanted.items()}
    ds = open_dataset(location)  # first, so that it has no cell that the replay lacks
    return Replay.of_cells(replay_cells(location, labels, options, trust_code), ds, labels)


@documented()
def merge(
    stores: Iterable[StoreLike], out: StoreLike, *, storage_options: StorageOptions | None = None
) -> list[str]:
    """Join stores into one. Cells are matched by their content, and cells that disagree are refused.

    Parameters
    ----------
    stores : list of paths or URLs
        The stores to read. They do not change.
    out : path or URL
        The store to write. It may exist, and may be one of `stores`.
    $storage_options

    Returns
    -------
    list of str
        Sentences on what was done.

    Examples
    --------
    $example_store
    >>> _ = sweep.run(spec | {"seeds": [3, 4]}, "more.zarr", progress=False)
    >>> _ = sweep.merge(["example.zarr", "more.zarr"], "all.zarr")
    >>> sweep.open("all.zarr").seed.values.tolist()
    [0, 1, 2, 3, 4]
    """
    from sweep.store.joining import merge_stores

    several = stores if isinstance(stores, Iterable) and not isinstance(stores, str) else [stores]
    sources = [_one_of_several(store, storage_options) for store in several]
    return merge_stores(sources, _one_of_several(out, storage_options))


@documented()
def drop(
    store: StoreLike,
    out: StoreLike,
    *,
    instance: str | Iterable[str] = (),
    operator: str | Iterable[str] = (),
    seed: int | Iterable[int] = (),
    storage_options: StorageOptions | None = None,
) -> list[str]:
    """Write a copy of a store without some instances, operators or seeds.

    Parameters
    ----------
    $store
    out : path or URL
        The new store.
    instance, operator, seed : label or list of labels, optional
        What to leave out. A label that ends in * stands for all that start so.
    $storage_options

    Returns
    -------
    list of str
        Sentences on what was done.

    Examples
    --------
    $example_store
    >>> _ = sweep.drop("example.zarr", "fewer.zarr", operator="biased")
    >>> sweep.open("fewer.zarr").operator.values.tolist()
    ['plain']
    """
    from sweep.store.joining import drop_from

    unwanted = {"instance": _labels(instance), "operator": _labels(operator), "seed": _labels(seed)}
    return drop_from(_one_of_several(store, storage_options), _one_of_several(out, storage_options), unwanted)


@documented()
def import_results(
    table: str | PathLike[str] | pd.DataFrame,
    store: StoreLike,
    *,
    replace: bool = False,
    storage_options: StorageOptions | None = None,
) -> list[str]:
    """Add results from a paper or another program to a store, as `sweep import` does.

    They are marked as imported wherever they appear, and are never paired by seed with other runs. If any row
    is bad, nothing is imported.

    Parameters
    ----------
    table : path or pandas.DataFrame
        A CSV file or a table with a row for each run. Its columns are `instance`, a label of the store;
        `operator`, a label that no spec uses; `seed`, which tells the runs apart; `cost`; and maybe
        `seconds`.
    $store
    replace : bool, default False
        First discard what was imported before under the table's operators.
    $storage_options

    Returns
    -------
    list of str
        Sentences on what was done.

    Examples
    --------
    $example_store
    >>> import pandas
    >>> row = {"instance": "euclidean-n8-0", "operator": "Smith 2020", "seed": 1, "cost": 900.0}
    >>> sweep.import_results(pandas.DataFrame([row]), "example.zarr")
    ['Imported 1 run of Smith 2020.']
    """
    from sweep.paths import local_path
    from sweep.store.imported import import_runs
    from sweep.store.location import location_of
    from sweep.store.result_tables import read_runs

    path = local_path(table) if isinstance(table, str | PathLike) else None
    source = path.name if path else "the table"
    try:
        runs, notes = read_runs(path or cast("pd.DataFrame", table))
    except InputError as error:
        raise InputError(f"{source}: {error}. Nothing was imported") from None
    return [*notes, *import_runs(location_of(store, storage_options), runs, source, replace)]


@documented()
def explore(
    store: StoreLike,
    *,
    port: int = 0,
    host: str = "127.0.0.1",
    token: bool | None = None,
    storage_options: StorageOptions | None = None,
) -> Explorer:
    """Serve a page on which to filter, group and click through a store. It runs in the background.

    Parameters
    ----------
    $store
    port : int, optional
        By default, a free one.
    host : str, default "127.0.0.1"
        The address to listen on.
    token : bool, optional
        Whether the page's address has a secret, without which nothing is served. By default it has one
        unless you name a `port`; then there is a warning unless you say `token=False`.
    $storage_options

    Returns
    -------
    Explorer
        With its `url`, and `close()`. In a notebook, it shows the page.

    Examples
    --------
    $example_store
    >>> explorer = sweep.explore("example.zarr")
    >>> explorer.url.startswith("http://127.0.0.1:")
    True
    >>> explorer.close()
    """
    from sweep.explorer.server import Explorer
    from sweep.store.location import location_of

    return Explorer(location_of(store, storage_options), host, port, token)


def _labels(value: object) -> list[str | int]:
    """Return a label, or several, as a list. Those that the store lacks are refused further down."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [] if value is None else [cast(str | int, value)]


def _one_of_several(store: StoreLike, options: StorageOptions | None) -> Location:
    """Return the location of one of a call's stores. Only those that are remote get the options."""
    from sweep.paths import is_remote
    from sweep.store.location import location_of

    return location_of(store, options if is_remote(str(store)) else None)
