"""The public functions that run sweeps and open stores. Imports are local where they are slow."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Unpack

from sweep.docstrings import documented
from sweep.errors import SweepError, warn
from sweep.run_keywords import RunKeywords, with_run_keywords

if TYPE_CHECKING:
    import xarray as xr

    from sweep.execution.checkup import Check
    from sweep.execution.clusters import ClusterLike
    from sweep.execution.plan import Plan
    from sweep.execution.verification import Verification
    from sweep.planning.spec import SpecLike
    from sweep.search.plugins.registry import Custom
    from sweep.solvers import Solution
    from sweep.store.location import StorageOptions, StoreLike
    from sweep.store.status import StoreStatus


@with_run_keywords()
def run(
    spec: SpecLike,
    store: StoreLike | None = None,
    *,
    replace: str | Sequence[str] | None = None,
    **keywords: Unpack[RunKeywords],
) -> xr.Dataset:
    """Compute the cells of a spec that the store lacks, and return the whole store.

    So the same call starts a sweep, resumes it, and extends it after the spec has grown.

    Parameters
    ----------
    $spec
    store : path or URL, optional
        The store's folder or `s3://` URL. Without it, results are kept in memory only.
    $replace
    $keywords

    Returns
    -------
    xarray.Dataset
        As from `sweep.open`.

    Raises
    ------
    InputError
        If the spec cannot be used, or conflicts with the store. Nothing was changed.
    IncompleteRun
        If the run was cut short. Cells that merely failed give a `SweepWarning`.

    Examples
    --------
    $example_spec
    >>> ds = sweep.run(spec, "example.zarr", progress=False)
    >>> dict(ds.best_cost.sizes)
    {'instance': 6, 'operator': 2, 'seed': 3}
    """
    from sweep.execution import forking, host

    with forking.head_start(keywords):
        with host.collection_paused():
            from sweep.execution.driver import run_grid
            from sweep.execution.options import RunOptions
            from sweep.execution.replacing import Replacement
            from sweep.planning.grid import make_grid
            from sweep.store.reader import open_dataset
        grid, options = make_grid(spec), RunOptions.of(**keywords)
    location = options.location_or_memory(store)
    tally = run_grid(grid, location, options, Replacement.of(replace, grid))
    if failures := tally.failures():
        if cell := tally.first_failed_cell:
            failures += (
                "\nTo repeat it here: sweep.debug(spec, instance={!r}, operator={!r}, seed={})".format(*cell)
            )
        warn(failures)
    return open_dataset(location)


@documented()
def debug(
    spec: SpecLike, *, instance: str | None = None, operator: str | None = None, seed: int | None = None
) -> dict[str, object]:
    """Compute one cell in this process, with your functions as plain Python, and store nothing.

    So `print`, `breakpoint()` and a notebook's `%debug` work, and an error of yours is raised as it is.

    Parameters
    ----------
    $spec
    instance, operator : str, optional
        The cell's labels. By default, the spec's first.
    seed : int, optional
        Its seed. By default, the spec's first.

    Returns
    -------
    dict
        The cell's outputs, by name.

    Examples
    --------
    $example_spec
    >>> sweep.debug(spec, operator="biased", seed=2)["best_tree"].shape
    (8,)
    """
    from sweep.execution.debugging import DebuggedCell

    try:
        return DebuggedCell(spec, instance, operator, seed).run()
    except SweepError as error:
        if error.__cause__ is None:
            raise
        users_error = error.__cause__
    raise users_error


@documented()
def plan(
    spec: SpecLike,
    store: StoreLike | None = None,
    *,
    workers: int | None = None,
    storage_options: StorageOptions | None = None,
) -> Plan:
    """Count the cells that `run` would compute, and estimate its time and the store's size.

    It computes and writes nothing.

    Parameters
    ----------
    $spec
    store : path or URL, optional
        Leave out the cells that this store has.
    workers : int, optional
        The cores to plan for. By default, those of this machine.
    $storage_options

    Returns
    -------
    Plan
        With `cells`, `cells_to_do`, `seconds`, `store_bytes` and more. It prints as a few sentences.

    Examples
    --------
    $example_spec
    >>> sweep.plan(spec).cells_to_do
    36
    """
    from sweep.execution.clusters import checked_workers, local_cores
    from sweep.execution.options import RunOptions
    from sweep.execution.plan import Plan
    from sweep.execution.preparation import GridInStore
    from sweep.planning.grid import make_grid
    from sweep.store.snapshot import Snapshot

    grid, location = make_grid(spec), RunOptions(storage_options=storage_options).location_or_memory(store)
    return Plan.of(GridInStore.of(grid, Snapshot(location)), checked_workers(workers) or local_cores())


@documented()
def open(store: StoreLike, *, storage_options: StorageOptions | None = None) -> xr.Dataset:
    """Return the results that a store has now. It works during a run, and never changes the store.

    Parameters
    ----------
    $store
    $storage_options

    Returns
    -------
    xarray.Dataset
        A variable for each output, on `instance`, `operator` and `seed`, with the parameters as coordinates.
        Values are read when they are used. A cell that is not done has NaN, or -1 in a tree.

    Examples
    --------
    $example_store
    >>> sweep.open("example.zarr").operator.values.tolist()
    ['plain', 'biased']
    """
    from sweep.store.location import location_of
    from sweep.store.reader import open_dataset

    return open_dataset(location_of(store, storage_options))


@documented()
def status(store: StoreLike, *, storage_options: StorageOptions | None = None) -> StoreStatus:
    """Return how far a store's sweep has come. It works during a run.

    Parameters
    ----------
    $store
    $storage_options

    Returns
    -------
    dict
        The counts `cells`, `done`, `failed` and `pending`; whether it is `running`, with its `writer` and
        `seconds_left`; why it `stopped` early; its `last_run`; the most common `failures`; and the
        `long_cells`, each with the `fraction` of its budget that it has used, and that which is `saved`.

    Examples
    --------
    $example_store
    >>> state = sweep.status("example.zarr")
    >>> state["done"], state["failed"], state["running"]
    (36, 0, False)
    """
    from sweep.store.location import location_of
    from sweep.store.status import read_status

    return read_status(location_of(store, storage_options))


@with_run_keywords(without=("fail_fast",))
def verify(
    store: StoreLike,
    *,
    sample: int | None = 50,
    repair: bool = False,
    trust_code: bool = False,
    **keywords: Unpack[RunKeywords],
) -> Verification:
    """Check every chunk of a store, and run some of its cells again to see that they give the same bits.

    It needs nothing but the store.

    Parameters
    ----------
    $store
    sample : int or None, default 50
        How many cells to draw at random and run again. None is all.
    repair : bool, default False
        First compute again what damaged chunks held.
    $trust_code
    $keywords

    Returns
    -------
    Verification
        Its `ok` says whether all is well; `different` and `damaged` say what is not.

    Examples
    --------
    $example_store
    >>> found = sweep.verify("example.zarr", sample=10, progress=False)
    >>> found.ok, found.replayed
    (True, 10)
    """
    from sweep.execution.options import RunOptions
    from sweep.execution.verification import verify_store

    options = RunOptions.of(**keywords)
    return verify_store(options.location(store), options, sample, repair=repair, trust_code=trust_code)


@with_run_keywords(without=("workers",))
def submit(
    spec: SpecLike,
    store: StoreLike,
    *,
    replace: str | Sequence[str] | None = None,
    **keywords: Unpack[RunKeywords],
) -> None:
    """Hand a sweep to a running cluster, and return once it has started. You may then disconnect.

    A worker writes the store, so both you and the cluster must reach it. Give `client` or `cluster`.
    `sweep.status` follows the sweep, and `sweep.cancel` stops it.

    Parameters
    ----------
    $spec
    $store
    $replace
    $keywords

    Examples
    --------
    $example_spec
    >>> import time
    >>> from distributed import Client
    >>> with Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
    ...     sweep.submit(spec, "example.zarr", client=client, progress=False)
    ...     while sweep.status("example.zarr")["running"]:
    ...         time.sleep(0.2)
    >>> sweep.status("example.zarr")["done"]
    36
    """
    from sweep.execution.detached import submit_grid
    from sweep.execution.options import RunOptions
    from sweep.execution.replacing import Replacement
    from sweep.planning.grid import make_grid

    grid, options = make_grid(spec), RunOptions.of(**keywords)
    submit_grid(grid, options.location(store), options, Replacement.of(replace, grid))


@with_run_keywords(without=("fail_fast",))
def check(  # type: ignore[misc]  # `cluster` is one of the keywords, but here it may be given by position
    cluster: ClusterLike | None = None,
    store: StoreLike | None = None,
    *,
    detached: bool = False,
    **keywords: Unpack[RunKeywords],
) -> Check:
    """Find out whether a sweep will work on a cluster: its workers' versions, their bits, and the store.

    Parameters
    ----------
    cluster : str or path, optional
        A scheduler's address, or a profile. By default, a local cluster.
    store : path or URL, optional
        Also check that this store can be written.
    detached : bool, default False
        Check for `sweep.submit`, where the workers too must be able to write the store.
    $keywords

    Returns
    -------
    Check
        Its `ok` says whether all is well. It prints a line for each thing that was tried.

    Examples
    --------
    >>> import sweep
    >>> sweep.check(store="example.zarr", progress=False).ok
    True
    """
    from sweep.execution.checkup import check_cluster
    from sweep.execution.options import RunOptions

    keywords["cluster"] = cluster
    options = RunOptions.of(**keywords)
    location = None if store is None else options.location(store)
    return check_cluster(options.connection, location, detached, options.progress)


@documented()
def cancel(store: StoreLike, *, storage_options: StorageOptions | None = None) -> bool:
    """Stop the run that is writing a store, wherever it runs. What has finished is kept.

    Parameters
    ----------
    $store
    $storage_options

    Returns
    -------
    bool
        False if nothing was running.

    Examples
    --------
    $example_store
    >>> sweep.cancel("example.zarr")
    False
    """
    from sweep.store.location import location_of
    from sweep.store.submission import stop_run

    return stop_run(location_of(store, storage_options))


def solve(
    graph: object,
    *,
    method: str = "auto",
    problem: str | Custom | None = None,
    steps: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    progress: bool = False,
    **parameters: object,
) -> Solution:
    """Find the best tree of one graph: with a proof where that is feasible, and otherwise by search.

    Parameters
    ----------
    graph : path, Graph, array, dict of arrays or NetworkX graph
        A file, a result of `sweep.read_graph`, or anything that a spec's `graphs` accepts.
    method : {"auto", "exact", "local-search", "tuned"}, default "auto"
        "auto" is exact for a small OCST instance. Otherwise it is the preset "tuned" and a lower bound,
        which prove the tree if they meet. "tuned" only searches.
    problem : str or objective, optional
        A built-in problem's name, or a function marked with `sweep.objective`. By default, "ocst".
    steps : int, optional
        The search's budget.
    seconds : float, optional
        A limit on the time of the search and the bound, instead or as well. Only with this does the result
        depend on timing.
    seed : int, default 0
        The search's seed.
    progress : bool, default False
        Show progress and notes.
    **parameters
        The problem's parameters, such as `capacity`.

    Returns
    -------
    Solution
        With the `tree` as each node's parent, its `cost`, whether it is `proven`, and a `lower_bound`.

    Examples
    --------
    >>> import sweep
    >>> weights = [[0, 1, 4], [1, 0, 2], [4, 2, 0]]
    >>> demands = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    >>> best = sweep.solve({"weights": weights, "demands": demands})
    >>> best.cost, best.proven
    (6.0, True)
    """
    from sweep.execution.progress import make_progress
    from sweep.execution.solving import Limits, solve_graph
    from sweep.graphs.readers.files import read_graph
    from sweep.graphs.readers.objects import as_graph

    read = read_graph(graph) if isinstance(graph, str | PathLike) else as_graph(graph)
    keys = parameters | {"problem": problem or "sweep.ocst"}
    return solve_graph(read, method, keys, Limits(steps, seconds), seed, make_progress(progress))
